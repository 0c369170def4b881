"""A result is a record: its finding, methods paragraph and default sections stay as first written."""

import logging
from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from somnarium.framework.analysis import Analysis, Result
from somnarium.framework.record import Record
from somnarium.framework.report import Report
from somnarium.framework.steps import NOTES, software_version
from somnarium.pages.blocks import Page, Text
from somnarium.pages.drawing import CANNOT_BE_SHOWN, Drawing, draw
from somnarium.pages.html import drawing_html
from somnarium_web.runs.changes import changes_since
from somnarium_web.runs.models import DrawnSection, Run

_NOT_REDRAWN = (
    "This version would not draw this section as the one that computed it did, so it stays at the choices "
    "that were kept. Run the analysis again to see others."
)
_NOT_KEPT = (
    f"{CANNOT_BE_SHOWN} The run did not keep it, and this version cannot draw it. Its tables are whole."
)


def drawn_ahead(run: Run, page: Page) -> dict[str, Drawing]:
    """A fault in one figure must not cost the run its tables. It shows when the section is asked for."""
    drawings = {}
    for section in page.sections:
        try:
            drawings[section.key] = draw(section)
        except Exception:
            logging.getLogger(__name__).exception("Section %s of run %s was not drawn.", section.key, run.pk)
    return drawings


def keep(run: Run, drawings: Mapping[str, Drawing]) -> None:
    """Those that are whole. What could not be shown may be mended later, as a damaged file is."""
    sections = [
        DrawnSection(
            run=run, key=key, software_version=software_version(), stored_drawing=drawing.model_dump_json()
        )
        for key, drawing in drawings.items()
        if drawing.is_whole
    ]
    DrawnSection.objects.bulk_create(sections, ignore_conflicts=True)


def record_of(run: Run) -> Record:
    """Of a finished run. Where the first release wrote none, this version writes one, under its own name."""
    if run.stored_record:
        return Record.model_validate_json(run.stored_record)
    page = run.ask(lambda analysis, result: analysis.present(result), None)
    record = Record.of(
        page or Page("", []), run.tables, run.stored_parameters.get("seed", 0), run.software_version
    )
    kept = run.drawn_sections.order_by("pk").values_list("key", flat=True)
    titles = {key: key.replace("_", " ").capitalize() for key in kept} | record.sections
    record = record.model_copy(update={"sections": titles})
    if page:
        run.stored_record = record.model_dump_json()
        Run._base_manager.filter(pk=run.pk, stored_record="").update(stored_record=run.stored_record)
    return record


def offers_of(run: Run) -> list[str]:
    """Which of "proposals" and "candidates" its page has. Listing them may take seconds."""
    record = record_of(run)
    if record.offers is None:
        listed = {"proposals": run.proposals(), "candidates": run.candidates()}
        record = record.model_copy(update={"offers": [name for name, own in listed.items() if own]})
        Run._base_manager.filter(pk=run.pk).exclude(stored_record="").update(
            stored_record=record.model_dump_json()
        )
    return record.offers or []


def methods_caution(run: Run, record: Record) -> str:
    if record.written_by == run.software_version:
        return ""
    return (
        f"Somnarium {run.software_version}, which computed this result, kept no methods paragraph. "
        f"Somnarium {record.written_by} wrote this one from the run's tables and settings."
    )


def section_html(run: Run, key: str, chosen: Mapping[str, str], *, interactive: bool = True) -> Markup:
    drawing, drawn_by = _at_default_choices(run, key)
    if chosen:
        if drawn_by == software_version() or _states_nothing_new(_drawn_today(run, key, {}), drawing):
            redrawn = _drawn_today(run, key, chosen)
        else:
            redrawn = None
        if redrawn:
            drawing, drawn_by = redrawn, software_version()
        else:
            drawing, interactive = Drawing(blocks=[Text(_NOT_REDRAWN, warning=True), *drawing.blocks]), False
    later = f"Drawn by Somnarium {drawn_by} from the tables of this run."
    return drawing_html(
        drawing,
        f"{key}-{run.pk}",  # Two runs can share a page.
        interactive=interactive and not run.misfit,
        footnote="" if drawn_by == run.software_version else later,
    )


def _at_default_choices(run: Run, key: str) -> tuple[Drawing, str]:
    """The drawing, and the version that made it."""
    if kept := run.drawn_sections.filter(key=key).first():
        return kept.drawing, kept.software_version
    if drawing := _drawn_today(run, key, {}):
        keep(run, {key: drawing})
        return drawing, software_version()
    return Drawing(blocks=[Text(_NOT_KEPT, warning=True)]), run.software_version


def _drawn_today(run: Run, key: str, chosen: Mapping[str, str]) -> Drawing | None:
    def drawn(analysis: Analysis[Any], result: Result[Any]) -> Drawing | None:
        sections = {section.key: section for section in analysis.present(result).sections}
        return draw(sections[key], chosen) if key in sections else None

    return run.ask(drawn, None)


def _states_nothing_new(today: Drawing | None, kept: Drawing) -> bool:
    """Words may change. A number that the kept drawing lacks is today's constant, and not the run's."""
    return today is not None and today.stated_numbers() <= kept.stated_numbers()


def report_of(run: Run) -> Report:
    record, cautions = record_of(run), run.correction_texts
    if changes := changes_since(run):
        cautions.append(f"This result was out of date when it was downloaded. {changes}")
    return Report(
        title=run.title,
        finding=run.finding,
        methods=record.methods,
        version=run.software_version,
        notes=run.tables[NOTES],
        sections=[
            (key, title, section_html(run, key, {}, interactive=False))
            for key, title in record.sections.items()
        ],
        parameters=run.described_parameters,
        sources=list(run.sources.values()),
        study=run.study.name,
        cautions=cautions,
        methods_caution=methods_caution(run, record),
    )
