"""The sections that show the sleep statistics of all recordings, and the report of one."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from somnarium.analyses.sleep_summary import figures
from somnarium.analyses.sleep_summary.measures import BY_CONVENTION, COMPARED, COUNTS, TITLES
from somnarium.analyses.sleep_summary.spectra import SPECTRA, SPECTROGRAM
from somnarium.analyses.sleep_summary.wording import Summary
from somnarium.framework.notes import NOTES
from somnarium.framework.reporting.sections import ResultSection
from somnarium.framework.reporting.selectors import Selection
from somnarium.pages.blocks import Block, Choices, Figure, Table, Text
from somnarium.pages.figures.hypnogram import TimeAxis

_ROWS = 10
_BASES = {"lights": "lights {}", "trimmed": "trimmed", "scoring": "{} of the scoring"}


def _value_text(name: str, value: float) -> str:
    return "–" if pd.isna(value) else f"{value:,.{0 if name in COUNTS else 1}f}"


def _all_nights(result: Summary, choices: Choices) -> Iterator[Block]:
    nights = result.tables["nights"]
    if len(scored := nights.dropna(subset="total_sleep_min")):
        caption = "Each bar is a night, in the order of total sleep. Point at one for its name."
        yield Figure("Time in each stage", figures.stage_times(scored), caption)
    labels = {"subject": "Subject", "group": "Group", "condition": "Condition"}
    labels = {name: title for name, title in labels.items() if nights[name].ne("").any()}
    if nights["subject"].eq(nights["recording"]).all():
        del labels["subject"]
    flags = {"trimmed": "Trimmed", "by_model": "Staged by a model"}
    measures = {name: TITLES[name] for name in COMPARED if nights[name].notna().any()}
    yield Table(
        "Sleep statistics",
        nights,
        {
            "recording": "Recording",
            **labels,
            **{n: t for n, t in flags.items() if nights[n].any()},
            **measures,
        },
        "Click a heading to sort. A dash is a figure that the night cannot give. The exported tables have "
        "every measure.",
        {name: partial(_value_text, name) for name in measures},
        sortable=True,
    )


def _night(result: Summary, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("nights")
    night, source, name = selection.rows("nights").iloc[0], selection.source, selection.recording
    from_s, to_s = night["from_s"], night["to_s"]
    if pd.notna(from_s):
        at = TimeAxis(source.clock).text
        start = _BASES[night["from_basis"]].format("off" if night["from_basis"] == "lights" else "start")
        end = _BASES[night["to_basis"]].format("on" if night["to_basis"] == "lights" else "end")
        simulated = " The data are simulated." if source.simulated else ""
        cycles = selection.rows("cycles")
        title = "Hypnogram, predicted by a model" if night["by_model"] else "Hypnogram"
        yield Figure(title, figures.hypnogram(source, cycles, from_s, to_s), recording=name)
        yield _statistics_table(night, f"From {at(from_s)} ({start}) to {at(to_s)} ({end}).{simulated}")
    yield from _night_spectra(selection, night, result.parameters.epoch_s)
    # The printed page must stand alone.
    if len(warnings := selection.rows(NOTES).query("level == 'warning'")["text"]):
        yield Text(" ".join(warnings), warning=True)


def _statistics_table(night: pd.Series, limits: str) -> Table:
    starred = BY_CONVENTION if night["trimmed"] else ()
    cells = [
        (f"{title} *" if name in starred else title, _value_text(name, night[name]))
        for name, title in TITLES.items()
    ]
    cells += [("", "")] * (-len(cells) % _ROWS)
    frame = pd.DataFrame([[text for cell in cells[row::_ROWS] for text in cell] for row in range(_ROWS)])
    frame = frame.rename(columns=str)
    return Table(
        "Sleep statistics",
        frame,
        dict(
            zip(
                frame,
                ["The night", "Value", "Stages", "Value", "Continuity and events", "Value"],
                strict=True,
            )
        ),
        f"{limits} A dash is a figure that the night cannot give, such as an index whose events were not "
        f"imported.{' * Depends on the margin of the trimming.' if starred else ''}",
        dict.fromkeys(frame.columns[1::2], str),
        shown=True,
    )


def _night_spectra(selection: Selection, night: pd.Series, epoch_s: int) -> Iterator[Figure]:
    if (epochs := selection.detail(SPECTROGRAM)).empty:
        return
    limits, channel = (night["from_s"], night["to_s"]), night["channel"]
    if pd.isna(limits[0]):
        limits = 0, (epochs["epoch"].max() + 1) * epoch_s
    yield Figure(
        f"Multitaper spectrogram of {channel}",
        figures.spectrogram(selection.source, epochs, epoch_s, night["unit"], *limits),
        f"Brighter is more power, and 0 dB is 1 {figures.squared(night['unit'])}/Hz. Blank stretches are "
        "gaps and epochs that were left out.",
        recording=selection.recording,
    )
    if len(bands := selection.rows("band_power").query("channel == @channel")):
        yield Figure(
            f"Spectra and band power of {channel}",
            figures.stage_spectra(selection.detail(SPECTRA).query("channel == @channel"), bands),
            "The mean of each stage's epochs. Spindles make a bump near 13 Hz in N2.",
        )


SECTIONS = (
    ResultSection("nights", "All nights", _all_nights, needs=lambda result: len(result.tables["nights"]) > 1),
    ResultSection("night", "The night", _night),
)
