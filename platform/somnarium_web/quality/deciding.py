"""Store what a member decides about a night, from the board or the API."""

from collections.abc import Iterable
from typing import Any

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.reading.recordings.channels import ChannelFinder
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, Recording, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.archive.models.decisions import Decisions


def decide(recording: Recording, user: User, **changes: Any) -> bool:
    """`changes` are `set_aside` and the fields of `Decisions`. Returns whether anything changed.

    The caller holds the study's lock.
    """
    before = recording.decisions.model_dump(mode="json") | {"set_aside": recording.set_aside}
    set_aside = changes.pop("set_aside", recording.set_aside)
    for name in changes.keys() & {"bad_channels", "inverted_channels"}:
        changes[name] = own_names(recording, changes[name])
    decisions = Decisions.model_validate(recording.stored_decisions | changes)
    off_s, on_s = decisions.lights_off_s, decisions.lights_on_s
    if off_s is not None and on_s is not None and on_s <= off_s:
        raise InputError(f"{recording}: lights on must come after lights off.")
    if recording.end_s and ((off_s or 0) >= recording.end_s or (on_s is not None and on_s <= 0)):
        raise InputError(f"{recording}: with these lights marks, none of the recording is in the dark.")
    recording.set_aside, recording.stored_decisions = set_aside, decisions.model_dump(mode="json")
    after = recording.stored_decisions | {"set_aside": set_aside}
    if texts := [
        change_text(name.replace("_", " "), before[name], now)
        for name, now in after.items()
        if now != before[name]
    ]:
        recording.save(update_fields=["stored_decisions", "set_aside"])
        log(user, Action.CHANGED, recording, "; ".join(texts))
    return bool(texts)


def own_names(recording: Recording, names: Iterable[str]) -> list[str]:
    """The file's own names for these channels, in the file's order."""
    by_own_name = recording.own_names
    finder, chosen = ChannelFinder(list(by_own_name.values()), {}), set()
    for name in names:
        try:
            chosen.add(by_own_name.get(name) or finder.required(name))
        except InputError:
            there = listed((channel.name for channel in by_own_name.values()), most=12) or "no signals"
            raise InputError(f"{recording} has no channel {quoted(name)}. It has {there}.") from None
    return [name for name, channel in by_own_name.items() if channel in chosen]
