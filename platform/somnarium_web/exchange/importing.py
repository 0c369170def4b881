"""Make a new study from an export, zipped or unpacked. Anybody may have written it, so all is checked."""

import json
import shutil
import tempfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import validate_slug
from django.db import DataError, IntegrityError, transaction
from django.db.models import Model
from pydantic import TypeAdapter

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.framework.reporting.causes import notes_html
from somnarium.pages.html import drawing_html
from somnarium.reading.files.checksums import file_sha256
from somnarium.reading.recordings.overview import Overview
from somnarium.reading.scorings.meanings import Meaning
from somnarium_web.accounts.models import User
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Action, Recording, ReleasedFile, Scoring, Study, log
from somnarium_web.archive.old_marks import settle_old_marks
from somnarium_web.exchange import layout
from somnarium_web.questions.answering import answer_again
from somnarium_web.runs.models import DrawnSection, Part, Run, RunInput, SavedModel, StoredTable
from somnarium_web.runs.records import record_of
from somnarium_web.runs.tables import from_parquet
from somnarium_web.runs.upgrading import settle_old_runs
from somnarium_web.services.room import require_room
from somnarium_web.storage import locks, store
from somnarium_web.work.jobs import State

Folder = Path | zipfile.Path
_MAX_ROW_BYTES, _MAX_TABLE_BYTES = 200 * 2**20, 2**30
_DAMAGE = (
    *(
        ArithmeticError,
        AssertionError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        EOFError,
        RuntimeError,
        StopIteration,
    ),
    *(FileNotFoundError, IsADirectoryError, zipfile.BadZipFile, zlib.error),
    *(ValidationError, IntegrityError, DataError),
)


def is_export(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return (path / layout.HEADER).is_file()
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return any(name.endswith(layout.HEADER) for name in archive.namelist())
    return False


def import_export(source: Path | IO[bytes], user: User, name: str = "", *, keep_authors: bool) -> Study:
    """All or nothing. Without `keep_authors`, all work is put down to `user`: anybody can write a name."""
    try:
        with _opened(source) as folder:
            header = json.loads(_read(folder, layout.HEADER, _MAX_ROW_BYTES))
            if header["format"] not in range(1, layout.FORMAT + 1):
                raise InputError(
                    f"The export has format {quoted(str(header['format']))}, and this Somnarium reads "
                    f"formats up to {layout.FORMAT}. Upgrade it."
                )
            with _releasing_unused(header["files"]), transaction.atomic():
                locks.hold()
                for sha256, place in header["files"].items():
                    _store(folder, place, sha256)
                return _Rows(folder, set(header["files"]), user, keep_authors).load(name, header["n_rows"])
    except InputError:
        raise
    except _DAMAGE as error:
        reason = f"{type(error).__name__}: {quoted(str(error))}"
        raise InputError(
            f"Nothing was imported. This is no whole export from Somnarium ({reason})."
        ) from None


@contextmanager
def _opened(source: Path | IO[bytes]) -> Iterator[Folder]:
    if isinstance(source, Path) and source.is_dir():
        yield source
        return
    with zipfile.ZipFile(source) as archive:
        require_room(sum(entry.file_size for entry in archive.infolist()))
        top = zipfile.Path(archive)  # An export that was unpacked and zipped again has a folder on top.
        yield next((own for own in [top, *top.iterdir()] if (own / layout.HEADER).exists()), top)


@contextmanager
def _releasing_unused(files: dict[str, str]) -> Iterator[None]:
    """The sweeper then removes those that no row has come to need."""
    try:
        yield
    finally:
        named = (sha256 for sha256 in files if len(sha256) == 64 and sha256.isalnum())
        ReleasedFile.objects.bulk_create(ReleasedFile(sha256=sha256) for sha256 in named)


def _inside(folder: Folder, place: str) -> IO[bytes]:
    if PurePosixPath(place).is_absolute() or ".." in PurePosixPath(place).parts:
        raise ValueError("A file lies outside it")
    return (folder / place).open("rb")


def _read(folder: Folder, place: str, most: int) -> bytes:
    with _inside(folder, place) as file:
        if len(data := file.read(most + 1)) > most:
            raise ValueError(f"{place} is too large")
    return data


def _store(folder: Folder, place: str, sha256: str) -> None:
    """Also where the store has it already: naming a checksum must not give sight of another study's file."""
    with (
        _inside(folder, place) as file,
        tempfile.NamedTemporaryFile(dir=settings.DATA_FOLDER / "uploads") as copy,
    ):
        shutil.copyfileobj(file, copy)
        copy.flush()
        if file_sha256(Path(copy.name)) != sha256:
            raise InputError(f"Nothing was imported. {place} has changed since the export.")
        store.keep(Path(copy.name), sha256)


def _check_readable(run: Run) -> None:
    """Raises wherever the run's page would."""
    slugs = [run.analysis_name, *record_of(run).sections, *run.table_names]
    for slug in slugs:
        validate_slug(slug)
    notes_html(run.notes)
    _ = run.sources, run.described_parameters, run.correction_texts, run.applied_model, run.scope


class _Rows:
    def __init__(self, folder: Folder, files: set[str], user: User, keep_authors: bool) -> None:
        self._folder, self._files, self._user, self._keep_authors = folder, files | {""}, user, keep_authors
        self._numbers: dict[Any, dict[int, int]] = defaultdict(dict)

    def load(self, name: str, n_rows: int) -> Study:
        with _inside(self._folder, layout.ROWS) as file:
            lines = (json.loads(line) for line in iter(lambda: file.readline(_MAX_ROW_BYTES), b""))
            study = self._row({"has_old_readings": True} | next(lines), None)
            if not isinstance(study, Study):
                raise ValueError("The study must come first")
            TypeAdapter(dict[str, Meaning]).validate_python(study.vocabulary)
            study.name = name or study.name
            save_with_owner(study, self._user)
            for line in lines:
                self._add(line, study)
        if 1 + sum(map(len, self._numbers.values())) != n_rows:
            raise ValueError("Rows are missing")
        settle_old_marks()
        for recording in study.recordings.for_sources().iterator(chunk_size=50):
            recording.source()
        for run in study.runs.iterator(chunk_size=20):
            _check_readable(run)
        settle_old_runs()
        for saved in study.questions.all():
            answer_again(saved)
        log(self._user, Action.UPLOADED, study, "from an export, with its results as they were in it")
        return study

    def _add(self, line: dict[str, Any], study: Study) -> None:
        row = self._row(line, study)
        if isinstance(row, StoredTable):
            row.parquet = _read(self._folder, layout.table_place(int(line["id"])), _MAX_TABLE_BYTES)
            from_parquet(row.parquet)
        if isinstance(row, DrawnSection):
            drawing_html(row.drawing, row.key)
        if isinstance(row, Recording) and row.overview:
            Overview.model_validate(row.overview)
        if not self._is_allowed(row):
            raise ValueError(
                f"The {line['kind']} {line['id']} is unfinished, or names a file that is not there"
            )
        row.save()
        self._numbers[type(row)][line["id"]] = row.pk
        if isinstance(row, Scoring) and line["in_use"]:
            row.recording.follow(row)

    def _is_allowed(self, row: Model) -> bool:
        if isinstance(row, SavedModel):
            return row.model.sha256() == row.sha256
        if isinstance(row, Run | Part):
            return row.state in (State.DONE, State.FAILED)
        named = row.source.sha256 if isinstance(row, RunInput) else getattr(row, "sha256", "")
        return (named or "") in self._files and not isinstance(row, Study)

    def _row(self, line: dict[str, Any], study: Study | None) -> Model:
        model, names = layout.KINDS[line["kind"]]
        values: dict[str, Any] = {"study": study} if hasattr(model, "study") else {}
        for name in names.split():
            if name not in line and name in layout.ADDED_IN_FORMAT_2.get(line["kind"], ()):
                continue
            field: Any = model._meta.get_field(name)
            if field.related_model is User:
                values[name] = self._person(line[name])
            elif field.is_relation:
                values[f"{name}_id"] = (
                    None if line[name] is None else self._numbers[field.related_model][line[name]]
                )
            else:
                values[name] = field.to_python(line[name])
                field.run_validators(values[name])
        return model(**values)

    def _person(self, name: str) -> User:
        if not self._keep_authors:
            return self._user
        User._meta.get_field("username").run_validators(name)
        return User.objects.get_or_create(username=name, defaults={"is_active": False, "password": "!"})[0]
