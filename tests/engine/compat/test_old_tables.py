"""The tables that are derived in the layout of release 0.1.0, for scripts."""

import pytest

from tests.engine.questions.nights import hypnogram_trial
from tests.synthetic import analyse


def test_released_tables_keep_their_sign_and_their_units():
    result = analyse("sleep-summary", hypnogram_trial(conditions=[""]))
    means = result.tables["nights"].groupby("group")["sleep_latency_min"].mean()
    contrast = result.tables["group_contrasts"].set_index("feature").loc["sleep_latency_min"]
    assert (contrast["first"], contrast["estimate"]) == (
        "control",
        pytest.approx(means["control"] - means["patient"]),
    )
    assert result.tables["estimates"].set_index("measure").loc["sleep_latency_min", "scale"] == "log"
