"""A whole result as one file that opens offline, and the parts of that which the site shows too."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from markupsafe import Markup

from somnarium.basics.words import listed
from somnarium.framework.analysis import Analysis, Result
from somnarium.framework.manuscript import methods_text
from somnarium.framework.parameters import Parameters, choice_text
from somnarium.framework.steps import NOTES, software_version
from somnarium.pages.html import PLOTLY_SCRIPT, STATIC_FOLDER, TEMPLATES, section_html


def grouped_notes(result: Result[Any]) -> list[tuple[str, str, str]]:
    """Level, recordings and text, the gravest first. A note that several recordings share is given once."""
    notes = result.tables[NOTES]
    notes = notes.assign(text=with_counts_joined(notes["text"].tolist()))
    return [
        (level, listed(filter(None, group["recording"]), most=6), text)
        for level in ("failed", "warning", "note")
        for text, group in notes[notes["level"] == level].groupby("text", sort=False)
    ]


def with_counts_joined(texts: list[str]) -> list[str]:
    """Many notes that differ only in a count of epochs become one. The table of notes keeps each.

    >>> set(with_counts_joined([f"It saturates in {n} epochs." for n in (2, 66, "1,200", 8)]))
    {'It saturates in 2 to 1,200 epochs.'}
    """
    counts = defaultdict(list)
    matches = [re.fullmatch(r"(\D* in )([\d,]+) epochs?(\D*)", text) for text in texts]
    for match in filter(None, matches):
        counts[match[1], match[3]].append(int(match[2].replace(",", "")))

    def joined(match: re.Match[str]) -> str:
        own = counts[match[1], match[3]]
        return f"{match[1]}{min(own):,} to {max(own):,} epochs{match[3]}" if len(set(own)) > 3 else match[0]

    return [joined(match) if match else text for text, match in zip(texts, matches, strict=True)]


def notes_html(result: Result[Any]) -> Markup:
    """Failures, warnings and what was left out."""
    return Markup(TEMPLATES.get_template("notes.html").render(notes=grouped_notes(result)))


def described_parameters(parameters: Parameters) -> list[tuple[str, str]]:
    def text(value: object, is_choice: bool) -> str:
        """Any text but a fixed choice is the user's own, and stays as it is."""
        if isinstance(value, tuple):
            return ", ".join(text(item, is_choice) for item in value) or "default"
        if value in (None, ""):
            return "none" if value is None else "default"
        if is_choice or isinstance(value, bool):
            return choice_text(value)
        return f"{value:g}" if isinstance(value, float) else str(value)

    return [
        (field.title or name, text(getattr(parameters, name), _has_choices(field.annotation)))
        for name, field in reversed(type(parameters).model_fields.items())
    ]


def _has_choices(kind: object) -> bool:
    return get_origin(kind) is Literal or any(map(_has_choices, get_args(kind)))


def report_pieces(
    analysis: Analysis[Any],
    result: Result[Any],
    *,
    study: str = "",
    version: str | None = None,
    outdated: Sequence[str] = (),
) -> Iterator[str]:
    """One file that opens offline, with every section at its default choices.

    It comes in pieces, since Plotly's script takes some 50 MB to write as one text.
    """
    page = analysis.present(result)
    return TEMPLATES.get_template("report.html").generate(
        analysis=analysis,
        study=study,
        outdated=listed(outdated, most=5),
        finding=page.finding,
        methods=methods_text(page, result.parameters, version),
        simulated=any(source.simulated for source in result.sources.values()),
        notes=notes_html(result),
        sections=[(section, section_html(section, interactive=False)) for section in page.sections],
        parameters=described_parameters(result.parameters),
        sources=result.sources.values(),
        version=version or software_version(),
        style=Markup((STATIC_FOLDER / "somnarium.css").read_text("utf-8")),
        scripts=[_pieces_of(path) for path in (PLOTLY_SCRIPT, STATIC_FOLDER / "plots.js")],
    )


def _pieces_of(path: Path) -> Iterator[Markup]:
    with path.open(encoding="utf-8") as file:
        while piece := file.read(2**16):
            yield Markup(piece)
