"""Choose a recording's channels for an analysis, and read them as its parameters ask."""

from collections.abc import Sequence

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.parameters import SignalParameters
from somnarium.reading.recordings.labels import Kind
from somnarium.reading.recordings.recording import Recording


def chosen_channels(recording: Recording, parameters: SignalParameters, kind: Kind) -> list[str]:
    """The channels asked for, under the recording's own names, or else all readable ones of `kind`.

    None that is marked bad, or is derived from such a one.
    """
    if parameters.channels:
        recipes = recording.recipes(parameters.channels)
        names = [
            next(iter(r)).name if len(r) == 1 else asked
            for asked, r in zip(parameters.channels, recipes, strict=True)
            if recording.bad.isdisjoint(r)
        ]
        if not names:
            raise InputError(f"{listed(parameters.channels)}: marked bad in this night.")
        return list(dict.fromkeys(names))
    names = [
        channel.name
        for channel in recording.channels
        if channel.kind == kind and recording.is_usable(channel)
    ]
    if not names and any(channel.kind == kind for channel in recording.bad):
        raise InputError(f"Every {kind} channel is marked bad in this night.")
    if not names:
        there = listed((channel.name for channel in recording.channels), most=100)
        raise InputError(f"No channel is recognised as {kind}. Choose the channels by name, out of {there}.")
    return names


def read_signals(
    recording: Recording, parameters: SignalParameters, channels: Sequence[str], start_s: float, stop_s: float
) -> Floats:
    band_hz = parameters.low_hz, parameters.high_hz
    return recording.read(
        channels, start_s, stop_s, rate_hz=parameters.rate_hz, band_hz=band_hz, notch_hz=parameters.notch_hz
    )


def unit_of(recording: Recording, channels: Sequence[str]) -> str:
    units = {recording.unit_of(channel) for recipe in recording.recipes(channels) for channel in recipe}
    return (units.pop() or "stored units") if len(units) == 1 else "mixed units"


def signal_subspace(
    recording: Recording, channels: Sequence[str], stretches: Sequence[tuple[float, float]]
) -> Floats:
    """An orthonormal basis, (channels, rank), for what the channels hold above their quantisation noise.

    Duplicates, bipolar chains and average references are rank-deficient, and their likelihood has no
    maximum. A direction counts if its variance, before any filter, is over ten squared quantisation steps.
    At full rank the basis is the identity.
    """
    recipes = recording.recipes(channels)
    rate_hz = max(channel.rate_hz for recipe in recipes for channel in recipe)
    steps = np.array(
        [np.linalg.norm([w * recording.step_of(c) for c, w in recipe.items()]) for recipe in recipes]
    )
    spread = stretches[:: len(stretches) // 100 + 1]
    covariance = np.zeros((len(channels), len(channels)))
    for start_s, stop_s in spread if steps.all() else ():
        covariance += np.cov(recording.read(channels, start_s, stop_s, rate_hz=rate_hz) / steps, rowvar=False)
    variances, directions = np.linalg.eigh(covariance / len(spread))
    silent = directions[:, variances <= 10]
    if silent.shape[1] == len(channels):
        raise InputError(f"{listed(channels)}: there is no signal above the quantisation noise.")
    if not silent.size:
        return np.eye(len(channels))
    basis: Floats = np.linalg.svd(silent / steps[:, None])[0][:, silent.shape[1] :]
    return basis
