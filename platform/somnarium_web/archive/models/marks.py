"""What members say about a night's events: their own marks, and whose events count."""

from django.db import models
from django.urls import reverse

import somnarium
from somnarium_web.archive.models.annotations import Added, EventList, Scoring
from somnarium_web.archive.models.assignments import Assignment
from somnarium_web.archive.models.studies import InStudy


class Mark(Added):
    """An event that a member drew in the viewer, or a run's candidate that a member accepted or rejected.

    It belongs to its `scoring`, with all that one's versions, or to its `event_list`, or stands alone.
    """

    study_path, holders = "recording__study", ("recording",)
    recording = models.ForeignKey("archive.Recording", models.CASCADE, related_name="marks")
    onset_s = models.FloatField()
    duration_s = models.FloatField()
    label = models.CharField(max_length=200)
    # Empty for all.
    channels = models.JSONField(default=list)
    rejected = models.BooleanField(default=False)
    scoring = models.ForeignKey(Scoring, models.SET_NULL, null=True, related_name="+")
    event_list = models.ForeignKey(EventList, models.SET_NULL, null=True, related_name="+")
    # False for a mark of the first release, until an upgrade or an import has found out whose it is.
    has_origin = models.BooleanField(default=False)
    # Set while it is part of a blind scoring that is not finished.
    assignment = models.ForeignKey(Assignment, models.CASCADE, null=True, related_name="marks")
    # The onset and duration, in the file's own time, of the file's event that it moves or, if rejected,
    # removes.
    corrects = models.JSONField(null=True)
    # Its first onset and duration, once it has been moved. A run's candidate is known by those.
    moved_from = models.JSONField(null=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.label} at {self.onset_s:.1f} s for {self.duration_s:.1f} s in {self.recording}"

    def get_absolute_url(self) -> str:
        return f"{reverse('viewer', args=[self.recording_id])}?at={self.onset_s:.0f}"

    @property
    def first_times(self) -> list[float]:
        return self.moved_from or [self.onset_s, self.duration_s]

    @property
    def event(self) -> somnarium.Event:
        return somnarium.Event(self.onset_s, self.duration_s, self.label, channels=tuple(self.channels))


class EventChoice(InStudy):
    """Whose events of one kind a night's analyses take: a scoring's, a list's, the lone marks', or all."""

    study_path, holders = "recording__study", ("recording",)
    recording = models.ForeignKey("archive.Recording", models.CASCADE, related_name="event_choices")
    event_kind = models.TextField()
    scoring = models.ForeignKey(Scoring, models.CASCADE, null=True, related_name="+")
    event_list = models.ForeignKey(EventList, models.CASCADE, null=True, related_name="+")
    takes_all = models.BooleanField(default=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.event_kind
