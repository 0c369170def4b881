"""A study's measures, and an answer, as files."""

from django.http import Http404, HttpRequest, HttpResponseBase

from somnarium.pages.workbook import XLSX, xlsx_pieces
from somnarium.questions.files import FILES, Answered
from somnarium.questions.one_row_a_night import one_row_a_night
from somnarium.reading.files.spreadsheets import csv_text
from somnarium_web.archive.access import get_permitted, user_of
from somnarium_web.archive.downloads import download
from somnarium_web.archive.models import Action, Study, log
from somnarium_web.questions.measures import StudyMeasures
from somnarium_web.runs.tables import PARQUET, to_parquet

_CSV = "text/csv; charset=utf-8"
MEASURE_FILES = (
    "nights.xlsx",
    "nights.csv",
    "variables.csv",
    "measures.csv",
    "measures.xlsx",
    "measures.parquet",
)


def measures_file(request: HttpRequest, pk: int, name: str) -> HttpResponseBase:
    study = get_permitted(request, Study, pk)
    if name not in MEASURE_FILES:
        raise Http404
    stem, _, ending = name.partition(".")
    measures = StudyMeasures(study).require_some()
    tables = {stem: measures} if stem == "measures" else one_row_a_night(measures)
    log(user_of(request), Action.DOWNLOADED, study, name)
    if ending == "csv":
        return download(csv_text(tables[stem]), f"{study}-{name}", _CSV)
    content, kind = (xlsx_pieces(tables), XLSX) if ending == "xlsx" else (to_parquet(measures), PARQUET)
    return download(content, f"{study}-{name}", kind)


def answer_file(
    request: HttpRequest, study: Study, title: str, answered: Answered, name: str
) -> HttpResponseBase:
    """Under its plain name, by which the R code knows its data."""
    if name == "report.html":
        kind, content = (
            "text/html",
            "".join(answered.report(title, study.name, simulated=study.simulated).pieces()),
        )
    elif name in FILES:
        kind, content = FILES[name][0], FILES[name][1](answered)
    else:
        raise Http404
    log(user_of(request), Action.DOWNLOADED, study, f"{name} of a question")
    return download(content, name, f"{kind}; charset=utf-8")
