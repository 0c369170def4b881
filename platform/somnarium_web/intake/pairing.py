"""The first proposal for a batch: each file's recording, subject and night, from names and headers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import somnarium
from somnarium.errors import InputError
from somnarium.reading.folders.designs import Design, NightRows, as_the_sheet_says, proposed_designs
from somnarium.reading.folders.findings import Findings, RecordingFacts
from somnarium.reading.folders.names import (
    name_for,
    name_without_role,
    partner_of,
    tells_whose,
)
from somnarium.reading.scorings.building import has_stages
from somnarium_web.archive.design import design_of
from somnarium_web.archive.models import Recording, Upload


@dataclass
class Item:
    """One file. `target` names the recording that it belongs to, and is empty if it makes its own."""

    upload: Upload
    include: bool = True
    target: str = ""
    name: str = ""
    subject: str = ""
    night: int | None = None
    condition: str = ""
    column: str | None = None
    # Its further columns in a table of sessions.
    session: dict[str, str] = field(default_factory=dict)
    # What follows from those choices.
    scoring: somnarium.Scoring | None = None
    events: dict[str, list[somnarium.Event]] = field(default_factory=dict)
    scoring_name: str = ""
    summary: str = ""
    warnings: list[str] = field(default_factory=list)
    problem: InputError | None = None

    @property
    def found(self) -> Findings:
        return self.upload.findings

    @property
    def makes_recording(self) -> bool:
        return self.found.kind in ("recording", "scoring") and not self.target

    @property
    def covers(self) -> list[str]:
        """The recordings that an event list names, if it names several."""
        named = next(iter(self.found.timelines.values())).recordings if self.found.kind == "events" else []
        return named if len(named) > 1 else []

    @property
    def can_be_attached(self) -> bool:
        annotated = any(timeline.marks or timeline.events for timeline in self.found.timelines.values())
        return not self.covers and (annotated or self.found.kind == "events")


@dataclass
class Pairing:
    """`existing` are the study's recordings by name, and `known_codes` its subjects'."""

    items: Sequence[Item]
    existing: Mapping[str, Recording]
    known_codes: Sequence[str]

    def _of_kind(self, *kinds: str) -> list[Item]:
        return [item for item in self.items if item.found.kind in kinds]

    def propose(self) -> None:
        codes = [subject.code for item in self._of_kind("subject sheet") for subject in item.found.subjects]
        codes += self.known_codes
        files = {
            name: r.file_name if tells_whose(r.file_name) else f"{name}.edf"
            for name, r in self.existing.items()
        }
        signals = {r.sha256: name for name, r in self.existing.items() if r.sha256}
        for item in sorted(self._of_kind("recording"), key=lambda item: not self._facts(item).has_eeg):
            item.name = (
                signals.get(item.found.sha256)
                or self._scoring_only_partner(item)
                or name_for(item.upload.name, files)
            )
            item.include = item.found.sha256 not in signals
            if item.include and (host := self._host_of_stages(item)):
                item.target = host
            else:
                files[item.name] = item.upload.name
                signals[item.found.sha256] = item.name

        attachments = [item for item in self._of_kind("scoring", "events") if not item.covers]
        for item in attachments:
            item.target = (
                item.upload.recording.name
                if item.upload.recording
                else partner_of(item.upload.name, files) or ""
            )
        for item in (item for item in attachments if not item.target):
            item.target = self._only_neighbour(item)
        for item in self._of_kind("scoring"):
            wanted = name_without_role(item.upload.name)
            item.target = item.target or partner_of(item.upload.name, files) or ""
            item.name = name_for(f"{wanted}.txt", files)
            if not item.target:
                files[item.name] = item.upload.name
        for item in attachments:
            item.include = bool(item.target) or item.found.kind == "scoring"
        self._propose_designs(codes)

    def _propose_designs(self, codes: Sequence[str]) -> None:
        """The names of the nights that the study has help to tell which words are conditions."""
        items = self._of_kind("recording", "scoring")
        makers = [item for item in items if item.makes_recording]
        paths = [*(item.upload.name for item in makers), *(f"{name}.edf" for name in self.existing)]
        designs = {
            id(item): design for item, design in zip(makers, proposed_designs(paths, codes), strict=False)
        }
        sheet = NightRows([row for item in self.items for row in item.found.nights])
        nights: dict[object, tuple[Sequence[str], Design]] = {
            name: ([name], design_of(own)) for name, own in self.existing.items()
        }
        for item in items:
            design = designs.get(id(item)) or proposed_designs([item.upload.name], codes)[0]
            if item.upload.subject:
                design = design._replace(subject=item.upload.subject.code)
            if item.found.recording and (known := self.existing.get(item.name)):
                design = design_of(known)
            item.subject, item.night, item.condition = design
            if item.makes_recording:
                nights[item.name] = [item.upload.name, item.name], design
        rows = sheet.match(nights)
        for item in items:
            design = Design(item.subject, item.night, item.condition)
            row = rows.get(item.name if item.makes_recording else item.target)
            item.subject, item.night, item.condition = as_the_sheet_says(design, row)

    @staticmethod
    def _facts(item: Item) -> RecordingFacts:
        assert item.found.recording
        return item.found.recording

    def _scoring_only_partner(self, item: Item) -> str | None:
        """A night whose scoring came first gets its signals now."""
        if item.upload.recording and not item.upload.recording.sha256:
            return item.upload.recording.name
        waiting = (name for name, recording in self.existing.items() if not recording.sha256)
        return next(
            (name for name in waiting if partner_of(f"{name}.txt", {"": item.upload.name}) == ""), None
        )

    def _host_of_stages(self, item: Item) -> str | None:
        """Some systems export the stages inside a file of their own with a token channel, such as SaO2."""
        facts = self._facts(item)
        if facts.has_eeg or not has_stages(item.found.timelines[""]):
            return None
        others = {name: recording.facts for name, recording in self.existing.items()}
        others |= {other.name: other.found.recording for other in self._of_kind("recording") if other.name}
        hosts = [
            name
            for name, own in others.items()
            if own and own.has_eeg and facts.clock and own.clock == facts.clock
        ]
        return item.upload.recording.name if item.upload.recording else hosts[0] if len(hosts) == 1 else None

    def _only_neighbour(self, item: Item) -> str:
        """One recording and one scoring in a folder belong together, whatever they are called."""
        folder = PurePosixPath(item.upload.name).parent
        beside = [other for other in self.items if PurePosixPath(other.upload.name).parent == folder]
        recordings = [other.name for other in beside if other.found.kind == "recording" and not other.target]
        if not recordings and item.upload.subject:
            recordings = [name for name, own in self.existing.items() if own.subject == item.upload.subject]
        alike = [other for other in beside if other.found.kind == item.found.kind]
        return recordings[0] if len(recordings) == len(alike) == 1 else ""
