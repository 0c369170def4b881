"""The result page of sleep-summary."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from somnarium.analyses.sleep_summary import aperiodic, figures, wording
from somnarium.analyses.sleep_summary.measures import (
    BY_CONVENTION,
    COMPARED,
    COUNTS,
    DECLINE,
    TITLES,
    followed_measures,
)
from somnarium.analyses.sleep_summary.power import SPECTROGRAM
from somnarium.analyses.sleep_summary.wording import Summary
from somnarium.basics.words import duration_text
from somnarium.framework.analysis import NOTES
from somnarium.framework.measures.course import course_sections
from somnarium.framework.measures.key_numbers import typical
from somnarium.framework.measures.table import MEASURES
from somnarium.measuring.comparisons import Compared
from somnarium.measuring.map_section import map_sections
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, KeyNumber, Page, Section, Table, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.theme import stage_title

_ROWS = 10
_BASES = {"lights": "lights {}", "trimmed": "trimmed", "scoring": "{} of the scoring"}


def build(result: Summary) -> Page:
    compared = Compared(result.tables)
    sections = compared.sections()
    if len(result.tables["nights"]) > 1:
        sections.append(Section("nights", "All nights", partial(_all_nights, result)))
    sections.append(Section("night", "The night", partial(_night, result)))
    if len(result.tables["band_power"]):
        sections.append(Section("power", "Band power", partial(_power, result)))
    if "aperiodic" in result.tables:
        sections.append(Section("aperiodic", "Aperiodic activity", partial(aperiodic.draw, result)))
    sections += map_sections(result.tables, result.parameters, ["absolute_delta"])
    followed = followed_measures(result.parameters.bands_hz)
    sections += course_sections(result.tables, followed, partial(_decline, result))
    return Page(
        compared.finding(wording.finding(result)),
        sections,
        compared.methods(wording.methods(result)),
        list(_key_numbers(result)),
        wording.reservations(result),
    )


def _key_numbers(result: Summary) -> Iterator[KeyNumber]:
    yield from typical(
        result.tables, "total_sleep_min", form=lambda minutes: duration_text(60 * round(minutes))
    )
    for name in ("sleep_efficiency_percent", "wake_after_onset_min", "n3_percent", "rem_percent"):
        yield from typical(result.tables, name)


def _decline(result: Summary) -> Iterator[Text]:
    rows = result.tables[MEASURES]
    rows = rows[(rows["measure"] == DECLINE) & rows["main_channel"]].dropna(subset="value")
    if len(subjects := rows.groupby("subject")["value"].mean()):
        median = subjects.median()
        text = f"Slow-wave activity {'falls' if median >= 0 else 'rises'} by {abs(median):.1f}% an hour"
        if len(subjects) > 1:
            text += f" (median of {len(subjects)} subjects)"
        n_fitted, n_nights = rows["recording"].nunique(), len(result.tables["nights"])
        if n_fitted < n_nights:
            text += (
                f". That rests on {n_fitted} of {n_nights} nights, since it needs three hours with N2 or N3"
            )
        yield Text(f"{text}.")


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
    nights = result.tables["nights"].set_index("recording")
    yield (chosen := choices.select("recording", "Recording", nights.index.tolist()))
    name = chosen.value
    night, source = nights.loc[name], result.sources[name]
    from_s, to_s = night["from_s"], night["to_s"]
    if pd.notna(from_s):
        at = TimeAxis(source.clock).text
        start = _BASES[night["from_basis"]].format("off" if night["from_basis"] == "lights" else "start")
        end = _BASES[night["to_basis"]].format("on" if night["to_basis"] == "lights" else "end")
        simulated = " The data are simulated." if source.simulated else ""
        cycles = result.tables["cycles"].query("recording == @name")
        title = "Hypnogram, predicted by a model" if night["by_model"] else "Hypnogram"
        yield Figure(title, figures.hypnogram(source, cycles, from_s, to_s), recording=name)
        yield _statistics_table(night, f"From {at(from_s)} ({start}) to {at(to_s)} ({end}).{simulated}")
    if pd.notna(night["channel"]):
        yield from _night_spectra(result, name, night)
    # The printed page must stand alone.
    warnings = result.tables[NOTES].query("recording == @name and level == 'warning'")["text"]
    if len(warnings):
        yield Text(" ".join(warnings), warning=True)


def _statistics_table(night: pd.Series, limits: str) -> Table:
    starred = BY_CONVENTION if night["trimmed"] else ()
    cells = [
        (f"{title} *" if name in starred else title, _value_text(name, night[name]))
        for name, title in TITLES.items()
        if name in night  # Version 0.1.0 had fewer.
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


def _night_spectra(result: Summary, name: str, night: pd.Series) -> Iterator[Figure]:
    epochs, epoch_s, channel = result.detail(SPECTROGRAM, name), result.parameters.epoch_s, night["channel"]
    limits = night["from_s"], night["to_s"]
    if pd.isna(limits[0]):
        limits = 0, (epochs["epoch"].max() + 1) * epoch_s
    yield Figure(
        f"Multitaper spectrogram of {channel}",
        figures.spectrogram(result.sources[name], epochs, epoch_s, night["unit"], *limits),
        f"Brighter is more power, and 0 dB is 1 {figures.squared(night['unit'])}/Hz. Blank stretches are "
        "gaps and epochs that were left out.",
        recording=name,
    )
    bands = result.tables["band_power"].query("recording == @name and channel == @channel")
    if len(bands):
        spectra = result.detail("spectra", name).query("channel == @channel")
        yield Figure(
            f"Spectra and band power of {channel}",
            figures.stage_spectra(spectra, bands),
            "The mean of each stage's epochs. Spindles make a bump near 13 Hz in N2.",
        )


def _power(result: Summary, choices: Choices) -> Iterator[Block]:
    power = result.tables["band_power"]
    yield (recording := choices.select("recording", "Recording", power["recording"].unique().tolist()))
    power = power[power["recording"] == recording.value]
    yield (channel := choices.select("channel", "Channel", power["channel"].unique().tolist()))
    power = power[power["channel"] == channel.value]
    stages = power.drop_duplicates("stage").set_index("stage")[["n_epochs"]]
    bands = {
        f"band {name}": f"{name.replace('_', ' ').capitalize()}, {low:g}–{high:g}\u00a0Hz"
        for name, (low, high) in result.parameters.bands_hz.items()
    }
    for kind, title, form in (
        ("absolute", f"Absolute power, in {figures.squared(power['unit'].iloc[0])}", numbers.plain),
        ("relative", "Relative power", numbers.percent),
    ):
        by_band = power.pivot(index="stage", columns="band", values=kind).add_prefix("band ")
        table = stages.join(by_band).rename(index=stage_title)
        headings = {"stage": "Stage", "n_epochs": "Epochs", **bands}
        yield Table(title, table.reset_index(), headings, formats=dict.fromkeys(bands, form), shown=True)
