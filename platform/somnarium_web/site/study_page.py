"""A study at a glance: who is in it, its nights, its results and questions, and what to do next."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from statistics import median
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from somnarium.analyses import ANALYSES
from somnarium.basics.words import counted
from somnarium.pages.blocks import KeyNumber
from somnarium.pages.html import key_numbers_html
from somnarium_web.archive.access import abilities, get_permitted, permitted, user_of
from somnarium_web.archive.models import Assignment, Role, Study, Subject
from somnarium_web.quality.board import Board
from somnarium_web.questions.answering import why_outdated
from somnarium_web.questions.measures import StudyMeasures
from somnarium_web.runs.current import CurrentResult, current_results
from somnarium_web.runs.listings import RUNS
from somnarium_web.work.jobs import UNFINISHED, State

_RUNS_SHOWN, _ROWS_SHOWN, _NIGHTS_SHOWN, _GROUPS_SHOWN = 10, 30, 12, 4


@dataclass(frozen=True)
class NextStep:
    """Without an `address`, it is to bring everything up to date."""

    text: str
    action: str = ""
    address: str = ""


def page(request: HttpRequest, pk: int) -> HttpResponse:
    own_nights = permitted(request, Assignment, Role.VIEWER, also_blind=True).filter(scorer=user_of(request))
    if own_nights.filter(recording__study=pk, finished_at=None).exists():
        return redirect("blind-scoring", pk)
    study = get_permitted(request, Study, pk)
    results, measures, board = current_results(study), StudyMeasures(study), Board(study)
    runs = RUNS.prepared(study.runs.exclude(pk__in=[result.run.pk for result in results]))[:_RUNS_SHOWN]
    saved = [(question, why_outdated(question, measures)) for question in study.questions.all()[:_RUNS_SHOWN]]
    is_waiting = any(run.state in UNFINISHED for run in runs) or any(question.is_due for question, _ in saved)
    outdated = [result.why_outdated for result in results if not result.successor]
    outdated += [why for question, why in saved if not question.is_due]
    # A run that failed is news only until its analysis has a later result.
    latest = {
        result.run.analysis_name: result.run.pk for result in sorted(results, key=lambda own: own.run.pk)
    }
    next_step = None
    if results or not (is_waiting or board.n_waiting):
        next_step = _next_step(study, board, results, is_outdated=any(outdated), has_questions=bool(saved))
    context: dict[str, Any] = {
        **abilities(request, study),
        "board": board,
        "key_numbers": key_numbers_html([*_groups(study), *_nights(board)]),
        "recordings": board.rows[:_NIGHTS_SHOWN],
        "waiting_subjects": study.subjects.exclude(pk__in=study.recordings.values("subject"))[:_ROWS_SHOWN],
        "runs": [
            run for run in runs if run.state == State.RUNNING or run.pk > latest.get(run.analysis_name, 0)
        ],
        "results": results,
        "saved": saved,
        "is_outdated": any(outdated),
        "next_step": next_step,
        "busy": is_waiting or board.n_waiting or (study.simulated and not runs and not results),
        "saved_models": study.saved_models.filter(run__deleted_at=None).defer("text")[:_ROWS_SHOWN],
        "analyses": [own for own in ANALYSES.values() if own.name not in latest],
        "n_pending": study.uploads.filter(user=user_of(request)).count(),
    }
    return render(request, "archive/study.html", context)


def _groups(study: Study) -> list[KeyNumber]:
    subjects, by_group = list(study.subjects.defer("columns")), defaultdict(list)
    for subject in subjects:
        by_group[subject.group].append(subject)
    if not 1 < len(by_group) <= _GROUPS_SHOWN:
        label = f"Subjects in {len(by_group)} groups" if len(by_group) > 1 else "Subjects"
        return [KeyNumber(label, f"{len(subjects):,}", _ages_and_sexes(subjects))]
    return [
        KeyNumber(group or "No group", counted(len(own), "subject"), _ages_and_sexes(own))
        for group, own in sorted(by_group.items())
    ]


def _ages_and_sexes(subjects: list[Subject]) -> str:
    ages = [subject.age for subject in subjects if subject.age is not None]
    words = [f"{n} {sex}" for sex, n in Counter(own.sex for own in subjects if own.sex).most_common(3)]
    if len(set(ages)) > 1:
        words.insert(0, f"median age {median(ages):.0f} ({min(ages):.0f}–{max(ages):.0f})")
    return ", ".join(words)


def _nights(board: Board) -> list[KeyNumber]:
    nights = [row.recording for row in board.rows]
    conditions = Counter(own.condition for own in nights if own.condition).most_common(_GROUPS_SHOWN)
    n_aside, n_by_model = sum(bool(own.set_aside) for own in nights), sum(own.by_model for own in nights)
    remarks = [f"{n} {condition}" for condition, n in conditions] + (
        [f"{n_aside} set aside"] if n_aside else []
    )
    n_scored, n_recorded = sum(bool(own.n_epochs) for own in nights), sum(bool(own.sha256) for own in nights)
    hours = sum(own.duration_s or 0 for own in nights) / 3600
    return [
        KeyNumber("Nights", f"{len(nights):,}", ", ".join(remarks)),
        KeyNumber("With signals", f"{n_recorded:,}", f"{hours:,.1f} hours" if n_recorded else ""),
        KeyNumber("Scored", f"{n_scored:,}", f"{n_by_model} by a model" if n_by_model else ""),
    ]


def _next_step(
    study: Study, board: Board, results: list[CurrentResult], *, is_outdated: bool, has_questions: bool
) -> NextStep | None:
    """The first that applies, in the order of the work: look at the nights, analyse them, ask."""
    done, nights = {result.run.analysis_name for result in results}, [row.recording for row in board.rows]
    n_troubled = sum(
        bool(row.worst and row.worst.is_grave and not row.recording.set_aside) for row in board.rows
    )
    if n_troubled:
        text = (
            f"{counted(n_troubled, 'night has', 'nights have')} a serious problem that nobody has decided on."
        )
        return NextStep(text, "Open the quality board", reverse("board", args=[study.pk]))
    if is_outdated:
        return NextStep("Some results are from before the latest changes.")
    if not results and not any(own.n_epochs for own in nights):
        if study.recordings.filter(event_lists__isnull=False).exists():
            text = "The recordings have lists of events, and no scoring."
            return NextStep(text, "Look for seizures", reverse("run-new", args=[study.pk, "seizures"]))
        text = (
            "No night has a scoring. Add scorings below, stage the nights automatically, or look for "
            "seizures."
        )
        return NextStep(text, "Stage them", reverse("run-new", args=[study.pk, "staging"]))
    if done <= {"sleep-summary"} and any(own.sha256 and own.n_epochs for own in nights):
        address = reverse("run-new", args=[study.pk, "sleep-events" if done else "sleep-summary"])
        return NextStep(
            "The nights are ready to be analysed.",
            "Find spindles and slow waves" if done else "Summarise them",
            address,
        )
    if len(nights) < 4 or has_questions or not results:
        return None
    if not any(own.condition or own.subject.group for own in nights):
        text = "No subject has a group, and no night a condition. Comparisons need one of them."
        return NextStep(text, "Fill in the design", reverse("design", args=[study.pk]))
    text = "The study has measures, and groups or conditions to compare."
    return NextStep(text, "Ask a question", reverse("questions", args=[study.pk]))
