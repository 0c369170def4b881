import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import jensenshannon

from somnarium.methods.superstatistics.hyperparameters import HYPER_PARAMETERS
from somnarium.methods.superstatistics.markov import markov_test, simulate_hypnogram
from somnarium.methods.superstatistics.phases import mean_slopes, phase_lines, phases_of
from somnarium.methods.superstatistics.transitions import (
    matrix_distance,
    row_shares,
    stage_codes,
    transition_counts,
)

COUNTS = np.array(
    [[80, 20, 0, 0, 0], [10, 50, 35, 0, 5], [3, 2, 85, 7, 3], [2, 0, 8, 90, 0], [6, 6, 3, 0, 85]]
)


def markov_p_values(stages, rng):
    phases = phases_of(stages).assign(recording="night")
    return markov_test(phases, 99, rng)[0]["p"]


def test_a_movement_epoch_ends_a_phase_and_hides_the_way():
    phases = phases_of(["W", "N2", "N2", "MOVEMENT", "N2", "N3", "N2", "N3"])
    assert phases[["first_epoch", "n_epochs"]].values.tolist() == [
        [0, 1],
        [1, 2],
        [4, 1],
        [5, 1],
        [6, 1],
        [7, 1],
    ]
    assert phases.loc[phases["stage"] == "N2", "direction"].tolist() == ["neither"] * 3


def test_lines_go_through_the_epochs_that_have_values_and_a_phase_counts_once():
    stages = ["W"] * 2 + ["N2"] * 6 + ["UNSCORED"] * 3 + ["N2"] * 3
    kept = np.delete(np.arange(14), 4)
    values = np.random.default_rng(0).normal(size=(2, len(kept)))
    epochs = pd.concat(
        pd.DataFrame(
            {
                "recording": "a",
                "channel": name,
                "epoch": kept,
                "stage": "",
                **dict.fromkeys(HYPER_PARAMETERS, own),
            }
        )
        for name, own in zip("xy", values, strict=True)
    )
    lines = phase_lines(epochs, phases_of(stages).assign(recording="a")).query("parameter == 'std'")
    fits = np.array(
        [
            np.polyfit(kept[rows] - kept[rows][0], own[rows], 1)
            for rows in (slice(2, 7), slice(10, 13))
            for own in values
        ]
    )
    assert lines[["slope", "start"]].to_numpy() == pytest.approx(fits)
    row, by_phase = mean_slopes(lines.assign(subject="s")).iloc[0], fits[:, 0].reshape(2, 2).mean(axis=1)
    assert row[["slope", "se", "n_phases"]].tolist() == pytest.approx(
        [by_phase.mean(), np.ptp(by_phase) / 2, 2]
    )


def test_a_simulated_hypnogram_has_the_matrix_that_it_was_drawn_from():
    stages = simulate_hypnogram(COUNTS, "W", 60_000, np.random.default_rng(0))
    shares = row_shares(transition_counts(stage_codes(stages)))
    assert len(stages) == 60_000
    assert shares == pytest.approx(COUNTS / 100, abs=0.02)
    assert not shares[COUNTS == 0].any()


def test_the_markov_test_passes_chains_and_rejects_phases_of_one_length():
    rng = np.random.default_rng(0)
    chains = pd.concat(markov_p_values(simulate_hypnogram(COUNTS, "W", 1000, rng), rng) for _ in range(20))
    assert (chains <= 0.05).mean() <= 0.05
    assert markov_p_values((["W"] * 10 + ["N2"] * 10) * 30, rng).tolist() == [0.01, 0.01]


def test_nights_that_follow_different_chains_are_no_departure_from_a_chain():
    rng = np.random.default_rng(0)
    restless, calm = (COUNTS + stays * np.eye(5, dtype=int) for stays in (0, 400))
    p_values = []
    for _ in range(12):
        nights = [
            phases_of(simulate_hypnogram(counts, "W", 900, rng)).assign(recording=number)
            for number, counts in enumerate([restless, calm] * 4)
        ]
        p_values += markov_test(pd.concat(nights, ignore_index=True), 99, rng)[0]["p"].tolist()
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.11)


def test_all_partings_of_a_stages_epochs_are_equally_likely():
    # Five epochs make two phases in four ways. N2 has a single phase.
    phases = phases_of(["W", "N2", "N2", "W", "W", "W", "W"]).assign(recording="night")
    tests, curves = markov_test(phases, 9999, np.random.default_rng(0))
    assert curves.query("stage == 'W'")["simulated"][:5].tolist() == pytest.approx(
        [1, 0.75, 0.5, 0.25, 0], abs=0.01
    )
    assert tests["n_free_phases"].tolist() == [2, 0]
    assert tests["p"].isna().tolist() == [False, True]


def test_the_distance_weighs_each_rows_divergence_by_the_nights_time_in_it():
    night = np.zeros((5, 5), dtype=int)
    night[0, :2], night[2, 2] = (25, 5), 10
    squares = [jensenshannon(night[row], COUNTS[row], base=2) ** 2 for row in (0, 2)]
    assert matrix_distance(night, COUNTS) == pytest.approx(np.sqrt(np.average(squares, weights=[30, 10])))
    assert matrix_distance(3 * COUNTS, COUNTS) == pytest.approx(0)
    assert matrix_distance(night, np.diag([0, 0, 0, 0, 9])) == 1
