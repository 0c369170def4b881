import pytest

from somnarium import InputError
from somnarium.reading.folders.designs import Design, NightRows, proposed_designs
from somnarium.reading.folders.subject_sheets import NightRow, read_subject_sheet
from somnarium.reading.subjects import Subject


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (
            ["S01_baseline.edf", "S01_treatment_hypnogram.txt"],
            [("S01", None, "baseline"), ("S01", None, "treatment")],
        ),
        (["pre/P1.edf", "post/P1.edf"], [("P1", None, "pre"), ("P1", None, "post")]),
        (["Drug-anna.edf", "ben_drug.edf"], [("anna", None, "Drug"), ("ben", None, "Drug")]),
        (["sub-01_ses-sham_task-sleep_eeg.edf"], [("sub-01", None, "sham")]),
        (["P3_night2_placebo.edf"], [("P3", 2, "placebo")]),
        (
            ["a_tea.edf", "a_milk.edf", "b_tea.edf", "b_milk.edf"],
            [(code, None, word) for code in "ab" for word in ("tea", "milk")],
        ),
        (["u02_wake_deep.edf", "u03_wake_deep.edf"], [("u02", None, ""), ("u03", None, "")]),
        (
            ["SC4001E0.edf", "SC4002E0.edf", "SC4011E0.edf", "SC4012F0.edf"],
            [(f"SC40{s}", n, "") for s in "01" for n in (1, 2)],
        ),
        (
            ["chb01_01.edf", "chb01_02.edf", "chb02_01.edf", "chb02_02.edf"],
            [(f"chb0{s}", None, "") for s in "1122"],
        ),
    ],
)
def test_names_propose_subject_night_and_condition(paths, expected):
    assert proposed_designs(paths) == expected


def sheet(tmp_path, text):
    (tmp_path / "sheet.csv").write_text(text)
    return read_subject_sheet(tmp_path / "sheet.csv")


def test_a_column_is_the_night_s_if_it_changes_within_a_subject(tmp_path):
    found = sheet(
        tmp_path, "subject;group;condition;IQ;recall\nS1;a;Drug;99;3,5\nS1;;placebo;99;\nS2;b;drug;120;7\n"
    )
    assert found.subjects == [
        Subject(code="S1", group="a", columns={"IQ": "99"}),
        Subject(code="S2", group="b", columns={"IQ": "120"}),
    ]
    assert [row.model_copy(update={"shared": {}}) for row in found.nights] == [
        NightRow(subject="S1", condition="Drug", columns={"recall": "3,5"}),
        NightRow(subject="S1", condition="placebo"),
        NightRow(subject="S2", condition="Drug", columns={"recall": "7"}),
    ]


def test_visits_in_words_are_conditions(tmp_path):
    found = sheet(tmp_path, "participant,visit\nS1,pre\nS1,post\n")
    assert [(row.night, row.condition) for row in found.nights] == [(None, "pre"), (None, "post")]


@pytest.mark.parametrize("rows", ["S1,a,drug,1\nS1,b,placebo,1", "S1,a,drug,1\nS1,a,drug,2"])
def test_rows_that_contradict_each_other_are_refused(tmp_path, rows):
    with pytest.raises(InputError, match="Line 3 describes 'S1.*a second time"):
        sheet(tmp_path, f"subject,group,condition,score\n{rows}\n")


def test_a_row_finds_its_night_by_file_number_or_condition_and_never_by_guess(tmp_path):
    text = "subject,file,night,condition\nA,raw\\x17.edf,,drug\nB,,1,drug\nB,,2,placebo\nC,,,tea\nC,,,milk\n"
    rows = NightRows(sheet(tmp_path, text).nights)
    nights = {
        "x17_hypnogram.txt": Design("x17"),
        "b_n2.edf": Design("b", 2),
        "C_milk.edf": Design("C"),
        "B.edf": Design("B"),
    }
    matched = rows.match({name: ([name], design) for name, design in nights.items()})
    assert list(map(str, matched.values())) == ["raw\\x17.edf", "B placebo night 2", "C milk"]
    assert list(map(str, rows.unmatched)) == ["B drug night 1", "C tea"]


def test_one_row_is_not_given_to_several_nights_that_it_does_not_name(tmp_path):
    rows = NightRows(sheet(tmp_path, "subject,condition,memory\nS1,baseline,5\nS2,drug,6\n").nights)
    nights = {"a": Design("S1", 1), "b": Design("S1", 2), "c": Design("S2")}
    assert list(rows.match({name: ([name], design) for name, design in nights.items()})) == ["c"]
    assert list(map(str, rows.unmatched)) == ["S1 baseline"]


def test_nights_that_pandas_wrote_with_a_decimal_point_are_numbers(tmp_path):
    assert [row.night for row in sheet(tmp_path, "subject,night\nS1,1.0\nS1,2.0\nS2,\n").nights] == [
        1,
        2,
        None,
    ]


@pytest.mark.parametrize(
    ("names", "first"),
    [
        ("S01_baseline_night1 S01_drug_night1", ("S01", 1, "baseline")),
        ("S01_T0 S01_T1 S02_T0 S02_T1", ("S01", None, "T0")),
        ("01_control 01_patient 02_control 02_patient", ("01_control", None, "")),
    ],
)
def test_common_names_neither_split_nor_merge_people(names, first):
    assert proposed_designs([f"{name}.edf" for name in names.split()])[0] == first
