"""Spindles and slow waves, and whether they account for the tails and the skew of an epoch."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_events import cohort, page
from somnarium.analyses.sleep_events.measures import KIND_TITLES
from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.analyses.sleep_events.yasa_search import YasaSearch
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Job, Part, Result, Tables, Task
from somnarium.framework.epochs.each_channel import channel_surveys
from somnarium.framework.epochs.polarity import note_if_inverted
from somnarium.framework.measures.places import PLACES, places_table
from somnarium.pages.blocks import Page
from somnarium.reading.scorings.events import Event


class SleepEvents(Analysis[EventParameters]):
    name = "sleep-events"
    title = "Spindles and slow waves"
    summary = (
        "Finds spindles and slow waves, describes them by stage and through the night, and tests their "
        "coupling and whether they go with an epoch's heavy tails and skew."
    )
    parameters = EventParameters
    details = frozenset({"_trough_power"})
    proposed = {"preset": "wavelet"}
    presets = {"YASA's thresholds": {"preset": "yasa"}, "Sensitive thresholds": {"preset": "sensitive"}}

    def prepare(self, task: Task[EventParameters]) -> Tables:
        frames, stages = [], task.parameters.stages
        for channel, survey in channel_surveys(task).items():
            epochs = survey.epochs.assign(channel=channel, rate_hz=survey.rate_hz)
            if task.source.scoring:
                epochs.loc[~epochs["stage"].isin(stages) & (epochs["left_out"] == ""), "left_out"] = "stage"
            if epochs["left_out"].eq("").any():
                frames.append(epochs)
            else:
                task.note(f"{channel} has no usable epoch in the stages searched.", "warning")
        if not frames:
            raise InputError(
                f"There is no usable epoch of {listed(stages)}. The setting “Stages” can choose others."
            )
        if not task.source.scoring:
            task.note(
                "There is no scoring, so every epoch is searched. In wake, alpha can pass for spindles and "
                "eye movements for slow waves. The night takes no part in the relation to tails and skew.",
                "warning",
            )
        surveyed = pd.concat(frames, ignore_index=True)
        channels = surveyed["channel"].unique().tolist()
        note_if_inverted(task, channels)
        return {"_survey": surveyed, PLACES: places_table(task, channels)}

    def plan(self, job: Job[EventParameters], prepared: Tables) -> Sequence[Part]:
        return [
            Part(
                recording,
                channel,
                {"channel": channel, "main": rank == 0, "rate_hz": float(own["rate_hz"].iloc[0])}
                | {"stages": own["stage"].tolist(), "left_out": own["left_out"].tolist()},
            )
            for recording, night in prepared["_survey"].groupby("recording", sort=False)
            for rank, (channel, own) in enumerate(night.groupby("channel", sort=False))
        ]

    def compute(self, task: Task[EventParameters]) -> Tables:
        if task.parameters.preset != "wavelet":
            return YasaSearch(task).tables()
        # Loads numba, which the site itself never needs.
        from somnarium.analyses.sleep_events.wavelet_search import WaveletSearch

        return WaveletSearch(task).tables()

    def combine(self, job: Job[EventParameters], tables: Tables) -> Tables:
        return cohort.cohort_tables(job, tables)

    def present(self, result: Result[EventParameters]) -> Page:
        return page.build(result)

    def detections(self, result: Result[EventParameters], recording: str) -> Sequence[Event]:
        return [
            Event(row.onset_s, float(row.duration_s), f"{KIND_TITLES[row.kind]} ({row.channel})")
            for row in result.detail("events", recording).itertuples()
            if row.kind in KIND_TITLES
        ]

    def warm_up(self) -> None:
        from somnarium.methods.mixtures.fitting import fit
        from somnarium.methods.waves import traces
        from somnarium.methods.waves.rules import SPINDLE_BAND_HZ

        fit(noise := np.random.default_rng(0).standard_t(5, 200))
        signal = traces.Trace.reduced([[noise]], np.zeros(1), 100)
        traces.spindles_in(signal, traces.power_in(signal, SPINDLE_BAND_HZ), SPINDLE_BAND_HZ, core=1, edge=1)
        traces.swings_in(signal)
