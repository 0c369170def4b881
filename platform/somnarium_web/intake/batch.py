"""A batch of examined files: what each would become, and what is still unclear."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import PurePosixPath

from somnarium.errors import InputError
from somnarium.reading.folders.designs import Design, NightRows
from somnarium.reading.folders.findings import SPENT
from somnarium.reading.folders.gathering import incomplete, split_nights
from somnarium.reading.folders.subject_sheets import NightRow
from somnarium.reading.recordings.sidecars import session_for, stated_for
from somnarium.reading.scorings.building import build_scoring, has_stages
from somnarium.reading.scorings.codes import CodesNeededError
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.legends import Legend, legend_names
from somnarium.reading.scorings.reading import ColumnNeededError
from somnarium.reading.scorings.timeline import Timeline
from somnarium_web.archive.design import design_of
from somnarium_web.archive.models import Recording, Study, Upload
from somnarium_web.intake.annotating import read_annotations
from somnarium_web.intake.describing import describe, describe_nights
from somnarium_web.intake.pairing import Item, Pairing
from somnarium_web.intake.placing import check_destination, name_scoring, say_where_it_goes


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
                describe(item, self.existing)
                describe_nights(item, unmatched)
                if item.found.timelines:
                    read_annotations(item, self.timeline_of(item), nights, codes, epoch_s)
                if item.include:
                    check_destination(item, self.existing, names, nights)
                    say_where_it_goes(item, self.existing, makers)
                if item.include and item.scoring:
                    name_scoring(item, self.existing, self.included)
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
