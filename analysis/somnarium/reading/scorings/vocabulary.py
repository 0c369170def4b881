"""A study's own word on what its event labels mean."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from somnarium.reading.scorings.events import Event, event_meaning, with_ends_apart, with_ends_joined
from somnarium.reading.scorings.meanings import Meaning

# By label. Letter case, spacing and a channel after "@@" do not matter.
Vocabulary = Mapping[str, Meaning]


@dataclass(frozen=True)
class LabelUse:
    """`recognised` is what the label is taken for where no vocabulary has it."""

    label: str
    n_events: int
    recognised: Meaning


def label_key(label: str) -> str:
    return " ".join(label.partition("@@")[0].casefold().split())


def with_vocabulary(events: Iterable[Event], vocabulary: Vocabulary) -> list[Event]:
    """The events of one file as the vocabulary takes them, with their starts and ends paired anew.

    >>> marks = [Event(10, 0, "onset"), Event(70, 0, "offset")]
    >>> vocabulary = {"Onset": "seizure", "offset": "seizure_end"}
    >>> [(event.kind, event.duration_s) for event in with_vocabulary(marks, vocabulary)]
    [('seizure', 60)]
    """
    events = list(events)
    meanings = {label_key(label): meaning for label, meaning in vocabulary.items()}
    apart = with_ends_apart(events) if meanings else []
    if not any(label_key(event.label) in meanings for event in apart):
        return events
    decided = [replace(e, taken_as=meanings.get(label_key(e.label), e.taken_as)) for e in apart]
    return with_ends_joined(sorted(decided, key=lambda event: event.onset_s))


def labels_in(events: Iterable[Event]) -> dict[str, LabelUse]:
    """Each distinct label by its key, with the meaning that most of its events have."""
    spellings: dict[str, str] = {}
    meanings: dict[str, Counter[Meaning]] = {}
    for event in with_ends_apart(events):
        key = label_key(event.label)
        spellings.setdefault(key, event.label.partition("@@")[0].strip())
        meanings.setdefault(key, Counter())[event_meaning(event.label, event.channels)] += 1
    return {
        key: LabelUse(spellings[key], counts.total(), counts.most_common(1)[0][0])
        for key, counts in meanings.items()
        if key
    }
