"""Say what a file is, in plain data, so that it need not be opened again to be paired and confirmed."""

import datetime as dt
import hashlib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from somnarium.errors import InputError
from somnarium.reading.converting.archives import is_archive
from somnarium.reading.converting.bundles import Piece, piece_of
from somnarium.reading.converting.through_mne import as_bad_input
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.files.text import read_text, read_text_with_warnings
from somnarium.reading.folders.subject_sheets import NightRow, read_subject_sheet
from somnarium.reading.recordings.identity import blanked, identifying_fields
from somnarium.reading.recordings.recording import Recording, holds_signals
from somnarium.reading.recordings.sidecars import Sidecar, read_sidecar
from somnarium.reading.recordings.stated import Stated
from somnarium.reading.scorings.building import build_events, has_stages
from somnarium.reading.scorings.legends import Legend, read_legend
from somnarium.reading.scorings.reading import read_timelines
from somnarium.reading.scorings.timeline import Timelines
from somnarium.reading.subjects import Subject


class RecordingFacts(BaseModel):
    """`channels` holds the label, rate and unit of each.

    `origin` is what it was converted from, if it was.
    """

    channels: list[tuple[str, float, str]]
    has_eeg: bool
    doubtful_units: list[str]
    clock: dt.datetime | dt.time | None
    duration_s: float
    end_s: float
    warnings: list[str]
    origin: str = ""
    stated: Stated = Stated()


class Findings(BaseModel):
    """`sha256` is of the file as it will be stored. `identity` names kinds of text, never the text."""

    kind: Literal[
        "recording", "scoring", "events", "subject sheet", "code list", "piece", "archive", "sidecar"
    ]
    sha256: str
    identity: list[str] = Field(default_factory=list)
    recording: RecordingFacts | None = None
    timelines: Timelines = Field(default_factory=dict)
    subjects: list[Subject] = Field(default_factory=list)
    nights: list[NightRow] = Field(default_factory=list)
    legend: Legend | None = None
    piece: Piece | None = None
    sidecar: Sidecar = Sidecar()
    # Those of a recording or a timeline are in it.
    warnings: list[str] = Field(default_factory=list)


# What stands for a file that has been unpacked, taken into another, or passed over.
SPENT = Findings(kind="sidecar", sha256="")


def examine(path: Path, name: str = "", *, blank_identity: bool, stage_column: str | None = None) -> Findings:
    """`name` is the one that it had. Pieces, archives and sidecars are not stored, and get no checksum."""
    name = name or path.name
    if container_of(path, name) == "convertible":
        if is_archive(path):
            return Findings(kind="archive", sha256="")
        with as_bad_input("a recording"):
            return Findings(kind="piece", sha256="", piece=piece_of(path, name))
    if sidecar := read_sidecar(path, name):
        return Findings(kind="sidecar", sha256="", sidecar=sidecar)
    try:
        return _examined_whole(path, blank_identity, stage_column)
    except InputError as error:
        if name.endswith("_events.json"):  # It describes its table's columns, and has no codes.
            return SPENT
        if name.lower().endswith(".dat"):  # Perhaps samples as text, which a header will claim.
            return Findings(kind="piece", sha256="", piece=Piece(), warnings=[str(error)])
        raise


def _examined_whole(path: Path, blank_identity: bool, stage_column: str | None) -> Findings:
    container = container_of(path)
    with path.open("rb") as file:
        head = file.read(256)
        identity = identifying_fields(head) if container == "edf" else []
        first = blanked(head) if identity and blank_identity else head
        sha256 = hashlib.file_digest(file, lambda: hashlib.sha256(first)).hexdigest()

    if container == "text" and (legend := read_legend(read_text(path))):
        return Findings(kind="code list", sha256=sha256, legend=legend)
    if container != "packed" and (sheet := read_subject_sheet(path)):
        warnings = read_text_with_warnings(path)[1] if container == "text" else []
        return Findings(
            kind="subject sheet",
            sha256=sha256,
            subjects=sheet.subjects,
            nights=sheet.nights,
            warnings=warnings,
        )
    timelines = read_timelines(path, stage_column)
    if holds_signals(path):
        return Findings(
            kind="recording", sha256=sha256, identity=identity, recording=_facts(path), timelines=timelines
        )
    scored = {name: timeline for name, timeline in timelines.items() if has_stages(timeline)}
    # A table may rightly list no events: the night had none.
    if container == "edf" and not scored and not any(map(build_events, timelines.values())):
        raise InputError("The file holds no signals, no sleep stages and no events.")
    return Findings(
        kind="scoring" if scored else "events",
        sha256=sha256,
        identity=identity,
        timelines=scored or timelines,
    )


def _facts(path: Path) -> RecordingFacts:
    recording = Recording(path)
    if not recording.duration_s:
        raise InputError("The file holds a header and no samples.")
    return RecordingFacts(
        channels=[(channel.label, channel.rate_hz, channel.unit) for channel in recording.channels],
        has_eeg=any(channel.kind == "EEG" for channel in recording.channels),
        doubtful_units=[channel.name for channel in recording.channels if recording.unit_doubt(channel)],
        clock=recording.clock,
        duration_s=recording.duration_s,
        end_s=recording.end_s,
        warnings=recording.warnings,
        origin=recording.origin,
        stated=recording.stated,
    )
