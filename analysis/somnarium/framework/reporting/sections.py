"""Declare the sections of a result page, and when each is shown."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from somnarium.framework.analysis import Result
from somnarium.pages.blocks import Block, Choices, Section


@dataclass(frozen=True)
class ResultSection:
    """A section that `draw` yields from a result and the reader's choices.

    `needs` is the name of a table that must have rows, or a test of the result. A `closing` section comes
    after the scalp maps and the course of the night.
    """

    key: str
    title: str
    draw: Callable[[Result[Any], Choices], Iterable[Block]]
    needs: str | Callable[[Result[Any]], bool] | None = None
    closing: bool = False

    def suits(self, result: Result[Any]) -> bool:
        """Return whether the result has what the section needs."""
        if isinstance(self.needs, str):
            return result.has_rows(self.needs)
        return self.needs is None or self.needs(result)


def sections_of(result: Result[Any], declared: Iterable[ResultSection]) -> list[Section]:
    """Return those of the declared sections that suit the result."""
    return [
        Section(section.key, section.title, partial(section.draw, result))
        for section in declared
        if section.suits(result)
    ]
