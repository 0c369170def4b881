"""The four hyper-parameters of each epoch, their trends, and how far they set the stages apart."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.analyses.superstatistics import signal_sections
from somnarium.analyses.superstatistics.curves import epoch_curves, pooled_curves
from somnarium.analyses.superstatistics.parameters import HYPER_PARAMETERS, SuperstatisticsParameters
from somnarium.analyses.superstatistics.transitions import study_hypnograms
from somnarium.basics.arrays import Floats
from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Job, Result, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.table import Measure
from somnarium.framework.reporting.sections import ResultSection
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.measuring.stage_models import MIXED_UNITS, StageModels, common_unit
from somnarium.methods.superstatistics.hyperparameters import CITATION, hyper_parameters
from somnarium.methods.superstatistics.phases import SHORTEST_TREND, mean_slopes, phase_lines
from somnarium.methods.superstatistics.separability import stage_separability
from somnarium.pages.blocks import KeyNumber
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

Analysed = Result[SuperstatisticsParameters]
_NAMES = list(HYPER_PARAMETERS)
_EPOCH_COLUMNS = ["recording", "channel", "epoch", "stage", *_NAMES]
_TREND_COLUMNS = ["stage", "direction", "parameter", "slope", "se", "n_phases"]


def epoch_spreads(epochs: Epochs) -> Floats:
    """Return the standard deviations of some 20 epochs of the whole recording, as (epochs, channels)."""
    numbers = epochs.clean_numbers
    return np.asarray(epochs.take(numbers[:: len(numbers) // 20 + 1]).data.std(axis=1))


class HyperParameters(MeasureSet[SuperstatisticsParameters]):
    measures = HYPER_PARAMETERS
    working_tables = frozenset({"sums"})
    page_sections = (
        ResultSection("signal", "The signal in each stage", signal_sections.raw_signal, needs="curves"),
        ResultSection("densities", "The four hyper-parameters", signal_sections.densities, needs="epochs"),
        ResultSection("night", "Through the night", signal_sections.course, needs="epochs"),
        ResultSection("trends", "Trends within a phase", signal_sections.trends, needs="trends"),
        ResultSection(
            "separability", "How far the stages lie apart", signal_sections.separability, "separability"
        ),
    )

    def measure_recording(self, task: Task[SuperstatisticsParameters], epochs: Epochs) -> Measured:
        spreads = epoch_spreads(epochs)
        spread, values, sums, constant = float(np.median(spreads[spreads > 0])), [], [], []
        for block in epochs.blocks():
            # A derivation can be constant where neither of its channels is.
            varies = np.ptp(block.data, axis=1).all(axis=1)
            constant += block.numbers[~varies].tolist()
            if not varies.any():
                continue
            samples, stages = block.data.transpose(2, 0, 1)[:, varies], block.stages[varies]
            for name, channel in zip(epochs.channels, samples, strict=True):
                table = hyper_parameters(channel, epochs.rate_hz)
                values.append(table.assign(channel=name, epoch=block.numbers[varies], stage=stages))
            for curve, x, rows in epoch_curves(samples, epochs.rate_hz, spread, task.parameters.max_lag_s):
                for stage in np.unique(stages).tolist():
                    in_stage = rows[stages == stage]
                    sums.append((curve, stage, len(in_stage), x, in_stage.sum(axis=0)))
        if not values:
            raise InputError("A channel is constant in all of these epochs.")
        if constant:
            task.add_note(
                "constant_epochs", n_epochs=len(constant), first=epochs.numbers[0], last=epochs.numbers[-1]
            )
        tables = {"epochs": pd.concat(values), "sums": _curve_totals(sums)}
        return Measured(tables=tables, excluded=pd.DataFrame({"epoch": constant, "left_out": "flat"}))

    def combine_recordings(self, cohort: Cohort[SuperstatisticsParameters]) -> Measured:
        subjects = cohort.job.subjects()
        tables = {
            "epochs": pd.DataFrame(columns=_EPOCH_COLUMNS),
            "recordings": subjects,
            "trends": pd.DataFrame(columns=_TREND_COLUMNS),
            "separability": stage_separability(np.empty((0, 3)), []),
        }
        if "epochs" not in cohort.tables:
            return Measured(tables=tables)
        epochs = cohort.tables["epochs"][_EPOCH_COLUMNS].sort_values(_EPOCH_COLUMNS[:3], kind="stable")
        setup = cohort.main_channels.drop(columns="channel")
        setup = setup.assign(channels=setup["channels"].map(", ".join))
        _note_unlike_recordings(cohort.job, setup)
        compared = _scored_if_any(epochs)
        means = compared.groupby(["recording", "epoch", "stage"], as_index=False)[_NAMES].mean()
        points = compared[_NAMES[:3]].to_numpy()
        tables |= {
            "epochs": epochs,
            "recordings": subjects.merge(setup, how="left"),
            "curves": pooled_curves(_scored_if_any(cohort.tables["sums"])),
            "separability": stage_separability(points, compared["stage"], seed=cohort.settings.seed),
            "_channel_means": means,
        }
        phases = cohort.computed(study_hypnograms).get("phases")
        if phases is not None and len(lines := phase_lines(epochs, phases)):
            tables |= {
                "phase_trends": lines,
                "trends": mean_slopes(lines.merge(subjects[["recording", "subject"]])),
            }
        return Measured(by_epoch=means, tables=tables)

    def findings(self, result: Analysed) -> Iterator[str]:
        pairs = result.tables["separability"].sort_values("gdv")[["first", "second"]]
        if len(pairs) > 1 and result.tables["recordings"]["unit"].nunique() == 1:
            furthest, nearest = (listed(map(stage_title, pairs.iloc[row])) for row in (0, -1))
            yield (
                f"In the spread and shape of their EEG, {furthest} lie furthest apart, and {nearest} closest."
            )
        if result.has_rows("epochs") and not result.has_rows("markov"):
            n_epochs = len(result.tables["_channel_means"])
            yield f"The four hyper-parameters were measured in {counted(n_epochs, 'epoch')}."

    def key_numbers(self, result: Analysed) -> Iterator[KeyNumber]:
        yield KeyNumber("Nights", f"{len(result.tables['recordings']):,}")
        if result.has_rows("epochs"):
            yield KeyNumber("Epochs measured", f"{len(result.tables['_channel_means']):,}")

    def methods(self, result: Analysed) -> Iterator[str]:
        if result.has_rows("epochs"):
            yield (
                f"Following {CITATION}, the standard deviation, excess kurtosis, skewness and "
                "autocorrelation "
                "at 300 ms were computed for each epoch and channel, and averaged over channels for the "
                "comparison of stages."
            )
        if result.has_rows("trends"):
            yield (
                "A least-squares line was fitted to each in every phase (a run of one stage) of at least "
                f"{SHORTEST_TREND} epochs, and slopes were averaged over channels and then phases."
            )
        if result.has_rows("separability"):
            yield (
                "The separability of each pair of stages was measured by the generalised discrimination "
                "value and the cluster separation index, on the first three, z-scored within the pair."
            )


class HyperParametersByStage(StageModels):
    title = "Stages compared over subjects"
    modelled = HYPER_PARAMETERS
    epochs_table = "_channel_means"

    def modelled_in(self, unit: str) -> dict[str, Measure]:
        """Return all but the standard deviation where the recordings differ in unit."""
        measures = super().modelled_in(unit)
        return {name: measure for name, measure in measures.items() if measure.unit != MIXED_UNITS}


def _curve_totals(sums: list[tuple[str, str, int, Floats, Floats]]) -> pd.DataFrame:
    """Return one row for each curve and stage, from those of the blocks."""
    blocks = pd.DataFrame(sums, columns=["curve", "stage", "n_epochs", "x", "total"])
    totals = [
        (curve, stage, rows["n_epochs"].sum(), rows["x"].iloc[0], rows["total"].sum())
        for (curve, stage), rows in blocks.groupby(["curve", "stage"])
    ]
    return pd.DataFrame(totals, columns=blocks.columns)


def _scored_if_any(rows: pd.DataFrame) -> pd.DataFrame:
    is_scored = rows["stage"].isin(SLEEP_STAGES)
    return rows[is_scored] if is_scored.any() else rows.assign(stage=UNSCORED)


def _note_unlike_recordings(job: Job[SuperstatisticsParameters], setup: pd.DataFrame) -> None:
    if common_unit(setup["unit"].tolist()) == MIXED_UNITS:
        job.add_note("amplitudes_in_mixed_units", units=setup["unit"].unique())
    elif len(setup) > 1 and setup["unit"].iloc[0] != "µV":
        job.add_note("amplitudes_in_an_unknown_unit")
    for column in ("channels", "rate_hz"):
        if setup[column].nunique() > 1:
            job.add_note("unlike_signals_pooled", column=column)
