"""The kinds of event between whose sources a night must choose, in a folder and on the site alike."""

from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.vocabulary import label_key

# Time that is left out twice is left out once, so these need no choice.
ADDING_UP = ("artefact", "no_artefact")
_OTHER = "other: "


def kind_of(event: Event) -> str:
    """Its kind. Of the events that no analysis knows, each label is one.

    >>> kind_of(Event(0, 3, "Arousal")), kind_of(Event(0, 1, "Leg  Movement"))
    ('arousal', 'other: leg movement')
    """
    return _OTHER + label_key(event.label) if event.kind == "other" else event.kind


def is_analysed(kind: str) -> bool:
    return not kind.startswith(_OTHER)


def choice_matters(kind: str) -> bool:
    """Whether another source of this kind would change a result."""
    return is_analysed(kind) and kind not in ADDING_UP


def kind_title(kind: str) -> str:
    words = kind.replace("_", " ") if is_analysed(kind) else kind.removeprefix(_OTHER)
    return words.capitalize()
