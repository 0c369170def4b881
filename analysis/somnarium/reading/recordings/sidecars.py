"""The files that BIDS lays beside a recording (Pernet et al. 2019)."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from pydantic import BaseModel

from somnarium.errors import InputError, about
from somnarium.reading.files.tables import read_table
from somnarium.reading.files.text import number, read_text
from somnarium.reading.recordings.labels import Kind
from somnarium.reading.recordings.stated import Stated

INVERTED = "The polarity is inverted."
_SIDECAR = re.compile(
    r"(\w+-[^_]+_)*(?P<suffix>(channels|electrodes|sessions|scans)\.(tsv|json)|(i?eeg|coordsystem)\.json)"
    r"|dataset_description\.json|participants\.json"
)
_KINDS: dict[str, Kind] = {"ECG": "ECG", "EKG": "ECG", "EMG": "EMG", "RESP": "respiration"}
_KINDS |= dict.fromkeys(["EEG", "ECOG", "SEEG", "DBS"], "EEG")
_KINDS |= dict.fromkeys(["EOG", "HEOG", "VEOG"], "EOG")
# Their first axis points to the nose, and their second to the left.
_NOSE_FIRST = ("CTF", "EEGLAB", "EEGLAB-HJ", "4DBti", "KitYokogawa")


class Sidecar(BaseModel):
    """What one of them adds, which may be nothing. `sessions` has each one's columns by its label."""

    stated: Stated = Stated()
    coordinate_system: str = ""
    sessions: dict[str, dict[str, str]] = {}


def read_sidecar(path: Path, name: str) -> Sidecar | None:
    if not (match := _SIDECAR.fullmatch(PurePosixPath(name).name)):
        return None
    if match["suffix"] == "coordsystem.json":
        try:
            return Sidecar(coordinate_system=json.loads(read_text(path)).get("EEGCoordinateSystem", ""))
        except (ValueError, AttributeError):
            raise InputError("This is no JSON object with a coordinate system.") from None
    if match["suffix"] not in ("channels.tsv", "electrodes.tsv", "sessions.tsv"):
        return Sidecar()
    key, table = "session_id" if match["suffix"] == "sessions.tsv" else "name", read_table(path)
    if key not in table:
        return None
    rows = {row.pop(key): row for row in table.to_dict("records")}
    if key == "session_id":
        return Sidecar(sessions=rows)
    if match["suffix"] == "electrodes.tsv":
        places = {name: [number(row.get(axis, "")) for axis in "xyz"] for name, row in rows.items()}
        return Sidecar(
            stated=Stated(
                positions={name: own for name, own in places.items() if None not in own and any(own)}
            )
        )
    stated = Stated(
        kinds={
            name: _KINDS.get(row["type"].upper(), "other") for name, row in rows.items() if row.get("type")
        },
        bad=tuple(name for name, row in rows.items() if row.get("status", "").lower() == "bad"),
        inverted=tuple(name for name, row in rows.items() if row.get("status_description") == INVERTED),
    )
    return Sidecar(stated=stated)


def stated_for(name: str, labels: Sequence[str], sidecars: Mapping[str, Sidecar]) -> Stated:
    """Positions count only in a known coordinate system."""
    nearest = _nearest(name, sidecars)
    stated, system = (
        nearest.get("channels.tsv", Sidecar()).stated,
        nearest.get("coordsystem.json", Sidecar()).coordinate_system,
    )
    if system not in ("", "Other", "Pixels") and "electrodes.tsv" in nearest:
        positions = nearest["electrodes.tsv"].stated.positions
        if system in _NOSE_FIRST:
            positions = {label: (-left, nose, top) for label, (nose, left, top) in positions.items()}
        stated = stated.updated_by(Stated(positions=positions))
    return stated.about(labels)


def session_for(name: str, sidecars: Mapping[str, Sidecar]) -> dict[str, str]:
    """The filled cells of its row in the table of sessions."""
    sessions = _nearest(name, sidecars).get("sessions.tsv", Sidecar()).sessions
    row = sessions.get(f"ses-{_entities(name).get('ses')}", {})
    return {column: text for column, text in row.items() if text and column != "acq_time"}


def stated_beside(path: Path, labels: Sequence[str]) -> Stated:
    """From the files in its own folder and those above it, if it has a name of BIDS."""
    sidecars = {}
    if re.fullmatch(r"sub-.+_i?eeg\.\w+", path.name):
        for file in (file for folder in path.absolute().parents[:4] for file in folder.glob("*.[tj]s*")):
            if _applies(str(file), str(path.absolute())):
                with about(file.name):
                    sidecars[str(file)] = read_sidecar(file, file.name)
    return stated_for(str(path.absolute()), labels, {name: own for name, own in sidecars.items() if own})


def _entities(name: str) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_.]+)", PurePosixPath(name).name))


def _applies(sidecar: str, recording: str) -> bool:
    """By BIDS's principle of inheritance."""
    own = {key: value for key, value in _entities(sidecar).items() if key != "space"}
    return (
        PurePosixPath(sidecar).parent in PurePosixPath(recording).parents
        and own.items() <= _entities(recording).items()
    )


def _nearest(name: str, sidecars: Mapping[str, Sidecar]) -> dict[str, Sidecar]:
    """By suffix, the most specific of those that apply."""
    applying = sorted(
        (own for own in sidecars if _applies(own, name)),
        key=lambda own: (own.count("/"), len(_entities(own)), own),
    )
    return {PurePosixPath(own).name.rpartition("_")[2]: sidecars[own] for own in applying}
