import pytest

from somnarium.reading.folders.names import name_for, partner_of, subject_and_night

RECORDINGS = [
    "SC4001E0-PSG.edf",
    "SC4002E0-PSG.edf",
    "sub-1/eeg/sub-1_task-Sleep_acq-psg_eeg.edf",
    "sub-10/eeg/sub-10_task-Sleep_acq-psg_eeg.edf",
    "ucddb002_wake_deep.edf",
    "excerpt1.edf",
    "excerpt10.edf",
    "shhs1-200001.edf",
    "anna/psg.edf",
    "ben/psg.edf",
    "s1.edf",
    "P01/night1.edf",
    "controls/S07.edf",
    "a/night.edf",
    "b/night.edf",
]


@pytest.mark.parametrize(
    ("scoring", "recording"),
    [
        ("SC4002EC-Hypnogram.edf", "SC4002E0-PSG.edf"),
        ("sub-1/eeg/sub-1_task-Sleep_acq-scoring_events.tsv", RECORDINGS[2]),
        ("ucddb002_wake_deep_stage.txt", "ucddb002_wake_deep.edf"),
        ("ucddb002_stage.txt", None),
        ("Hypnogram_excerpt1.txt", "excerpt1.edf"),
        ("Visual_scoring2_excerpt10.txt", "excerpt10.edf"),
        ("xml/shhs1-200001-nsrr.xml", "shhs1-200001.edf"),
        ("ben/hypnogram.txt", "ben/psg.edf"),
        ("S1_scorerAB.csv", "s1.edf"),
        ("s1_2_stage.txt", None),
        ("s1_night2_stage.txt", None),
        ("b/night_stages.txt", "b/night.edf"),
        ("night_stages.txt", None),
        ("P01/night1_hypno.txt", "P01/night1.edf"),
        ("P02/night1_hypno.txt", None),
        ("patients/S07.txt", None),
        ("scorings/S07.txt", "controls/S07.edf"),
    ],
)
def test_a_scoring_is_paired_by_name_or_not_at_all(scoring, recording):
    assert partner_of(scoring, {path: path for path in RECORDINGS}) == recording


@pytest.mark.parametrize(
    ("path", "known", "expected"),
    [
        ("ST7022J0-PSG.edf", [], ("ST702", 2)),
        ("chb01_03.edf", [], ("chb01", None)),
        ("siena_PN00-1_eeg.edf", [], ("siena_PN00", None)),
        ("shhs1-200001.edf", [], ("shhs1-200001", None)),
        ("night2_mary.edf", [], ("mary", 2)),
        ("2021-03-04_AB.edf", [], ("2021-03-04_AB", None)),
        ("anna/psg.edf", [], ("anna", None)),
        ("lab/P01/session2/eeg.edf", [], ("P01", 2)),
        ("anna/baseline.edf", [], ("anna", None)),
        ("Study1_P01.edf", [], ("Study1_P01", None)),
        ("study_AB_n2.edf", ["A", "AB", "2"], ("AB", 2)),
    ],
)
def test_the_subject_and_night_are_proposed_from_the_name(path, known, expected):
    assert subject_and_night(path, known) == expected


def test_a_taken_name_gets_its_folder_or_a_number():
    assert name_for("b/s1.edf", ["s1"]) == "b_s1"
    assert name_for("s1.edf", ["s1", "s1 (2)"]) == "s1 (3)"
