import numpy as np
import pandas as pd
import pytest

from somnarium import Fit
from somnarium.analyses import analysis_named
from somnarium.analyses.simulation import shortest_windows
from somnarium.analyses.simulation.grids import GRIDS
from somnarium.analyses.simulation.page import _signals
from somnarium.framework.analysis import Job
from somnarium.pages.blocks import Choices
from tests.synthetic import analyse, noted


def test_two_channels_reach_the_papers_error_from_half_a_minute():
    errors = analyse("simulation", [], n_channels=2).tables["errors"]
    mean = errors.groupby("window_s")["error_percent"].mean()
    assert mean[1] > 10
    assert mean[100] < mean[30] < 4.5


def test_the_errors_do_not_depend_on_the_number_of_processes():
    one, two = (analyse("simulation", [], grid="seizures", rate_hz=50, jobs=jobs).tables for jobs in (1, 2))
    for name in ("errors", "windows", "trials"):
        pd.testing.assert_frame_equal(one[name], two[name], check_exact=True)


@pytest.mark.parametrize(("grid", "n_fits"), [("distributions", 240 * 4 * 9), ("seizures", 400 * 6 * 9)])
def test_the_papers_grids_are_planned_whole(grid, n_fits):
    simulation = analysis_named("simulation")
    parts = simulation.plan(Job(simulation.parameters(grid=grid, extent="paper"), {}), {})
    fits = [(part.spec["n_channels"], str(fit[1:])) for part in parts for fit in part.spec["fits"]]
    assert len(set(fits)) == len(fits) == n_fits


def test_the_seizure_errors_are_on_the_inverse_wishart_parameters():
    rest = {"model": "", "log_likelihood": 0, "n_parameters": 0, "n_samples": 0, "converged": True}
    fit = Fit(location=np.zeros(2), scale=np.array([[3, 0.5], [0.5, 3]]), dof=5, skew=np.zeros(2), **rest)
    assert GRIDS["seizures"].errors({"dof": 4, "scale": 3}, fit) == pytest.approx({"dof": 20, "scale": 25})


@pytest.mark.parametrize(("target", "expected"), [(10, 1), (5, 10), (1, np.nan)])
def test_a_window_is_long_enough_only_if_all_longer_ones_are(target, expected):
    errors = pd.DataFrame({"window_s": [1, 2, 5, 10], "error_percent": [9, 4, 6, 3]})
    errors = errors.assign(n_channels=2, parameter="dof", n_fits=20, n_windows=20)
    assert shortest_windows(errors, target)["window_s"][0] == pytest.approx(expected, nan_ok=True)


def test_a_window_too_short_to_fit_is_never_long_enough():
    result = analyse("simulation", [], grid="seizures", n_channels=9, rate_hz=50, target_percent=100)
    assert result.tables["windows"]["window_s"][0] > 1
    (note,) = noted(result, "simulated_windows_not_fitted")
    assert note["n_windows"] == result.tables["trials"]["failure"].ne("").sum() > 0


def test_the_example_signals_have_the_spread_of_the_papers_inverse_wishart():
    (block,) = _signals(None, Choices())
    traces = block.figure.data
    assert block.figure.layout.annotations[8].text == "ν = 13, Ψ = 40"
    assert np.var(traces[8].y) == pytest.approx(40 / (13 - 4 - 1), rel=0.2)
