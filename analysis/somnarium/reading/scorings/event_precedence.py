"""Which of a recording's sources of events are in use. A folder and the site both follow this rule.

Two scorers' arousals are two opinions of the same arousals, so analyses take each kind from one source.
"""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from somnarium.reading.scorings.event_kinds import ADDING_UP


class SourceOfEvents(Protocol):
    """A scoring or an event list."""

    @property
    def is_scoring(self) -> bool: ...


S = TypeVar("S", bound=SourceOfEvents)


def in_order_of_precedence(scoring_in_use: S | None, lists: Sequence[S], scorings: Sequence[S]) -> list[S]:
    """Return the scoring in use, then the event lists, and then the other scorings."""
    first = [scoring_in_use] if scoring_in_use else []
    return [*first, *lists, *scorings]


def sources_in_use(kind: str, sources: Sequence[S]) -> list[S]:
    """Return those whose events of this kind count, out of the `sources` that have any, in their order.

    That is the first one. Artefacts add up, so they come from every list and from the first scoring. A
    second scoring gives none: if it were placed wrongly, it would exclude the wrong epochs.
    """
    if kind not in ADDING_UP:
        return list(sources[:1])
    first_scoring = next((source for source in sources if source.is_scoring), None)
    return [source for source in sources if source is first_scoring or not source.is_scoring]
