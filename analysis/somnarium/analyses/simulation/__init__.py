"""How well the models' parameters are recovered from simulated windows of each length and montage."""

import time
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from somnarium.analyses.distributions import Distributions
from somnarium.analyses.distributions.parameters import part_share
from somnarium.analyses.simulation import page
from somnarium.analyses.simulation.grids import GRIDS, WINDOWS_S
from somnarium.analyses.simulation.parameters import SimulationParameters
from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Job, Part, Result, Tables, Task
from somnarium.pages.blocks import Page

_QUICK_SETTINGS = 20
_CELL = ["n_channels", "window_s"]


class Simulation(Analysis[SimulationParameters]):
    name = "simulation"
    title = "Simulation of the estimation error"
    summary = (
        "Fits simulated signals whose true parameters are known, and tells how long a window a montage "
        "needs. It takes no recording."
    )
    parameters = SimulationParameters
    needs = "nothing"
    main_tables = ("windows", "errors")
    marks_single_subjects = True
    presets = {
        "Quick": {"extent": "quick"},
        "Hatamoto et al. 2025": {"grid": "distributions", "extent": "paper"},
        "Furui et al. 2021": {"grid": "seizures", "extent": "paper"},
    }

    def plan(self, job: Job[SimulationParameters], prepared: Tables) -> Sequence[Part]:
        parameters, grid, parts = job.parameters, GRIDS[job.parameters.grid], []
        if parameters.extent == "paper":
            settings = grid.all_settings()
        else:
            settings = grid.some_settings(_QUICK_SETTINGS, job.rng("settings"))
        for n_channels in (
            [parameters.n_channels] if parameters.n_channels else grid.channel_counts[parameters.extent]
        ):
            filled = np.inf
            for (number, setting), window_s in product(enumerate(settings), WINDOWS_S):
                share = part_share(window_s * parameters.rate_hz, n_channels, parameters.method)
                if filled + share > 1:
                    label = f"{counted(n_channels, 'channel')}, from setting {number + 1} at {window_s} s"
                    parts.append(Part(None, label, {"n_channels": n_channels, "fits": []}))
                    filled = 0
                parts[-1].spec["fits"].append([number, dict(setting), window_s])
                filled += share
        return parts

    def compute(self, task: Task[SimulationParameters]) -> Tables:
        """As in the papers, the windows of one setting are the beginnings of one signal."""
        from somnarium.methods.mixtures.fitting import fit  # Loads numba, which the site itself never needs.

        parameters, grid, n_channels = task.parameters, GRIDS[task.parameters.grid], task.spec["n_channels"]
        rows: list[dict[str, Any]] = []
        for number, setting, window_s in task.spec["fits"]:
            if not rows or rows[-1]["setting"] != number:
                rng = task.rng(parameters.grid, n_channels, number)
                signal = grid.draw(setting, max(WINDOWS_S) * parameters.rate_hz, n_channels, rng)
            row = {"n_channels": n_channels, "window_s": window_s, "setting": number}
            row |= {f"true_{name}": float(value) for name, value in setting.items()}
            began = time.perf_counter()
            try:
                found = fit(
                    signal[: window_s * parameters.rate_hz], grid.model, parameters.method, grid.zero_mean
                )
                errors, converged, failure = grid.errors(setting, found), found.converged, ""
            except InputError as error:
                errors, converged, failure = dict.fromkeys(grid.titles, np.nan), False, str(error)
            row |= {f"error_{name}": error for name, error in errors.items()}
            rows.append(
                row | {"converged": converged, "failure": failure, "seconds": time.perf_counter() - began}
            )
        return {"trials": pd.DataFrame(rows)}

    def combine(self, job: Job[SimulationParameters], tables: Tables) -> Tables:
        """Only `timings` differs from one run to the next."""
        trials = tables["trials"]
        failed = trials["failure"] != ""
        if failed.any():
            job.add_note("simulated_windows_not_fitted", n_windows=failed.sum())
        if stalled := (~trials["converged"] & ~failed).sum():
            job.add_note("simulated_fits_not_converged", n_fits=stalled)
        timings = trials[~failed].groupby(_CELL, as_index=False)["seconds"].mean()
        names = {f"error_{name}": name for name in GRIDS[job.parameters.grid].titles}
        long = trials.rename(columns=names).melt(_CELL, list(names.values()), "parameter")
        errors = long.groupby([*_CELL, "parameter"], as_index=False)["value"].agg(
            error_percent="mean", se_percent="sem", median_percent="median", n_fits="count", n_windows="size"
        )
        return {
            "errors": errors,
            "windows": shortest_windows(errors, job.parameters.target_percent),
            "trials": trials.drop(columns="seconds"),
            "timings": timings,
        }

    def present(self, result: Result[SimulationParameters]) -> Page:
        return page.build(result)

    def warm_up(self) -> None:
        Distributions().warm_up()


def shortest_windows(errors: pd.DataFrame, target_percent: float) -> pd.DataFrame:
    """For each montage, the length from which every parameter stays within the target, or NaN if none is."""
    rows = []
    for n_channels, own in errors.groupby("n_channels"):
        short = own.loc[
            ~(own["error_percent"] <= target_percent) | (own["n_fits"] < own["n_windows"]), "window_s"
        ]
        enough = own.loc[own["window_s"] > max(short, default=0), "window_s"].min()
        there = own[own["window_s"] == (own["window_s"].max() if np.isnan(enough) else enough)]
        worst = there.sort_values("error_percent").iloc[-1]
        rows.append((n_channels, float(enough), worst["parameter"], worst["error_percent"]))
    return pd.DataFrame(rows, columns=["n_channels", "window_s", "hardest", "error_percent"])
