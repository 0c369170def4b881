"""A result is a record: its finding, methods paragraph and default sections stay as first written."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

from markupsafe import Markup

from somnarium.compat import first_release
from somnarium.compat.nameless import with_names_withheld
from somnarium.compat.records import read_record, split_finding
from somnarium.compat.results import sections_of_run
from somnarium.framework.analysis import Analysis, Result
from somnarium.framework.reporting.record import Record, software_sentence
from somnarium.framework.reporting.report import Report
from somnarium.framework.running.steps import software_version
from somnarium.pages.blocks import Page, Text
from somnarium.pages.drawing import CANNOT_BE_SHOWN, Drawing, DrawnFigure, draw
from somnarium.pages.html import drawing_html
from somnarium.pages.redrawing import has_stored_words, shows_stored_values, without_explanations
from somnarium_web.runs.changes import changes_since
from somnarium_web.runs.models import DrawnSection, Run
from somnarium_web.runs.models.runs import DAMAGE

_NOT_REDRAWN = (
    "This version would not draw this section as the one that computed it did, so it stays at the choices "
    "that were kept. Run the analysis again to see others."
)
_NO_CAPTIONS = "The captions are shown only at the first choices, since this version words them differently."
_DAMAGED = "A stored file was found damaged, and these numbers may come from the damaged bytes."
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
    """Return a finished run's record. Where the first release wrote none, this version writes one."""
    if run.stored_record:
        return read_record(run.stored_record, run.finding)
    sections = run.ask(partial(sections_of_run, software_version=run.software_version), None)
    software = software_sentence(run.software_version, run.stored_parameters.get("seed", 0))
    methods = f"{run.ask(first_release.methods, '')} {software}".strip()
    kept = run.drawn_sections.order_by("pk").values_list("key", flat=True)
    titles = {key: key.replace("_", " ").capitalize() for key in kept}
    record = Record(
        written_by=software_version(),
        finding=split_finding(run.finding, None),
        methods=methods,
        methods_without_names=methods,
        sections=titles | {section.key: section.title for section in sections or ()},
        marks_single_subjects=False,
    )
    if sections is not None:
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
    redrawn = _drawn_today(run, key, chosen)
    # Another version may draw other choices only if it draws the stored ones with the same values.
    today = kept if drawn_by == software_version() else _drawn_today(run, key, {})
    if not (redrawn and today and (today is kept or shows_stored_values(today, kept))):
        return kept.with_blocks([Text(_NOT_REDRAWN, warning=True), *kept.blocks]), drawn_by, False
    if not has_stored_words(today, kept):  # Its words may state today's constants, and not the run's.
        redrawn = without_explanations(redrawn)
        redrawn = redrawn.with_blocks([*redrawn.blocks, Text(_NO_CAPTIONS)])
    return redrawn, software_version(), True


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
        sections = {
            section.key: section for section in sections_of_run(analysis, result, run.software_version)
        }
        return draw(sections[key], chosen) if key in sections else None

    return run.ask(drawn, None)


def report_of(run: Run, choices: Mapping[str, str]) -> Report:
    """`choices` are by "section.name". With `subjects` set to "no", single subjects are left out."""
    record, has_subjects = record_of(run), choices.get("subjects") != "no"
    cautions = run.correction_texts
    if not has_subjects:  # The text on a damaged file names its recording.
        cautions = [
            _DAMAGED if key.startswith(DAMAGE) else text for key, text in run.corrections.items() if text
        ]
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
        finding=record.finding,
        methods=record.methods if has_subjects else record.methods_without_names,
        version=run.software_version,
        notes=run.notes,
        sections=sections,
        parameters=run.described_parameters,
        key_numbers=record.key_numbers,
        sources=list(run.sources.values()),
        study=run.study.name,
        cautions=cautions,
        methods_caution=methods_caution(run, record),
    )
    if has_subjects:
        return report
    return (report if record.marks_single_subjects else with_names_withheld(report)).without_subjects()
