"""Where a file goes in the study, and what it meets there."""

from collections import Counter
from collections.abc import Mapping, Sequence

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.reading.folders.designs import Design
from somnarium.reading.folders.findings import RecordingFacts
from somnarium.reading.folders.items import AnyItem, KnownNight


def check_destination(
    item: AnyItem,
    existing: Mapping[str, KnownNight],
    names: Counter[str],
    nights: Mapping[str, RecordingFacts | None],
) -> None:
    if item.target and item.target not in nights:
        raise InputError(
            f"It belongs to {item.target}, which is not being added. Tick that too, or choose another."
        )
    if item.found.kind == "events" and not item.target and not item.covers:
        raise InputError("Choose the recording that these events belong to.")
    if item.makes_recording:
        known = existing.get(item.name)
        if not item.subject:
            raise InputError("It needs a subject.")
        if names[item.name] > 1 or (known and (known.sha256 or not item.found.recording)):
            raise InputError(f"There is already a recording called {quoted(item.name)}.")


def say_where_it_goes(item: AnyItem, existing: Mapping[str, KnownNight], makers: Sequence[AnyItem]) -> None:
    """Names can mislead, so whatever joins a file to something else is spelled out."""
    nights = {name: own.design for name, own in existing.items()}
    nights |= {own.name: Design(own.subject, own.night, own.condition) for own in makers}
    name = item.target or item.name
    if item.target:
        item.summary += f", for subject {nights[name][0]}"
    elif item.makes_recording and name in existing:
        item.warnings.append(f"It joins the scoring that the study has as {name}.")
    elif item.makes_recording and (
        twins := [other for other in nights if other != name and nights[other] == nights[name]]
    ):
        item.warnings.append(
            f"It has the same subject, night and condition as {listed(twins, most=3)}. Is it the same person?"
        )
