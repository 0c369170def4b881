"""How the results of the seizure index differ in release 0.1.0."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from somnarium.analyses.seizures import page, wording
from somnarium.basics.words import duration_text
from somnarium.compat.first_release.presenter import Draw, Presenter
from somnarium.framework.analysis import Analysis, Result
from somnarium.pages.blocks import Block, Choices, Section, Table
from somnarium.pages.numbers import percent

# The columns in which today's tables show the tests over patients.
_TESTS_OVER_PATIENTS = ("patient_difference", "p_patients_holm", "p gaussian", "p cauchy")


class Seizures(Presenter):
    """The release made no tests over patients, and scored candidates by overlap and not by SzCORE's rules."""

    missing_columns = {
        name + suffix: {"patient_difference": math.nan, "p_patients_holm": math.nan}
        for name in ("auc", "selection")
        for suffix in ("", wording.UNFLAGGED)
    }
    captions = {"auc": page.INTERVALS, "models": f"{page.INTERVALS} {page.LIMITS_OF_BIC}"}

    def sections(self, analysis: Analysis[Any], result: Result[Any]) -> list[Section]:
        return [section for section in super().sections(analysis, result) if section.key != "events"]

    def drawings(self, analysis: Analysis[Any], result: Result[Any]) -> Mapping[str, Draw]:
        today = {section.key: section.draw for section in analysis.sections(result)}
        drawings: dict[str, Draw] = {
            key: partial(_without_tests, today[key]) for key in ("auc", "models") if key in today
        }
        if "detection" in result.tables:
            drawings["candidates"] = partial(_with_overlaps, today["candidates"], result)
        return drawings

    def methods(self, analysis: Analysis[Any], result: Result[Any]) -> Iterator[str]:
        yield from wording.index_sentences(result)
        if "selection" in result.tables:
            yield "The t, Gaussian and Cauchy models were compared by BIC."
        if "effects" in result.tables:
            yield from wording.comparator_sentences(result)
            yield wording.combined_score_sentence(result)
            yield wording.TESTS_OF_MEANS
        yield wording.flags_sentence(result)
        yield from wording.candidate_sentences(result)


def _without_tests(draw: Draw, choices: Choices) -> Iterator[Block]:
    for block in draw(choices):
        if isinstance(block, Table):
            kept = {name: title for name, title in block.headings.items() if name not in _TESTS_OVER_PATIENTS}
            block = replace(block, headings=kept)
        yield block


def _with_overlaps(draw: Draw, result: Result[Any], choices: Choices) -> Iterator[Block]:
    yield from draw(choices)
    headings = {"seizures": "Seizures", "detected": "Detected", "sensitivity": "Sensitivity"}
    headings |= {"false_alarms": "False alarms", "false_alarms_per_hour": "Per hour"}
    headings |= {"early": "Begun early", "alarm_share": "Time in alarm"}
    formats = {"sensitivity": percent, "alarm_share": percent, "threshold": "{:g}".format}
    totals = result.tables["thresholds"]
    caption = (
        "A seizure is detected if a candidate overlaps it. That candidate has begun early if it started "
        "over a window before. A false alarm meets no seizure, and the last column is the share of the "
        f"{duration_text(3600 * totals['hours'].iloc[0])} outside seizures that lies in candidates. That "
        "time leaves out half a window at each end of a recording. Short or spliced recordings say nothing "
        "on false alarms, and a threshold picked from this table will do worse on other patients."
    )
    totals = totals.assign(windows=totals["unflagged"].map({False: "All", True: "Unflagged"}))
    first_headings = {"windows": "Windows", "threshold": "Threshold"}
    yield Table("Against marked seizures", totals, first_headings | headings, caption, formats)
    title = f"Each recording at a threshold of {result.parameters.threshold:g}"
    yield Table(title, result.tables["detection"], {"recording": "Recording"} | headings, formats=formats)
