"""A batch of examined files: what each would become, and what is still unclear."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import PurePosixPath
from typing import Generic

from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.reading.folders.annotating import read_annotations
from somnarium.reading.folders.describing import describe, describe_nights
from somnarium.reading.folders.designs import Design, NightRows
from somnarium.reading.folders.findings import SPENT
from somnarium.reading.folders.gathering import incomplete, split_nights
from somnarium.reading.folders.items import F, Item, KnownNight
from somnarium.reading.folders.pairing import Pairing
from somnarium.reading.folders.placing import check_destination, say_where_it_goes
from somnarium.reading.folders.subject_sheets import NightRow
from somnarium.reading.recordings.sidecars import session_for, stated_for
from somnarium.reading.scorings.building import build_scoring, has_stages
from somnarium.reading.scorings.codes import CodesNeededError, advice_on_numbers, likeliest_codes
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.legends import Legend, legend_names
from somnarium.reading.scorings.reading import ColumnNeededError
from somnarium.reading.scorings.timeline import Timeline


class Batch(Generic[F]):
    """Made with its proposals. Change the items' choices, and then call `interpret`.

    `known` are the nights that a study has already, and `known_codes` its subjects'.
    """

    def __init__(
        self, files: Sequence[Item[F]], known: Sequence[KnownNight] = (), known_codes: Sequence[str] = ()
    ) -> None:
        self.sidecars = [item.upload for item in files if item.found.kind == "sidecar"]
        found = {item.upload.name: item.found for item in files if item.found.kind != "sidecar"}
        # By name, why these files make no recording yet.
        self.incomplete = incomplete(found)
        self.joinable = [bundle for bundle, _ in split_nights(found)]
        self.items = [item for item in files if item.found.kind not in ("piece", "sidecar")]
        self.known = {night.name: night for night in known}
        # By the name of its night. `interpret` finds them.
        self.sheet_rows: dict[str, NightRow] = {}
        self.sheet = NightRows([])
        Pairing(self.items, self.known, known_codes).propose()
        self._apply_sidecars()

    def _apply_sidecars(self) -> None:
        sidecars = {own.name: own.findings.sidecar for own in self.sidecars if own.findings != SPENT}
        for item in self.items:
            if facts := item.found.recording:
                stated = stated_for(item.upload.name, [label for label, _, _ in facts.channels], sidecars)
                facts.stated = facts.stated.updated_by(stated)
            item.session = session_for(item.upload.name, sidecars)
            item.condition = item.session.pop("condition", item.condition)[:100]
            if (night := item.session.pop("night", "")).isdecimal() and len(night) < 5:
                item.night = int(night)

    @property
    def included(self) -> list[Item[F]]:
        return [item for item in self.items if item.include]

    @property
    def targets(self) -> list[str]:
        """Every recording that a file could be attached to."""
        return sorted({*self.known, *(item.name for item in self.items if item.makes_recording)})

    @property
    def events(self) -> Iterator[Event]:
        """All that the included files would add."""
        for item in self.included:
            yield from item.scoring.events if item.scoring else []
            for events in item.events.values():
                yield from events

    def timeline_of(self, item: Item[F]) -> Timeline:
        timelines = item.found.timelines
        if len(timelines) > 1 and item.column not in timelines:
            raise ColumnNeededError(timelines)
        column = item.column if item.column in timelines and item.column else next(iter(timelines))
        own = PurePosixPath(item.upload.name)
        for folder in own.parents:
            for name in legend_names(own.name):
                if legend := self._legends.get(folder / name):
                    return legend.applied_to(column, timelines[column])
        return timelines[column]

    @cached_property
    def _legends(self) -> dict[PurePosixPath, Legend]:
        return {
            PurePosixPath(item.upload.name): item.found.legend for item in self.items if item.found.legend
        }

    def needing_codes(self) -> list[tuple[Item[F], CodesNeededError]]:
        """The included scorings that cannot be read without being told what their labels mean."""
        needing = []
        for item in self.included:
            try:
                if item.found.timelines and has_stages(timeline := self.timeline_of(item)):
                    build_scoring(timeline, {})
            except CodesNeededError as error:
                needing.append((item, error))
            except InputError:
                continue
        return needing

    def interpret(self, codes: Mapping[str, str], epoch_s: float | None) -> None:
        """Work out what each file would add. `codes` and `epoch_s` serve only the files that do not say."""
        makers = [item for item in self.included if item.makes_recording]
        names = Counter(item.name for item in makers)
        nights = {name: recording.facts for name, recording in self.known.items()}
        nights |= {
            item.name: item.found.recording
            for item in makers
            if item.found.recording or item.name not in nights
        }
        unmatched = self._match_sheet_rows(makers)
        for item in self.items:
            item.scoring, item.events, item.warnings, item.problem = None, {}, [], None
            item.summary = item.found.kind.capitalize()
            try:
                self._describe(item)
                describe_nights(item, unmatched)
                if item.found.timelines:
                    read_annotations(item, self.timeline_of(item), nights, codes, epoch_s)
                if item.include:
                    check_destination(item, self.known, names, nights)
                    say_where_it_goes(item, self.known, makers)
                    self._meet_earlier_files(item)
            except InputError as error:
                item.problem = error

    def _describe(self, item: Item[F]) -> None:
        describe(item)

    def _meet_earlier_files(self, item: Item[F]) -> None:
        """A study says here what the file does to the scorings and events that its night has."""

    def choose_column(self, stage_column: str | None) -> None:
        """In every file that holds several scorings."""
        for item in self.items:
            item.choose_column(stage_column)

    def lines(self, refused: Mapping[str, str]) -> Iterator[str]:
        """The pairing, for a terminal. `refused` has the reason for each file that could not be examined."""
        for item in self.items:
            night = f", night {item.night}" if item.night is not None else ""
            condition = f", {item.condition}" if item.condition else ""
            fate = f" → {item.target}" if item.target else ""
            if item.makes_recording:
                fate = f" → {item.name} of subject {item.subject}{night}{condition}"
            yield f"{item.upload.name}: {item.summary}{fate if item.include else ' → skipped'}"
            yield from (f"    {text}" for text in [*item.warnings, *filter(None, [item.problem])])
        for bundle in self.joinable:
            yield f"{listed(bundle.members)} follow each other. With --join they become one recording."
        yield from (f"{name}: refused. {reason}" for name, reason in refused.items())

    def refused_files(self, outcome: str, *, has_codes: bool) -> dict[str, str]:
        """The problem of each file that has one.

        A question about the scorings is raised instead, after the `outcome`, since it stops the whole batch.
        """
        problems = [(item, item.problem) for item in self.included if item.problem]
        for item, problem in problems:
            if isinstance(problem, CodesNeededError) and not has_codes:
                codes = likeliest_codes([error for _, error in self.needing_codes()])[1]
                if codes:
                    raise InputError(f"{outcome}: the scorings hold bare numbers, {advice_on_numbers(codes)}")
            if isinstance(problem, CodesNeededError | ColumnNeededError):
                raise InputError(f"{outcome}. {item.upload.name}: {problem}")
        return {item.upload.name: str(problem) for item, problem in problems}

    def _match_sheet_rows(self, makers: Sequence[Item[F]]) -> list[NightRow]:
        """Finds each night's row, be the night new or in the study. Returns the rows that are left over."""
        sheet = NightRows([row for item in self.included for row in item.found.nights])
        nights = {name: ([name, own.file_name], own.design) for name, own in self.known.items()}
        for item in makers:
            nights[item.name] = (
                [item.upload.name, item.name],
                Design(item.subject, item.night, item.condition),
            )
        self.sheet, self.sheet_rows = sheet, sheet.match(nights)
        return sheet.unmatched
