"""The study's tables, from the windows over all channels: once with the flagged ones, and once without."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.artefacts import note_dependence
from somnarium.analyses.seizures.candidates import candidate_tables
from somnarium.analyses.seizures.measures import measure_rows, measures_of
from somnarium.analyses.seizures.parameters import BROADBAND, SeizureParameters
from somnarium.analyses.seizures.scores import scored_windows
from somnarium.analyses.seizures.separation import FEATURES, gains, separation_tables
from somnarium.analyses.seizures.wording import JOINED_TITLES, UNFLAGGED
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.comparisons.of_a_run import measured_tables
from somnarium.methods.seizures.marks import stretches_of
from somnarium.methods.statistics.paired import holm, mcnemar, wilcoxon
from somnarium.methods.statistics.resampling import ratio_interval
from somnarium.reading.recordings.labels import recognise

StudyJob = Job[SeizureParameters]
_KEYS, _FLAGS = ["recording", "end_s"], ["muscle", "movement", "clipped", "marked", "flat"]


def cohort_tables(job: StudyJob, tables: Tables) -> Tables:
    index, windows = tables["index"], tables["windows"]
    scored = scored_windows(job, index, tables["_waveforms"])
    windows = windows.merge(scored[[*_KEYS, "joined"]], how="left", on=_KEYS)
    recordings = job.subjects().merge(tables["recordings"])
    _note_doubts(job, recordings, index)
    found = {"index": index, "windows": windows, "recordings": recordings, "regions": tables["regions"]}
    found |= {"_setups": tables["_setups"], "auc": pd.DataFrame(columns=["band", "feature", "auc"])}
    found |= candidate_tables(job, scored) | {"flags": _flag_counts(windows)}
    note_dependence(job, index, found["candidates"], tables["_found"])
    found |= measured_tables(job, measure_rows(index, windows, recordings), measures_of(job.parameters))
    features = [name for name in FEATURES if name != "tail_weight" or recordings["rank"].nunique() > 1]
    if any(len({job.sources[name].subject.code for name in copies}) > 1 for copies in job.copies()):
        features.remove("combined")  # The fit on other patients would have seen this one.
    # Patients are numbered in the order of their codes, so that the order of the recordings does not matter.
    patients = pd.Series(pd.factorize(recordings["subject"], sort=True)[0], recordings["recording"])
    windows = windows[[*_KEYS, "label", "broadband_rms", "wide_line_length", "rhythmicity", "joined"]].assign(
        patient=windows["recording"].map(patients), flagged=windows[_FLAGS].any(axis=1), flat=windows["flat"]
    )
    for suffix, kept in (("", windows[~windows["flat"]]), (UNFLAGGED, windows[~windows["flagged"]])):
        found |= {name + suffix: table for name, table in _study(job, index, kept, features).items()}
    if "patient_auc" in found:
        found |= _joined_areas(job, windows.merge(scored[[*_KEYS, "tail_weight"]], on=_KEYS))
        found["gains"] = gains(found["patient_auc"], found.get("patient_auc" + UNFLAGGED))
        if "combined" not in set(found["auc"]["feature"]):
            job.note(
                "There is no combined score: it is fitted on other patients, who need marked seizures and "
                "files of their own."
            )
    elif recordings["seizures"].any():
        job.note(
            "The windows are not of both kinds, so seizures are not compared with background.", "warning"
        )
    return found


def _study(job: StudyJob, index: pd.DataFrame, windows: pd.DataFrame, features: list[str]) -> Tables:
    pieces, compared = defaultdict(list), _compared(job, windows)
    if "bic_t" in index:
        for band, rows in _by_band(job, index, windows, ["bic_t", "bic_gaussian", "bic_cauchy"]):
            pieces["selection"].append(_selection(job, rows.dropna()).assign(band=band))
    if compared["seizure"].nunique() == 2:
        measured = [name for name in ["tail_weight", *FEATURES] if name in index]
        for band, rows in _by_band(job, index, compared, list(dict.fromkeys(measured))):
            for name, table in separation_tables(job, rows, features).items():
                pieces[name].append(table.assign(band=band))
        unfiltered = compared.assign(rms=compared["broadband_rms"])
        for name, table in separation_tables(job, unfiltered, ["rms"]).items():
            pieces[name].append(table.assign(band=BROADBAND))
    tables = {name: pd.concat(own, ignore_index=True) for name, own in pieces.items()}
    for name, table in tables.items():
        table.insert(0, "band", table.pop("band"))
        for p in table.columns.intersection(["p", "p_patients"]):
            # AUCs are adjusted over each feature's bands, as in the paper.
            adjusted = table.groupby("feature")[p].transform(holm) if name == "auc" else holm(table[p])
            table.insert(table.columns.get_loc(p) + 1, f"{p}_holm", adjusted)
    return {name: table for name, table in tables.items() if "effects" in tables or name == "selection"}


def _joined_areas(job: StudyJob, windows: pd.DataFrame) -> Tables:
    """The AUCs of the joined score and of what it is made of."""
    if not (tables := separation_tables(job, _compared(job, windows), list(JOINED_TITLES))):
        return {}
    return {"joined_auc": tables["auc"].drop(columns=["z", "p", "patient_difference", "p_patients"])}


def _by_band(
    job: StudyJob, index: pd.DataFrame, windows: pd.DataFrame, columns: list[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """One band at a time, since the index is too large to be copied whole."""
    fitted = (index["region"] == "all") & index[columns[0]].notna()
    for band in job.parameters.edges_hz:
        rows = windows.merge(index.loc[fitted & (index["band"] == band), [*_KEYS, *columns]], on=_KEYS)
        if len(rows):
            yield band, rows.astype(dict.fromkeys(columns, float))


def _compared(job: StudyJob, windows: pd.DataFrame) -> pd.DataFrame:
    """The labelled windows, or the paper's draw from them."""
    windows = windows[windows["label"] != "unlabelled"].sort_values(_KEYS)
    windows = windows.assign(seizure=windows["label"] == "seizure").drop(columns="label")
    if job.parameters.windows == "all":
        return windows
    seizures = {name: stretches_of(source.events, "seizure") for name, source in job.sources.items()}
    onsets_s = windows["recording"].map({name: own[0][0] if own else 0 for name, own in seizures.items()})
    kept = [inside := windows[windows["seizure"]]]
    for _, own in windows[windows["end_s"] <= onsets_s].groupby("patient"):
        size = min(len(own), (inside["patient"] == own["patient"].iloc[0]).sum())
        subject = job.sources[own["recording"].iloc[0]].subject.code
        kept.append(own.sample(size, random_state=job.rng("windows", subject)))
    return pd.concat(kept)


def _selection(job: StudyJob, rows: pd.DataFrame) -> pd.DataFrame:
    """Furui et al. 2021, Table II."""
    columns, found = [name for name in rows if name.startswith("bic_")], []
    best = pd.Series(rows[columns].to_numpy().argmin(axis=1), rows.index)
    for number, column in enumerate(columns):
        each = (best == number).groupby(rows["patient"]).agg(["sum", "size"]).to_numpy(float)
        interval = ratio_interval(each[:, 0], each[:, 1], job.rng("patients"))
        p = mcnemar(best == 0, best == number), share_test(best == 0, best == number, rows["patient"])
        found.append((column.removeprefix("bic_"), len(best), (best == number).mean(), *interval, *p))
    return pd.DataFrame(found, columns=["model", "n_windows", "share", "lower", "upper", "p", "p_patients"])


def share_test(first: pd.Series, second: pd.Series, patients: pd.Series) -> float:
    """The signed-rank test that a patient's windows are as often of the first kind as of the second."""
    return wilcoxon((first.astype(int) - second.astype(int)).groupby(patients).mean())


def _flag_counts(windows: pd.DataFrame) -> pd.DataFrame:
    flags = windows[_FLAGS].assign(flagged=windows[_FLAGS].any(axis=1), n_windows=True)
    return (
        flags.groupby(windows["label"], observed=True).sum()[["n_windows", "flagged", *_FLAGS]].reset_index()
    )


def _note_doubts(job: StudyJob, recordings: pd.DataFrame, index: pd.DataFrame) -> None:
    unfitted = index.loc[index["index"].isna(), [*_KEYS, "region"]]
    for name, own in unfitted.groupby("recording"):
        regions = set(own["region"])
        where = "" if "all" in regions else f" of the {listed(sorted(regions))} region"
        job.note(
            f"No index in {counted(own['end_s'].nunique(), 'window')}{where}, in one band or more: a channel "
            "is flat or repeats another there, or the likelihood has no maximum.",
            "warning",
            name,
        )
    if len(ranks := np.unique(recordings["rank"])) > 1:
        job.note(
            f"The number of independent channels, D, differs between recordings ({listed(ranks)}), and 1/ν "
            "falls with it. The pooled figures mix them: prefer 1/ν′ and each patient's AUC, or choose "
            "common channels.",
            "warning",
        )
    if len(rates := np.unique(recordings["rate_hz"])) > 1:
        job.note(
            f"The rates differ between recordings ({listed(f'{rate:g}' for rate in rates)} Hz), and BIC, "
            "entropy and the top of a band depend on the rate. Set a common rate before pooling them.",
            "warning",
        )
    if recordings["seizures"].any() and len(recordings) > 1:
        _note_pooling(job, recordings)


def _note_pooling(job: StudyJob, recordings: pd.DataFrame) -> None:
    amplitudes = "The pooled RMS, cumulant and combined score mix them: prefer each patient's AUC."
    if recordings["unit"].ne("µV").any():
        job.note(f"Not every unit is known to be µV, so the gains may differ. {amplitudes}", "warning")
    if len(sites := sorted({recognise(name).common_name or name for name in recordings["central"]})) > 1:
        job.note(
            f"The comparators come from different channels ({listed(sites, most=4)}). {amplitudes}", "warning"
        )
    if unmarked := recordings.loc[recordings["seizures"] == 0, "recording"].tolist():
        job.note(
            f"{listed(unmarked, most=6)}: no seizure is marked, so all the time is taken to be free of them. "
            "A recording that nobody has read yet would lower the AUCs and add false alarms.",
            "warning",
        )
    job.note_files_as_subjects("the tests, the intervals and the combined score are flattered")
