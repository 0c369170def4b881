"""One night's statistics, and a note for each thing that a reader of them must know."""

import math

import pandas as pd

from somnarium.analyses.sleep_summary.measures import TITLES
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.basics.words import counted, duration_text, listed
from somnarium.framework.analysis import Tables, Task
from somnarium.methods.sleep.limits import Limits
from somnarium.methods.sleep.phases import ASLEEP, Phase, between, minutes, sleep_among
from somnarium.methods.sleep.statistics import Cycle, sleep_statistics
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

_Task = Task[SummaryParameters]
_SHORT_NIGHT_MIN, _LONG_NAP_MIN = 120, 60


def night_tables(task: _Task) -> Tables:
    """`statistics`, `cycles` and `nights`, whose one row has the limits, or NaN without any stage."""
    source, phases = task.source, task.night.scored_phases
    figures, cycles = {}, []
    row = {
        "from_s": math.nan,
        "to_s": math.nan,
        "from_basis": "",
        "to_basis": "",
        "sleep_outside_min": math.nan,
    }
    if minutes(phases, SLEEP_STAGES):
        limits, night = task.night.limits, task.night.phases
        figures, cycles = sleep_statistics(night, source.events), task.night.cycles
        if limits.from_basis == "trimmed":  # It would only give the margin back.
            figures["sleep_latency_min"] = figures["persistent_sleep_latency_min"] = math.nan
        outside_min = round(minutes(phases, ASLEEP) - minutes(night, ASLEEP), 6)
        row = {name: getattr(limits, name, outside_min) for name in row}
        _note_limits(task, phases, limits, outside_min)
        _note_stages(task, night, limits, phases[0].from_s)
        _note_signals(task, night)
        _note_events(task)
    else:
        task.note("No epoch has a stage, so there are no sleep statistics.", "warning")
    values = [float(figures.get(name, math.nan)) for name in TITLES]
    return {
        "statistics": pd.DataFrame({"measure": list(TITLES), "value": values}),
        "cycles": pd.DataFrame(cycles, columns=Cycle._fields, dtype=float),
        "nights": pd.DataFrame([row | {"by_model": bool(source.scoring and source.scoring.by_model)}]),
    }


def _note_limits(task: _Task, phases: list[Phase], limits: Limits, outside_min: float) -> None:
    at, parameters = TimeAxis(task.source.clock).text, task.parameters
    bases = {"start": limits.from_basis, "end": limits.to_basis}
    if "trimmed" in bases.values():
        cuts = {
            "before": limits.from_s - phases[0].from_s if limits.from_basis == "trimmed" else 0,
            "after": phases[-1].to_s - limits.to_s if limits.to_basis == "trimmed" else 0,
        }
        cut = listed(
            f"{duration_text(length_s)} {side} it" for side, length_s in cuts.items() if length_s > 0
        )
        latency = " Sleep latency is unknown without lights off." if limits.from_basis == "trimmed" else ""
        task.note(
            f"The scoring lasts {duration_text(phases[-1].to_s - phases[0].from_s)}, and is trimmed to the "
            f"night from {at(limits.from_s)} to {at(limits.to_s)}, leaving out {cut or 'nothing'}. Where "
            f"there is no lights mark, up to {parameters.trim_margin_min:g} min beside the main sleep count "
            f"as time in bed, so time in bed, efficiency and minutes of wake depend on that margin.{latency}",
            "warning",
        )
    if (length_s := limits.to_s - limits.from_s) > 3600 * parameters.trim_over_h:
        task.note(
            f"The night lasts {duration_text(length_s)}, and may hold naps. Mark lights off and on, or "
            "check their marks.",
            "warning",
        )
    if unmarked := [edge for edge, basis in bases.items() if basis == "scoring"]:
        marks = " or ".join({"start": "off", "end": "on"}[edge] for edge in unmarked)
        latency = ", and sleep latency counts from the start" if "start" in unmarked else ""
        task.note(
            f"With no lights {marks} to go by, time in bed takes the scoring's {listed(unmarked)}{latency}."
        )
    if limits.unused:
        which = listed(
            (f"{m.kind.removeprefix('lights_')} at {at(m.onset_s)}" for m in limits.unused), most=6
        )
        task.note(
            f"{counted(len(limits.unused), 'lights mark')} did not set a limit of the night ({which}), being "
            "repeated, inside the night, or at odds with the sleep. Check the marks.",
            "warning",
        )
    if outside_min > 0:
        task.note(
            f"Sleep outside the night, {duration_text(60 * outside_min)} in all, counts in no measure.",
            "warning" if outside_min >= _LONG_NAP_MIN or "trimmed" not in bases.values() else "note",
        )


def _note_stages(task: _Task, night: list[Phase], limits: Limits, scored_from_s: float) -> None:
    sleep, scoring = sleep_among(night), task.source.scoring
    if scoring and scoring.epoch_s != task.parameters.epoch_s:
        task.note(
            f"The sleep statistics use the scoring's own epochs of {scoring.epoch_s:g} s. Only spectra are "
            f"on the grid of {task.parameters.epoch_s} s."
        )
    if (length_s := limits.to_s - limits.from_s) < 60 * _SHORT_NIGHT_MIN:
        task.note(f"The figures describe {duration_text(length_s)}, which is not a whole night.", "warning")
    if not sleep:
        task.note("No sleep was scored, so there are no latencies, shares or indices.", "warning")
    elif sleep[0] == night[0] and (limits.from_basis != "trimmed" or limits.from_s == scored_from_s):
        task.note(
            "The night begins asleep. Sleep began earlier, so the latencies may be too short.", "warning"
        )
    if unscored_min := minutes(night, [UNSCORED]):
        early = sleep and any(phase.stage == UNSCORED and phase.to_s <= sleep[0].from_s for phase in night)
        task.note(
            f"Unscored time, {duration_text(60 * unscored_min)} in all, counts as time in bed but as neither "
            f"sleep nor wake. Total sleep and efficiency may be too low"
            f"{', and sleep latency too long' if early else ''}.",
            "warning",
        )


def _note_signals(task: _Task, night: list[Phase]) -> None:
    if task.source.path:
        recorded = (minutes(between(night, *segment), SLEEP_STAGES) for segment in task.recording.segments)
        if (lacking_min := minutes(night, SLEEP_STAGES) - sum(recorded)) >= 1:
            task.note(
                f"Stages are given for {duration_text(60 * lacking_min)} in which nothing was recorded. They "
                "count as scored.",
                "warning",
            )


def _note_events(task: _Task) -> None:
    if len(found := {"apnoea", "hypopnoea"} & {event.kind for event in task.source.events}) == 1:
        task.note(
            f"The apnoea–hypopnoea index counts {found.pop()}s alone, since the events hold none of the "
            "other kind. If those were not imported, it is too low.",
            "warning",
        )
