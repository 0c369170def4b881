"""A study's measures, and questions across its nights."""

import datetime as dt
from typing import Any, Literal

import pandas as pd
from django.http import HttpRequest, HttpResponseBase
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate

from somnarium.questions.files import Answered
from somnarium.questions.question import Question
from somnarium_web.api.requests import Paged
from somnarium_web.archive.access import get_permitted, user_of
from somnarium_web.archive.models import Role, Study
from somnarium_web.bin import deleting
from somnarium_web.questions import answering
from somnarium_web.questions.downloads import measures_file
from somnarium_web.questions.measures import StudyMeasures
from somnarium_web.questions.models import SavedQuestion

router = Router()


class QuestionIn(Question):
    title: str = Field(min_length=1, max_length=200)


class AnswerOut(Schema):
    finding: str
    statements: list[str]
    methods: str
    estimates: list[dict[str, Any]]
    means: list[dict[str, Any]]
    r_code: str
    r_data: list[dict[str, Any]] = Field(description="What the R code reads as data.csv.")


class QuestionOut(Schema):
    id: int
    study_id: int
    title: str
    question: Question
    finding: str
    answered_at: dt.datetime | None
    runs: list[int] = Field(description="Those whose measures the answer drew on.")


class QuestionInFull(QuestionOut):
    answer: AnswerOut | None
    outdated: str = Field(description="How its data has changed since the answer. Empty if it has not.")

    @staticmethod
    def resolve_answer(saved: SavedQuestion) -> dict[str, Any] | None:
        return _described(answered) if (answered := saved.answered()) else None

    @staticmethod
    def resolve_outdated(saved: SavedQuestion) -> str:
        return answering.why_outdated(saved, StudyMeasures(saved.study))


class UpdateOut(Schema):
    started: list[int] = Field(
        description="The new runs. The questions are answered once these have finished."
    )
    stuck: list[int] = Field(
        description="Outdated runs that cannot be repeated with their settings or nights."
    )


def _described(answered: Answered) -> dict[str, Any]:
    answer = answered.answer
    tables = {name: _records(getattr(answer, name)) for name in ("estimates", "means", "r_data")}
    words = {name: getattr(answered, name) for name in ("finding", "methods", "r_code")}
    return {"statements": answer.statements, **words, **tables}


def _records(table: pd.DataFrame) -> Any:
    """At full precision, and with null for NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


@router.get("/studies/{int:id}/measures.{ending}")
def get_measures(
    request: HttpRequest, id: int, ending: Literal["csv", "parquet", "xlsx"]
) -> HttpResponseBase:
    """One row for each night, measure, stage and channel, with the run that it is from."""
    return measures_file(request, id, f"measures.{ending}")


@router.get("/studies/{int:id}/nights.{ending}")
def get_nights(request: HttpRequest, id: int, ending: Literal["csv", "xlsx"]) -> HttpResponseBase:
    """The same with one row for each night. The workbook has a sheet that explains its columns."""
    return measures_file(request, id, f"nights.{ending}")


@router.post("/studies/{int:id}/compare", response=AnswerOut)
def compare(request: HttpRequest, id: int, given: Question) -> Any:
    """Answers at once and saves nothing, so a token that can only read may ask."""
    return _described(answering.answer(given, StudyMeasures(get_permitted(request, Study, id))))


@router.get("/studies/{int:id}/questions", response=list[QuestionOut])
@paginate(Paged)
def list_questions(request: HttpRequest, id: int) -> Any:
    return get_permitted(request, Study, id).questions.all()


@router.post("/studies/{int:id}/questions", response={201: QuestionInFull})
def save_question(request: HttpRequest, id: int, given: QuestionIn) -> Any:
    study, question = (
        get_permitted(request, Study, id, Role.ANALYST),
        Question(**given.model_dump(exclude={"title"})),
    )
    return Status(201, answering.save(study, user_of(request), given.title, question))


@router.get("/questions/{int:id}", response=QuestionInFull)
def get_question(request: HttpRequest, id: int) -> SavedQuestion:
    return get_permitted(request, SavedQuestion, id)


@router.delete("/questions/{int:id}", response={204: None})
def delete_question(request: HttpRequest, id: int) -> None:
    """Into the bin."""
    deleting.delete(get_permitted(request, SavedQuestion, id, Role.ANALYST), user_of(request))


@router.post("/studies/{int:id}/update", response=UpdateOut)
def bring_up_to_date(request: HttpRequest, id: int) -> Any:
    """Repeats every outdated result on the nights as they are now, and then answers the questions again."""
    started, stuck = answering.update_study(get_permitted(request, Study, id, Role.ANALYST), user_of(request))
    return {"started": [run.pk for run in started], "stuck": [run.pk for run in stuck]}
