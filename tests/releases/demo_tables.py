"""Runs the demo's analyses on its studies, with whichever Somnarium is first on the path.

Its arguments are the folder of the studies' files, and the file that gets all tables as a pickle.
"""

import pickle
import sys
from pathlib import Path

import somnarium
from somnarium.analyses import ANALYSES

# The demo fits every epoch, which would take the test a minute longer.
LIGHTER = {"distributions": {"epochs": "sample", "per_stage": 3}}


def runs():
    for analysis in ANALYSES.values():
        yield analysis.field, analysis
    yield "trial", ANALYSES["sleep-summary"]
    yield "scalp", ANALYSES["sleep-summary"]


if __name__ == "__main__":
    studies, tables = Path(sys.argv[1]), {}
    for field, analysis in runs():
        folder = None if analysis.needs == "nothing" else studies / field
        settings = {**analysis.proposed, **LIGHTER.get(analysis.name, {})}
        tables[field, analysis.name] = dict(somnarium.analyze(analysis.name, folder, **settings).tables)
    Path(sys.argv[2]).write_bytes(pickle.dumps(tables))
