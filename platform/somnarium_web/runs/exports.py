"""A run's files."""

from django.http import Http404, HttpRequest, HttpResponseBase

from somnarium.framework.analysis import exported
from somnarium.pages.workbook import XLSX, xlsx_bytes
from somnarium.reading.files.spreadsheets import csv_text
from somnarium_web.archive.access import get_permitted, user_of
from somnarium_web.archive.downloads import download
from somnarium_web.archive.models import Action, log
from somnarium_web.runs.models import Run
from somnarium_web.runs.records import report_of
from somnarium_web.runs.repeating import manifest_json
from somnarium_web.runs.tables import PARQUET
from somnarium_web.runs.views import finished


def _file(request: HttpRequest, run: Run, name: str, content: str | bytes, kind: str) -> HttpResponseBase:
    log(user_of(request), Action.DOWNLOADED, run, name)
    return download(content, f"run-{run.pk}-{name}", kind)


def table(request: HttpRequest, pk: int, name: str, *, parquet: bool = False) -> HttpResponseBase:
    run = finished(request, pk)
    if name not in run.table_names:
        raise Http404
    if parquet and run.output:
        stored = bytes(run.output.tables.get(name=name).parquet)
        return _file(request, run, f"{name}.parquet", stored, PARQUET)
    return _file(request, run, f"{name}.csv", csv_text(run.tables[name]), "text/csv; charset=utf-8")


def workbook(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = finished(request, pk)
    return _file(request, run, "tables.xlsx", xlsx_bytes(exported(run.tables)), XLSX)


def report(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = finished(request, pk)
    html = "".join(report_of(run).pieces())
    return _file(request, run, "report.html", html, "text/html; charset=utf-8")


def manifest(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = get_permitted(request, Run, pk)
    return _file(request, run, "manifest.json", manifest_json(run), "application/json")
