"""Amplitude distributions by sleep stage (Hatamoto et al. 2025)."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
import pandas as pd

from somnarium.analyses.distributions import sections
from somnarium.analyses.distributions.choice import REASONS, choose
from somnarium.analyses.distributions.evidence import Evidence
from somnarium.analyses.distributions.features import ChannelShapes, Features, FeaturesByStage
from somnarium.analyses.distributions.montage import why_no_mean
from somnarium.analyses.distributions.parameters import COMPARED_MODELS, DistributionParameters, part_share
from somnarium.errors import InputError
from somnarium.framework.analysis import Job, Part, Result, Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.running.steps import check_size
from somnarium.framework.signals import signal_subspace
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.methods.mixtures.density import sample
from somnarium.methods.mixtures.models import MAX_CHANNELS
from somnarium.methods.mixtures.surrogates import MIN_FOR_P_VALUES
from somnarium.pages.blocks import Block


class Distributions(MeasureAnalysis[DistributionParameters]):
    """It plans its own parts, since the epochs to fit are chosen over the whole study."""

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
    measure_sets = (Features(), FeaturesByStage(), Evidence(), ChannelShapes())
    page_sections = sections.SECTIONS
    channels_together = True
    robust_means = True
    exclusion_reasons = REASONS
    inversion_would = "reverse the sign of skew"
    first_maps = {
        "tail_weight_alone": "These are not set against surrogates, and slow activity alone can change them."
    }
    main_tables = ("selection", "calibration", "measures")

    def inspect(self, task: Task[DistributionParameters], epochs: Epochs) -> Tables:
        """Return the log of the epochs, and the subspace in which the channels are fitted."""
        stretches = [(number * epochs.epoch_s, (number + 1) * epochs.epoch_s) for number in epochs.numbers]
        basis = signal_subspace(task.recording, epochs.channels, stretches)
        n_channels, rank = basis.shape
        if rank > MAX_CHANNELS:
            raise InputError(
                f"There are {rank} independent channels. Choose at most {MAX_CHANNELS} to fit together."
            )
        if rank < n_channels:
            task.add_note("fitted_in_a_subspace", n_channels=n_channels, rank=rank)
        if no_mean := why_no_mean(epochs.channels, basis):
            task.add_note("no_mean_skew", montage=no_mean)
        setup = {"channels": epochs.channels, "rank": rank, "rate_hz": epochs.rate_hz, "unit": epochs.unit}
        setup |= {"has_means": not no_mean, "basis": basis.ravel().tolist()}
        return {"epochs": epochs.log, "setup": pd.DataFrame([setup])}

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

    def beside_traces(
        self, result: Result[DistributionParameters], recording: str, at_s: float
    ) -> Iterable[Block]:
        return sections.beside_traces(result, recording, at_s)

    def warm_up(self) -> None:
        from somnarium.methods.mixtures.fitting import fit_models

        fit_models(sample(200, location=[0, 0], scale=np.eye(2), dof=5, skew=[1, 0]), COMPARED_MODELS)
