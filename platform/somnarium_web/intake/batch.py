"""A batch of examined files: what each would become, what is still unclear, and its confirmation."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import PurePosixPath

from somnarium.basics.words import counted, duration_text, listed, quoted
from somnarium.errors import InputError
from somnarium.reading.folders.designs import Design, NightRows
from somnarium.reading.folders.findings import SPENT, RecordingFacts
from somnarium.reading.folders.gathering import incomplete, split_nights
from somnarium.reading.folders.subject_sheets import NightRow
from somnarium.reading.recordings.sidecars import session_for, stated_for
from somnarium.reading.scorings.alignment import placed, placed_events
from somnarium.reading.scorings.building import build_events, build_scoring, has_stages
from somnarium.reading.scorings.codes import CodesNeededError, likeliest_codes
from somnarium.reading.scorings.events import Event, recording_name
from somnarium.reading.scorings.legends import Legend, legend_names
from somnarium.reading.scorings.reading import ColumnNeededError
from somnarium.reading.scorings.timeline import Timeline
from somnarium_web.archive.design import design_of
from somnarium_web.archive.models import Recording, Study, Upload
from somnarium_web.intake.pairing import Item, Pairing


class Batch:
    """Made with its proposals. Change the items' choices, and then call `interpret`."""

    def __init__(self, study: Study, uploads: Sequence[Upload]) -> None:
        self.study, self.sidecars = study, [upload for upload in uploads if upload.findings.kind == "sidecar"]
        found = {upload.name: upload.findings for upload in uploads if upload.findings.kind != "sidecar"}
        # By name, why these files make no recording yet.
        self.incomplete = incomplete(found)
        self.joinable = [bundle for bundle, _ in split_nights(found)]
        self.items = [Item(upload) for upload in uploads if upload.findings.kind not in ("piece", "sidecar")]
        stored = study.recordings.defer("overview").select_related("subject") if study.pk else []
        self.existing: dict[str, Recording] = {recording.name: recording for recording in stored}
        codes = list(study.subjects.values_list("code", flat=True)) if study.pk else []
        # By the name of its night. `interpret` finds them.
        self.sheet_rows: dict[str, NightRow] = {}
        self.sheet = NightRows([])
        Pairing(self.items, self.existing, codes).propose()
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
    def included(self) -> list[Item]:
        return [item for item in self.items if item.include]

    @property
    def targets(self) -> list[str]:
        """Every recording that a file could be attached to."""
        return sorted({*self.existing, *(item.name for item in self.items if item.makes_recording)})

    @property
    def events(self) -> Iterator[Event]:
        """All that the included files would add."""
        for item in self.included:
            yield from item.scoring.events if item.scoring else []
            for events in item.events.values():
                yield from events

    def timeline_of(self, item: Item) -> Timeline:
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

    def needing_codes(self) -> list[tuple[Item, CodesNeededError]]:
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
        nights = {name: recording.facts for name, recording in self.existing.items()}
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
                self._describe_nights(item, unmatched)
                if item.found.timelines:
                    self._read_annotations(item, nights, codes, epoch_s)
                if item.include:
                    self._check_destination(item, names, nights)
                    self._say_where_it_goes(item, makers)
            except InputError as error:
                item.problem = error

    def _match_sheet_rows(self, makers: Sequence[Item]) -> list[NightRow]:
        """Finds each night's row, be the night new or in the study. Returns the rows that are left over."""
        sheet = NightRows([row for item in self.included for row in item.found.nights])
        nights = {name: ([name, own.file_name], design_of(own)) for name, own in self.existing.items()}
        for item in makers:
            nights[item.name] = (
                [item.upload.name, item.name],
                Design(item.subject, item.night, item.condition),
            )
        self.sheet, self.sheet_rows = sheet, sheet.match(nights)
        return sheet.unmatched

    def _describe_nights(self, item: Item, unmatched: Sequence[NightRow]) -> None:
        if not (rows := item.found.nights):
            return
        item.summary += (
            f", and {counted(len(rows), 'night')}"
            if item.found.subjects
            else f": {counted(len(rows), 'night')}"
        )
        if left_over := [row for row in unmatched if row in rows]:
            item.warnings.append(
                f"No night fits {counted(len(left_over), 'row')} ({listed(left_over, most=4)}). Name "
                f"the files in a column called recording, or add the sheet again together with them."
            )

    def _describe(self, item: Item) -> None:
        found = item.found
        item.warnings += found.warnings
        if found.recording:
            item.summary = (
                f"Recording: {duration_text(found.recording.duration_s)}, "
                f"{counted(len(found.recording.channels), 'channel')}"
            )
            item.summary += f", from {found.recording.origin}" if found.recording.origin else ""
            item.warnings += [] if item.target else found.recording.warnings
            if bad := found.recording.stated.bad:
                item.summary += f". Marked bad: {listed(bad, most=6)}"
        if found.subjects:
            groups = Counter(subject.group for subject in found.subjects if subject.group)
            item.summary = f"Subject sheet: {counted(len(found.subjects), 'subject')}"
            item.summary += (
                f" ({listed((f'{n} {group}' for group, n in groups.items()), most=6)})" if groups else ""
            )
        if found.identity:
            fate = (
                "blanked in the stored copy"
                if item.upload.blank_identity
                else "kept, as the study's settings ask"
            )
            item.warnings.append(f"The header holds {listed(found.identity)}: {fate}.")
        twin = next((name for name, own in self.existing.items() if own.sha256 == found.sha256), None)
        if found.recording and not item.target and (twin or not item.include):
            item.warnings.append(
                f"The same file is already in the study as {twin}."
                if twin
                else "It is not ticked, and is not added."
            )

    def _read_annotations(
        self,
        item: Item,
        nights: Mapping[str, RecordingFacts | None],
        codes: Mapping[str, str],
        epoch_s: float | None,
    ) -> None:
        timeline, night = self.timeline_of(item), item.target or item.name
        facts = nights.get(night)
        clock, end_s = (facts.clock, facts.end_s) if facts else (None, None)
        own_signals = item.makes_recording and item.found.recording
        if own_signals and (inside := build_events(timeline)):  # They hold whichever scoring is followed.
            item.events[night] = inside
        if not has_stages(timeline):
            events = build_events(timeline)
            by_name = {name.casefold(): name for name in nights}
            for covered in item.covers:
                if name := by_name.get(recording_name(covered).casefold()):
                    item.events[name] = [event for event in events if event.recording == covered]
            if not item.covers and events and night:
                item.events[night] = events
            if item.found.kind == "events":
                item.summary = f"Event list ({timeline.layout}): {counted(len(events), 'event')}"
                item.warnings += timeline.warnings + (
                    placed_events(events, timeline.start, clock, end_s)[1] if facts else []
                )
            if missing := item.covers and len(item.covers) - len(item.events):
                item.warnings.append(
                    f"{missing} of the {len(item.covers)} recordings that it names are not in the study."
                )
            return
        length = epoch_s if timeline.timing == "epochs" and not timeline.epoch_s else None
        try:
            try:
                item.scoring = build_scoring(timeline, {}, length)
            except CodesNeededError as error:
                item.scoring = build_scoring(timeline, codes, length)
                _warn_of_another_scheme(item, error, codes)
        except InputError as error:
            if not own_signals:
                raise
            item.warnings.append(
                f"The stages inside it are not taken. {error}"
            )  # The signals are still good.
            return
        if own_signals:
            item.scoring = replace(item.scoring, events=[])
        epochs = f"{counted(len(item.scoring.stages), 'epoch')} of {item.scoring.epoch_s:g} s"
        item.summary = (
            f"{item.summary}, with {epochs} scored"
            if item.found.recording
            else f"Scoring ({timeline.layout}): {epochs}"
        )
        item.warnings += [w for w in placed(item.scoring, clock, end_s).warnings if w not in item.warnings]

    def _check_destination(
        self, item: Item, names: Counter[str], nights: Mapping[str, RecordingFacts | None]
    ) -> None:
        if item.target and item.target not in nights:
            raise InputError(
                f"It belongs to {item.target}, which is not being added. Tick that too, or choose another."
            )
        if item.found.kind == "events" and not item.target and not item.covers:
            raise InputError("Choose the recording that these events belong to.")
        if item.makes_recording:
            known = self.existing.get(item.name)
            if not item.subject:
                raise InputError("It needs a subject.")
            if names[item.name] > 1 or (known and (known.sha256 or not item.found.recording)):
                raise InputError(f"There is already a recording called {quoted(item.name)}.")

    def _say_where_it_goes(self, item: Item, makers: list[Item]) -> None:
        """Names can mislead, so whatever joins a file to something else is spelled out."""
        nights = {name: (own.subject.code, own.night, own.condition) for name, own in self.existing.items()}
        nights |= {own.name: (own.subject, own.night, own.condition) for own in makers}
        name = item.target or item.name
        if item.target:
            item.summary += f", for subject {nights[name][0]}"
        elif item.makes_recording and name in self.existing:
            item.warnings.append(f"It joins the scoring that the study has as {name}.")
        elif item.makes_recording and (
            twins := [other for other in nights if other != name and nights[other] == nights[name]]
        ):
            item.warnings.append(
                f"It has the same subject, night and condition as {listed(twins, most=3)}. Is it the same "
                "person?"
            )
        lists = self.existing[name].current_event_lists() if name in self.existing else []
        if item.found.kind == "events" and any(own.sha256 == item.found.sha256 for own in lists):
            item.warnings.append(f"{name} has events from this file. If they differ, they go into the bin.")
        if item.scoring:
            namesakes = sum(
                (o.target or o.name, o.upload.file_name) == (name, item.upload.file_name)
                for o in self.included
            )
            own_name = item.upload.name if namesakes > 1 else item.upload.file_name
            item.scoring_name = (f"{own_name}: {item.column}" if item.column else own_name)[-255:]
            earlier = self.existing[name].scoring_called(item.scoring_name) if name in self.existing else None
            if earlier and not earlier.was_read_as(item.scoring):
                item.warnings.append(
                    f"It becomes the next version of {earlier}. If it is another scorer's, rename the file."
                    + (
                        ""
                        if earlier.sha256
                        else " The corrections made here stay in the earlier version only."
                    )
                )
                if (offset_s := earlier.offset_for(item.scoring)) != earlier.offset_s:
                    own = "no offset" if offset_s is None else f"the earlier offset of {offset_s:g} s"
                    item.warnings.append(f"It fits that version best with {own}, and is placed so.")
                elif offset_s is not None:
                    item.warnings.append(
                        f"It keeps the offset of {offset_s:g} s that was set for that version."
                    )


def _warn_of_another_scheme(item: Item, needed: CodesNeededError, codes: Mapping[str, str]) -> None:
    """One answer serves the whole batch, so say where a file does not look like the rest."""
    scheme, own = likeliest_codes([needed])
    if len(own) >= 5 and any(codes.get(code) != stage for code, stage in own.items() if stage in ("W", "R")):
        item.warnings.append(
            f"On its own this file looks more like another scheme ({scheme}). Check its hypnogram."
        )
