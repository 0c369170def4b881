"""The usual montages, as far as a recording's channels allow them."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise

from somnarium.errors import InputError
from somnarium.reading.recordings.channels import ChannelFinder
from somnarium_web.archive.models import Recording
from somnarium_web.review.signals import AVERAGE, LESS, default_channels

# The AASM manual's recommended derivations, each with its backup.
_AASM_EEG = (("F4-M1", "F3-M2"), ("C4-M1", "C3-M2"), ("O2-M1", "O1-M2"))
_AASM_EOG = (("E1-M2", "E1-M1"), ("E2-M2", "E2-M1"))
# The chains of the longitudinal bipolar montage LB-18.3 (ACNS Guideline 3, Acharya et al. 2016).
_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
_FEWEST_BIPOLAR, _FEWEST_AVERAGED, _MOST_AVERAGED = 4, 4, 64


def usual_montages(recording: Recording) -> dict[str, tuple[str, list[str]]]:
    """By its key, each one's title and the names of its traces."""
    channels = recording.channels
    finder = ChannelFinder(channels, {})

    def of_kind(kind: str) -> list[str]:
        return [channel.name for channel in channels if channel.kind == kind]

    montages = {"recorded": ("As recorded", default_channels(recording))}
    if eeg := _first_possible(finder, _AASM_EEG):
        eog = _first_possible(finder, _AASM_EOG)
        eyes = eog if len(eog) == len(_AASM_EOG) else of_kind("EOG")[:2]
        montages["aasm"] = "AASM", [*eyes, *eeg, *of_kind("EMG")[:1], *of_kind("ECG")[:1]]
    pairs = [[f"{front}-{back}"] for chain in _CHAINS for front, back in pairwise(chain.split())]
    if len(bipolar := _first_possible(finder, pairs)) >= _FEWEST_BIPOLAR:
        montages["bipolar"] = "Bipolar", [*bipolar, *of_kind("ECG")[:1]]
    scalp = [own for own in channels if own.kind == "EEG" and own.site not in ("M1", "M2")]
    scalp = [own for own in scalp if own.site] or scalp
    if len(scalp) >= _FEWEST_AVERAGED and len({own.reference for own in scalp}) == 1:
        montages["average"] = "Average", [f"{own.name}{LESS}{AVERAGE}" for own in scalp[:_MOST_AVERAGED]]
    return montages


def _first_possible(finder: ChannelFinder, wishes: Iterable[Iterable[str]]) -> list[str]:
    """Of each wish, the first derivation that can be made. A stored one goes by its channel's name."""
    names = []
    for derivations in wishes:
        for derivation in derivations:
            with suppress(InputError):
                names.append(LESS.join(channel.name for channel in finder.recipe(derivation)))
                break
    return names
