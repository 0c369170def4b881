"""The page's section on events: how the candidates meet the marked seizures."""

from collections.abc import Iterator

from somnarium.analyses.seizures.wording import SCORE_TITLES, SeizureResult
from somnarium.basics.words import duration_text
from somnarium.methods.seizures.szcore import AFTER_S, BEFORE_S, LONGEST_S, MERGED_UNDER_S
from somnarium.pages.blocks import Block, Choices, Table
from somnarium.pages.numbers import percent, two_places

_HEADINGS = {
    "szcore_seizures": "Seizures",
    "szcore_sensitivity": "Sensitivity",
    "szcore_precision": "Precision",
    "szcore_f1": "F1",
    "szcore_false_alarms": "False alarms",
    "szcore_false_alarms_per_day": "Per day",
    "alarm_share": "Background in alarm",
}
_FORMATS = dict.fromkeys(["szcore_sensitivity", "szcore_precision", "alarm_share"], percent) | {
    "szcore_f1": two_places,
    "szcore_false_alarms_per_day": "{:,.1f}".format,
    "threshold": "{:g}".format,
}


def szcore_tables(result: SeizureResult, choices: Choices) -> Iterator[Block]:
    totals, parameters = result.tables["thresholds"], result.parameters
    windows = choices.select("windows", "Alarms from", {"all": "All windows", "unflagged": "Unflagged"})
    yield windows
    totals = totals[totals["unflagged"] == (windows.value == "unflagged")]
    yield Table(
        f"Events by SzCORE's rules, at thresholds of {SCORE_TITLES[parameters.candidate_score]}",
        totals,
        {"threshold": "Threshold"} | _HEADINGS,
        f"A seizure is detected by a candidate from {BEFORE_S} s before it to {AFTER_S} s after it. Events "
        f"under {MERGED_UNDER_S} s apart are merged, and long ones count anew every {LONGEST_S // 60} "
        f"minutes. Counts are pooled over {duration_text(3600 * totals['szcore_hours'].iloc[0])}. In an "
        "excerpt of a few minutes nearly any alarm counts as a detection, so read the last column too. A "
        "threshold picked from this table will do worse on other patients.",
        _FORMATS,
    )
    yield Table(
        f"Each recording at a threshold of {parameters.candidate_threshold:g}, on all windows",
        result.tables["detection"],
        {"recording": "Recording"} | _HEADINGS,
        formats=_FORMATS,
    )
