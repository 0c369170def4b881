"""AUCs and SzCORE's scores on the real seizure files, at the default parameters."""

import numpy as np
import pandas as pd

from benchmarks.measuring import SHARED
from somnarium.analyses import ANALYSES
from somnarium.analyses.seizures.candidates import candidate_tables, candidates_in
from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.analyses.seizures.wording import JOINED_TITLES
from somnarium.framework.analysis import Job, Result
from somnarium.framework.inputs.manifest import Entry
from somnarium.framework.running.local import run_locally
from somnarium.methods.statistics.resampling import auc_interval
from somnarium.methods.statistics.roc import auc
from somnarium.reading.subjects import Subject

SPLICES_S = {"seizure": 60, "seizure-more-patients": 60, "seizure-michigan": np.inf}
SPLICE_MARGIN_S = 1  # The filters spread the step.


def analysed(folder: str) -> Result[SeizureParameters]:
    sources = []
    for path in sorted((SHARED / "data" / folder).glob("*_eeg.edf")):
        if not path.name.startswith("chbmit"):
            events = [path.name.replace("eeg.edf", "events.tsv")]
            source = Entry(name=path.stem, file=path.name, event_files=events).source(path.parent)[0]
            sources.append(source.model_copy(update={"subject": Subject(code=path.stem.split("-")[0])}))
    return run_locally(ANALYSES["seizures"], SeizureParameters(bic=False, entropy=False), sources)


def windows_off(result: Result[SeizureParameters], splice_s: float) -> pd.DataFrame:
    """The fitted windows that do not touch the splice, with every score."""
    gamma = result.tables["index"].query("band == 'gamma'")[
        ["recording", "end_s", "band", "tail_weight", "flagged"]
    ]
    rows = (
        result.tables["windows"]
        .merge(gamma.dropna())
        .merge(result.tables["recordings"][["recording", "subject"]])
    )
    starts_s = rows["end_s"] - result.parameters.window_s
    return rows[(rows["end_s"] <= splice_s - SPLICE_MARGIN_S) | (starts_s >= splice_s + SPLICE_MARGIN_S)]


def print_areas(rows: pd.DataFrame) -> None:
    rows = rows[rows["label"] != "unlabelled"].assign(seizure=lambda own: own["label"] == "seizure")
    print(f"  {rows['seizure'].sum()} seizure windows and {(~rows['seizure']).sum()} others")
    for name in ("broadband_rms", *JOINED_TITLES):
        labels, scores, patients = (rows[column].to_numpy() for column in ("seizure", name, "subject"))
        lower, upper = auc_interval(labels, scores, patients, np.random.default_rng(0))
        each = [auc(own["seizure"], own[name]) for _, own in rows.groupby("subject")]
        pooled = f"{auc(labels, scores):.3f} ({lower:.2f} to {upper:.2f})"
        print(f"  {name}: AUC {pooled}, patients' mean {np.mean(each):.3f}")


def print_events(result: Result[SeizureParameters], rows: pd.DataFrame) -> None:
    for score in ("index", "joined"):
        parameters = result.parameters.model_copy(update={"candidate_score": score})
        each = [candidates_in(Job(parameters, result.sources), own) for _, own in rows.groupby("recording")]
        totals = candidate_tables(parameters, each)["thresholds"]
        own = totals[(totals["threshold"] == parameters.candidate_threshold) & ~totals["unflagged"]].iloc[0]
        print(
            f"  {score}: {own.szcore_detected} of {own.szcore_seizures} detected, {own.szcore_false_alarms} "
            f"false alarms, {own.alarm_share:.0%} of the background in alarm"
        )


if __name__ == "__main__":
    for folder, splice_s in SPLICES_S.items():
        print(folder)
        result = analysed(folder)
        rows = windows_off(result, splice_s)
        print_areas(rows)
        print_events(result, rows)
