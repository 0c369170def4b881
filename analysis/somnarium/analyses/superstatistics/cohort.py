"""The study's tables, from those of its nights."""

import numpy as np
import pandas as pd

from somnarium.analyses.superstatistics.curves import pooled_curves
from somnarium.analyses.superstatistics.hypnograms import hypnogram_tables
from somnarium.analyses.superstatistics.parameters import (
    TRANSITIONS,
    SuperstatisticsParameters,
    common_unit,
    comparable_measures,
    measures_in,
    transition_name,
)
from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.words import listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.measures.table import in_signal_unit, stage_means
from somnarium.measuring.comparisons import measured_tables
from somnarium.measuring.released import ReleasedLayout
from somnarium.measuring.stage_models import stage_model_tables, with_stage_models
from somnarium.methods.superstatistics.hyperparameters import HYPER_PARAMETERS
from somnarium.methods.superstatistics.phases import mean_slopes, phase_lines
from somnarium.methods.superstatistics.separability import stage_separability
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

_EPOCH_COLUMNS = ["recording", "channel", "epoch", "stage", *HYPER_PARAMETERS]


def cohort_tables(job: Job[SuperstatisticsParameters], tables: Tables) -> Tables:
    subjects, results = job.subjects(), hypnogram_tables(job, tables["grid"])
    results |= {
        "epochs": pd.DataFrame(columns=_EPOCH_COLUMNS),
        "stages": tables["grid"],
        "recordings": subjects,
    }
    trends = pd.DataFrame(columns=["stage", "direction", "parameter", "slope", "se", "n_phases"])
    results |= {"trends": trends, "separability": stage_separability(np.empty((0, 3)), [])}
    transitions = _transition_rows(results)
    if "epochs" not in tables:
        return results | measured_tables(job, transitions, TRANSITIONS)

    epochs = tables["epochs"][_EPOCH_COLUMNS].sort_values(["recording", "channel", "epoch"], kind="stable")
    setup = tables["setup"].drop(columns="spread").assign(channels=tables["setup"]["channels"].map(", ".join))
    _note_unlike_recordings(job, setup)
    by_stage = epochs["stage"].isin(SLEEP_STAGES)
    compared = epochs[by_stage] if by_stage.any() else epochs.assign(stage=UNSCORED)
    sums = (
        tables["sums"][tables["sums"]["stage"].isin(SLEEP_STAGES)]
        if by_stage.any()
        else tables["sums"].assign(stage=UNSCORED)
    )
    means = compared.groupby(["recording", "epoch", "stage"], as_index=False)[list(HYPER_PARAMETERS)].mean()
    points = compared[list(HYPER_PARAMETERS[:3])].to_numpy()
    if "phases" in results and len(lines := phase_lines(epochs, results["phases"])):
        results |= {
            "phase_trends": lines,
            "trends": mean_slopes(lines.merge(subjects[["recording", "subject"]])),
        }
    declared, rows = measures_in("µV"), stage_means(means, HYPER_PARAMETERS, tables["grid"])
    rows = in_signal_unit(rows, declared, rows["recording"].map(setup.set_index("recording")["unit"]))
    measured = measured_tables(
        job,
        concatenate_tables([rows, transitions]),
        declared | TRANSITIONS,
        stages_too=True,
        released=[ReleasedLayout(declared)],
    )
    modelled = comparable_measures(common_unit(setup["unit"].tolist()))
    return results | {
        "epochs": epochs,
        "curves": pooled_curves(sums),
        "separability": stage_separability(points, compared["stage"], seed=job.parameters.seed),
        "recordings": subjects.merge(setup, how="left"),
        "_channel_means": means,
        **with_stage_models(measured, stage_model_tables(means, subjects, modelled, job.parameters)),
    }


def _transition_rows(tables: Tables) -> pd.DataFrame:
    if "night_transitions" not in tables:
        return pd.DataFrame(columns=["recording", "measure", "value"])
    rows = tables["night_transitions"].query("level == 'epoch'")
    names = list(map(transition_name, rows["from_stage"], rows["to_stage"]))
    n_epochs = rows.groupby(["recording", "from_stage"])["count"].transform("sum")
    return rows[["recording"]].assign(measure=names, value=rows["probability"], n_epochs=n_epochs)


def _note_unlike_recordings(job: Job[SuperstatisticsParameters], setup: pd.DataFrame) -> None:
    if common_unit(setup["unit"].tolist()) == "mixed units":
        job.note(
            (
                f"The signals differ in unit ({listed(setup['unit'].unique())}). Whatever pools amplitudes "
                "has no meaning: their density, the standard deviation's density and slopes, and how "
                "far stages lie apart. The standard deviation gets no mixed model."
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
