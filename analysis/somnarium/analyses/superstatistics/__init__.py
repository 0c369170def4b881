"""Sleep as a random walk: hyper-parameters, their trends, and transitions (Metzner et al. 2021)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.superstatistics import page
from somnarium.analyses.superstatistics.curves import epoch_curves, pooled_curves
from somnarium.analyses.superstatistics.hypnograms import hypnogram_tables, require_reference_group
from somnarium.analyses.superstatistics.parameters import (
    SuperstatisticsParameters,
    common_unit,
    comparable_measures,
)
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Job, Part, Result, Tables, Task
from somnarium.framework.cohort.study import study_tables
from somnarium.framework.epoch_samples import epoch_samples
from somnarium.framework.epochs import stages_of, survey_epochs
from somnarium.framework.signals import unit_of
from somnarium.methods.superstatistics.hyperparameters import HYPER_PARAMETERS, hyper_parameters
from somnarium.methods.superstatistics.phases import mean_slopes, phase_lines
from somnarium.methods.superstatistics.separability import stage_separability
from somnarium.pages.blocks import Page
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

_PART_SAMPLES = 30_000_000
_EPOCH_COLUMNS = ["recording", "channel", "epoch", "stage", *HYPER_PARAMETERS]


class Superstatistics(Analysis[SuperstatisticsParameters]):
    name = "superstatistics"
    title = "Superstatistics"
    summary = (
        "Follows the EEG's spread, kurtosis, skewness and autocorrelation through the night and by stage, "
        "and describes the hypnogram as a random walk. That part needs only a scoring."
    )
    parameters = SuperstatisticsParameters
    needs = "signals or scoring"

    def prepare(self, task: Task[SuperstatisticsParameters]) -> Tables:
        if task.source.path is None:
            if not set(stages := stages_of(task.source, task.parameters.epoch_s)) & set(SLEEP_STAGES):
                raise InputError("There is no recording, and no scored epoch.")
            return {"grid": pd.DataFrame({"epoch": range(len(stages)), "stage": stages, "left_out": ""})}
        survey = survey_epochs(task, need_stage=False)
        usable = survey.epochs.loc[survey.epochs["left_out"] == "", "epoch"].tolist()
        blocks = epoch_samples(
            task.recording, task.parameters, survey.channels, usable[:: len(usable) // 20 + 1]
        )
        spreads = np.hstack([samples.std(axis=2) for _, samples in blocks])
        if silent := [name for name, own in zip(survey.channels, spreads, strict=True) if not own.any()]:
            raise InputError(f"{listed(silent)} is constant. Choose other channels.")
        setup = {
            "channels": survey.channels,
            "rate_hz": survey.rate_hz,
            "unit": unit_of(task.recording, survey.channels),
            "spread": np.median(spreads[spreads > 0]),
        }
        return {"grid": survey.epochs, "setup": pd.DataFrame([setup])}

    def plan(self, job: Job[SuperstatisticsParameters], prepared: Tables) -> Sequence[Part]:
        require_reference_group(job)
        usable, parts = prepared["grid"].query("left_out == ''").groupby("recording")["epoch"], []
        for setup in prepared.get("setup", pd.DataFrame()).itertuples():
            epochs = usable.get_group(setup.recording).tolist()
            size = max(1, int(_PART_SAMPLES / (setup.rate_hz * job.parameters.epoch_s * len(setup.channels))))
            shared = {"channels": list(setup.channels), "rate_hz": setup.rate_hz, "spread": setup.spread}
            for own in (epochs[first : first + size] for first in range(0, len(epochs), size)):
                parts.append(Part(setup.recording, f"Epochs {own[0]}–{own[-1]}", {"epochs": own, **shared}))
        return parts

    def compute(self, task: Task[SuperstatisticsParameters]) -> Tables:
        parameters, spec, values, sums = task.parameters, task.spec, [], []
        stages = np.array(stages_of(task.source, parameters.epoch_s, spec["epochs"][-1] + 1))
        for epochs, samples in epoch_samples(task.recording, parameters, spec["channels"], spec["epochs"]):
            # A derivation can be constant where neither of its channels is.
            varying = np.ptp(samples, axis=2).all(axis=0)
            epochs, samples = epochs[varying], samples[:, varying]
            if not varying.any():
                continue
            for name, channel in zip(spec["channels"], samples, strict=True):
                values.append(
                    hyper_parameters(channel, spec["rate_hz"]).assign(
                        channel=name, epoch=epochs, stage=stages[epochs]
                    )
                )
            for curve, x, rows in epoch_curves(
                samples, spec["rate_hz"], spec["spread"], parameters.max_lag_s
            ):
                for stage in np.unique(stages[epochs]).tolist():
                    own = rows[stages[epochs] == stage]
                    sums.append((curve, stage, len(own), x, own.sum(axis=0)))
        if not values:
            raise InputError("A channel is constant in all of these epochs.")
        if constant := len(spec["epochs"]) - sum(map(len, values)) // len(spec["channels"]):
            task.note(
                f"A channel is constant in {constant:,} of epochs {spec['epochs'][0]}–{spec['epochs'][-1]}, "
                "which are left out."
            )
        blocks = pd.DataFrame(sums, columns=["curve", "stage", "n_epochs", "x", "total"]).groupby(
            ["curve", "stage"]
        )
        totals = [(*key, own["n_epochs"].sum(), own["x"].iloc[0], own["total"].sum()) for key, own in blocks]
        return {"epochs": pd.concat(values), "sums": pd.DataFrame(totals, columns=blocks.obj.columns)}

    def combine(self, job: Job[SuperstatisticsParameters], tables: Tables) -> Tables:
        subjects, results = job.subjects(), hypnogram_tables(job, tables["grid"])
        results |= {
            "epochs": pd.DataFrame(columns=_EPOCH_COLUMNS),
            "stages": tables["grid"],
            "recordings": subjects,
        }
        trends = pd.DataFrame(columns=["stage", "direction", "parameter", "slope", "se", "n_phases"])
        results |= {"trends": trends, "separability": stage_separability(np.empty((0, 3)), [])}
        if "epochs" not in tables:
            return results

        epochs = tables["epochs"][_EPOCH_COLUMNS].sort_values(
            ["recording", "channel", "epoch"], kind="stable"
        )
        setup = (
            tables["setup"].drop(columns="spread").assign(channels=tables["setup"]["channels"].map(", ".join))
        )
        _note_unlike_recordings(job, setup)
        by_stage = epochs["stage"].isin(SLEEP_STAGES)
        compared = epochs[by_stage] if by_stage.any() else epochs.assign(stage=UNSCORED)
        sums = (
            tables["sums"][tables["sums"]["stage"].isin(SLEEP_STAGES)]
            if by_stage.any()
            else tables["sums"].assign(stage=UNSCORED)
        )
        means = compared.groupby(["recording", "epoch", "stage"], as_index=False)[
            list(HYPER_PARAMETERS)
        ].mean()
        points = compared[list(HYPER_PARAMETERS[:3])].to_numpy()
        if "phases" in results and len(lines := phase_lines(epochs, results["phases"])):
            results |= {
                "phase_trends": lines,
                "trends": mean_slopes(lines.merge(subjects[["recording", "subject"]])),
            }
        return results | {
            "epochs": epochs,
            "curves": pooled_curves(sums),
            "separability": stage_separability(points, compared["stage"], seed=job.parameters.seed),
            "recordings": subjects.merge(setup, how="left"),
            "_channel_means": means,
            **study_tables(
                means, subjects, comparable_measures(common_unit(setup["unit"].tolist())), job.parameters
            ),
        }

    def present(self, result: Result[SuperstatisticsParameters]) -> Page:
        return page.build(result)


def _note_unlike_recordings(job: Job[SuperstatisticsParameters], setup: pd.DataFrame) -> None:
    if common_unit(setup["unit"].tolist()) == "mixed units":
        job.note(
            (
                f"The signals differ in unit ({listed(setup['unit'].unique())}). Whatever pools amplitudes "
                "has no meaning: their density, the standard deviation's density and slopes, GDV and CSI. "
                "The standard deviation gets no mixed model."
            ),
            "warning",
        )
    elif len(setup) > 1 and setup["unit"].iloc[0] != "µV":
        job.note(
            (
                "The unit is not known to be µV. Pooled amplitudes mean something only if all recordings "
                "have one gain."
            ),
            "warning",
        )
    for column, what in {"channels": "their channels", "rate_hz": "sampling rate"}.items():
        if setup[column].nunique() > 1:
            job.note(
                (
                    f"The recordings differ in {what}, which can shift the hyper-parameters. They are pooled "
                    "all the same."
                ),
                "warning",
            )
