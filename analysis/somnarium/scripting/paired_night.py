"""One night of a paired folder as an entry of a manifest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from somnarium.basics.words import listed
from somnarium.framework.manifest import Entry, ScoringEntry
from somnarium.reading.folders.batch import Batch
from somnarium.reading.folders.findings import Findings
from somnarium.reading.folders.items import Item
from somnarium.reading.recordings.montage import Montage
from somnarium.reading.recordings.stated import Stated
from somnarium.reading.scorings.alignment import placed, placed_events, time_of_day
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.vocabulary import label_key
from somnarium.reading.subjects import Subject

# Time that is left out twice is left out once.
_ADDING_UP = ("artefact", "no_artefact")


@dataclass(frozen=True)
class FolderFile:
    name: str
    findings: Findings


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
        self._lists = {
            item.upload.name: placed_events(events, batch.timeline_of(item).start, self._clock, end_s)[0]
            for item in ranked
            if (events := item.events.get(maker.name))
        }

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
        for (kind, _), files in self._files_by_kind().items():
            if len(files) > 1 and kind not in (*_ADDING_UP, "other"):
                events = f"{kind.replace('_', ' ')} events"
                yield f"{name} has {events} in {listed(files)}. Only the first file's are taken."

    def _event_sources(self) -> list[tuple[str, bool, list[Event]]]:
        """In the site's order of precedence: each file's name, whether it is a scoring, and its events."""
        scorings = [(name, True, scoring.events) for name, scoring in self._scorings.items()]
        return [
            *scorings[:1],
            *((name, False, events) for name, events in self._lists.items()),
            *scorings[1:],
        ]

    def _files_by_kind(self) -> dict[tuple[str, str], list[str]]:
        files: dict[tuple[str, str], list[str]] = {}
        for name, _, events in self._event_sources():
            for kind in dict.fromkeys(map(_kind_of, events)):
                files.setdefault(kind, []).append(name)
        return files

    def _events(self) -> list[Event]:
        """Of each kind one file's, since two files are two opinions. Only lists of artefacts add up."""
        taken: list[Event] = []
        kinds_taken, kinds_of_scorings = set[tuple[str, str]](), set[tuple[str, str]]()
        for _, is_scoring, events in self._event_sources():
            for event in events:
                if event.kind in _ADDING_UP:
                    is_taken = not is_scoring or _kind_of(event) not in kinds_of_scorings
                else:
                    is_taken = _kind_of(event) not in kinds_taken
                if is_taken:
                    taken.append(replace(event, recording=None))
            kinds_taken.update(map(_kind_of, events))
            kinds_of_scorings.update(map(_kind_of, events if is_scoring else []))
        return list(dict.fromkeys(taken))


def _kind_of(event: Event) -> tuple[str, str]:
    """Of the events that no analysis knows, each label is a kind."""
    return event.kind, label_key(event.label) if event.kind == "other" else ""
