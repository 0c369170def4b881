"""A study's first page: its results, its recordings, and what can be run."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from somnarium.analyses import ANALYSES
from somnarium_web.archive.access import abilities, get_permitted, user_of
from somnarium_web.archive.models import Study
from somnarium_web.quality.board import Board
from somnarium_web.questions.answering import why_outdated
from somnarium_web.questions.measures import StudyMeasures
from somnarium_web.runs.current import current_results
from somnarium_web.runs.listings import RUNS
from somnarium_web.work.jobs import UNFINISHED

_RUNS_SHOWN, _ROWS_SHOWN, _NIGHTS_SHOWN = 10, 30, 12


def page(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk)
    results, measures = current_results(study), StudyMeasures(study)
    runs = RUNS.prepared(study.runs.exclude(pk__in=[result.run.pk for result in results]))[:_RUNS_SHOWN]
    saved = [(question, why_outdated(question, measures)) for question in study.questions.all()[:_RUNS_SHOWN]]
    is_waiting = any(run.state in UNFINISHED for run in runs) or any(question.is_due for question, _ in saved)
    outdated = [result.why_outdated for result in results if not result.successor]
    outdated += [why for question, why in saved if not question.is_due]
    board = Board(study)
    context = {
        **abilities(request, study),
        "board": board,
        "recordings": board.rows[:_NIGHTS_SHOWN],
        "waiting_subjects": study.subjects.exclude(pk__in=study.recordings.values("subject"))[:_ROWS_SHOWN],
        "runs": runs,
        "results": results,
        "saved": saved,
        "is_outdated": any(outdated),
        "busy": is_waiting or board.n_waiting or (study.simulated and not runs and not results),
        "saved_models": study.saved_models.filter(run__deleted_at=None).defer("text")[:_ROWS_SHOWN],
        "analyses": ANALYSES.values(),
        "n_pending": study.uploads.filter(user=user_of(request)).count(),
    }
    return render(request, "archive/study.html", context)
