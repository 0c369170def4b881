"""A night's scorings: their versions, their consensus, and the one that analyses follow."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from django.db import models
from django.utils import timezone

import somnarium
from somnarium.errors import InputError
from somnarium.reading.folders.findings import RecordingFacts
from somnarium.reading.scorings.alignment import Clock, consensus
from somnarium_web.accounts.models import User
from somnarium_web.archive.models.annotations import SCORING, FromFile, Origin, Scoring
from somnarium_web.archive.models.studies import NOT_IN_BIN

CONSENSUS = "Consensus"


class ScoredNight(FromFile):
    """That part of a `Recording`. Scorings are placed by the clock among its facts."""

    # The engine's RecordingFacts.
    stored_facts = models.JSONField(null=True, editable=False)
    main_scoring = models.ForeignKey(Scoring, models.SET_NULL, null=True, related_name="+", editable=False)
    # Whether a model made the main scoring. `Recording.save` works it out.
    by_model = models.BooleanField(default=False, editable=False)

    scorings: "models.Manager[Scoring]"

    class Meta:
        abstract = True

    @cached_property
    def facts(self) -> RecordingFacts | None:
        return RecordingFacts.model_validate(self.stored_facts) if self.stored_facts else None

    @property
    def clock(self) -> Clock:
        """Without signals it is that of the first scoring to give one, whichever is in use."""
        if self.facts or not self.pk:
            return self.facts.clock if self.facts else None
        return next((own.as_read.start for own in self.scoring_versions() if own.data.get("start")), None)

    def current_scorings(self) -> list[Scoring]:
        """The latest version of each, the main one first."""
        scorings = list(self.scorings.all())
        replaced = {scoring.replaces_id for scoring in scorings}
        return sorted(
            (s for s in scorings if s.pk not in replaced and not s.deleted_at),
            key=lambda s: s.pk != self.main_scoring_id,
        )

    def scoring_versions(self) -> list[Scoring]:
        """The current scorings and all that they replace, the oldest first."""
        by_number = {scoring.pk: scoring for scoring in self.scorings.all()}
        kept = {scoring.pk for scoring in self.current_scorings()}
        for pk in sorted(by_number, reverse=True):
            if pk in kept and (replaced := by_number[pk].replaces_id):
                kept.add(replaced)
        return [by_number[pk] for pk in sorted(kept)]

    def scoring_called(self, name: str) -> Scoring | None:
        return self.scorings.filter(NOT_IN_BIN, name=name, replaced_by=None).last()

    def follow(self, scoring: Scoring | None) -> None:
        self.main_scoring = scoring
        self.save(update_fields=["main_scoring"])

    def add_scoring(
        self, scoring: somnarium.Scoring, replaces: Scoring | None = None, **fields: Any
    ) -> Scoring:
        """Analyses follow it if it is the first, or the first by a person, or a new version of theirs."""
        version, data = replaces.version + 1 if replaces else 1, SCORING.dump_python(scoring, mode="json")
        fields.setdefault("origin", Origin.MODEL if scoring.by_model else Origin.PERSON)
        added = self.scorings.create(data=data, replaces=replaces, version=version, **fields)
        by_person = added.origin == Origin.PERSON
        outranks = self.by_model and by_person and not added.edited_at  # An edit may be one epoch so far.
        if outranks or self.main_scoring_id in (None, added.replaces_id):
            self.follow(added)
        if by_person or (replaces and replaces.origin == Origin.PERSON):
            self.keep_consensus_current(added.added_by)
        return added

    def go_back_to(self, old: Scoring, user: User) -> Scoring:
        """A copy becomes the next version, so that the edits since are set aside everywhere, and yet kept."""
        latest = old.latest_version()
        if latest.deleted_at or self.scoring_called(old.name) not in (None, latest):
            raise InputError(f"{latest} is in the bin, or another scoring is called {old.name} now.")
        if old.name == CONSENSUS and (latest.name == CONSENSUS or len(self.scored_by_people()) < 2):
            raise InputError(
                "A consensus that is not settled follows its scorers, and needs two. Go back in their "
                "scorings instead."
            )
        same = {name: getattr(old, name) for name in ("name", "origin", "offset_s", "file_name", "sha256")}
        added = self.add_scoring(old.as_read, latest, added_by=user, copied_version=old.version, **same)
        self.keep_consensus_current(user)
        return added.latest_version()

    def add_placed(
        self, scoring: somnarium.Scoring, replaces: Scoring | None = None, moved_s: float = 0.0, **fields: Any
    ) -> Scoring:
        """The same for stages that are placed already. `moved_s` is how far they lie from those replaced."""
        if replaces:
            scoring, offset_s = replaces.in_own_time(scoring, moved_s)
        elif self.clock and not self.facts:  # It must move with the others once the signals arrive.
            scoring, offset_s = replace(scoring, start=self.clock), None
        else:
            offset_s = 0.0
        return self.add_scoring(scoring, replaces, offset_s=offset_s, **fields)

    def revise(self, old: Scoring, scoring: somnarium.Scoring, user: User, name: str = "") -> Scoring:
        """Store placed stages for `old`: in that version if it is open to `user`, else in the next."""
        name, now = name or old.name, timezone.now()
        if not old.is_open_to(user) or name != old.name:
            return self.add_placed(scoring, old, name=name, origin=old.origin, added_by=user, edited_at=now)
        (scoring, offset_s), same = old.in_own_time(scoring), self.scorings.filter(pk=old.pk)
        data = SCORING.dump_python(scoring, mode="json")
        same.update(data=data, offset_s=offset_s, edited_at=now, revision=models.F("revision") + 1)
        revised = same.get()
        if revised.is_main:
            self.follow(revised)
        if revised.origin == Origin.PERSON:
            self.keep_consensus_current(user)
        return revised

    def make_consensus(self, user: User) -> somnarium.Scoring | None:
        """None if there are not two scorings by people. An unchanged consensus is not stored again."""
        scorers = [scoring.placed for scoring in self.scored_by_people()]
        if len(scorers) < 2:
            return None
        agreed, earlier = consensus(scorers), self.scoring_called(CONSENSUS)
        if not earlier:
            self.add_placed(agreed, name=CONSENSUS, origin=Origin.CONSENSUS, added_by=user)
        elif replace(earlier.placed, warnings=[]) != agreed:
            self.revise(earlier, agreed, user)
        return agreed

    def first_versions(self) -> dict[int | None, int]:
        """For each scoring's number, that of its first version."""
        firsts: dict[int | None, int] = {}
        for scoring in self.scorings.all():
            firsts[scoring.pk] = firsts.get(scoring.replaces_id, scoring.pk)
        return firsts

    def scored_by_people(self) -> list[Scoring]:
        """In the order in which their first versions came, which no edit or choice changes."""
        firsts = self.first_versions()
        current = [scoring for scoring in self.current_scorings() if scoring.origin == Origin.PERSON]
        return sorted(current, key=lambda scoring: firsts[scoring.pk])

    def keep_consensus_current(self, user: User) -> None:
        """Call it whenever a scorer's stages, or their place, have changed."""
        if (earlier := self.scoring_called(CONSENSUS)) and not self.make_consensus(user):
            self.scorings.filter(pk=earlier.pk).update(deleted_at=timezone.now(), deleted_by=user)
            self.keep_main_current()

    def keep_main_current(self) -> None:
        """Call it when a scoring has gone into the bin, or come back."""
        current = self.current_scorings()
        if not any(scoring.is_main for scoring in current):
            self.scorings.filter(pk=self.main_scoring_id or 0).update(was_in_use=True)
            self.follow(min(current, key=lambda scoring: scoring.origin != Origin.PERSON, default=None))
