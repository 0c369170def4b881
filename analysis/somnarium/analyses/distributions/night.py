"""One part's work: the four models on each of its epochs, and on their surrogates."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from somnarium.analyses.distributions.parameters import COMPARED_MODELS, DistributionParameters
from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.methods.mixtures.density import marginals
from somnarium.methods.mixtures.fitting import fit_models, tail_weight_and_skew
from somnarium.methods.mixtures.mirrors import BLOCK_S, N_COPIES, outdoes_mirrored
from somnarium.methods.mixtures.models import Fit
from somnarium.methods.mixtures.surrogates import drift_share, evidence_of_tails, phase_randomised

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
    epochs = Epochs.given(task, channels, task.spec["epochs"])
    for epoch in task.spec["epochs"]:
        x = epochs.read(epoch, epoch + 1)  # One by one, so that no fit depends on how the work was split.
        window = x @ basis
        try:
            fits = fit_models(window, COMPARED_MODELS, method=parameters.method)
        except InputError as error:
            rows["unfitted"].append({"epoch": epoch, "reason": str(error)})
            continue
        for table, row in _described(fits, basis, x.mean(axis=0)) if draws.start == 0 else ():
            rows[table].append({"epoch": epoch, **row})
        if parameters.channels_alone and draws.start == 0 and len(channels) > 1:
            rows["channels_alone"] += ({"epoch": epoch, **row} for row in _channels_alone(x))
        if draws.start == 0 < len(draws):
            rows["drifts"].append({"epoch": epoch, "drift_share": drift_share(window)})
            rows["mirrored"].append({"epoch": epoch, **_mirrored(task, epoch, window, fits["scale_mixture"])})
        if tally := _tally(task, epoch, draws, window, fits, partial(_features, basis, x.mean(axis=0))):
            rows["tallies"].append({"epoch": epoch, **tally})
    return {table: pd.DataFrame(own) for table, own in rows.items()}


def _described(fits: Mapping[str, Fit], basis: Floats, mean: Floats) -> Iterator[tuple[str, _Row]]:
    constant = _constant(basis, mean)
    for model, fit in fits.items():
        yield "fits", {"model": model, **{column: getattr(fit, column) for column in _FIT_COLUMNS}}
        curves = marginals(basis, location=fit.location, scale=fit.scale, dof=fit.dof, skew=fit.skew)
        for channel, curve in enumerate(curves):
            shifted = curve._replace(location=curve.location + constant[channel])
            yield "marginals", {"model": model, "channel": channel, **shifted._asdict()}
            if model == "skew_scale_mixture" and len(curves) > 1:
                yield (
                    "channel_skews",
                    {"channel": channel, "channel_skew": math.nan if fit.skew_at_limit else curve.skew},
                )
    yield "features", _features(basis, mean, fits["skew_scale_mixture"])


def _channels_alone(x: Floats) -> Iterator[_Row]:
    """The joint fit gives all channels one tail weight, so each is also fitted by itself."""
    for channel, samples in enumerate(x.T):
        tail_weight, skew = tail_weight_and_skew(samples)
        yield {"channel": channel, "tail_weight_alone": tail_weight, "skew_alone": skew}


def _constant(basis: Floats, mean: Floats) -> Floats:
    """Outside the subspace the channels are constant, which moves the location and nothing else."""
    return np.asarray(mean - basis @ (basis.T @ mean))


def _features(basis: Floats, mean: Floats, full: Fit) -> dict[str, float]:
    location, skew = (basis @ full.location + _constant(basis, mean)).mean(), (basis @ full.skew).mean()
    return {**full.features, "location": location, "skew": skew}


def _rng(task: Task[DistributionParameters], epoch: int, draw: object) -> np.random.Generator:
    return task.rng(task.source.name, epoch - task.night.first_epoch, draw)


def _mirrored(task: Task[DistributionParameters], epoch: int, window: Floats, symmetric: Fit) -> _Row:
    """`outdone_in_skew` counts among as many copies as there are surrogates, and the rest among all."""
    n_surrogates, block = task.parameters.surrogates, round(BLOCK_S * len(window) / task.parameters.epoch_s)
    wins = outdoes_mirrored(
        window, symmetric, block, max(N_COPIES, n_surrogates), _rng(task, epoch, "mirrors")
    )
    return {
        "outdone_in_skew": int((wins[:n_surrogates] == 1).sum()),
        "p_skew": (1 + (wins < 1).sum()) / (1 + len(wins)),
        "mirrored_outdone": wins.mean(),
    }


def _tally(
    task: Task[DistributionParameters],
    epoch: int,
    draws: range,
    window: Floats,
    real: Mapping[str, Fit],
    features: Callable[[Fit], dict[str, float]],
) -> Mapping[str, float]:
    """How many surrogates chose each model, how many the epoch outdoes in tails, and their features' sums."""
    tally: dict[str, Any] = Counter()
    for draw in draws:
        copy = phase_randomised(window, _rng(task, epoch, draw))
        try:
            fits = fit_models(copy, COMPARED_MODELS, method=task.parameters.method)
        except InputError:
            continue  # The rank among the others still holds, and n_surrogates tells how many those are.
        tally["n_surrogates"] += 1
        chosen = min(fits, key=lambda model: fits[model].bic)
        for model in COMPARED_MODELS:
            tally[f"chose_{model}"] += model == chosen
        tally["outdone_in_tails"] += bool(evidence_of_tails(fits) < evidence_of_tails(real))
        tally.update(features(fits["skew_scale_mixture"]))
    return tally
