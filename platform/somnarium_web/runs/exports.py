"""A run's files."""

from django.http import Http404, HttpRequest, HttpResponseBase

from somnarium.basics.pipes import Content
from somnarium.compat.downloads import workbook_sheets
from somnarium.framework.analysis import exported
from somnarium.pages.workbook import XLSX, xlsx_pieces
from somnarium.reading.files.spreadsheets import csv_pieces
from somnarium_web.archive.access import get_permitted, user_of
from somnarium_web.archive.downloads import download
from somnarium_web.archive.models import Action, log
from somnarium_web.runs.models import Run
from somnarium_web.runs.records import report_of
from somnarium_web.runs.repeating import manifest_json
from somnarium_web.runs.tables import PARQUET, joined_parquet
from somnarium_web.runs.views import finished


def _file(request: HttpRequest, run: Run, name: str, content: Content, kind: str) -> HttpResponseBase:
    log(user_of(request), Action.DOWNLOADED, run, name)
    return download(content, f"run-{run.pk}-{name}", kind)


def table(request: HttpRequest, pk: int, name: str, *, parquet: bool = False) -> HttpResponseBase:
    run = finished(request, pk)
    if name not in run.table_names:
        raise Http404
    if parquet and run.output:
        return _file(request, run, f"{name}.parquet", joined_parquet(run.output.parquets(name)), PARQUET)
    return _file(
        request, run, f"{name}.csv", csv_pieces(exported(run.tables)[name]), "text/csv; charset=utf-8"
    )


def workbook(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = finished(request, pk)
    sheets = workbook_sheets(exported(run.tables), run.old_layout_names)
    return _file(request, run, "tables.xlsx", xlsx_pieces(sheets), XLSX)


def report(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = finished(request, pk)
    html = "".join(report_of(run, request.GET.dict()).pieces())
    return _file(request, run, "report.html", html, "text/html; charset=utf-8")


def manifest(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = get_permitted(request, Run, pk)
    return _file(request, run, "manifest.json", manifest_json(run), "application/json")
