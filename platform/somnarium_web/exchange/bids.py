"""The names and sidecars of EEG-BIDS (Pernet et al. 2019)."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from itertools import count

import pandas as pd

from somnarium.reading.files.spreadsheets import csv_text
from somnarium.reading.writers.scorings import events_table
from somnarium_web.archive.models import Recording, Study, Subject

_TASK, _UNKNOWN = "monitoring", "n/a"
_EVENT_COLUMNS = {
    "trial_type": {"Description": "sleep_stage for a scored epoch, and otherwise the event's label."},
    "sleep_stage": {"Description": "W, N1, N2, N3, N4, R, MOVEMENT or UNSCORED."},
}
_SESSION_COLUMNS = {"set_aside": {"Description": "The reason for which no analysis takes this night."}}
_PARTICIPANT_COLUMNS = {
    "code": {"Description": "The subject's code in the study."},
    "group": {"Description": "The subject's group in the study."},
}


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
    yield (
        "README",
        "\n\n".join(
            filter(
                None,
                [
                    study.name,
                    "The data are simulated." * study.simulated,
                    study.description,
                    "The recordings are as they were stored. Each events file holds the scoring that "
                    "analyses follow, and all events. Results are in derivatives/somnarium. Every version "
                    "of every scoring, corrected units and all else that Somnarium needs to import the "
                    "study again are in sourcedata/somnarium.\n",
                ],
            )
        ),
    )
    rows = [
        {"participant_id": f"sub-{named[s.pk]}", "code": s.code, "group": s.group, "age": s.age, "sex": s.sex}
        for s in subjects
    ]
    free = pd.DataFrame([s.columns for s in subjects]).drop(
        columns=list(rows[0] if rows else []), errors="ignore"
    )
    yield "participants.tsv", _tsv(pd.concat([pd.DataFrame(rows), free], axis=1))
    yield "participants.json", _json(_PARTICIPANT_COLUMNS)
    yield f"task-{_TASK}_events.json", _json(_EVENT_COLUMNS)


def sidecars(recording: Recording, stem: str) -> Iterator[tuple[str, str]]:
    source = recording.source()
    if source.scoring or source.events:
        yield f"{stem}_events.tsv", events_table(source.scoring, source.events)
    if not (channels := recording.channels):
        return
    rates = Counter(channel.rate_hz for channel in channels if channel.kind == "EEG")
    facts = {
        "TaskName": _TASK,
        "SamplingFrequency": rates.most_common(1)[0][0] if rates else max(c.rate_hz for c in channels),
        "RecordingDuration": recording.duration_s,
        **dict.fromkeys(["EEGReference", "PowerLineFrequency", "SoftwareFilters"], _UNKNOWN),
    }
    yield f"{stem}_eeg.json", _json(facts)
    decisions = recording.decisions
    rows = [
        {
            "name": name,
            "type": channel.kind if channel.kind in ("EEG", "EOG", "EMG", "ECG") else "MISC",
            "units": recording.units.get(name, channel.unit),
            "sampling_frequency": channel.rate_hz,
            "status": "bad" if name in decisions.bad_channels else "good",
            "status_description": "The polarity is inverted." * (name in decisions.inverted_channels),
        }
        for name, channel in recording.own_names.items()
    ]
    yield f"{stem}_channels.tsv", _tsv(pd.DataFrame(rows))


def sessions_files(recordings: Sequence[Recording], stems: Mapping[int, str]) -> Iterator[tuple[str, str]]:
    """For each subject with a night that is set aside."""
    rows = pd.DataFrame(
        [(*stems[own.pk].split("/")[:2], own.set_aside) for own in recordings],
        columns=["subject", "session_id", "set_aside"],
    )
    for subject, own in rows.groupby("subject"):
        if own["set_aside"].any():
            yield f"{subject}/{subject}_sessions.tsv", _tsv(own.drop(columns="subject"))
            yield f"{subject}/{subject}_sessions.json", _json(_SESSION_COLUMNS)


def _json(value: object) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False) + "\n"


def _tsv(frame: pd.DataFrame) -> str:
    return csv_text(frame.astype(object).where(frame.notna() & (frame != ""), _UNKNOWN), "\t")
