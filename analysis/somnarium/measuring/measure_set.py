"""Some related measures, with the way to compute them and to present them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic

import pandas as pd
from numpy.typing import ArrayLike

from somnarium.framework.analysis import P, Result, Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.key_numbers import typical
from somnarium.framework.measures.table import Measure
from somnarium.framework.reporting.sections import ResultSection
from somnarium.measuring.cohort import Cohort
from somnarium.pages.blocks import Block, KeyNumber


@dataclass(frozen=True, kw_only=True)
class Measured:
    """What a step of a `MeasureSet` has found. Any of it may be left out.

    `by_epoch` has the column `epoch` and one for each measure, and the framework averages it. `values` need
    no averaging. They have `measure` and `value`, and may have `stage`, `n_epochs`, a `unit` other than the
    declared one, and in `not_comparable` a reason why the value must not be set beside other recordings'.
    Both may have `channel`, and have `recording` when they come from `combine_recordings`.

    `tables` go into the result as they are. `excluded` has a row for each clean epoch that was not used after
    all, with the reason in `left_out`.
    """

    by_epoch: pd.DataFrame | None = None
    values: pd.DataFrame | None = None
    tables: Tables = field(default_factory=dict)
    excluded: pd.DataFrame | None = None


class MeasureSet(Generic[P]):
    """Declare `measures`, and write the one step that suits them. Everything else is optional."""

    measures: Mapping[str, Measure] = {}
    # The sections that it adds to the page.
    page_sections: Sequence[ResultSection] = ()
    # The measure and stage of each number that stands under the finding.
    key_measures: Sequence[tuple[str, str]] = ()
    # Tables that only serve `combine_recordings`, and are not kept in the result.
    working_tables: ClassVar[frozenset[str]] = frozenset()

    def overrides(self, step: str) -> bool:
        """Return whether the set has a method of its own for this step."""
        return getattr(type(self), step) is not getattr(MeasureSet, step)

    def measures_for(self, settings: P) -> Mapping[str, Measure]:
        """Return the measures by name. Override this where they depend on the settings."""
        return self.measures

    def measure(self, epochs: Epochs, settings: P) -> Mapping[str, ArrayLike]:
        """Return each measure's values in one block of epochs, as (epochs, channels) or as (epochs,).

        A block holds only clean samples. It lacks a channel in the epochs in which that one is excluded.
        """
        return {}

    def measure_recording(self, task: Task[P], epochs: Epochs) -> Measured:
        """Return what takes all of a channel's epochs at once, such as a mean spectrum or detected events.

        It is called for each channel, or once where the analysis takes its `channels_together`.
        """
        return Measured()

    def measure_scoring(self, task: Task[P]) -> Measured:
        """Return the `values` and `tables` that need only a recording's stages and events."""
        return Measured()

    def combine_recordings(self, cohort: Cohort[P]) -> Measured:
        """Return what takes the tables of all recordings."""
        return Measured()

    def after_comparing(self, cohort: Cohort[P], tables: Tables) -> Tables:
        """Return further tables, now that `tables` has the measures and their comparison."""
        return {}

    def findings(self, result: Result[P]) -> Iterable[str]:
        """Yield the sentences that say what was found, the most important first."""
        return ()

    def caveats(self, result: Result[P]) -> Iterable[str]:
        """Yield the sentences that limit the findings."""
        return ()

    def key_numbers(self, result: Result[P]) -> Iterable[KeyNumber]:
        """Yield the numbers that stand under the finding: by default, the medians of the `key_measures`."""
        for measure, stage in self.key_measures:
            yield from typical(result.tables, measure, stage)

    def methods(self, result: Result[P]) -> Iterable[str]:
        """Yield its sentences of the methods paragraph. Those on subjects, signals and tests are added."""
        return ()

    def course_opening(self, result: Result[P]) -> Iterable[Block]:
        """Yield what the section on sleep cycles and hours says before its figures."""
        return ()
