"""A result is a record: its finding, methods paragraph and default sections stay as first written."""

import logging
from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from somnarium.framework.analysis import NOTES, Analysis, Result
from somnarium.framework.reporting.record import Record
from somnarium.framework.reporting.report import Report
from somnarium.framework.running.steps import software_version
from somnarium.pages.blocks import Page, Text
from somnarium.pages.drawing import CANNOT_BE_SHOWN, Drawing, DrawnFigure, draw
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


def section_html(run: Run, key: str, chosen: Mapping[str, str]) -> Markup:
    drawing, drawn_by, is_live = _as_chosen(run, key, chosen)
    return drawing_html(
        drawing,
        f"{key}-{run.pk}",  # Two runs can share a page.
        interactive=is_live and not run.misfit,
        folded=True,
        footnote=_footnote(run, drawn_by),
    )


def main_figure(run: Run) -> DrawnFigure | None:
    for key in record_of(run).sections:
        if figures := _at_default_choices(run, key)[0].figures:
            return figures[0]
    return None


def _as_chosen(run: Run, key: str, chosen: Mapping[str, str]) -> tuple[Drawing, str, bool]:
    """The drawing, the version that made it, and whether it follows the choices."""
    kept, drawn_by = _at_default_choices(run, key)
    if not chosen:
        return kept, drawn_by, True
    may_redraw = drawn_by == software_version() or _states_nothing_new(_drawn_today(run, key, {}), kept)
    if may_redraw and (redrawn := _drawn_today(run, key, chosen)):
        return redrawn, software_version(), True
    return Drawing(blocks=[Text(_NOT_REDRAWN, warning=True), *kept.blocks]), drawn_by, False


def _footnote(run: Run, drawn_by: str) -> str:
    return (
        ""
        if drawn_by == run.software_version
        else f"Drawn by Somnarium {drawn_by} from the tables of this run."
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


def report_of(run: Run, choices: Mapping[str, str]) -> Report:
    """`choices` are by "section.name". With `subjects` set to "no", single subjects are left out."""
    record, cautions = record_of(run), run.correction_texts
    has_subjects = choices.get("subjects") != "no"
    if changes := changes_since(run):
        cautions.append(
            f"This result was out of date when it was fetched. {changes if has_subjects else ''}".strip()
        )
    sections = []
    for key, title in record.sections.items():
        chosen = {
            name.partition(".")[2]: value for name, value in choices.items() if name.startswith(f"{key}.")
        }
        drawing, drawn_by, _ = _as_chosen(run, key, chosen)
        footnotes = [Text(text) for text in [_footnote(run, drawn_by)] if text]
        sections.append((key, title, Drawing(blocks=[*drawing.blocks, *footnotes])))
    report = Report(
        title=run.title,
        finding=run.finding,
        methods=record.methods,
        version=run.software_version,
        notes=run.tables[NOTES],
        sections=sections,
        parameters=run.described_parameters,
        key_numbers=record.key_numbers,
        sources=list(run.sources.values()),
        study=run.study.name,
        cautions=cautions,
        methods_caution=methods_caution(run, record),
    )
    return report if has_subjects else report.without_subjects()
