"""One decision, for as many nights as are ticked."""

import datetime as dt
from typing import Any

from django import forms
from django.utils import timezone

from somnarium.errors import InputError
from somnarium.reading.scorings.alignment import time_of_day
from somnarium.reading.scorings.clocks import DAY_S, seconds_of_day
from somnarium.reading.scorings.meanings import NO_ARTEFACT
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, Mark, log
from somnarium_web.quality.board import Row
from somnarium_web.quality.deciding import decide, own_names

# By its value: a decision's words, and the fields that it needs.
DECISIONS = {
    "accept": ("Accept the problems", ()),
    "set-aside": ("Set aside", ("reason",)),
    "bad": ("Mark a channel bad", ("channel",)),
    "bad-stretch": ("Mark a channel bad for a time", ("channel", "start", "end")),
    "invert": ("Turn a channel over", ("channel",)),
    "lights": ("Set the lights", ()),
    "withdraw": ("Withdraw all decisions", ()),
}
_BAD_STRETCH = "Bad channel"
# Lights may go off this long before the recording begins.
_EARLIEST_S = 3600
# Two times of day that lie further apart than this, and reach past the recording, were swapped.
_LONGEST_S = 16 * 3600


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(choices=[(value, title) for value, (title, _) in DECISIONS.items()])
    reason = forms.CharField(max_length=200, required=False)
    channel = forms.CharField(max_length=200, required=False)
    start = forms.TimeField(required=False)
    end = forms.TimeField(required=False)

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        for name in DECISIONS[given["decision"]][1] if "decision" in given else ():
            if given.get(name) in (None, "") and name not in self.errors:
                self.add_error(name, f"Give the {name}.")
        if given.get("decision") == "lights" and not self.errors and given["start"] is given["end"] is None:
            self.add_error("start", "Give the time of lights off, of lights on, or both.")
        return given

    def apply(self, row: Row, user: User) -> bool:
        """Returns whether anything changed."""
        recording, given, now = row.recording, self.cleaned_data, row.recording.decisions
        match given["decision"]:
            case "accept":
                keys = [problem.key for problem in row.problems if problem.key != "failed"]
                return decide(recording, user, accepted=[*now.accepted, *keys])
            case "set-aside":
                return decide(recording, user, set_aside=given["reason"])
            case "bad":
                return decide(recording, user, bad_channels=[*now.bad_channels, given["channel"]])
            case "invert":
                return decide(recording, user, inverted_channels=[*now.inverted_channels, given["channel"]])
            case "lights":
                times = dict(zip(("lights_off_s", "lights_on_s"), self._stretch(row), strict=True))
                return decide(recording, user, **{name: at for name, at in times.items() if at is not None})
            case "bad-stretch":
                return self._mark_bad(row, user)
        marks = [mark for mark in recording.current_marks() if mark.label in (_BAD_STRETCH, NO_ARTEFACT)]
        for mark in marks:
            Mark.objects.filter(pk=mark.pk).update(deleted_at=timezone.now(), deleted_by=user)
            log(user, Action.DELETED, mark)
        return decide(recording, user, set_aside="", **type(now)().model_dump()) or bool(marks)

    def _stretch(self, row: Row) -> tuple[float | None, float | None]:
        """In seconds. Times are the clock's where the recording has one, and else count from its start."""
        origin_s = seconds_of_day(time_of_day(row.recording.clock) or dt.time())
        start, end = self.cleaned_data["start"], self.cleaned_data["end"]
        start_s = (
            None if start is None else (seconds_of_day(start) - origin_s + _EARLIEST_S) % DAY_S - _EARLIEST_S
        )
        after_s = start_s or 0
        return start_s, None if end is None else after_s + (seconds_of_day(end) - origin_s - after_s) % DAY_S

    def _mark_bad(self, row: Row, user: User) -> bool:
        recording, (start_s, end_s) = row.recording, self._stretch(row)
        channels = own_names(recording, [self.cleaned_data["channel"]])
        if (end_s or 0) - (start_s or 0) > _LONGEST_S and (end_s or 0) > (recording.end_s or 0):
            raise InputError(f"{recording}: the stretch seems to end before it begins.")
        start_s, end_s = max(0, start_s or 0), min(end_s or 0, recording.end_s or 0)
        if end_s <= start_s:
            raise InputError(f"{recording}: nothing was recorded between these times.")
        stretch = {
            "onset_s": start_s,
            "duration_s": end_s - start_s,
            "label": _BAD_STRETCH,
            "channels": channels,
        }
        made = {"added_by": user, "has_origin": True}
        mark, is_new = recording.marks.get_or_create(**stretch, deleted_at=None, defaults=made)
        if is_new:
            log(user, Action.CREATED, mark)
        return is_new
