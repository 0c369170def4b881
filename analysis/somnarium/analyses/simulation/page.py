"""The result page of the simulation."""

from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from somnarium.analyses.distributions.wording import ESTIMATORS
from somnarium.analyses.simulation import figures
from somnarium.analyses.simulation.grids import GRIDS, WINDOWS_S
from somnarium.analyses.simulation.parameters import SimulationParameters
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Result
from somnarium.framework.reporting.sections import ResultSection, sections_of
from somnarium.pages.blocks import Block, Choices, Figure, KeyNumber, Page, Table, Text
from somnarium.pages.figures.theme import INK

Simulated = Result[SimulationParameters]
_INDEPENDENT_SAMPLES = "The simulated samples are independent; those of real EEG are not, so it needs longer."


def build(result: Simulated) -> Page:
    """Return the page, which opens with the length of window that each montage needs."""
    sections = [
        ResultSection("errors", "The error of each parameter", _errors),
        ResultSection("windows", "How long a window has to be", _windows),
        ResultSection("time", "The time of one fit", _time),
        ResultSection("signals", "What the simulated signals look like", _signals, _is_of_seizures),
    ]
    needed = [
        KeyNumber(f"Window for {counted(row.n_channels, 'channel')}", _length(row.window_s))
        for row in result.tables["windows"].itertuples()
    ]
    return Page.of(
        [_finding(result)],
        sections_of(result, sections),
        caveats=[_INDEPENDENT_SAMPLES],
        methods=[_methods(result)],
        key_numbers=needed[:5],
    )


def _is_of_seizures(result: Simulated) -> bool:
    return result.parameters.grid == "seizures"


def _finding(result: Simulated) -> str:
    parameters = result.parameters
    needs = listed(
        f"{_length(row.window_s)} with {counted(row.n_channels, 'channel')}"
        for row in result.tables["windows"].itertuples()
    )
    return (
        f"On simulated signals at {parameters.rate_hz} Hz, keeping every parameter's mean error within "
        f"{parameters.target_percent:g}% takes a window of {needs}."
    )


def _length(window_s: float) -> str:
    return f"more than {max(WINDOWS_S)} s" if pd.isna(window_s) else f"{window_s:g} s"


def _methods(result: Simulated) -> str:
    parameters, grid, trials = result.parameters, GRIDS[result.parameters.grid], result.tables["trials"]
    n_settings, n_all = trials["setting"].nunique(), len(grid.all_settings())
    which = f"all {n_all}" if n_settings == n_all else f"{n_settings} of the {n_all}"
    return (
        f"Independent samples were simulated at {parameters.rate_hz} Hz from the {grid.description} "
        f"({grid.citation}), with {listed(sorted(set(trials['n_channels'])))} as the number of channels and "
        f"{which} settings of the true parameters in that paper. The model was fitted by maximum likelihood "
        f"({ESTIMATORS[parameters.method]}) to the first {listed(WINDOWS_S)} s of each signal, which gave "
        f"{counted((trials['failure'] == '').sum(), 'fit')} of {counted(len(trials), 'window')}. Each "
        "parameter's absolute percentage error, by the Euclidean norm for vectors and the Frobenius norm "
        "for the scale matrix, was averaged over the settings."
    )


def _windows(result: Simulated, choices: Choices) -> Iterator[Block]:
    windows = result.tables["windows"]
    yield Table(
        f"The shortest window with no mean error above {result.parameters.target_percent:g}%",
        windows.assign(
            window_s=windows["window_s"].map(_length),
            hardest=windows["hardest"].map(GRIDS[result.parameters.grid].titles),
        ),
        {
            "n_channels": "Channels",
            "window_s": "Window",
            "hardest": "Hardest to estimate",
            "error_percent": "Its error there (%)",
        },
        "Take it as the least that will do. Neighbouring EEG samples are alike, so a real window holds "
        "less information, and sampling it faster adds little.",
    )
    if result.parameters.extent == "quick":
        yield Text("This quick run tries few settings, so a length is approximate. The full grid settles it.")


def _errors(result: Simulated, choices: Choices) -> Iterator[Block]:
    errors, titles = result.tables["errors"], GRIDS[result.parameters.grid].titles
    yield Text(
        "Each point is the mean absolute percentage error over the settings, with its standard error. The "
        "dotted line is the error allowed."
    )
    for name, title in titles.items():
        figure = figures.by_window(errors[errors["parameter"] == name], "error_percent", "Mean error (%)")
        target = go.Scatter(x=[min(WINDOWS_S), max(WINDOWS_S)], y=[result.parameters.target_percent] * 2)
        target.update(mode="lines", line={"color": INK, "dash": "dot", "width": 1}, hoverinfo="skip")
        yield Figure(title, figure.add_trace(target.update(showlegend=False)), half=True)
    montage = choices.select("channels", "Channels", [str(n) for n in errors["n_channels"].unique()])
    yield montage
    own = errors[errors["n_channels"] == int(montage.value)]
    wide = own.pivot(index="window_s", columns="parameter", values="error_percent").reset_index()
    yield Table("Mean error (%)", wide, {"window_s": "Window (s)", **titles})


def _time(result: Simulated, choices: Choices) -> Iterator[Block]:
    yield Figure(
        "Mean time on one core",
        figures.by_window(result.tables["timings"], "seconds", "Time (s)"),
        "As measured in this run. It depends on the machine and on what else it was doing.",
    )


def _signals(result: Simulated, choices: Choices) -> Iterator[Block]:
    caption = "One channel of four, cut at ±25. A smaller ν gives more outliers, and a larger Ψ larger waves."
    yield Figure("Simulated signals", figures.example_signals(), caption)
