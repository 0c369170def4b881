"""The names and sidecars of EEG-BIDS (Pernet et al. 2019)."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from itertools import count

import pandas as pd

import somnarium
from somnarium.reading.files.spreadsheets import csv_text
from somnarium.reading.recordings.sidecars import INVERTED
from somnarium.reading.recordings.units import voltage_unit
from somnarium.reading.writers.recordings import clean_labels
from somnarium.reading.writers.scorings import events_table
from somnarium_web.archive.models import Recording, Study, Subject

_TASK, _UNKNOWN = "monitoring", "n/a"
_OLDEST = 89  # BIDS caps ages, since few people are older.
_EVENT_COLUMNS = {
    "trial_type": {"Description": "The stage of a scored epoch, as EDF+ words it, or an event's label."},
    "sleep_stage": {"Description": "W, N1, N2, N3, N4, R, MOVEMENT or UNSCORED."},
    "channel": {"Description": "The channels that the event lies on, with | between them."},
}
_SESSION_COLUMNS = {
    "night": {"Description": "The night's number."},
    "condition": {"Description": "The night's condition in the study."},
    "set_aside": {"Description": "The reason for which no analysis takes this night."},
}
_PARTICIPANT_COLUMNS = {
    "code": {"Description": "The subject's code in the study."},
    "group": {"Description": "The subject's group in the study."},
    "age": {"Description": f"Anybody older than {_OLDEST} is given as {_OLDEST}.", "Units": "year"},
}
# BIDS reserves these names for values of its own.
_RESERVED = ("handedness", "species", "strain", "strain_rrid", "HED", "pathology", "acq_time", "session_id")
_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F", "o": "O", "other": "O"}
_TYPES = {"EEG": "EEG", "EOG": "EOG", "EMG": "EMG", "ECG": "ECG", "respiration": "RESP"}


def labels(names: Mapping[int, str]) -> dict[int, str]:
    """BIDS allows letters and digits, and some disks ignore their case.

    >>> labels({1: "P-01", 2: "p_01", 3: "Zoë", 4: "=+"})
    {1: 'P01', 2: 'p01x2', 3: 'Zoe', 4: 'x'}
    """
    found, taken = {}, set[str]()
    for key, name in names.items():
        plain = re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name))[:60] or "x"
        tried = (f"{plain}x{number}" if number > 1 else plain for number in count(1))
        found[key] = next(label for label in tried if label.lower() not in taken)
        taken.add(found[key].lower())
    return found


def stems(recordings: Sequence[Recording], subjects: Mapping[int, str]) -> dict[int, str]:
    """Each recording is a session, named after it. Without signals it counts as behaviour."""
    sessions, found = labels({recording.pk: recording.name for recording in recordings}), {}
    for own in recordings:
        subject, session = f"sub-{subjects[own.subject_id]}", f"ses-{sessions[own.pk]}"
        found[own.pk] = (
            f"{subject}/{session}/{'eeg' if own.sha256 else 'beh'}/{subject}_{session}_task-{_TASK}"
        )
    return found


def description(name: str, kind: str) -> str:
    software = [{"Name": "Somnarium", "Version": metadata.version("somnarium")}]
    return _json({"Name": name, "BIDSVersion": "1.10.0", "DatasetType": kind, "GeneratedBy": software})


def top_files(
    study: Study, subjects: Sequence[Subject], named: Mapping[int, str]
) -> Iterator[tuple[str, str]]:
    yield "dataset_description.json", description(study.name, "raw")
    contents = (
        "Each events file holds the scoring that analyses follow, and all events. Results are in "
        "derivatives/somnarium. All else that Somnarium needs to import the study again is in "
        "sourcedata/somnarium, and so is a recording as it was stored, where that was no standard EDF or BDF."
    )
    simulated = "The data are simulated." if study.simulated else ""
    yield "README", "\n\n".join(filter(None, [study.name, simulated, study.description, contents])) + "\n"
    participants = pd.DataFrame([_participant(own, named[own.pk]) for own in subjects])
    yield "participants.tsv", _tsv(participants)
    yield "participants.json", _json(_described(participants, _PARTICIPANT_COLUMNS))
    yield f"task-{_TASK}_events.json", _json(_EVENT_COLUMNS)


def _participant(subject: Subject, label: str) -> dict[str, object]:
    row: dict[str, object] = {"participant_id": f"sub-{label}", "code": subject.code, "group": subject.group}
    row |= {"age": subject.age and min(subject.age, _OLDEST), "sex": _SEXES.get(subject.sex.lower())}
    if subject.sex and not row["sex"]:
        row["sex_as_given"] = subject.sex
    return _with_columns(row, subject.columns)


def _with_columns(row: dict[str, object], columns: Mapping[str, str]) -> dict[str, object]:
    return row | {
        f"{name}_as_given" if name in (*row, *_RESERVED) else name: text for name, text in columns.items()
    }


def _described(table: pd.DataFrame, known: Mapping[str, Mapping[str, str]]) -> dict[str, object]:
    own = [name for name in table if name not in ("participant_id", "session_id", "sex")]
    return {name: known.get(name, {"Description": "A column of the study's own."}) for name in own}


def is_standard(opened: somnarium.Recording) -> bool:
    """Whether other programs read the stored file as we do, and under the same labels."""
    labels = [channel.label for channel in opened.channels]
    has_plain_labels = list(clean_labels(opened).values()) == labels
    return has_plain_labels and not (opened.origin or opened.gaps or opened.was_repaired)


def events_file(recording: Recording, stem: str) -> Iterator[tuple[str, str]]:
    source = recording.source()
    events = [*source.events, *recording.rejected_candidates()]
    if source.scoring or events:
        yield f"{stem}_events.tsv", events_table(source.scoring, events)


def signal_sidecars(
    recording: Recording, opened: somnarium.Recording, stem: str
) -> Iterator[tuple[str, str]]:
    """For the file that the export holds. `opened` has the file's own names."""
    labels, kinds = clean_labels(opened), {name: own.kind for name, own in recording.own_names.items()}
    facts = {
        "TaskName": _TASK,
        "SamplingFrequency": max(channel.rate_hz for channel in labels),
        "RecordingDuration": opened.end_s,
        **dict.fromkeys(["EEGReference", "PowerLineFrequency", "SoftwareFilters"], _UNKNOWN),
    }
    yield f"{stem}_eeg.json", _json(facts)
    decisions = recording.decisions
    rows = [
        {
            "name": label,
            "type": _TYPES.get(kinds[channel.name], "MISC"),
            "units": recording.units.get(channel.name, voltage_unit(channel.unit) or channel.unit),
            "sampling_frequency": channel.rate_hz,
            "status": "bad" if channel.name in decisions.bad_channels else "good",
            "status_description": INVERTED if channel.name in decisions.inverted_channels else "",
        }
        for channel, label in labels.items()
    ]
    yield f"{stem}_channels.tsv", _tsv(pd.DataFrame(rows))


def sessions_files(recordings: Sequence[Recording], stems: Mapping[int, str]) -> Iterator[tuple[str, str]]:
    """For each subject with a night of which there is something to say."""
    by_subject = defaultdict(list)
    for own in recordings:
        subject, session = stems[own.pk].split("/")[:2]
        row: dict[str, object] = {"session_id": session, "night": "" if own.night is None else str(own.night)}
        row |= {"condition": own.condition, "set_aside": own.set_aside}
        by_subject[subject].append(
            {name: text for name, text in _with_columns(row, own.columns).items() if text}
        )
    for subject, rows in by_subject.items():
        if (sessions := pd.DataFrame(rows)).shape[1] > 1:
            yield f"{subject}/{subject}_sessions.tsv", _tsv(sessions)
            yield f"{subject}/{subject}_sessions.json", _json(_described(sessions, _SESSION_COLUMNS))


def _json(value: object) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False) + "\n"


def _tsv(frame: pd.DataFrame) -> str:
    return csv_text(frame.astype(object).where(frame.notna() & (frame != ""), _UNKNOWN), "\t")
