"""Answer a question from a study's measures, keep the answer, and tell when its data has changed."""

import pandas as pd
from django.db import transaction
from django.utils import timezone

from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.questions.files import Answered
from somnarium.questions.question import Question
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, Study, log
from somnarium_web.questions.measures import StudyMeasures
from somnarium_web.questions.models import SavedQuestion
from somnarium_web.runs.current import bring_up_to_date
from somnarium_web.runs.models import Output, Run
from somnarium_web.work.jobs import State


def answer(question: Question, measures: StudyMeasures) -> Answered:
    return Answered.of(question, question.answer(measures.require_some(), list(measures.cautions(question))))


@transaction.atomic
def save(study: Study, user: User, title: str, question: Question) -> SavedQuestion:
    study.lock()
    saved = SavedQuestion(study=study, added_by=user, title=title, stored_question=question.model_dump_json())
    _keep(saved, StudyMeasures(study))
    log(user, Action.CREATED, saved)
    return saved


@transaction.atomic
def answer_again(saved: SavedQuestion, measures: StudyMeasures | None = None) -> None:
    """Where the study no longer allows the question, its earlier answer stays, beside the reason."""
    try:
        _keep(saved, measures or StudyMeasures(saved.study))
    except InputError as error:
        saved.error, saved.is_due = str(error), False
        saved.save()


def _keep(saved: SavedQuestion, measures: StudyMeasures) -> None:
    answered, earlier = answer(saved.question, measures), saved.output
    saved.output = Output.holding(saved.study, answered.answer.tables())
    saved.finding, saved.methods, saved.r_code = answered.finding, answered.methods, answered.r_code
    saved.software_version, saved.answered_at = answered.version, timezone.now()
    saved.runs = sorted(saved.question.chosen(measures.table)["run"].unique().tolist())
    saved.error, saved.is_due = "", False
    saved.save()
    if earlier:
        earlier.delete()


def why_outdated(saved: SavedQuestion, measures: StudyMeasures) -> str:
    """Empty while the study would give the question the same data."""
    try:
        now, cautions = saved.question.data(measures.require_some()), list(measures.cautions(saved.question))
    except InputError as error:
        return f"It cannot be answered from the study as it is now. {error}"
    if not (answered := saved.answered()):
        return "It has no answer yet."
    before, after = _by_night(answered.answer.data.drop(columns="_effect")), _by_night(now)
    lists = {
        "New since then": [name for name in after if name not in before],
        "Changed since then": [name for name in after if before.get(name, after[name]) != after[name]],
        "No longer in it": [name for name in before if name not in after],
    }
    reasons = [f"{words}: {listed(names, most=8)}." for words, names in lists.items() if names]
    return " ".join([*reasons, *(text for text in cautions if text not in answered.answer.statements)])


def _by_night(data: pd.DataFrame) -> dict[str, int]:
    """A hash of each night's rows, whatever their order."""
    hashes = pd.util.hash_pandas_object(data, index=False)
    return dict(hashes.groupby(data["recording"].to_numpy(), sort=False).sum())


@transaction.atomic
def update_study(study: Study, user: User) -> tuple[list[Run], list[Run]]:
    """Starts what is outdated, as `bring_up_to_date` returns it.

    The questions follow once that has finished.
    """
    study.lock()
    started, stuck = bring_up_to_date(study, user)
    study.questions.update(is_due=True)
    _answer_due_in(study)
    return started, stuck


def answer_due_questions() -> None:
    for study in Study.objects.filter(pk__in=SavedQuestion.objects.filter(is_due=True).values("study")):
        with transaction.atomic():
            study.lock()
            _answer_due_in(study)


def _answer_due_in(study: Study) -> None:
    if study.runs.filter(state=State.RUNNING).exists():
        return
    measures = StudyMeasures(study)
    for saved in study.questions.filter(is_due=True):
        answer_again(saved, measures)
