"""Small simulated files, written with edfio so that the reader is checked against other code than its own."""

import datetime as dt
import json
from dataclasses import replace
from operator import itemgetter

import edfio
import numpy as np
import pandas as pd

from somnarium.analyses import analysis_named
from somnarium.compat.old_tables import with_released_tables
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.notes import catalogue
from somnarium.framework.reporting.report import Report
from somnarium.framework.running.local import run_locally

UCD_CODES = "0=W,1=R,2=N1,3=N2,4=N3,5=N4"


def noise(seconds, rate_hz=64, seed=0):
    return 15 * np.random.default_rng(seed).standard_t(8, round(seconds * rate_hz))


def write_edf(
    path, signals, rate_hz=64, *, unit="uV", annotations=None, start=dt.datetime(2021, 3, 4, 23), **header
):
    """`signals` maps each label to its samples, or to (samples, rate, unit)."""
    written = []
    for label, signal in signals.items():
        samples, rate, own_unit = signal if isinstance(signal, tuple) else (signal, rate_hz, unit)
        written.append(
            edfio.EdfSignal(np.asarray(samples, float), rate, label=label, physical_dimension=own_unit)
        )
    edfio.Edf(
        written,
        starttime=start.time(),
        recording=edfio.Recording(startdate=start.date()),
        annotations=annotations and [edfio.EdfAnnotation(*annotation) for annotation in annotations],
        **header,
    ).write(path)
    return path


def patched(path, offset, text):
    raw = bytearray(path.read_bytes())
    raw[offset : offset + len(text)] = text
    path.write_bytes(raw)
    return path


def with_gap(path, signals, at_s, gap_s):
    """Moves the time stamps from record `at_s` on. edfio writes records of one second."""
    raw = write_edf(path, signals, annotations=[(0, 0, "room for longer stamps")]).read_bytes()
    for second in reversed(range(at_s, len(next(iter(signals.values()))) // 64)):
        raw = raw.replace(
            b"+%d\x14\x14\0\0\0\0" % second,
            (b"+%g\x14\x14" % (second + gap_s)).ljust(len(str(second)) + 7, b"\0"),
        )
    path.write_bytes(raw)
    return patched(path, 192, b"EDF+D")


def source(path=None, stages=None, **known):
    """What an analysis is given for one recording. `known` are the fields of a manifest's entry."""
    if stages is not None:
        known["scorings"] = [ScoringEntry(stages=list(stages))]
    entry = Entry(**{"name": path and path.stem, "file": path and str(path)} | known)
    return entry.source(path.parent if path else None)[0]


def analyse(name, sources, *, jobs=1, **parameters):
    """Runs the analysis, and draws its whole page, which must not fail either."""
    analysis = analysis_named(name)
    result = run_locally(analysis, analysis.parameters.checked(parameters), sources, jobs=jobs)
    result = replace(result, tables=with_released_tables(analysis, result.parameters, result.tables))
    assert "This cannot be shown" not in "".join(Report.of(analysis, result).pieces())
    return result


def codes(result):
    """The codes of the notes of a result, or of the remarks of an answer."""
    return set(_notes_table(result)["code"])


def noted(result, code):
    """The fields of each note with this code, with its `level` and any `recording`."""
    rows = _notes_table(result).query("code == @code").to_dict("records")
    return [
        json.loads(row["fields"]) | {"level": row["level"], "recording": row.get("recording")} for row in rows
    ]


def has_note(result, code):
    """Whether there is a note with this code. A code that does not exist is an error, and never absent."""
    assert code in catalogue(), f"No note has the code {code}."
    return code in codes(result)


def values_noted(result, code, *fields):
    """For each note with this code, the value of one field, or a tuple of the values of several."""
    assert code in catalogue(), f"No note has the code {code}."
    return list(map(itemgetter(*fields), noted(result, code)))


def whole_finding(name, result):
    """The finding's opening, further sentences and caveats, as one text."""
    return analysis_named(name).present(result).whole_finding.text


def _notes_table(result):
    if isinstance(result, pd.DataFrame):
        return result
    return result.remarks if hasattr(result, "remarks") else result.tables["notes"]


def write_brainvision(path, signals, rate_hz=64, markers=()):
    """In steps of 0.1 µV. `markers` are (onset in seconds, text)."""
    files = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    header = f"Brain Vision Data Exchange Header File Version 1.0\n{files}MarkerFile={path.stem}.vmrk\n"
    header += f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(signals)}\n"
    header += f"SamplingInterval={1e6 / rate_hz}\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
    path.write_text(
        header + "".join(f"Ch{n}={label},,0.1,µV\n" for n, label in enumerate(signals, 1)), "utf-8"
    )
    lines = ["New Segment,,1,1,0,20210314220000000000"]
    lines += [f"Comment,{text},{round(onset_s * rate_hz) + 1},1,0" for onset_s, text in markers]
    marks = "".join(f"Mk{n}={line}\n" for n, line in enumerate(lines, 1))
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{files}[Marker Infos]\n{marks}"
    )
    np.rint(10 * np.column_stack(list(signals.values()))).astype("<i2").tofile(path.with_suffix(".eeg"))
    return path
