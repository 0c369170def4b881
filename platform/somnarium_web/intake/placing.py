"""What a file meets in the study: its identity kept or blanked, its twin, its earlier version."""

from collections.abc import Mapping, Sequence

from somnarium.basics.words import listed
from somnarium.reading.folders import items
from somnarium_web.archive.models import Recording, Upload

Item = items.Item[Upload]


def say_what_is_stored(item: Item, existing: Mapping[str, Recording]) -> None:
    found = item.found
    if found.identity:
        fate = (
            "blanked in the stored copy"
            if item.upload.blank_identity
            else "kept, as the study's settings ask"
        )
        item.warnings.append(f"The header holds {listed(found.identity)}: {fate}.")
    twin = next((name for name, own in existing.items() if own.sha256 == found.sha256), None)
    if found.recording and not item.target and (twin or not item.include):
        item.warnings.append(
            f"The same file is already in the study as {twin}."
            if twin
            else "It is not ticked, and is not added."
        )


def warn_of_earlier_events(item: Item, existing: Mapping[str, Recording]) -> None:
    name = item.target or item.name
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
