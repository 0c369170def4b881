"""One question about 200 simulated measures of 1,000 nights."""

import numpy as np
import pandas as pd

import somnarium
from benchmarks.measuring import machine, timed
from tests.engine.questions.nights import trial


def main() -> None:
    print(machine())
    measures = pd.concat([trial(250, seed).assign(measure=f"m{seed}") for seed in range(200)])
    holes = measures["value"].mask(np.random.default_rng(0).random(len(measures)) < 0.05)
    for title, table in [("Complete", measures), ("With 5% missing", measures.assign(value=holes))]:
        seconds = timed(lambda table=table: somnarium.compare(table, "group*condition", ["age"]), 3)[0]
        print(f"{title}: {seconds:.2f} s")


if __name__ == "__main__":
    main()
