"""One night of a paired folder as an entry of a manifest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from somnarium.basics.words import listed
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.reading.folders.batch import Batch
from somnarium.reading.folders.findings import Findings
from somnarium.reading.folders.items import Item
from somnarium.reading.recordings.montage import Montage
from somnarium.reading.recordings.stated import Stated
from somnarium.reading.scorings.alignment import placed, placed_events, time_of_day
from somnarium.reading.scorings.event_kinds import choice_matters, kind_of, kind_title
from somnarium.reading.scorings.event_precedence import in_order_of_precedence, sources_in_use
from somnarium.reading.scorings.events import Event
from somnarium.reading.subjects import Subject


@dataclass(frozen=True)
class FolderFile:
    name: str
    findings: Findings


@dataclass(frozen=True, eq=False)
class _EventFile:
    name: str
    events: list[Event]
    is_scoring: bool

    def __str__(self) -> str:
        return self.name


class PairedNight:
    """The file that makes a night, with the scorings and events that the other files give it."""

    def __init__(
        self, batch: Batch[FolderFile], maker: Item[FolderFile], items: Sequence[Item[FolderFile]]
    ) -> None:
        self._batch, self._maker, self._facts = batch, maker, maker.found.recording
        # A separate file outranks what is inside a recording, and a person outranks a model.
        ranked = sorted(items, key=lambda item: item.found.kind == "recording")
        read = [
            (item.upload.name, item.scoring)
            for item in ranked
            if item.scoring and (item.target or item.name) == maker.name
        ]
        first_start = next((scoring.start for _, scoring in read if scoring.start), None)
        self._clock, end_s = (self._facts.clock, self._facts.end_s) if self._facts else (first_start, None)
        read.sort(key=lambda pair: pair[1].by_model)
        self._scorings = {name: placed(scoring, self._clock, end_s) for name, scoring in read}
        lists = [
            _EventFile(
                item.upload.name,
                placed_events(events, batch.timeline_of(item).start, self._clock, end_s)[0],
                is_scoring=False,
            )
            for item in ranked
            if (events := item.events.get(maker.name))
        ]
        scorings = [
            _EventFile(name, scoring.events, is_scoring=True) for name, scoring in self._scorings.items()
        ]
        self._event_files = in_order_of_precedence(next(iter(scorings), None), lists, scorings[1:])

    def entry(self, subject: Subject, origins: Mapping[str, list[Path]]) -> Entry:
        maker, stated = self._maker, self._facts.stated if self._facts else Stated()
        files = [str(path.absolute()) for path in origins[maker.upload.name]] if self._facts else []
        columns = dict(maker.session)
        set_aside = columns.pop("set_aside", "")
        if row := self._batch.sheet_rows.get(maker.name):
            columns |= {name: text for name, text in row.shared.items() if name in columns} | row.columns
        scorings = list(self._scorings.values())
        return Entry(
            name=maker.name,
            file=files if len(files) > 1 else next(iter(files), None),
            sha256=maker.found.sha256 if self._facts and not self._facts.origin else None,
            subject=subject,
            condition=maker.condition,
            night=maker.night,
            columns={name: text for name, text in columns.items() if text},
            clock=time_of_day(self._clock),
            montage=stated.under(Montage()),
            bad_channels=list(stated.bad),
            inverted_channels=list(stated.inverted),
            set_aside=set_aside,
            scorings=[
                ScoringEntry(
                    stages=own.stages,
                    epoch_s=own.epoch_s,
                    offset_s=own.onset_s,
                    by_model=own.by_model,
                    warnings=own.warnings,
                )
                for own in scorings
                if own is scorings[0] or not own.by_model
            ],
            events=self._events(),
        )

    def doubts(self) -> Iterator[str]:
        name = self._maker.name
        if len(self._scorings) > 1:
            yield f"{name} has {len(self._scorings)} scorings. Analyses follow {next(iter(self._scorings))}."
        for kind, files in self._files_by_kind().items():
            if len(files) > 1 and choice_matters(kind):
                events = f"{kind_title(kind).lower()} events"
                yield f"{name} has {events} in {listed(files)}. Only the first file's are taken."

    def _files_by_kind(self) -> dict[str, list[_EventFile]]:
        files: dict[str, list[_EventFile]] = {}
        for file in self._event_files:
            for kind in dict.fromkeys(map(kind_of, file.events)):
                files.setdefault(kind, []).append(file)
        return files

    def _events(self) -> list[Event]:
        in_use = {kind: sources_in_use(kind, files) for kind, files in self._files_by_kind().items()}
        taken = [
            event for file in self._event_files for event in file.events if file in in_use[kind_of(event)]
        ]
        return list(dict.fromkeys(replace(event, recording=None) for event in taken))
