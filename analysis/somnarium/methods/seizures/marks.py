"""Label windows by the seizures and artefacts that are marked."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from somnarium.basics.arrays import Booleans, Floats, Integers
from somnarium.reading.scorings.events import Event

Stretch = tuple[float, float]
LABELS = ("seizure", "unlabelled", "non-seizure")
# A seizure marked by its onset alone has an unknown end. So long after it, no window counts as background.
OPEN_ENDED_S = 300
# The label outlasts an export, so that the index is never judged by its own choices unawares.
ACCEPTED = "Seizure (accepted candidate)"


def counting(events: Iterable[Event], kind: str) -> list[Event]:
    """An accepted candidate gives way to any other mark that it meets, whose times a person has set."""
    own = [event for event in events if event.kind == kind]
    by_people = [_stretch(event) for event in own if event.label != ACCEPTED]
    return [e for e in own if e.label != ACCEPTED or not touched(by_people, *np.array([_stretch(e)]).T).any()]


def _stretch(event: Event) -> Stretch:
    return event.onset_s, event.onset_s + event.duration_s


def stretches_of(events: Iterable[Event], kind: str) -> list[Stretch]:
    """Start and stop in order of time. Marks that overlap or touch are one stretch."""
    joined: list[Stretch] = []
    for start_s, stop_s in sorted(_stretch(event) for event in counting(events, kind)):
        if joined and start_s <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop_s)
        else:
            joined.append((start_s, stop_s))
    return joined


def touched(
    stretches: Sequence[Stretch], starts_s: Floats | Integers, stops_s: Floats | Integers
) -> Booleans:
    """Whether each span shares time with a stretch. A stretch of no length counts where it lies."""
    found = np.zeros(len(starts_s), dtype=bool)
    for start_s, stop_s in stretches:
        found |= (start_s < stops_s) & ((starts_s < stop_s) | (starts_s == start_s))
    return found


def open_ended(seizures: Sequence[Stretch]) -> list[Stretch]:
    """The time after each mark without a duration, in which a seizure may or may not be going on."""
    return [(start_s, start_s + OPEN_ENDED_S) for start_s, stop_s in seizures if start_s == stop_s]


def window_labels(seizures: Sequence[Stretch], ends_s: Integers, window_s: int) -> NDArray[np.str_]:
    """`seizure` with more than half inside one, `non-seizure` with none of it in any, else `unlabelled`."""
    starts_s, inside = ends_s - window_s, np.zeros(len(ends_s), dtype=bool)
    for start_s, stop_s in seizures:
        inside |= np.minimum(ends_s, stop_s) - np.maximum(starts_s, start_s) > window_s / 2
    doubtful = [*seizures, *open_ended(seizures)]
    return np.select([inside, touched(doubtful, starts_s, ends_s)], LABELS[:2], LABELS[2])
