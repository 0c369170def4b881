import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any, ClassVar, Self

from django.db import models

import somnarium
from somnarium.basics.words import counted
from somnarium.framework.inputs import sources
from somnarium.framework.inputs.night import USUAL_EPOCH_S, Night
from somnarium.methods.sleep.limits import with_lights_set
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.reading.folders.names import name_without_role
from somnarium.reading.recordings.channels import Channel, named_channels, unique_names
from somnarium.reading.recordings.montage import Montage
from somnarium.reading.recordings.stated import Stated
from somnarium.reading.scorings.alignment import Clock, placed, time_of_day
from somnarium.reading.scorings.events import recording_name
from somnarium_web.archive.models.annotations import (
    CLOCK,
    EVENTS,
    EventList,
    Origin,
    Scoring,
)
from somnarium_web.archive.models.decisions import Decisions
from somnarium_web.archive.models.event_sources import EventSources
from somnarium_web.archive.models.marks import Mark
from somnarium_web.archive.models.scored_nights import ScoredNight
from somnarium_web.archive.models.sources import StoredSource
from somnarium_web.archive.models.studies import NOT_IN_BIN, OutsideBin, Study, Subject
from somnarium_web.archive.models.surveys import StoredSurvey
from somnarium_web.storage import store

_LISTED = ("duration_s", "n_channels", "n_epochs", "by_model", "needs_a_look")


def file_name_for(recording_name: str, uploaded_as: str) -> str:
    """A file goes by its recording's name, since its own may be a patient's.

    >>> file_name_for("s1", "Ann Lee.EDF"), file_name_for("s1", "Ann.Lee"), file_name_for("s1", "")
    ('s1.EDF', 's1.edf', '')
    """
    ending = PurePosixPath(uploaded_as).suffix
    return uploaded_as and recording_name + (
        ending if ending.lower() in (".edf", ".bdf", ".rec", ".zip") else ".edf"
    )


class RecordingSet(models.QuerySet["Recording"]):
    def for_lists(self) -> Self:
        return self.defer("overview", "stored_facts", "units", "identity")

    def for_sources(self) -> Self:
        """With all that `source` needs."""
        related = self.defer("overview").select_related("study", "subject")
        return related.prefetch_related("scorings", "event_lists", "marks", "event_choices")


_Manager = OutsideBin.from_queryset(RecordingSet)


class Recording(ScoredNight):
    """A night. It has no file where only its scoring is at hand."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="recordings", editable=False)
    subject = models.ForeignKey(Subject, models.CASCADE, related_name="recordings")
    name = models.CharField(max_length=255, help_text="It stands for this recording in every table.")
    night = models.PositiveSmallIntegerField(null=True, blank=True)
    condition = models.CharField(max_length=100, blank=True, help_text="Such as drug or placebo.")
    # The night's own further columns, as texts by name.
    columns = models.JSONField(default=dict, editable=False)
    # The engine's Overview.
    overview = models.JSONField(null=True, editable=False)
    units = models.JSONField(default=dict, editable=False)
    stored_decisions = models.JSONField(default=dict, editable=False)
    # The reason for which no analysis takes it, if there is one.
    set_aside = models.CharField(max_length=200, blank=True, editable=False)
    # Which kinds of identifying text the header held on arrival. The text itself is never copied.
    identity = models.JSONField(default=list, editable=False)
    identity_blanked = models.BooleanField(default=False, editable=False)
    # What lists show. `save` works these out, so that a list need not open every scoring.
    duration_s = models.FloatField(null=True, editable=False)
    n_channels = models.PositiveSmallIntegerField(default=0, editable=False)
    n_epochs = models.PositiveIntegerField(default=0, editable=False)
    needs_a_look = models.BooleanField(default=False, editable=False)

    objects: ClassVar = _Manager()

    class Meta:
        ordering = ["name", "pk"]
        indexes = [models.Index(fields=["name", "id"])]
        constraints = [
            models.UniqueConstraint(
                fields=["study", "name"], condition=NOT_IN_BIN, name="one_recording_for_a_name"
            )
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, **options: Any) -> None:
        self.__dict__.pop("facts", None)
        facts, main = self.facts, self.main_scoring
        self.duration_s, self.n_channels = (facts.duration_s, len(facts.channels)) if facts else (None, 0)
        self.n_epochs, self.by_model = (
            (len(main.as_read.stages), main.origin == Origin.MODEL) if main else (0, False)
        )
        self.needs_a_look = bool(facts and set(facts.doubtful_units) - set(self.units)) or self._misfits()
        if options.get("update_fields") is not None:
            options["update_fields"] = [*options["update_fields"], *_LISTED]
        super().save(**options)

    def _misfits(self) -> bool:
        if not (main := self.main_scoring):
            return False
        return len(placed(main.as_read, self.clock, self.end_s, main.offset_s).warnings) > len(
            main.as_read.warnings
        )

    @property
    def shown_file_name(self) -> str:
        return file_name_for(self.name, self.file_name)

    @property
    def decisions(self) -> Decisions:
        return Decisions.model_validate(self.stored_decisions)

    @property
    def decided(self) -> list[str]:
        """Its decisions in words."""
        decisions, at = self.decisions, TimeAxis(time_of_day(self.clock)).text
        lights = {"off": decisions.lights_off_s, "on": decisions.lights_on_s}
        return [
            *(f"{name} is bad" for name in decisions.bad_channels),
            *(f"{name} is turned over" for name in decisions.inverted_channels),
            *(f"Lights {edge} at {at(at_s)}" for edge, at_s in lights.items() if at_s is not None),
            *([f"{counted(len(decisions.accepted), 'problem')} accepted"] if decisions.accepted else []),
        ]

    @property
    def montage(self) -> Montage:
        study, decisions = self.study, self.decisions
        stated = self.facts.stated if self.facts else Stated()
        return Montage(
            kinds=stated.kinds,
            positions=stated.positions,
            names=study.channel_names,
            derivations=study.derivations,
            units=self.units,
            bad=decisions.bad_channels,
            inverted=decisions.inverted_channels,
        )

    @property
    def own_names(self) -> dict[str, Channel]:
        """Its channels by the file's own names, which no renaming changes."""
        channels = self.channels
        return dict(zip(unique_names([channel.label for channel in channels]), channels, strict=True))

    @property
    def channels(self) -> tuple[Channel, ...]:
        return named_channels(self.facts.channels if self.facts else [], self.montage)

    @property
    def end_s(self) -> float | None:
        return self.facts.end_s if self.facts else None

    def current_event_lists(self) -> list[EventList]:
        return [events for events in self.event_lists.all() if not events.deleted_at]

    def current_marks(self) -> list[Mark]:
        return [
            mark for mark in self.marks.all() if not (mark.deleted_at or mark.rejected or mark.assignment_id)
        ]

    def rename_files(self, old_name: str) -> None:
        """Its files' names, and its scorings', follow its own. The old one may have been a patient's."""
        olds = {old_name, recording_name(self.file_name), name_without_role(self.file_name)} - {""}
        either = "|".join(map(re.escape, sorted(olds, key=len, reverse=True)))
        pattern = re.compile(rf"(?<![^\W_])(?:{either})(?![^\W_])", re.IGNORECASE)
        self.file_name = self.shown_file_name[:255]
        for rows, fields in ((self.scorings, ["name", "file_name"]), (self.event_lists, ["file_name"])):
            for pk, *texts in rows.values_list("pk", *fields):
                renamed = [pattern.sub(lambda _: self.name, text)[:255] for text in texts]
                rows.filter(pk=pk).update(**dict(zip(fields, renamed, strict=True)))

    def add_events(self, events: list[somnarium.Event], start: Clock, **fields: Any) -> EventList:
        data = EVENTS.dump_python(events, mode="json")
        return self.event_lists.create(data=data, start=CLOCK.dump_python(start, mode="json"), **fields)

    def event_sources(self) -> EventSources:
        """As analyses have them."""
        return EventSources(self, next(iter(self.current_scorings()), None))

    def events(self, scoring: Scoring | None) -> list[somnarium.Event]:
        """Those that go with `scoring`: of each kind, the events of the one source in use."""
        return self.with_lights(dict.fromkeys(own.event for own in EventSources(self, scoring).held))

    def with_lights(self, events: Iterable[somnarium.Event]) -> list[somnarium.Event]:
        return with_lights_set(list(events), self.decisions.lights_off_s, self.decisions.lights_on_s)

    def rejected_candidates(self) -> list[somnarium.Event]:
        """For exports, under a label that no reader takes for a seizure."""
        rejected = [own for own in self.marks.all() if own.rejected and not (own.deleted_at or own.corrects)]
        return [replace(mark.event, label="Rejected candidate") for mark in rejected]

    def surveyed_night(self, source: sources.Source) -> Night | None:
        """For a page, which cannot wait for the signals to be gone through. None until a worker has."""
        return Night(source) if StoredSurvey.of(self.sha256, USUAL_EPOCH_S).exists() else None

    def source(self) -> StoredSource:
        """All that an analysis is told about this recording."""
        main = self.current_scorings()[:1]
        # A model's stages are no second opinion for analyses that train where scorers agree.
        scorings = [*main, *(scoring for scoring in self.scored_by_people() if scoring not in main)]
        return StoredSource(
            name=self.name,
            subject=self.subject.described,
            path=store.path_of(self.sha256) if self.sha256 else None,
            sha256=self.sha256 or None,
            condition=self.condition,
            night=self.night,
            columns=self.columns,
            clock=time_of_day(self.clock),
            simulated=self.study.simulated,
            montage=self.montage,
            scorings=[replace(scoring.placed, events=[]) for scoring in scorings],
            events=self.events(next(iter(main), None)),
            set_aside=self.set_aside,
        )
