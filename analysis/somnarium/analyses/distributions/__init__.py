"""Amplitude distributions by sleep stage (Hatamoto et al. 2025)."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
import pandas as pd

from somnarium.analyses.distributions import page
from somnarium.analyses.distributions.choice import choose
from somnarium.analyses.distributions.cohort import cohort_tables
from somnarium.analyses.distributions.montage import why_no_mean
from somnarium.analyses.distributions.parameters import COMPARED_MODELS, DistributionParameters, part_share
from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Job, Part, Result, Tables, Task
from somnarium.framework.epochs.epochs import survey_epochs
from somnarium.framework.epochs.polarity import note_if_inverted
from somnarium.framework.measures.course import periods_of
from somnarium.framework.measures.places import PLACES, places_table
from somnarium.framework.running.steps import check_size
from somnarium.framework.signals import signal_subspace, unit_of
from somnarium.methods.mixtures.density import sample
from somnarium.methods.mixtures.models import MAX_CHANNELS
from somnarium.methods.mixtures.surrogates import MIN_FOR_P_VALUES
from somnarium.pages.blocks import Block, Page


class Distributions(Analysis[DistributionParameters]):
    name = "distributions"
    title = "Amplitude distributions"
    summary = (
        "Fits four models to the EEG amplitudes of each epoch, from the Gaussian to the skew-scale mixture, "
        "and shows which fits best and how tails and skew change with the sleep stage."
    )
    parameters = DistributionParameters
    details = frozenset({"marginals"})
    proposed = {"channels_alone": True}
    presets = {
        "Hatamoto et al. 2025": {
            "epochs": "sample",
            "per_stage": 6,
            "drop_incomplete": True,
            "model_rows": "epochs",
        },
        "A p-value for every epoch": {"surrogates": MIN_FOR_P_VALUES},
    }

    def prepare(self, task: Task[DistributionParameters]) -> Tables:
        survey, epoch_s = survey_epochs(task), task.parameters.epoch_s
        usable = survey.epochs.loc[survey.epochs["left_out"] == "", "epoch"]
        basis = signal_subspace(
            task.recording, survey.channels, [(k * epoch_s, (k + 1) * epoch_s) for k in usable]
        )
        n_channels, rank = basis.shape
        if rank > MAX_CHANNELS:
            raise InputError(
                f"There are {rank} independent channels. Choose at most {MAX_CHANNELS} to fit together."
            )
        if rank < n_channels:
            task.note(
                f"The {n_channels} channels hold only {counted(rank, 'independent signal')}, as duplicates, "
                "bipolar chains and average references do. The models are fitted in that subspace, with L = "
                f"{rank}."
            )
        if reason := why_no_mean(survey.channels, basis):
            task.note(
                f"{reason}. So there is no mean skew or location. Each channel's own skew is given.",
                "warning",
            )
        note_if_inverted(task, survey.channels)
        setup = {
            "has_means": not reason,
            "channels": survey.channels,
            "rank": rank,
            "rate_hz": survey.rate_hz,
            "unit": unit_of(task.recording, survey.channels),
            "basis": basis.ravel().tolist(),
        }
        return {
            "epochs": survey.epochs,
            "setup": pd.DataFrame([setup]),
            "periods": periods_of(task.night),
            PLACES: places_table(task, survey.channels),
        }

    def plan(self, job: Job[DistributionParameters], prepared: Tables) -> Sequence[Part]:
        parameters, setups, parts = job.parameters, prepared["setup"].set_index("recording"), []
        chosen = choose(job, prepared["epochs"])[0].query("left_out == '' or is_spare")
        shares = {
            name: part_share(setup["rate_hz"] * parameters.epoch_s, setup["rank"], parameters.method)
            for name, setup in setups.iterrows()
        }
        check_size(chosen["recording"].map(shares).sum() * (1 + parameters.surrogates))
        for recording, epochs in chosen.groupby("recording", sort=False)["epoch"]:
            setup, n_draws, share = setups.loc[recording], parameters.surrogates, shares[recording]
            # A part fits its epochs too, to rank their surrogates. Four surrogates make that worth while.
            n_windows = max(1, round(1 / share))
            size, step = max(1, n_windows // (1 + n_draws)), max(4, n_windows - 1)
            shared = {"channels": list(setup["channels"]), "basis": list(map(float, setup["basis"]))}
            for first, draw in product(range(0, len(epochs), size), range(0, n_draws or 1, step)):
                own, draws = epochs.iloc[first : first + size].tolist(), [draw, min(draw + step, n_draws)]
                label = f"Epochs {own[0]}–{own[-1]}"
                if n_draws > step:
                    label += f", surrogates {draw + 1}–{draws[1]}"
                parts.append(Part(recording, label, {"epochs": own, "draws": draws, **shared}))
        return parts

    def compute(self, task: Task[DistributionParameters]) -> Tables:
        # Loads numba, which the site itself never needs.
        from somnarium.analyses.distributions.night import fit_epochs

        return fit_epochs(task)

    def combine(self, job: Job[DistributionParameters], tables: Tables) -> Tables:
        return cohort_tables(job, tables)

    def present(self, result: Result[DistributionParameters]) -> Page:
        return page.build(result)

    def beside_traces(
        self, result: Result[DistributionParameters], recording: str, at_s: float
    ) -> Iterable[Block]:
        return page.beside_traces(result, recording, at_s)

    def warm_up(self) -> None:
        from somnarium.methods.mixtures.fitting import fit_models

        fit_models(sample(200, location=[0, 0], scale=np.eye(2), dof=5, skew=[1, 0]), COMPARED_MODELS)
