"""sleep-summary against YASA, waves against tails and skew, and the cost of both analyses."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.cohorts import detail_of_copies, night_outcomes, page_cost, source_of
from benchmarks.files import write_repeated
from benchmarks.measuring import SHARED, machine, timed
from somnarium.analyses import ANALYSES
from somnarium.framework.analysis import Part, Result
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.inputs.sources import Source
from somnarium.framework.running import steps
from somnarium.framework.running.local import run_locally
from somnarium.reading.subjects import Subject
from somnarium.simulated.night import LABELS, simulate_night

SLEEP = SHARED / "data/sleep"
UCD_CODES = "0=W,1=R,2=N1,3=N2,4=N3,5=N4"
_YASA_STAGES = {"W": "WAKE", "R": "REM", "N4": "N3", "MOVEMENT": "ART", "UNSCORED": "UNS"}
_SAME = {
    "time_in_bed_min": "TIB",
    "sleep_period_min": "SPT",
    "total_sleep_min": "TST",
    "wake_after_onset_min": "WASO",
    "sleep_efficiency_percent": "SE",
    "maintenance_efficiency_percent": "SME",
    "sleep_latency_min": "SOL",
    "wake_min": "WAKE",
    **{f"{stage.lower()}_min": stage for stage in ("N1", "N2", "N3", "REM")},
    **{f"{stage.lower()}_percent": f"%{stage}" for stage in ("N1", "N2", "N3", "REM")},
}


def run(name: str, sources: list[Source], **parameters: object) -> Result[Any]:
    return run_locally(ANALYSES[name], ANALYSES[name].parameters.checked(parameters), sources)


def sleep_edf(step: int = 1) -> list[Source]:
    paths = sorted((SLEEP / "sleep-edf/hypnograms").glob("*.edf"))[::step]
    return [Entry(name=p.stem, scorings=[ScoringEntry(file=p.name)]).source(p.parent)[0] for p in paths]


def beside_yasa(sources: list[Source], **parameters: object) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our figures, and YASA's for the epochs between the same limits."""
    import yasa

    ours, rows = run("sleep-summary", sources, **parameters).tables["nights"], []
    for source, night in zip(sources, ours.itertuples(), strict=True):
        scoring = source.scorings[0]
        first, stop = (round((edge_s - scoring.onset_s) / 30) for edge_s in (night.from_s, night.to_s))
        stages = [_YASA_STAGES.get(stage, stage) for stage in scoring.stages[first:stop]]
        theirs = yasa.Hypnogram(stages, freq="30s").sleep_statistics()
        row = {name: theirs[key] for name, key in _SAME.items()}
        rows.append(row | {"rem_latency_min": theirs["Lat_REM"] - theirs["SOL"]})
    return ours, pd.DataFrame(rows)


def hypnograms() -> None:
    sources = sleep_edf()
    for title, parameters in {"untrimmed": {"trim_over_h": 1000}, "defaults": {}}.items():
        ours, theirs = beside_yasa(sources, **parameters)
        lacking = (ours[theirs.columns].isna() != theirs.isna()).sum()
        print(
            f"Sleep-EDF, {title}: {len(ours)} nights, {theirs.shape[1]} measures, largest difference "
            f"from YASA {(ours[theirs.columns] - theirs).abs().max().max():.5f}; missing on one side only: "
            f"{lacking[lacking > 0].to_dict()}; {ours['trimmed'].sum()} trimmed, "
            f"{(ours['sleep_outside_min'] > 0).sum()} with sleep outside (at most "
            f"{ours['sleep_outside_min'].max():g} min); longest time in bed "
            f"{ours['time_in_bed_min'].max():g} min"
        )


def dreams(number: int, *, scored: bool = True) -> Source:
    stages = ScoringEntry(
        file=f"Hypnogram_excerpt{number}.txt", codes="0=N4,1=N3,2=N2,3=N1,4=R,5=W", epoch_s=5
    )
    return source_of(SLEEP / f"dreams-spindles/excerpt{number}.edf", *[stages] * scored)


def relations() -> None:
    paths = [SLEEP / "ucddb/ucddb018.edf", SLEEP / "ucddb/ucddb022_gaps.edf"]
    paths += sorted((SLEEP / "ucddb/wake-deep").glob("*.edf"))
    ucd = [source_of(p, ScoringEntry(file=f"{p.stem}_stage.txt", codes=UCD_CODES)) for p in paths]
    print("UCD, with an assumed spread of 20 µV:")
    print(
        run("sleep-events", ucd, preset="sensitive", assumed_spread_uv=20)
        .tables["relations"]
        .round(3)
        .to_string()
    )
    excerpts = [dreams(number) for number in range(1, 7)]
    print("DREAMS:")
    print(run("sleep-events", excerpts, preset="sensitive").tables["relations"].round(3).to_string())


def speed() -> None:
    """One simulated night of 8 h with six EEG channels at 256 Hz, and the page of 60 copies of it."""
    with tempfile.TemporaryDirectory() as folder:
        simulated = simulate_night(120, rate_hz=256)
        path = write_repeated(Path(folder) / "night.edf", simulated.samples, LABELS, 256, 8)
        night = source_of(path, ScoringEntry(stages=simulated.stages * 8))
        for name in ("sleep-summary", "sleep-events"):
            _study_of_copies(name, night)


def _study_of_copies(name: str, night: Source) -> None:
    analysis = ANALYSES[name]
    parameters = analysis.parameters()
    night_s, once = timed(lambda: night_outcomes(analysis, parameters, night))
    sources = {
        code: night.model_copy(
            update={"name": code, "sha256": code, "subject": Subject(code=code, group="ab"[k % 2])}
        )
        for k, code in enumerate(f"s{k:02}" for k in range(60))
    }
    outcomes = [
        steps.Outcome(
            o.step, Part(code), {key: table.assign(recording=code) for key, table in o.tables.items()}
        )
        for code in sources
        for o in once
    ]
    detail = detail_of_copies(once)
    combine_s, tables = timed(lambda: steps.combine(analysis, parameters, sources, outcomes, detail))
    page = page_cost(analysis, Result(parameters, sources, tables, detail))
    print(f"{name}: one night {night_s:.1f} s; 60 nights combine in {combine_s:.1f} s, page {page}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (hypnograms, relations, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    print(machine())
    for title, part in parts.items():
        if only in (None, title):
            part()
