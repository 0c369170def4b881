"""Adapt the pretrained stager's probabilities to the night that they are of. No scoring is used.

Arrays have a row for each epoch of the night, which is NaN where a channel's epoch was left out.
"""

from collections.abc import Sequence

import numpy as np

from somnarium.basics.arrays import Floats, Integers
from somnarium.methods.staging.chain import from_earlier, from_later, shares
from somnarium.methods.superstatistics.transitions import N_STAGES

N_COMPONENTS = 10
STAYING = 0.6
# With fewer epochs for each component, a discriminant only learns its labels by heart.
_EPOCHS_A_COMPONENT = 10
_LOG_TEMPERATURES = (-3.0, 3.0)


def adapted(by_channel: Sequence[Floats], log_spectra: Sequence[Floats]) -> Floats:
    """(epochs, stages), from each channel's pretrained probabilities and (epochs, frequencies) spectra."""
    pretrained = _mean(by_channel)
    staged = ~np.isnan(pretrained[:, 0])
    labels = np.nan_to_num(pretrained).argmax(axis=1)
    own = _mean([_discriminant(spectra, labels) for spectra in log_spectra])
    probabilities = smoothed(_mean([pretrained, own]))
    # Smoothing counts the neighbours a second time, since the stager has seen them, and ends up too sure.
    confidence = float(np.nanmean(np.max(by_channel, axis=2)))
    probabilities[staged] = tempered(probabilities[staged], confidence)
    return probabilities


def smoothed(probabilities: Floats) -> Floats:
    """Forwards and backwards, with the chance STAYING of keeping a stage. A left-out epoch tells nothing."""
    transitions = np.where(np.eye(N_STAGES), STAYING, (1 - STAYING) / (N_STAGES - 1))
    evidence, even = np.nan_to_num(_logarithms(probabilities)), np.full(N_STAGES, 1 / N_STAGES)
    return shares(from_earlier(evidence, transitions, even) + evidence + from_later(evidence, transitions))


def tempered(probabilities: Floats, confidence: float) -> Floats:
    """Raised to the one power that gives the likeliest stage this mean probability. Their order stays.

    >>> tempered(np.array([[0.9, 0.1]]), 0.75).round(3).tolist()
    [[0.75, 0.25]]
    """
    from scipy import optimize

    logarithms = _logarithms(probabilities)

    def at(log_temperature: float) -> Floats:
        return shares(logarithms / np.exp(log_temperature))

    def miss(log_temperature: float) -> float:
        return float(abs(at(log_temperature).max(axis=1).mean() - confidence))

    return at(optimize.minimize_scalar(miss, bounds=_LOG_TEMPERATURES).x)


def _discriminant(log_spectra: Floats, labels: Integers) -> Floats:
    """The probabilities of a linear discriminant of the spectra. All NaN if there is nothing to learn."""
    from sklearn.decomposition import PCA
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    probabilities = np.full((len(labels), N_STAGES), np.nan)
    usable = np.isfinite(log_spectra).all(axis=1)
    n_components = min(N_COMPONENTS, int(usable.sum()) // _EPOCHS_A_COMPONENT)
    if n_components and len(set(labels[usable])) > 1:
        components = PCA(n_components, svd_solver="full").fit_transform(log_spectra[usable])
        model = LinearDiscriminantAnalysis().fit(components, labels[usable])
        probabilities[usable] = model.predict_proba(components) @ np.eye(N_STAGES)[model.classes_]
    return probabilities


def _mean(arrays: Sequence[Floats]) -> Floats:
    """Over those that have a value, and NaN where none has."""
    mean: Floats = np.ma.masked_invalid(arrays).mean(axis=0).filled(np.nan)
    return mean


def _logarithms(probabilities: Floats) -> Floats:
    logarithms: Floats = np.log(probabilities.clip(1e-300))
    return logarithms
