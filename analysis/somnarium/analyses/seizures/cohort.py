"""The study's tables, from the windows over all channels: once with the flagged ones, and once without."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.artefacts import note_dependence
from somnarium.analyses.seizures.candidates import candidate_tables
from somnarium.analyses.seizures.gathering import BICS, Gathered
from somnarium.analyses.seizures.measures import measures_of
from somnarium.analyses.seizures.parameters import BROADBAND, SeizureParameters
from somnarium.analyses.seizures.scores import highest_band
from somnarium.analyses.seizures.separation import FEATURES, gains, separation_tables
from somnarium.analyses.seizures.wording import JOINED_TITLES, UNFLAGGED
from somnarium.basics.arrays import Booleans, Integers, positions_by
from somnarium.basics.spool import Rows
from somnarium.framework.analysis import Job, Tables
from somnarium.measuring.comparisons import measured_tables
from somnarium.methods.seizures.marks import stretches_of
from somnarium.methods.statistics.paired import holm, mcnemar, wilcoxon
from somnarium.methods.statistics.resampling import ratio_interval
from somnarium.reading.recordings.labels import recognise

StudyJob = Job[SeizureParameters]


def cohort_tables(job: StudyJob, tables: Tables) -> Tables:
    recordings = job.subjects().merge(tables["recordings"])
    study = Gathered(job, recordings, tables["_found"])
    _note_doubts(job, recordings)
    found: Tables = {"index": study.table("index"), "windows": study.table("windows")}
    found |= {"recordings": recordings, "regions": tables["regions"], "_setups": tables["_setups"]}
    found |= {"auc": pd.DataFrame(columns=["band", "feature", "auc"])}
    found |= candidate_tables(job.parameters, study.candidates) | {"flags": study.flag_counts}
    windows = study.windows
    if fitted := [band for band, _ in _by_band(job, study, windows)]:
        band = highest_band(job.parameters.edges_hz, fitted)
        note_dependence(job, band, study.in_band(windows, band), found["candidates"], tables["_found"])
    found |= measured_tables(job, study.measures, measures_of(job.parameters))
    features = [name for name in FEATURES if name != "tail_weight" or recordings["rank"].nunique() > 1]
    if any(len({job.sources[name].subject.code for name in copies}) > 1 for copies in job.copies()):
        features.remove("combined")  # The fit on other patients would have seen this one.
    for suffix, left_out in (("", "flat"), (UNFLAGGED, "flagged")):
        statistics = _statistics(job, study, windows.where(~windows[left_out]), features)
        found |= {name + suffix: table for name, table in statistics.items()}
    if "patient_auc" in found:
        found |= _joined_areas(job, study)
        found["gains"] = gains(found["patient_auc"], found.get("patient_auc" + UNFLAGGED))
        if "combined" not in set(found["auc"]["feature"]):
            job.add_note("no_combined_score")
    elif recordings["seizures"].any():
        job.add_note("windows_of_one_kind")
    return found


def _statistics(job: StudyJob, study: Gathered, windows: Rows, features: list[str]) -> Tables:
    pieces = defaultdict(list)
    for band, rows in _by_band(job, study, windows):
        if len(rows := rows.where(rows["best"] >= 0)):
            pieces["selection"].append(_selection(job, rows).assign(band=band))
    compared = _compared(job, study, windows)
    for band, rows in _by_band(job, study, compared):
        measured = [name for name in features if name in rows.aliases or name == "combined"]
        for name, table in separation_tables(job, rows, measured, study.patients).items():
            pieces[name].append(table.assign(band=band))
    unfiltered = compared.calling({"rms": "broadband_rms"})
    for name, table in separation_tables(job, unfiltered, ["rms"], study.patients).items():
        pieces[name].append(table.assign(band=BROADBAND))
    tables = {name: pd.concat(own, ignore_index=True) for name, own in pieces.items()}
    for name, table in tables.items():
        table.insert(0, "band", table.pop("band"))
        for p in table.columns.intersection(["p", "p_patients"]):
            # AUCs are adjusted over each feature's bands, as in the paper.
            adjusted = table.groupby("feature")[p].transform(holm) if name == "auc" else holm(table[p])
            table.insert(table.columns.get_loc(p) + 1, f"{p}_holm", adjusted)
    return {name: table for name, table in tables.items() if "effects" in tables or name == "selection"}


def _joined_areas(job: StudyJob, study: Gathered) -> Tables:
    """The AUCs of the joined score and of what it is made of."""
    scored = _compared(job, study, study.windows.where(~np.isnan(study.windows["tail_weight"])))
    if not (tables := separation_tables(job, scored, list(JOINED_TITLES), study.patients)):
        return {}
    return {"joined_auc": tables["auc"].drop(columns=["z", "p", "patient_difference", "p_patients"])}


def _by_band(job: StudyJob, study: Gathered, windows: Rows) -> Iterator[tuple[str, Rows]]:
    for band in job.parameters.edges_hz:
        if len(rows := study.in_band(windows, band)):
            yield band, rows


def _compared(job: StudyJob, study: Gathered, windows: Rows) -> Rows:
    """The labelled windows, or the paper's draw from them."""
    windows = windows.where(windows["labelled"])
    if job.parameters.windows == "all":
        return windows
    seizures = [stretches_of(job.sources[name].events, "seizure") for name in study.names]
    onsets_s = np.array([own[0][0] if own else 0 for own in seizures])
    patients, inside = windows["patient"], np.flatnonzero(windows["seizure"])
    before, kept = np.flatnonzero(windows["end_s"] <= onsets_s[windows["recording"]]), [inside]
    for patient, own in positions_by(patients[before]):
        size = min(len(own), int(np.sum(patients[inside] == patient)))
        kept.append(before[job.rng("windows", study.patients[patient]).choice(own, size, replace=False)])
    return windows.where(np.concatenate(kept))


def _selection(job: StudyJob, rows: Rows) -> pd.DataFrame:
    """Furui et al. 2021, Table II."""
    best, patients, found = rows["best"], rows["patient"], []
    sizes = np.bincount(patients)
    for number, column in enumerate(BICS):
        wins = np.bincount(patients[best == number], minlength=len(sizes))
        interval = ratio_interval(wins[sizes > 0] * 1.0, sizes[sizes > 0] * 1.0, job.rng("patients"))
        p = mcnemar(best == 0, best == number), share_test(best == 0, best == number, patients)
        found.append((column.removeprefix("bic_"), len(best), wins.sum() / len(best), *interval, *p))
    return pd.DataFrame(found, columns=["model", "n_windows", "share", "lower", "upper", "p", "p_patients"])


def share_test(first: Booleans, second: Booleans, patients: Integers) -> float:
    """The signed-rank test that a patient's windows are as often of the first kind as of the second."""
    sizes = np.bincount(patients)
    firsts, seconds = (np.bincount(patients[kind], minlength=len(sizes)) for kind in (first, second))
    return wilcoxon((firsts - seconds)[sizes > 0] / sizes[sizes > 0])


def _note_doubts(job: StudyJob, recordings: pd.DataFrame) -> None:
    if len(ranks := np.unique(recordings["rank"])) > 1:
        job.add_note("ranks_differ", ranks=ranks)
    if len(rates := np.unique(recordings["rate_hz"])) > 1:
        job.add_note("index_at_unlike_rates", rates_hz=rates)
    if recordings["seizures"].any() and len(recordings) > 1:
        _note_pooling(job, recordings)


def _note_pooling(job: StudyJob, recordings: pd.DataFrame) -> None:
    if recordings["unit"].ne("µV").any():
        job.add_note("comparators_in_unknown_units")
    if len(sites := sorted({recognise(name).common_name or name for name in recordings["central"]})) > 1:
        job.add_note("comparators_of_unlike_channels", channels=sites)
    if unmarked := recordings.loc[recordings["seizures"] == 0, "recording"].tolist():
        job.add_note("no_seizure_marked", recordings=unmarked)
    job.note_files_as_subjects("the tests, the intervals and the combined score are flattered")
