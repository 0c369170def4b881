"""What is said about a recording: its scorings and event lists."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from django.conf import settings
from django.db import models
from django.utils import timezone
from pydantic import TypeAdapter

import somnarium
from somnarium.errors import InputError
from somnarium.reading.scorings.alignment import Clock, placed, placed_events, shifted_events, stages_on_grid
from somnarium.reading.scorings.stages import UNSCORED
from somnarium_web.accounts.models import User
from somnarium_web.archive.models.studies import Deletable

SCORING = TypeAdapter(somnarium.Scoring)
EVENTS = TypeAdapter(list[somnarium.Event])
CLOCK: TypeAdapter[Clock] = TypeAdapter(Clock)
# An author's edits go into one version, unless this long passes between two of them.
_SITTING = dt.timedelta(hours=4)
# The share of its time in which a file agrees with a scoring that it only corrects.
_PLAINLY_THE_SAME = 0.8


class Added(Deletable):
    added_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", editable=False)
    added_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        abstract = True


class FromFile(Added):
    """`sha256` finds the file in the store. It is empty where the row came from no file."""

    file_name = models.CharField(max_length=255, blank=True, editable=False)
    sha256 = models.CharField(max_length=64, blank=True, db_index=True, editable=False)

    class Meta:
        abstract = True

    @property
    def shown_file_name(self) -> str:
        return self.file_name


class Origin(models.TextChoices):
    PERSON = "person"
    CONSENSUS = "consensus"
    MODEL = "model"


class Scoring(FromFile):
    """A correction is a new row that `replaces` the old one, which stays as it was."""

    study_path, holders = "recording__study", ("recording",)

    recording = models.ForeignKey("archive.Recording", models.CASCADE, related_name="scorings")
    name = models.CharField(max_length=255)
    origin = models.CharField(max_length=10, choices=Origin, default=Origin.PERSON)
    version = models.PositiveIntegerField(default=1)
    replaces = models.OneToOneField("self", models.RESTRICT, null=True, related_name="replaced_by")
    # The number of the earlier version that it takes up again, if it does.
    copied_version = models.PositiveIntegerField(null=True)
    # A somnarium.Scoring, as it was read and before it is placed.
    data = models.JSONField()
    # The user's own. Where it is None, the scoring is placed by the clock, or else from the start.
    offset_s = models.FloatField(null=True)
    # Set while its author's edits still go into this version. A run or an export closes it.
    edited_at = models.DateTimeField(null=True)
    # Counts its changes, so that an editor can tell whether what it shows is current.
    revision = models.PositiveIntegerField(default=0)
    # Set while it is in the bin, if analyses followed it. They do so again when it is restored.
    was_in_use = models.BooleanField(default=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name if self.version == 1 else f"{self.name}, version {self.version}"

    def get_absolute_url(self) -> str:
        return f"{self.recording.get_absolute_url()}#scorings"

    @property
    def is_main(self) -> bool:
        return self.pk == self.recording.main_scoring_id

    @cached_property
    def as_read(self) -> somnarium.Scoring:
        return SCORING.validate_python(self.data)

    @cached_property
    def placed(self) -> somnarium.Scoring:
        return placed(self.as_read, self.recording.clock, self.recording.end_s, self.offset_s)

    @property
    def offset_in_use_s(self) -> float:
        return round(self.placed.onset_s - self.as_read.onset_s, 6)

    def in_own_time(
        self, changed: somnarium.Scoring, moved_s: float = 0.0
    ) -> tuple[somnarium.Scoring, float | None]:
        """Placed stages, and their offset, as its next version stores them: with this one's clock."""
        offset_s, recording = self.offset_in_use_s + moved_s, self.recording
        own = replace(
            changed,
            onset_s=round(changed.onset_s - offset_s, 6),
            events=shifted_events(changed.events, -offset_s),
            start=self.as_read.start,
            warnings=self.as_read.warnings,
        )
        by_clock_s = placed(own, recording.clock, recording.end_s).onset_s
        automatic = self.offset_s is None and abs(by_clock_s - changed.onset_s) < 1e-3
        return own, None if automatic else offset_s

    def was_read_as(self, other: somnarium.Scoring) -> bool:
        """Whether the last file among its versions said the same. Edits since then do not count."""
        if not self.sha256 and self.replaces:
            source = next(own for own in self._earlier() if self.copied_version in (None, own.version))
            return source.was_read_as(other)
        return replace(self.as_read, warnings=[]) == replace(other, warnings=[])

    def offset_for(self, following: somnarium.Scoring) -> float | None:
        """For a file that becomes the next version: this one's offset, unless another plainly fits better.

        An export has its offset built in, and a corrected original needs the one that it had before.
        """
        offsets = list(dict.fromkeys([self.offset_s, None, *(own.offset_s for own in self._earlier())]))
        if len(offsets) == 1:
            return None
        recording, n_seconds = self.recording, max(1, math.ceil(self.placed.end_s))
        own = stages_on_grid(self.placed, 1.0, n_seconds)

        def share_agreeing(offset_s: float | None) -> float:
            moved = placed(following, recording.clock, recording.end_s, offset_s)
            pairs = zip(own, stages_on_grid(moved, 1.0, n_seconds), strict=True)
            return sum(a == b != UNSCORED for a, b in pairs) / max(1, n_seconds - own.count(UNSCORED))

        best = max(offsets, key=share_agreeing)
        return best if share_agreeing(best) >= _PLAINLY_THE_SAME else self.offset_s

    def _earlier(self) -> Iterator["Scoring"]:
        version = self.replaces
        while version:
            yield version
            version = version.replaces

    def refuse_if_replaced(self) -> None:
        if (latest := self.latest_version()) != self:
            raise InputError(f"{self} is an earlier version, which stays as it is. The latest is {latest}.")

    def latest_version(self) -> "Scoring":
        following = Scoring.objects.filter(replaces=self).first()
        return following.latest_version() if following else self

    def is_open_to(self, user: User) -> bool:
        recent = self.edited_at is not None and timezone.now() - self.edited_at < _SITTING
        return recent and self.added_by_id == user.pk

    def close(self) -> None:
        """Its stages have left the site under this version's number, so the next edit makes another."""
        Scoring.objects.filter(pk=self.pk).update(edited_at=None)


class EventList(FromFile):
    """Events that came without stages. A scoring's own events are in the scoring, and move with it."""

    study_path, holders = "recording__study", ("recording",)

    recording = models.ForeignKey("archive.Recording", models.CASCADE, related_name="event_lists")
    data = models.JSONField()
    start = models.JSONField(null=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.file_name

    def get_absolute_url(self) -> str:
        return f"{self.recording.get_absolute_url()}#events"

    @cached_property
    def placed(self) -> tuple[list[somnarium.Event], list[str]]:
        events, start = EVENTS.validate_python(self.data), CLOCK.validate_python(self.start)
        return placed_events(events, start, self.recording.clock, self.recording.end_s)

    @property
    def offset_in_use_s(self) -> float:
        return round(self.placed[0][0].onset_s - float(self.data[0]["onset_s"]), 6) if self.data else 0.0
