"""Where on the slow wave spindles peak, and what shifted spindles would give (after Purcell et al. 2017)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats, Integers
from somnarium.methods.statistics.paired import holm, t_test
from somnarium.methods.waves.rules import FEWEST_COUPLED, N_SHIFTS

_AVERAGED = ["strength", "chance_strength", "share", "chance_share"]


class Coupling(NamedTuple):
    """`strength` is the length of the mean phase vector, and `p` its rank among those of the shifts."""

    phase_deg: float = math.nan
    strength: float = math.nan
    chance_strength: float = math.nan
    p: float = math.nan


def waves_under(peaks_s: Floats, onsets_s: Floats, durations_s: Floats) -> Integers:
    """For each peak the number of the wave on which it falls, or −1. The waves are in order."""
    latest = np.searchsorted(onsets_s, peaks_s, "right") - 1
    ends_s = np.append(onsets_s + durations_s, -np.inf)
    return np.where(peaks_s < ends_s[latest], latest, -1)


def chance_on_a_wave(peaks_s: Floats, onsets_s: Floats, durations_s: Floats, epoch_s: float) -> Floats:
    """For each peak, the share of all shifts within its epoch that would put it on a wave."""
    if not len(onsets_s):
        return np.zeros(len(peaks_s))
    corners_s = np.column_stack([onsets_s, onsets_s + durations_s]).ravel()
    covered_s = np.column_stack([np.cumsum(durations_s) - durations_s, np.cumsum(durations_s)]).ravel()
    from_s = peaks_s // epoch_s * epoch_s
    before_s, after_s = (np.interp(at_s, corners_s, covered_s) for at_s in (from_s, from_s + epoch_s))
    return np.asarray((after_s - before_s) / epoch_s)


def phase_coupling(
    peaks_s: Floats,
    onsets_s: Floats,
    durations_s: Floats,
    phase_at: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Coupling:
    """Of peaks that fall on a wave, each with the onset and the duration of its own.

    A shift moves every peak to a random moment of its wave. That keeps their number, on which strength
    depends, and the waves' shape, which makes some phases last longer than others.
    """
    if len(peaks_s) < FEWEST_COUPLED:
        return Coupling()
    mean = np.exp(1j * phase_at(peaks_s)).mean()
    shifted = phase_at(onsets_s + durations_s * rng.random((N_SHIFTS, len(peaks_s))))
    by_chance = np.hypot(np.cos(shifted).mean(axis=1), np.sin(shifted).mean(axis=1))
    p = (1 + (by_chance >= abs(mean)).sum()) / (1 + N_SHIFTS)
    return Coupling(float(np.angle(mean, deg=True)), float(abs(mean)), float(by_chance.mean()), float(p))


def coupling_tests(cells: pd.DataFrame) -> pd.DataFrame:
    """For each band and stage of a study, from its nights' rows with their `subject`.

    Several subjects are tested by a t test of each one's strength beyond chance. A single subject's nights
    keep their own p-values. Holm's adjustment covers all rows.
    """
    is_single, rows = cells["subject"].nunique() == 1, []
    for (band, stage), nights in cells.dropna(subset="strength").groupby(["band", "stage"], sort=False):
        values = nights.assign(direction=np.exp(1j * np.radians(nights["phase_deg"])))
        subjects = values.groupby("subject")[["direction", *_AVERAGED]].mean()
        if is_single:
            p = min(1.0, nights["p"].min() * len(nights))
        else:
            p = t_test((subjects["strength"] - subjects["chance_strength"]).to_numpy())
        phase_deg = np.angle(subjects["direction"].mean(), deg=True)
        rows.append((band, stage, len(subjects), phase_deg, *subjects[_AVERAGED].mean(), p))
    tests = pd.DataFrame(rows, columns=["band", "stage", "n_subjects", "phase_deg", *_AVERAGED, "p"])
    return tests.assign(p_holm=holm(tests["p"].astype(float)))
