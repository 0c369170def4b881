"""Each night as the models see it: five signals at 1 Hz, and the stages to learn from and be judged by."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.analyses.eye_movements.saved import ORDERS, Order, SavedDepthModel
from somnarium.basics.arrays import Floats, Integers
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.inputs.sources import Source
from somnarium.methods.eye_movements.model import STAGES
from somnarium.methods.eye_movements.published import FIRST_THRESHOLD_UV
from somnarium.methods.eye_movements.signals import mapped_activity, second_peaks
from somnarium.methods.superstatistics.transitions import NO_STAGE, stage_codes
from somnarium.reading.scorings.alignment import stages_on_grid
from somnarium.reading.scorings.stages import UNSCORED

EyeJob = Job[EyeMovementParameters]


@dataclass(frozen=True)
class Night:
    """`epochs` has epoch, left_out and what `_scored` gives. `peaks` and `signals` have a row a second."""

    name: str
    subject: str
    epochs: pd.DataFrame
    peaks: Floats
    signals: dict[Order, Floats]

    @property
    def scored(self) -> Integers:
        """Each usable epoch's place in STAGES."""
        return np.where(self.epochs["left_out"] == "", stage_codes(self.epochs["scored"], STAGES), NO_STAGE)

    @property
    def examples(self) -> Integers:
        return np.where(self.epochs["scorers_differ"], NO_STAGE, self.scored)


def amplitudes_are_relative(job: EyeJob, setup: pd.DataFrame, saved: SavedDepthModel | None) -> bool:
    """The mapping 1 − exp(−x) takes x in µV. If one night's gain is unknown, all need another scale."""
    unknown = setup.loc[(setup["unit"] != "µV") | ~setup["eeg_unit"].isin(["µV", ""]), "recording"].tolist()
    if saved:
        if unknown and not saved.relative_amplitude:
            raise InputError(
                f"The saved model takes amplitudes in µV, and the unit of {listed(unknown, most=4)} is not "
                "known. Correct the unit, or train a model with “Relative amplitude”."
            )
        return saved.relative_amplitude
    if unknown and not job.parameters.relative_amplitude:
        job.add_note("signals_are_relative", recordings=unknown)
    return bool(unknown) or job.parameters.relative_amplitude


def stage_4_is_apart(job: EyeJob, names: list[str], saved: SavedDepthModel | None) -> bool:
    used = {name: set(scoring.stages) for name in names if (scoring := job.sources[name].scoring)}
    scored_apart = any("N4" in stages for stages in used.values())
    learned = "N4" in saved.gaussians[0].classes if saved else scored_apart
    apart = job.parameters.keep_stage_4 and learned and (scored_apart or not used)
    if apart and (merged := [name for name, stages in used.items() if "N3" in stages and "N4" not in stages]):
        job.add_note("scoring_without_stage_4", recordings=merged)
    return apart


def nights_of(job: EyeJob, tables: Tables, *, relative: bool, apart: bool) -> list[Night]:
    movements = dict(iter(tables["movements"].groupby("recording")))
    epochs, deltas = tables["epochs"].groupby("recording"), tables["delta"].groupby("recording")["delta"]
    epoch_s, nights = job.parameters.epoch_s, []
    for setup in tables["setup"].itertuples():
        source, own = job.sources[setup.recording], epochs.get_group(setup.recording).reset_index(drop=True)
        usable = np.repeat(own["left_out"].to_numpy() == "", epoch_s)
        peaks = second_peaks(movements.get(source.name, pd.DataFrame()), len(usable))
        peaks[~usable] = np.nan
        delta = np.where(usable, deltas.get_group(source.name).to_numpy(float), np.nan)
        if relative:
            peaks *= FIRST_THRESHOLD_UV * job.parameters.threshold_factor / setup.threshold
            delta /= np.median(delta[delta > 0]) if (delta > 0).any() else 1
        signals = {order: np.column_stack([mapped_activity(peaks, order), delta]) for order in ORDERS}
        scored = own.join(_scored(job, source, len(own), apart))
        nights.append(Night(source.name, source.subject.code, scored, peaks, signals))
    return nights


def n_scorers(source: Source) -> int:
    """How many scorings by people are used. A third is, as in the paper, taken for their consensus."""
    return min(2, sum(not scoring.by_model for scoring in source.scorings))


def _scored(job: EyeJob, source: Source, n_epochs: int, apart: bool) -> pd.DataFrame:
    """An epoch that the second person has not scored is no disagreement: they may only have begun."""
    scorings = [scoring for scoring in source.scorings if not scoring.by_model][: n_scorers(source)]
    if not scorings:
        return pd.DataFrame({"scored": [UNSCORED] * n_epochs, "scored_twice": False, "scorers_differ": False})
    epoch_s, both_apart = job.parameters.epoch_s, apart and all("N4" in own.stages for own in scorings)
    first, last = (
        np.array(stages_on_grid(own, epoch_s, n_epochs, keep_n4=both_apart))
        for own in (scorings[0], scorings[-1])
    )
    staged = np.isin(first, STAGES)
    twice = staged & (last != UNSCORED) & (len(scorings) > 1)
    differ, n_once = twice & (first != last), int((staged & ~twice).sum())
    if len(scorings) > 1 and not job.parameters.model:
        job.add_note(
            "scorers_differ", source.name, n_differing=differ.sum(), n_twice=twice.sum(), n_once=n_once
        )
    scored = stages_on_grid(scorings[0], epoch_s, n_epochs, keep_n4=apart)
    return pd.DataFrame({"scored": scored, "scored_twice": twice, "scorers_differ": differ})
