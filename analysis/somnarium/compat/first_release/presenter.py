"""What one analysis's results of release 0.1.0 need, beyond today's code."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import pandas as pd

from somnarium.compat.derived import Derivations
from somnarium.framework.analysis import Analysis, Result
from somnarium.pages.blocks import Block, Choices, Section, Table

Draw = Callable[[Choices], Iterable[Block]]


class Presenter:
    """By default, today's code presents the result as it is."""

    # By table, the columns that the release lacked, with a value that says so.
    missing_columns: ClassVar[Mapping[str, Mapping[str, object]]] = {}
    # The tables that it lacked, with their columns.
    missing_tables: ClassVar[Mapping[str, list[str]]] = {}
    # By the key of a section, the caption of its first table, where today's would not be true.
    captions: ClassVar[Mapping[str, str]] = {}

    def derivations(self, stored: Mapping[str, pd.DataFrame]) -> Derivations:
        """Return how to derive the missing tables and columns."""
        derivations: Derivations = {}
        for name, values in self.missing_columns.items():
            if name in stored:
                derivations[name] = partial(_with_columns, name, values)
        for name, columns in self.missing_tables.items():
            derivations[name] = partial(_without_rows, columns)
        return derivations

    def sections(self, analysis: Analysis[Any], result: Result[Any]) -> list[Section]:
        """Return today's sections, with the release's own drawings and captions in their place."""
        replaced, sections = self.drawings(analysis, result), []
        for section in analysis.sections(result):
            draw = replaced.get(section.key, section.draw)
            if section.key in self.captions:
                draw = partial(_with_caption, draw, self.captions[section.key])
            sections.append(replace(section, draw=draw))
        return sections

    def drawings(self, analysis: Analysis[Any], result: Result[Any]) -> Mapping[str, Draw]:
        """Return, by the key of a section, what draws it where today's code cannot."""
        return {}

    def methods(self, analysis: Analysis[Any], result: Result[Any]) -> Iterable[str]:
        """Return the sentences of the methods paragraph."""
        return [analysis.present(result).methods]


def _with_columns(
    name: str, values: Mapping[str, object], stored: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    return stored[name].assign(**values)


def _without_rows(columns: list[str], stored: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(columns=columns)


def _with_caption(draw: Draw, caption: str, choices: Choices) -> Iterator[Block]:
    is_first = True
    for block in draw(choices):
        if isinstance(block, Table) and is_first:
            block, is_first = replace(block, caption=caption), False
        yield block
