"""One part's work: the four models on each of its epochs, and on their surrogates."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from somnarium.analyses.distributions.parameters import COMPARED_MODELS, DistributionParameters
from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.signals import read_signals
from somnarium.methods.mixtures.density import marginals
from somnarium.methods.mixtures.fitting import fit_models
from somnarium.methods.mixtures.models import Fit
from somnarium.methods.mixtures.surrogates import drift_share, evidence, phase_randomised

_FIT_COLUMNS = (
    "log_likelihood",
    "bic",
    "n_parameters",
    "n_samples",
    "converged",
    "dof_at_limit",
    "skew_at_limit",
)
_Row = dict[str, Any]


def fit_epochs(task: Task[DistributionParameters]) -> Tables:
    """Several parts may share an epoch's surrogates. The one with the first reports the epoch itself."""
    parameters, channels, draws = task.parameters, task.spec["channels"], range(*task.spec["draws"])
    basis = np.reshape(task.spec["basis"], (len(channels), -1))
    rows: dict[str, list[_Row]] = defaultdict(list)
    for epoch in task.spec["epochs"]:
        start_s = epoch * parameters.epoch_s
        x = read_signals(task.recording, parameters, channels, start_s, start_s + parameters.epoch_s)
        window = x @ basis
        try:
            fits = fit_models(window, COMPARED_MODELS, method=parameters.method)
        except InputError as error:
            rows["unfitted"].append({"epoch": epoch, "reason": str(error)})
            continue
        for table, row in _described(fits, basis, x.mean(axis=0)) if draws.start == 0 else ():
            rows[table].append({"epoch": epoch, **row})
        if draws.start == 0 < len(draws):
            rows["drifts"].append({"epoch": epoch, "drift_share": drift_share(window)})
        if tally := _tally(task, epoch, draws, window, fits):
            rows["tallies"].append({"epoch": epoch, **tally})
    return {table: pd.DataFrame(own) for table, own in rows.items()}


def _described(fits: Mapping[str, Fit], basis: Floats, mean: Floats) -> Iterator[tuple[str, _Row]]:
    # Outside the subspace the channels are constant, which moves the location and nothing else.
    constant = mean - basis @ (basis.T @ mean)
    for model, fit in fits.items():
        yield "fits", {"model": model, **{column: getattr(fit, column) for column in _FIT_COLUMNS}}
        curves = marginals(basis, location=fit.location, scale=fit.scale, dof=fit.dof, skew=fit.skew)
        for channel, curve in enumerate(curves):
            shifted = curve._replace(location=curve.location + constant[channel])
            yield "marginals", {"model": model, "channel": channel, **shifted._asdict()}
    full = fits["skew_scale_mixture"]
    location, skew = (basis @ full.location + constant).mean(), (basis @ full.skew).mean()
    yield "features", {**full.features, "location": location, "skew": skew}


def _tally(
    task: Task[DistributionParameters], epoch: int, draws: range, window: Floats, real: Mapping[str, Fit]
) -> Mapping[str, float]:
    """Of the epoch's surrogates: how many chose each model, and how many it outdoes in tails and in skew."""
    tally: dict[str, Any] = Counter()
    for draw in draws:
        copy = phase_randomised(window, task.rng(task.source.name, epoch - task.night.first_epoch, draw))
        try:
            fits = fit_models(copy, COMPARED_MODELS, method=task.parameters.method)
        except InputError:
            continue  # The rank among the others still holds, and n_surrogates tells how many those are.
        tally["n_surrogates"] += 1
        chosen = min(fits, key=lambda model: fits[model].bic)
        for model in COMPARED_MODELS:
            tally[f"chose_{model}"] += model == chosen
        for trait, gain in evidence(fits).items():
            tally[f"outdone_in_{trait}"] += bool(gain < evidence(real)[trait])
        tally["tail_weight"] += fits["skew_scale_mixture"].features["tail_weight"]
    return tally
