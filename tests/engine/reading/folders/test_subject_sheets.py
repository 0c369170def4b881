import openpyxl
import pytest

import somnarium
from somnarium.reading.folders.findings import examine
from somnarium.reading.subjects import Subject

EXPECTED = [
    Subject(code="007", group="Patient", age=34.5, sex="F", columns={"BMI": "22"}),
    Subject(code="008", group="Patient"),
]


def examined(tmp_path, text):
    (tmp_path / "sheet.csv").write_text(text)
    return examine(tmp_path / "sheet.csv", blank_identity=True)


@pytest.mark.parametrize(
    "text",
    [
        "code,group,age,sex,BMI\n007,Patient,34.5,F,22\n008,patient.,,,\nTotal,,34.5,,22\n",
        (
            "Our cohort;;;;\n;;;;\nGender;Subject ID;Age "
            "(years);BMI;Group\nfemale;007;34,5;22;Patient\n-;008;NA;n/a;PATIENT\n"
        ),
        "participant_id\tage\tsex\tgroup\tBMI\n007\t34.5\tf\tPatient\t22\n008\tn/a\tn/a\tPatient\tn/a\n",
    ],
)
def test_a_sheet_gives_its_subjects(tmp_path, text):
    assert examined(tmp_path, text).subjects == EXPECTED


def test_a_workbook_does_too(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [
        ["Code", "Group", "Age", "Sex", "BMI"],
        ["007", "Patient", 34.5, "F", 22.0],
        ["008", "Patient"],
    ]:
        workbook.active.append(row)
    workbook.save(tmp_path / "sheet.xlsx")
    assert examine(tmp_path / "sheet.xlsx", blank_identity=True).subjects == EXPECTED


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("s1,1951", "age '1951'"),
        (",30", "needs a subject code"),
        ("s1,30\ns1,31", "second time"),
        ("s1,30,5", "3 cells"),
    ],
)
def test_a_doubtful_row_is_refused_with_its_line(tmp_path, rows, message):
    with pytest.raises(somnarium.InputError, match=f"Line [23] .*{message}"):
        examined(tmp_path, f"code,age\n{rows}\n")


def test_a_scoring_that_names_its_subject_is_no_sheet(tmp_path):
    assert examined(tmp_path, "subject,group,epoch,stage\ns1,a,1,W\ns1,a,2,N1\ns1,a,3,N1\n").kind == "scoring"
