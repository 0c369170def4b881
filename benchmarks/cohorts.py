"""A large study for the steps that follow the signals, made by repeating one night's tables."""

from pathlib import Path
from typing import Any

from benchmarks.files import write_repeated
from benchmarks.measuring import timed
from somnarium.framework.analysis import Analysis, Detail, Part, Result
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.inputs.sources import Source
from somnarium.framework.parameters import Parameters
from somnarium.framework.running import steps
from somnarium.pages.html import section_html
from somnarium.reading.subjects import Subject
from somnarium.simulated.night import LABELS, simulate_night


def source_of(path: Path, *scorings: ScoringEntry) -> Source:
    return Entry(name=path.stem, file=path.name, scorings=list(scorings)).source(path.parent)[0]


def long_night(folder: Path) -> Source:
    """Eight scored, simulated hours of one EEG and two EOG channels at 256 Hz."""
    night, channels = simulate_night(240, rate_hz=256), [2, 6, 7]
    path = write_repeated(
        folder / "night.edf", night.samples[:, channels], [LABELS[k] for k in channels], 256, 4
    )
    return source_of(path, ScoringEntry(stages=night.stages * 4))


def night_outcomes(analysis: Analysis[Any], parameters: Parameters, night: Source) -> list[steps.Outcome]:
    """All that the workers do for one night."""

    def done(step: steps.PartStep, part: Part) -> steps.Outcome:
        return steps.Outcome(step, part, steps.run_part(analysis, parameters, step, night, part))

    prepared = [done("prepare", Part(night.name))]
    parts = steps.plan(analysis, parameters, {night.name: night}, prepared)
    return prepared + [done("compute", part) for part in parts]


def combined(analysis: Analysis[Any], night: Source, n_subjects: int) -> tuple[float, Result[Any]]:
    """The seconds that combining takes for so many subjects in two groups, and the result."""
    parameters, sources, outcomes = analysis.parameters(), {}, []
    once = night_outcomes(analysis, parameters, night)
    for number in range(n_subjects):
        name = f"s{number:03}"
        own = {"name": name, "sha256": name, "subject": Subject(code=name, group="ab"[number % 2])}
        sources[name] = night.model_copy(update=own)
        outcomes += [
            steps.Outcome(o.step, Part(name), {key: t.assign(recording=name) for key, t in o.tables.items()})
            for o in once
        ]
    detail = detail_of_copies(once)
    seconds, tables = timed(lambda: steps.combine(analysis, parameters, sources, outcomes, detail))
    return seconds, Result(parameters, sources, tables, detail)


def detail_of_copies(outcomes: list[steps.Outcome]) -> Detail:
    """Return what gives one night's own tables under the name of any copy of it."""
    tables = steps.gathered(outcomes)
    return lambda name, recording: tables[name].assign(recording=recording)


def page_cost(analysis: Analysis[Any], result: Result[Any]) -> str:
    seconds, html = timed(lambda: "".join(map(section_html, analysis.present(result).sections)), 3)
    return f"{seconds:.2f} s, {len(html.encode()) / 1e6:.2f} MB"
