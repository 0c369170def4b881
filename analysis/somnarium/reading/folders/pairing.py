"""The first proposal for a batch: each file's recording, subject and night, from names and headers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from somnarium.reading.folders.designs import Design, NightRows, as_the_sheet_says, proposed_designs
from somnarium.reading.folders.findings import RecordingFacts
from somnarium.reading.folders.items import AnyItem, KnownNight
from somnarium.reading.folders.names import (
    name_for,
    name_without_role,
    partner_of,
    tells_whose,
)
from somnarium.reading.scorings.building import has_stages


@dataclass
class Pairing:
    """`existing` are the study's recordings by name, and `known_codes` its subjects'."""

    items: Sequence[AnyItem]
    existing: Mapping[str, KnownNight]
    known_codes: Sequence[str]

    def _of_kind(self, *kinds: str) -> list[AnyItem]:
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
                item.dropped_on.name if item.dropped_on else partner_of(item.upload.name, files) or ""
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
            name: ([name], own.design) for name, own in self.existing.items()
        }
        for item in items:
            design = designs.get(id(item)) or proposed_designs([item.upload.name], codes)[0]
            if item.dropped_on_subject:
                design = design._replace(subject=item.dropped_on_subject)
            if item.found.recording and (known := self.existing.get(item.name)):
                design = known.design
            item.subject, item.night, item.condition = design
            if item.makes_recording:
                nights[item.name] = [item.upload.name, item.name], design
        rows = sheet.match(nights)
        for item in items:
            design = Design(item.subject, item.night, item.condition)
            row = rows.get(item.name if item.makes_recording else item.target)
            item.subject, item.night, item.condition = as_the_sheet_says(design, row)

    @staticmethod
    def _facts(item: AnyItem) -> RecordingFacts:
        assert item.found.recording
        return item.found.recording

    def _scoring_only_partner(self, item: AnyItem) -> str | None:
        """A night whose scoring came first gets its signals now."""
        if item.dropped_on and not item.dropped_on.sha256:
            return item.dropped_on.name
        waiting = (name for name, recording in self.existing.items() if not recording.sha256)
        return next(
            (name for name in waiting if partner_of(f"{name}.txt", {"": item.upload.name}) == ""), None
        )

    def _host_of_stages(self, item: AnyItem) -> str | None:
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
        return item.dropped_on.name if item.dropped_on else hosts[0] if len(hosts) == 1 else None

    def _only_neighbour(self, item: AnyItem) -> str:
        """One recording and one scoring in a folder belong together, whatever they are called."""
        folder = PurePosixPath(item.upload.name).parent
        beside = [other for other in self.items if PurePosixPath(other.upload.name).parent == folder]
        recordings = [other.name for other in beside if other.found.kind == "recording" and not other.target]
        if not recordings and item.dropped_on_subject:
            recordings = [
                name for name, own in self.existing.items() if own.design.subject == item.dropped_on_subject
            ]
        alike = [other for other in beside if other.found.kind == item.found.kind]
        return recordings[0] if len(recordings) == len(alike) == 1 else ""
