"""Fit the models to a window of samples."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from somnarium.errors import InputError
from somnarium.methods.mixtures._em import expectation_maximisation
from somnarium.methods.mixtures._search import NewtonSearch
from somnarium.methods.mixtures._window import Estimate, checked_window
from somnarium.methods.mixtures.models import Fit, Model, model_named


def fit(
    x: ArrayLike, model: str = "skew_scale_mixture", method: str = "newton", zero_mean: bool = False
) -> Fit:
    """The maximum-likelihood fit of one model to `x`, (samples, channels) or (samples,).

    `model` is `skew_scale_mixture`, `scale_mixture`, `skew_gaussian`, `gaussian` or `cauchy`.
    `method` is `newton`, which tries several starts, or `em`, the paper's slower algorithm from one.
    `zero_mean` fixes μ at 0. A window that has no fit raises `InputError`.

    >>> import somnarium
    >>> x = somnarium.sample(20_000, location=[1], scale=[[100]], dof=4, skew=[2], seed=0)
    >>> result = somnarium.fit(x)
    >>> round(result.dof), result.skew.round(), result.converged
    (4, array([2.]), True)
    """
    return fit_models(x, [model], method=method, zero_mean=zero_mean)[model]


def fit_models(
    x: ArrayLike, models: Iterable[str], *, method: str = "newton", zero_mean: bool = False
) -> dict[str, Fit]:
    """Several models on one window. Each is what `fit` gives, at less cost, since they share their work."""
    chosen = [model_named(name) for name in models]
    if method not in ("newton", "em"):
        raise InputError(f"method is {method!r}; expected 'newton' or 'em'.")
    data = checked_window(x)
    search = NewtonSearch(data, zero_mean=zero_mean)
    fits = {}
    for model in chosen:
        try:
            if method == "newton":
                estimate = search.estimate(model)
            else:
                estimate = expectation_maximisation(data, model, zero_mean=zero_mean)
            fits[model.name] = _in_original_units(estimate, model, zero_mean)
        except np.linalg.LinAlgError as error:
            raise InputError(f"The window is too close to singular for the {model.title} model.") from error
    return fits


def _in_original_units(estimate: Estimate, model: Model, zero_mean: bool) -> Fit:
    frame = estimate.frame
    size, n_samples = frame.data.shape
    own_root = np.linalg.cholesky(estimate.scale)
    root = frame.mixing @ own_root
    # The polar factor turns this root of Σ into the symmetric one, without squaring its condition number.
    left, _, right = np.linalg.svd(root)
    result = Fit(
        model=model.name,
        location=frame.centre + frame.mixing @ estimate.location,
        scale=root @ root.T,
        dof=float(estimate.dof),
        skew=left @ right @ own_root.T @ estimate.slant,
        log_likelihood=float(estimate.log_likelihood),
        n_parameters=model.n_parameters(size, zero_mean=zero_mean),
        n_samples=n_samples,
        converged=bool(estimate.converged),
    )
    if not np.isfinite(result.log_likelihood + result.skew.sum() + result.scale.sum()):
        raise np.linalg.LinAlgError
    return result


def tail_weight_and_skew(samples: ArrayLike) -> tuple[float, float]:
    """Of one channel's skew-scale mixture. NaN without a fit, and for a skew that ran to its limit."""
    try:
        shape = fit(samples)
    except InputError:
        return math.nan, math.nan
    return shape.features["tail_weight"], math.nan if shape.skew_at_limit else shape.features["skew"]
