"""Where each of a night's events comes from, and which source is in use for each kind.

A source is a scoring or an event list, with the marks that members have added to it.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

from somnarium import Event
from somnarium.methods.seizures.marks import ACCEPTED
from somnarium.reading.scorings.event_kinds import ADDING_UP, choice_matters, is_analysed, kind_of
from somnarium.reading.scorings.event_precedence import in_order_of_precedence, sources_in_use
from somnarium.reading.scorings.vocabulary import with_vocabulary
from somnarium_web.archive.models.annotations import EventList, Origin, Scoring
from somnarium_web.archive.models.marks import EventChoice, Mark

ALL = "all"
_LONE = "marks"
# One index counts both, and one scorer's apnoea may be another's hypopnoea.
_BREATHING = ("apnoea", "hypopnoea")


class _Night(Protocol):
    """What is asked of a `Recording`, whose module imports this one."""

    study: Any
    main_scoring_id: Any

    @property
    def scorings(self) -> Any: ...
    @property
    def marks(self) -> Any: ...
    @property
    def event_choices(self) -> Any: ...
    def first_versions(self) -> dict[int | None, int]: ...
    def current_scorings(self) -> list[Scoring]: ...
    def scored_by_people(self) -> list[Scoring]: ...
    def current_event_lists(self) -> list[EventList]: ...


@dataclass(frozen=True)
class Held:
    """An event in its source. `key` finds it again. `own_times` are as in `Mark.corrects`."""

    event: Event
    key: str
    source: "EventSource"
    mark: Mark | None = None
    own_times: list[float] | None = None


@dataclass(eq=False)
class EventSource:
    """Without a `holder`, it is the marks that stand alone."""

    key: str
    holder: Scoring | EventList | None
    is_from_a_file: bool
    held: list[Held] = field(default_factory=list, repr=False)

    def __str__(self) -> str:
        return self.holder.name if isinstance(self.holder, Scoring) else str(self.holder or "Members' marks")

    @property
    def is_scoring(self) -> bool:
        return isinstance(self.holder, Scoring)

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(kind_of(own.event) for own in self.held)

    def has_imported(self, kind: str) -> bool:
        return any(not own.mark and kind_of(own.event) == kind for own in self.held)

    @property
    def fields(self) -> dict[str, Any]:
        """Those by which a mark or a choice names it."""
        return {
            "scoring": self.holder if isinstance(self.holder, Scoring) else None,
            "event_list": self.holder if isinstance(self.holder, EventList) else None,
        }


class EventSources:
    """As they go with `scoring`. Another scorer's opinion borrows no events from other scorings."""

    def __init__(self, recording: _Night, scoring: Scoring | None, *, with_marks: bool = True) -> None:
        self._recording, self._firsts = recording, recording.first_versions()
        self._from_files = {self._firsts[own.pk] for own in recording.scorings.all() if own.sha256}
        self._open = self._of_scoring(scoring) if scoring else None
        self._is_followed = (
            not scoring
            or scoring.origin != Origin.PERSON
            or self._firsts[scoring.pk] == self._firsts.get(recording.main_scoring_id)
        )
        self._lone = EventSource(_LONE, None, is_from_a_file=False)
        lists = [EventSource(f"list-{own.pk}", own, True) for own in recording.current_event_lists()]
        others = sorted(
            recording.current_scorings(), key=lambda own: (own.origin != Origin.PERSON, self._firsts[own.pk])
        )
        ranked = in_order_of_precedence(self._open, lists, [self._of_scoring(other) for other in others])
        self._by_key: dict[str, EventSource] = {}
        for source in [*ranked, self._lone]:
            self._by_key.setdefault(source.key, source)
        # All that belong to a source, be it in use or not, and be they rejected or not.
        self.marks: list[Mark] = []
        self._fill(list(recording.marks.all()) if with_marks else [])

    def _of_scoring(self, scoring: Scoring) -> EventSource:
        first = self._firsts[scoring.pk]
        return EventSource(f"scoring-{first}", scoring, first in self._from_files)

    def _key_named_by(self, row: Mark | EventChoice) -> str:
        if row.scoring_id:
            return f"scoring-{self._firsts[row.scoring_id]}"
        return f"list-{row.event_list_id}" if row.event_list_id else _LONE

    def _fill(self, all_marks: Sequence[Mark]) -> None:
        marks = defaultdict(list)
        for mark in all_marks:
            if not (mark.deleted_at or mark.assignment_id) and (source := self._source_of(mark)):
                marks[source.key].append(mark)
                self.marks.append(mark)
        for source in self._by_key.values():
            self._fill_source(source, marks[source.key])

    def _fill_source(self, source: EventSource, marks: Sequence[Mark]) -> None:
        correcting = {(*mark.corrects, mark.label, tuple(mark.channels)) for mark in marks if mark.corrects}
        corrected = {}
        for held in self._in_file(source):
            identity = (*(held.own_times or ()), held.event.label[:200], held.event.channels)
            if identity in correcting:
                corrected[identity] = held.event
            else:
                source.held.append(held)
        for mark in (own for own in marks if not own.rejected):
            original = corrected.get((*(mark.corrects or ()), mark.label, tuple(mark.channels)))
            # A moved event stays of its kind, which its label alone may not tell.
            event = replace(mark.event, taken_as=original.taken_as) if original else self._meant(mark)
            source.held.append(Held(event, f"mark-{mark.pk}", source, mark))

    def _source_of(self, mark: Mark) -> EventSource | None:
        """A scorer's marks go into the bin with the scoring, and a file's corrections with the file.

        All others outlast their source, and so do artefacts and decisions on candidates.
        """
        if source := self._by_key.get(self._key_named_by(mark)):
            return source
        if mark.corrects:
            return None
        if mark.label == ACCEPTED or mark.event.kind in ADDING_UP:
            return self._lone
        scoring = next((own for own in self._recording.scorings.all() if own.pk == mark.scoring_id), None)
        if scoring and scoring.origin == Origin.PERSON and self._firsts[scoring.pk] not in self._from_files:
            return None
        return self._lone

    def _meant(self, mark: Mark) -> Event:
        if mark.event.kind in ADDING_UP and not mark.corrects:  # No vocabulary undoes a person's decision.
            return mark.event
        return with_vocabulary([mark.event], self._recording.study.vocabulary)[0]

    def _in_file(self, source: EventSource) -> list[Held]:
        holder, held = source.holder, []
        if holder is None or (isinstance(holder, Scoring) and not self._has_own_events(holder)):
            return []
        placed = holder.placed.events if isinstance(holder, Scoring) else holder.placed[0]
        moved_s = holder.offset_in_use_s
        for number, event in enumerate(with_vocabulary(placed, self._recording.study.vocabulary)):
            own_times = [round(event.onset_s - moved_s, 3), round(event.duration_s, 3)]
            held.append(Held(event, f"{source.key}-{number}-{own_times[0]}", source, own_times=own_times))
        return held

    def _has_own_events(self, scoring: Scoring) -> bool:
        """A prediction or a consensus may hold a copy of a scorer's, which lacks all that members changed."""
        if not scoring.data.get("events"):
            return False
        if scoring.origin == Origin.PERSON or self._firsts[scoring.pk] in self._from_files:
            return True
        return not any(own.data.get("events") for own in self._recording.scored_by_people())

    @property
    def kinds(self) -> list[str]:
        """The most frequent first, and those that analyses know before the others."""
        counts = sum((source.counts for source in self._by_key.values()), Counter[str]())
        return sorted(counts, key=lambda kind: (not is_analysed(kind), -counts[kind]))

    def having(self, kind: str) -> list[EventSource]:
        """Return the sources with events of this kind, in the order of precedence."""
        having = [source for source in self._by_key.values() if source.counts[kind]]
        own = self._open
        if self._is_followed and own and own in having and own.is_from_a_file and not own.has_imported(kind):
            # A few marks on an imported scoring must not push aside a whole list that came later.
            return sorted(having, key=lambda source: not isinstance(source.holder, EventList))
        return having

    @property
    def in_doubt(self) -> list[str]:
        """The kinds that have several sources, between which somebody should choose and nobody has."""
        return [
            kind
            for kind in self.kinds
            if choice_matters(kind) and not self.chosen(kind) and self._needs_a_choice(kind)
        ]

    def _needs_a_choice(self, kind: str) -> bool:
        """Between scorers the scoring in use decides, unless it hides a file's events or mixes two views."""
        first, *others = self.having(kind)
        if not others:
            return False
        if not all(isinstance(own.holder, Scoring) for own in (first, *others)):
            return True
        if not first.has_imported(kind) and any(own.has_imported(kind) for own in others):
            return True
        return kind in _BREATHING and len({own for each in _BREATHING for own in self.in_use(each)}) > 1

    def chosen(self, kind: str) -> str:
        """A source's key, `ALL`, or nothing where no choice holds."""
        for choice in self._recording.event_choices.all():
            if choice.event_kind == kind and (choice.takes_all or self._key_named_by(choice) in self._by_key):
                return ALL if choice.takes_all else self._key_named_by(choice)
        return ""

    def in_use(self, kind: str) -> list[EventSource]:
        having = self.having(kind)
        if not self._is_followed:
            having = [own for own in having if own is self._open or not isinstance(own.holder, Scoring)]
        if kind in ADDING_UP:  # Every member's marks count. `_counts` chooses among the files' events.
            return having
        if chosen := self._is_followed and self.chosen(kind):
            return having if chosen == ALL else [self._by_key[chosen]]
        return sources_in_use(kind, having)

    def choose(self, kind: str, key: str) -> None:
        """An empty `key` leaves it to the order of precedence again."""
        self._recording.event_choices.filter(event_kind=kind).delete()
        if key:
            named = {"takes_all": True} if key == ALL else self._by_key[key].fields
            self._recording.event_choices.create(event_kind=kind, **named)

    @cached_property
    def held(self) -> list[Held]:
        """The events in use: the files' in the order of precedence, and then the marks as they were made."""
        used = {kind: self.in_use(kind) for kind in self.kinds}
        held = [own for source in self._by_key.values() for own in source.held if self._counts(own, used)]
        return sorted(held, key=lambda own: own.mark.pk if own.mark else 0)

    @property
    def set_aside(self) -> list[Held]:
        """The events of lists, and the marks, that are not in use."""
        in_use = {own.key for own in self.held}
        unused = [own for source in self._by_key.values() for own in source.held if own.key not in in_use]
        return [own for own in unused if own.mark or isinstance(own.source.holder, EventList)]

    def _counts(self, held: Held, used: dict[str, list[EventSource]]) -> bool:
        kind, source = kind_of(held.event), held.source
        if kind not in ADDING_UP or held.mark:
            return source in used[kind]
        files = [file for file in used[kind] if file.is_from_a_file]
        if source.is_scoring and not any(file.is_scoring for file in files):
            return source is self._open
        return source in sources_in_use(kind, files)

    def origin_for(self, event: Event) -> dict[str, Any]:
        """The fields of a new mark. It adds to a file's events that are in use, and else is the scoring's."""
        kind = kind_of(with_vocabulary([event], self._recording.study.vocabulary)[0])
        used = next(iter(self.in_use(kind)), None) if self._is_followed and kind not in ADDING_UP else None
        if used and (
            used.is_from_a_file or used is self._lone or self.chosen(kind) or not self._is_a_scorers
        ):
            return used.fields | {"has_origin": True}
        return (self._open or self._lone).fields | {"has_origin": True}

    @property
    def _is_a_scorers(self) -> bool:
        holder = self._open and self._open.holder
        return isinstance(holder, Scoring) and holder.origin == Origin.PERSON
