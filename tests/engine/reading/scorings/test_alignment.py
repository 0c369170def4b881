import datetime as dt
import re
from collections import Counter
from dataclasses import replace

import pytest

import somnarium
from somnarium.reading.scorings.alignment import consensus, placed, stages_on_grid
from somnarium.reading.scorings.codes import CodesNeededError, likeliest_codes, parse_codes
from tests.shared import data
from tests.synthetic import UCD_CODES

RECORDING_START = dt.datetime(2020, 3, 14, 23, 50)


def scoring(stages, epoch_s=30, **fields):
    return somnarium.Scoring(
        stages=stages.split() if isinstance(stages, str) else stages, epoch_s=epoch_s, **fields
    )


@pytest.mark.parametrize(
    ("start", "offset_s", "warning"),
    [
        (None, 0, None),
        (RECORDING_START, 0, None),
        (dt.time(0, 5), 900, "15 min after"),
        (dt.datetime(2020, 3, 14, 23, 49), -60, "1 min before"),
        (dt.datetime(2001, 1, 1, 23, 51), 60, "another date"),
        (dt.time(12), 0, "do not meet"),
    ],
)
def test_a_scoring_is_placed_by_the_clock_where_both_have_one(start, offset_s, warning):
    moved = placed(
        scoring(["W"] * 120, start=start, events=[somnarium.Event(5, 1, "Arousal")]), RECORDING_START, 3600
    )
    assert (moved.onset_s, moved.events[0].onset_s) == (offset_s, offset_s + 5)
    assert warning in moved.warnings[0] if warning else not moved.warnings


def test_the_users_offset_overrules_the_clock():
    assert placed(scoring("W N1", start=dt.time(0, 5)), RECORDING_START, 3600, offset_s=12).onset_s == 12


@pytest.mark.parametrize(
    ("stages", "end_s", "warning"),
    [
        (["W"] * 100, 3020, None),
        (["W"] * 100 + ["UNSCORED"] * 50, 3000, None),
        (["W"] * 100, 3600, "It ends 10 min before the recording does."),
        (
            ["W"] * 100,
            2000,
            "It ends 16 min 40 s after the recording does. It would fit with epochs of 20 s instead of 30 s.",
        ),
    ],
)
def test_lengths_that_differ_are_pointed_out(stages, end_s, warning):
    assert placed(scoring(stages), None, end_s).warnings == ([warning] if warning else [])


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        (scoring("W N1 N2 N2 R R", 20), "W N2 N2 R"),
        (scoring("N2 N2 N3 N3 N4 N4 W W R R R R", 5), "N3 R UNSCORED UNSCORED"),
        (scoring("W N1 N2", onset_s=40), "UNSCORED W N1 N2"),
        (scoring("W N1 N2 R", onset_s=-50), "N2 R UNSCORED UNSCORED"),
        (scoring("R W N2 N1", 15), "R N2 UNSCORED UNSCORED"),
    ],
)
def test_another_grid_is_brought_onto_ours_by_majority(own, expected):
    assert stages_on_grid(own, 30, 4) == expected.split()


def test_a_scorer_who_has_only_begun_changes_no_consensus():
    three = [scoring("W N1 R"), scoring("W N1 N2"), scoring("W N2 N3")]
    assert consensus([*three, scoring("W UNSCORED UNSCORED")]) == consensus(three)


def test_scorings_that_share_their_epochs_are_compared_on_those():
    late = [replace(scoring(stages), onset_s=15.0) for stages in ("W N1 R", "W N2 R")]
    assert consensus(late) == replace(late[0], stages=["W", "UNSCORED", "R"])


def test_the_consensus_needs_more_than_half():
    three = [scoring("W N1 N4 N4 R"), scoring("W N2 N3 N4 R"), scoring("N1 R N2 N3")]
    assert consensus(three).stages == ["W", "UNSCORED", "N3", "N4", "R"]
    assert consensus(three[:2]).stages == ["W", "UNSCORED", "N3", "N4", "R"]


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("formats/scorings/integers_yasa_with_comments.txt", "0=W,1=N1,2=N2,3=N3,4=R"),
        ("formats/scorings/integers_two_columns.txt", "0=W,1=N1,2=N2,3=N3,5=R"),
        ("formats/scorings/integers_dreams_5s.txt", "5=W,3=N1,2=N2,1=N3,0=N4"),
        ("sleep/ucddb/ucddb018_stage.txt", UCD_CODES),
    ],
)
def test_the_likeliest_scheme_of_real_scorings_is_their_own(name, codes, tmp_path):
    (tmp_path / "stages.txt").write_text(re.sub(r"#.*\n", "", data(name).read_text()))
    with pytest.raises(CodesNeededError) as needed:
        somnarium.read_scoring(tmp_path / "stages.txt")
    assert likeliest_codes([needed.value])[1].items() >= parse_codes(codes).items()


def test_the_sleep_edf_hypnograms_add_up_to_their_published_counts():
    counts = Counter()
    for path in data("sleep/sleep-edf/hypnograms").glob("*.edf"):
        counts.update(somnarium.read_scoring(path).stages)
    del counts["UNSCORED"]
    assert counts == {
        "W": 290365,
        "N1": 25175,
        "N2": 88983,
        "N3": 12191,
        "N4": 7263,
        "R": 34184,
        "MOVEMENT": 211,
    }
