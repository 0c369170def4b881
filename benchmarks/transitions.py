"""The transition counts of the 197 Sleep-EDF hypnograms, against counts from an independent table of them.

uv run python -m benchmarks.transitions ../shared/data
"""

import argparse
from pathlib import Path

import pandas as pd

from somnarium.analyses import analysis_named
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.running.local import run_locally


def analysed_hypnograms(data, *, keep_to_night=False):
    """Whole by default, since the other table counts the daytime too."""
    folder, analysis = data / "sleep/sleep-edf/hypnograms", analysis_named("superstatistics")
    entries = [
        Entry(name=path.stem, scorings=[ScoringEntry(file=path.name)])
        for path in sorted(folder.glob("*.edf"))
    ]
    parameters = analysis.parameters(keep_to_night=keep_to_night)
    return run_locally(analysis, parameters, [entry.source(folder)[0] for entry in entries])


def compared_transitions(transitions, data):
    """The analysis's table, with the `expected` count beside each of its own."""
    epochs = pd.read_csv(data / "sleep-features/stage_sequences_197.csv.gz").replace({"stage": {"REM": "R"}})
    steps = pd.DataFrame(
        {"from_stage": epochs["stage"], "to_stage": epochs.groupby("record")["stage"].shift(-1)}
    )
    both = pd.concat(
        [steps.assign(level="epoch"), steps.query("from_stage != to_stage").assign(level="phase")]
    )
    return transitions.merge(both.value_counts().rename("expected").reset_index(), how="left").fillna(
        {"expected": 0}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    tables = analysed_hypnograms(data).tables
    for level, cells in compared_transitions(tables["transitions"], data).groupby("level"):
        print(
            f"{level}: {cells['count'].sum():,} transitions, {(cells['count'] != cells['expected']).sum()} "
            "cells differ"
        )
    print(analysed_hypnograms(data, keep_to_night=True).tables["markov"].round(3).to_string(index=False))
