"""The sections of a result page. A result never changes, so each is drawn once at its default choices."""

import logging
from collections.abc import Mapping
from dataclasses import replace

from somnarium.framework.steps import software_version
from somnarium.pages.blocks import Page, Section
from somnarium.pages.html import CANNOT_BE_SHOWN, section_html
from somnarium_web.runs.models import DrawnSection, Run


def html_of(run: Run, key: str, chosen: Mapping[str, str]) -> str | None:
    """None if the page has no such section."""
    kept = run.drawn_sections.filter(key=key, software_version=software_version())
    if not chosen and (found := kept.first()):
        return found.html
    section = next((own for own in run.analysis.present(run.result()).sections if own.key == key), None)
    if not section:
        return None
    html = _drawn(run, section, chosen)
    if not chosen:
        keep(run, {key: html})
    return html


def drawn_ahead(run: Run, page: Page) -> dict[str, str]:
    """A fault in one figure must not cost the run its tables. It shows when the section is asked for."""
    drawn = {}
    for section in page.sections:
        try:
            drawn[section.key] = _drawn(run, section, {})
        except Exception:
            logging.getLogger(__name__).exception("Section %s of run %s was not drawn.", section.key, run.pk)
    return drawn


def keep(run: Run, drawn: Mapping[str, str]) -> None:
    """What could not be shown may be mended later, as a damaged file is."""
    version, whole = (
        software_version(),
        {key: html for key, html in drawn.items() if CANNOT_BE_SHOWN not in html},
    )
    DrawnSection.objects.bulk_create(
        [DrawnSection(run=run, key=key, software_version=version, html=html) for key, html in whole.items()],
        update_conflicts=True,
        unique_fields=["run", "key"],
        update_fields=["software_version", "html"],
    )


def _drawn(run: Run, section: Section, chosen: Mapping[str, str]) -> str:
    """Its ids hold the run's number, since two runs can share a page. PostgreSQL cannot hold a NUL."""
    return str(section_html(replace(section, key=f"{section.key}-{run.pk}"), chosen)).replace("\0", "\ufffd")
