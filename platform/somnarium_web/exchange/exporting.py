"""A study as a zip that is sent while it is made."""

import json
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Model, Q, QuerySet

import somnarium
from somnarium.analyses import ANALYSES
from somnarium.basics.pipes import Content, blocks_of_file, zipped
from somnarium.compat.downloads import GUIDE_FILE, guide_text
from somnarium.errors import InputError, about
from somnarium.framework.analysis import exported
from somnarium.framework.running.steps import software_version
from somnarium.reading.files.spreadsheets import csv_pieces
from somnarium.reading.writers.recordings import write_clean
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import EventChoice, EventList, Mark, Recording, Scoring, Study
from somnarium_web.exchange import bids, layout
from somnarium_web.review.models import Comment
from somnarium_web.runs.models import DrawnSection, Output, Part, Run, RunInput, StoredTable
from somnarium_web.runs.models.outputs import parquets_of
from somnarium_web.runs.records import methods_caution, record_of
from somnarium_web.runs.repeating import manifest_json
from somnarium_web.storage import store
from somnarium_web.storage.models import Fault, FileCheck
from somnarium_web.work.jobs import State

_BLOCK_BYTES, _CHECKING_AHEAD_S = 2**20, 15


class Export:
    """The study as it is when this is made. The bin stays behind, and so do runs that drew on it."""

    def __init__(self, study: Study) -> None:
        self._take_stock(study)
        self._check_files()

    @transaction.atomic
    def _take_stock(self, study: Study) -> None:
        study.lock()
        self._study, self._subjects = study, list(study.subjects.all())
        self._recordings = list(study.recordings.for_sources())
        self._labels = bids.labels({subject.pk: subject.code for subject in self._subjects})
        self._stems = bids.stems(self._recordings, self._labels)
        runs = study.runs.filter(state=State.DONE).exclude(inputs__recording__deleted_at__isnull=False)
        self._runs = list(runs.order_by("pk").values_list("pk", flat=True))
        self._tables: list[int] = []
        self._files: dict[str, str] = {}
        self._n_rows = 0
        self._rows = tempfile.TemporaryFile(dir=settings.DATA_FOLDER / "uploads")  # noqa: SIM115 (`zipped` closes it)
        self._write_rows()
        Scoring.objects.filter(recording__study=study).update(edited_at=None)

    def _check_files(self) -> None:
        """Once the download has begun, a bad file can only break it off. Those known to be bad come first."""
        bad = set(FileCheck.objects.exclude(fault=Fault.NONE).values_list("pk", flat=True))
        deadline = time.monotonic() + _CHECKING_AHEAD_S
        for sha256 in sorted(self._files, key=lambda own: own not in bad):
            with about(self._files[sha256]):
                store.fetch(sha256)
            if time.monotonic() > deadline:
                return

    def _chosen(self) -> dict[str, QuerySet[Any]]:
        study, recordings = self._study, self._study.recordings.all()
        versions = [scoring.pk for recording in self._recordings for scoring in recording.scoring_versions()]
        lists = EventList.objects.filter(recording__in=recordings, deleted_at=None)
        parts = Part.objects.filter(run__in=self._runs)
        outputs = Output.objects.filter(pk__in=parts.values("output"))
        return {
            "study": Study.objects.filter(pk=study.pk),
            "subject": study.subjects.all(),
            "recording": recordings,
            "scoring": Scoring.objects.filter(pk__in=versions),
            "event list": lists,
            "mark": Mark.objects.filter(pk__in=[mark.pk for mark in self._marks_kept()]),
            "event choice": EventChoice.objects.filter(
                Q(scoring=None) | Q(scoring__in=versions),
                Q(event_list=None) | Q(event_list__in=lists),
                recording__in=recordings,
            ),
            "output": outputs,
            "table": StoredTable.objects.filter(output__in=outputs).defer("parquet"),
            "run": Run.objects.filter(pk__in=self._runs),
            "section": DrawnSection.objects.filter(run__in=self._runs),
            "input": RunInput.objects.filter(run__in=self._runs),
            "part": parts,
            "model": study.saved_models.filter(Q(run=None) | Q(run__in=self._runs)),
            "question": study.questions.all(),
            "comment": Comment.objects.filter(
                Q(recording__in=recordings) | Q(run__in=self._runs), deleted_at=None
            ),
        }

    def _marks_kept(self) -> Iterator[Mark]:
        for recording in self._recordings:
            yield from recording.event_sources().marks

    def _write_rows(self) -> None:
        written: set[tuple[str, int]] = set()
        people = dict(User.objects.values_list("pk", "username"))
        in_use = {recording.main_scoring_id for recording in self._recordings}
        for kind, rows in self._chosen().items():
            for row in rows.order_by("pk").iterator(chunk_size=100):
                line = {"kind": kind, "id": row.pk, **dict(_values(row, layout.KINDS[kind][1], people))}
                written.add((kind, row.pk))
                if kind == "mark":  # One whose file is in the bin stands alone.
                    line["scoring"] = line["scoring"] if ("scoring", line["scoring"]) in written else None
                    line["event_list"] = (
                        line["event_list"] if ("event list", line["event_list"]) in written else None
                    )
                if kind == "scoring":
                    line["in_use"] = row.pk in in_use
                if kind == "table":
                    self._tables.append(row.pk)
                if kind != "model" and line.get("sha256"):
                    self._files[row.sha256] = line["file_name"] = row.shown_file_name
                self._rows.write(json.dumps(line, default=str).encode() + b"\n")
                self._n_rows += 1
        self._rows.seek(0)

    def _entries(self) -> Iterator[tuple[str, Content]]:
        yield from bids.top_files(self._study, self._subjects, self._labels)
        yield from bids.sessions_files(self._recordings, self._stems)
        places: dict[str, str] = {}
        for recording in self._recordings:
            yield from bids.events_file(recording, stem := self._stems[recording.pk])
            if recording.sha256:
                yield from _signals(recording, stem, places)
        for sha256 in (sha256 for sha256 in self._files if sha256 not in places):
            places[sha256] = f"{layout.OWN}/files/{sha256}"
            yield places[sha256], blocks_of_file(store.fetch(sha256))
        yield from self._results()
        for number in self._tables:
            yield layout.table_place(number), parquets_of(StoredTable.objects.filter(pk=number))
        yield layout.ROWS, iter(partial(self._rows.read, _BLOCK_BYTES), b"")
        header = {
            "format": layout.FORMAT,
            "software_version": software_version(),
            "n_rows": self._n_rows,
            "files": places,
        }
        yield layout.HEADER, json.dumps(header, indent=2)

    def _results(self) -> Iterator[tuple[str, Content]]:
        folder = "derivatives/somnarium"
        yield (
            f"{folder}/dataset_description.json",
            bids.description(f"Results of {self._study}", "derivative"),
        )
        for number in self._runs:
            run = Run._base_manager.get(pk=number)
            record, own = record_of(run), f"{folder}/run-{run.pk}-{run.analysis_name}"
            paragraphs = [*run.correction_texts, run.finding, methods_caution(run, record), record.methods]
            yield f"{own}/methods.txt", "\n\n".join(filter(None, paragraphs)) + "\n"
            yield f"{own}/manifest.json", manifest_json(run)
            main_tables = run.analysis.main_tables if run.analysis_name in ANALYSES else ()
            yield f"{own}/{GUIDE_FILE}", guide_text(run.table_names, main_tables, run.old_layout_names)
            for name, table in exported(run.tables).items():
                yield f"{own}/{name}.csv", csv_pieces(table)

    def zipped(self) -> Iterator[bytes]:
        """Nothing is compressed: EEG hardly shrinks, and it would take a core."""
        with self._rows:
            yield from zipped(self._entries())


def _signals(recording: Recording, stem: str, places: dict[str, str]) -> Iterator[tuple[str, Content]]:
    """The stored file, which then has its place, or else a clean one."""
    opened = somnarium.Recording(store.fetch(recording.sha256))
    place = f"{stem}_eeg.{'bdf' if opened.bits == 24 else 'edf'}"
    if bids.is_standard(opened):
        places[recording.sha256] = place
        yield place, blocks_of_file(opened.path)
    else:
        with tempfile.NamedTemporaryFile(dir=settings.DATA_FOLDER / "uploads") as clean:
            try:
                write_clean(opened, None, [], Path(clean.name))
            except InputError:  # EDF cannot hold it. It is among the source data.
                return
            yield place, blocks_of_file(Path(clean.name))
    yield from bids.signal_sidecars(recording, opened, stem)


def _values(row: Model, names: str, people: dict[int, str]) -> Iterator[tuple[str, Any]]:
    for name in names.split():
        field = row._meta.get_field(name)
        value = getattr(row, f"{name}_id" if field.is_relation else name)
        yield name, people[value] if field.related_model is User else value
