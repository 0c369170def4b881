"""Note what a reader of the sleep statistics must know."""

import pandas as pd

from somnarium.analyses.sleep_summary.measures import STATISTICS
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.framework.analysis import Job, Task
from somnarium.methods.sleep.phases import between, minutes, sleep_among
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

_Task = Task[SummaryParameters]
_SHORT_NIGHT_MIN, _LONG_NAP_MIN = 120, 60
_NOT_MISSING_BY_CHANCE = ("sleep_latency_min", "rem_latency_min", "arousal_index", "apnoea_hypopnoea_index")


def note_doubts(task: _Task, sleep_outside_min: float) -> None:
    """Note what is doubtful in one recording's limits, stages, signals and events."""
    _note_limits(task, sleep_outside_min)
    _note_stages(task)
    if task.source.path:
        night = task.night.phases
        recorded = (minutes(between(night, *segment), SLEEP_STAGES) for segment in task.recording.segments)
        if (lacking_min := minutes(night, SLEEP_STAGES) - sum(recorded)) >= 1:
            task.add_note("stages_without_signal", length_s=60 * lacking_min)
    if len(kinds := {"apnoea", "hypopnoea"} & {event.kind for event in task.source.events}) == 1:
        task.add_note("one_kind_of_breathing_event", kind=kinds.pop())


def note_biased_comparisons(job: Job[SummaryParameters], nights: pd.DataFrame) -> None:
    """Note values that are not missing by chance, and stages of unlike origin."""
    slept = nights[nights["total_sleep_min"] > 0]
    for name in _NOT_MISSING_BY_CHANCE:
        lacking = slept.loc[slept[name].isna(), "recording"]
        if 0 < len(lacking) < len(slept):
            job.add_note(
                "compared_without_some", measure=name, title=STATISTICS[name].title, recordings=lacking
            )
    if nights["by_model"].nunique() > 1:
        job.add_note("model_and_scorer_pooled")


def _note_limits(task: _Task, sleep_outside_min: float) -> None:
    limits, scored, clock_text = task.night.limits, task.night.scored_phases, TimeAxis(task.source.clock).text
    bases = {"start": limits.from_basis, "end": limits.to_basis}
    if is_trimmed := "trimmed" in bases.values():
        task.add_note(
            "scoring_trimmed",
            scored_s=scored[-1].to_s - scored[0].from_s,
            times=[clock_text(limits.from_s), clock_text(limits.to_s)],
            cut_before_s=limits.from_s - scored[0].from_s if limits.from_basis == "trimmed" else 0,
            cut_after_s=scored[-1].to_s - limits.to_s if limits.to_basis == "trimmed" else 0,
            margin_min=task.parameters.trim_margin_min,
            has_latency=limits.from_basis != "trimmed",
        )
    if (length_s := limits.to_s - limits.from_s) > 3600 * task.parameters.trim_over_h:
        task.add_note("long_night", length_s=length_s)
    if length_s < 60 * _SHORT_NIGHT_MIN:
        task.add_note("short_night", length_s=length_s)
    if unmarked := [edge for edge, basis in bases.items() if basis == "scoring"]:
        task.add_note("no_lights_marks", edges=unmarked)
    if limits.unused:
        marks = [
            f"{mark.kind.removeprefix('lights_')} at {clock_text(mark.onset_s)}" for mark in limits.unused
        ]
        task.add_note("lights_marks_unused", marks=marks)
    if sleep_outside_min > 0:
        is_serious = sleep_outside_min >= _LONG_NAP_MIN or not is_trimmed
        task.add_note(
            "sleep_outside", level="warning" if is_serious else "note", length_s=60 * sleep_outside_min
        )


def _note_stages(task: _Task) -> None:
    night, limits, scoring = task.night.phases, task.night.limits, task.source.scoring
    sleep, scored_from_s = sleep_among(night), task.night.scored_phases[0].from_s
    if scoring and scoring.epoch_s != task.parameters.epoch_s:
        task.add_note(
            "statistics_on_own_grid", scoring_epoch_s=scoring.epoch_s, epoch_s=task.parameters.epoch_s
        )
    if not sleep:
        task.add_note("no_sleep")
    elif sleep[0] == night[0] and (limits.from_basis != "trimmed" or limits.from_s == scored_from_s):
        task.add_note("begins_asleep")
    if unscored_min := minutes(night, [UNSCORED]):
        before_sleep = [phase for phase in night if sleep and phase.to_s <= sleep[0].from_s]
        is_early = any(phase.stage == UNSCORED for phase in before_sleep)
        task.add_note("unscored_time", length_s=60 * unscored_min, is_before_sleep=is_early)
