"""Scalp regions, and the channel nearest to Cz, from 10–20 and 10–10 names."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from somnarium.reading.recordings.labels import recognise_together

# A place is in tenths of the head's arcs: to the right of Cz, and in front of it.
Place = tuple[int, int]
_ROWS = {"Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4}
# Left and right come first, so that the page sets them side by side.
REGIONS = (
    "all",
    "left",
    "right",
    "midline",
    "left temporal",
    "right temporal",
    "frontal",
    "central",
    "posterior",
)


def regions(channels: Sequence[str], preset: str) -> dict[str, list[str]]:
    """`all`, and the preset's regions that have a channel.

    A bipolar channel lies between its two sites. One that joins the hemispheres lies in no region.
    """
    found = {name: list(channels) if name == "all" else [] for name in REGIONS}
    for channel, places in _places(channels).items():
        if preset == "none" or places[0][0] * places[-1][0] < 0:
            continue
        right, front = map(fmean, zip(*places, strict=True))
        side = "left" if right < 0 else "right" if right > 0 else "midline"
        lobe = "frontal" if front > 1 else "central" if front > -2 else "posterior"
        if abs(right) >= 3.5 and abs(front) < 2.5:
            lobe = f"{side} temporal"
        found[side if preset == "hemispheres" else lobe].append(channel)
    return {name: own for name, own in found.items() if own}


def nearest_to_cz(channels: Sequence[str]) -> tuple[str, float]:
    """The channel and its sites' mean distance from Cz. Where no name tells a place: the first, and infinity.

    >>> nearest_to_cz(["T7-T8", "C3-P3", "Fz-Cz"])
    ('Fz-Cz', 1.0)
    """
    distances = dict.fromkeys(channels, math.inf)
    for channel, places in _places(channels).items():
        distances[channel] = fmean(math.hypot(*place) for place in places)
    return min(distances.items(), key=lambda item: item[1])


def by_nearness(channel: str, others: Sequence[str]) -> list[str]:
    """The nearest first, and those of unknown place last.

    >>> by_nearness("C3-M2", ["X", "O2-M1", "F3-M2"])
    ['F3-M2', 'O2-M1', 'X']
    """
    centres = {
        name: [*map(fmean, zip(*own, strict=True))] for name, own in _places([channel, *others]).items()
    }
    known = [name for name in others if name in centres and channel in centres]
    known.sort(key=lambda name: math.dist(centres[channel], centres[name]))
    return list(dict.fromkeys([*known, *others]))


def _places(channels: Sequence[str]) -> dict[str, list[Place]]:
    """Each known channel's scalp sites, without a reference that most channels share."""
    labels = dict(
        zip(channels, recognise_together([name.partition(" #")[0] for name in channels]), strict=True)
    )
    uses = Counter(label.reference for label in labels.values())
    found = {}
    for channel, label in labels.items():
        shared = uses[label.reference] > max(2, len(channels) / 2)
        sites = [label.site] if shared else [label.site, label.reference]
        if places := [place for site in sites if (place := _place(site or ""))]:
            found[channel] = places
    return found


def _place(site: str) -> Place | None:
    if not (match := re.fullmatch(r"(\D+?)(\d+|z)", site)) or match[1] not in _ROWS:
        return None
    number = 0 if match[2] == "z" else int(match[2])
    return (number + 1) // 2 * (-1 if number % 2 else 1), _ROWS[match[1]]
