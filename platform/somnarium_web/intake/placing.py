"""Where a file goes in the study, and what it meets there."""

from collections import Counter
from collections.abc import Mapping, Sequence

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.reading.folders.findings import RecordingFacts
from somnarium_web.archive.models import Recording
from somnarium_web.intake.pairing import Item


def check_destination(
    item: Item,
    existing: Mapping[str, Recording],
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


def say_where_it_goes(item: Item, existing: Mapping[str, Recording], makers: Sequence[Item]) -> None:
    """Names can mislead, so whatever joins a file to something else is spelled out."""
    nights = {name: (own.subject.code, own.night, own.condition) for name, own in existing.items()}
    nights |= {own.name: (own.subject, own.night, own.condition) for own in makers}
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
    lists = existing[name].current_event_lists() if name in existing else []
    if item.found.kind == "events" and any(own.sha256 == item.found.sha256 for own in lists):
        item.warnings.append(f"{name} has events from this file. If they differ, they go into the bin.")


def name_scoring(item: Item, existing: Mapping[str, Recording], included: Sequence[Item]) -> None:
    """Gives its scoring a name, and says so if that makes it the next version of another."""
    assert item.scoring
    name = item.target or item.name
    namesakes = sum(
        (o.target or o.name, o.upload.file_name) == (name, item.upload.file_name) for o in included
    )
    own_name = item.upload.name if namesakes > 1 else item.upload.file_name
    item.scoring_name = (f"{own_name}: {item.column}" if item.column else own_name)[-255:]
    earlier = existing[name].scoring_called(item.scoring_name) if name in existing else None
    if earlier and not earlier.was_read_as(item.scoring):
        item.warnings.append(
            f"It becomes the next version of {earlier}. If it is another scorer's, rename the file."
            + ("" if earlier.sha256 else " The corrections made here stay in the earlier version only.")
        )
        if (offset_s := earlier.offset_for(item.scoring)) != earlier.offset_s:
            own = "no offset" if offset_s is None else f"the earlier offset of {offset_s:g} s"
            item.warnings.append(f"It fits that version best with {own}, and is placed so.")
        elif offset_s is not None:
            item.warnings.append(f"It keeps the offset of {offset_s:g} s that was set for that version.")
