import io

import pandas as pd
import pytest
from django.http import QueryDict
from django.urls import reverse

import somnarium
from somnarium_web.accounts.models import Token
from somnarium_web.bin.deleting import delete
from somnarium_web.bin.purging import Purge
from somnarium_web.exchange.importing import import_export
from somnarium_web.questions.forms import QuestionForm
from somnarium_web.questions.measures import StudyMeasures
from somnarium_web.questions.models import SavedQuestion
from somnarium_web.runs.models import Run, StoredTable
from somnarium_web.site.upkeep import sweep
from tests.web.lab import work_off_parts

QUERY = "?effect=group&within=condition&m=total_sleep_min&m=wake_after_onset_min&covariates=age"


def measures(lab):
    return StudyMeasures(lab.study).table


def save(lab):
    lab.client.post(lab.url("question-save") + QUERY, {"title": "<i>Trial</i>"})
    return SavedQuestion.objects.get()


def csv_at(lab, address):
    return pd.read_csv(io.BytesIO(lab.client.get(address).getvalue()))


def test_names_and_a_sheet_give_the_design_with_no_form_filled_in(trial):
    night = trial.study.recordings.get(name="T13_treatment")
    assert (night.subject.code, night.subject.group, night.condition) == ("T13", "patient", "treatment")
    assert list(night.columns) == ["memory score"]
    assert trial.study.subjects.filter(recordings__isnull=False).distinct().count() == 8
    assert "estimates" in Run.objects.get().tables


def test_an_answer_comes_at_once_and_is_the_engine_s_on_the_downloaded_measures(trial):
    page = trial.client.get(trial.url("questions") + QUERY)
    table = csv_at(trial, trial.url("study-measures", "measures.csv"))
    assert set(table["run"]) == {Run.objects.get().pk}
    rows = table[table["measure"].isin(["total_sleep_min", "wake_after_onset_min"])]
    expected = somnarium.compare(rows, "group*condition", ["age"], declared_scales=True)
    assert page.context["answered"].finding == expected.finding
    assert page.text.count('class="plot"') == 2
    assert csv_at(trial, trial.url("asked-file", "estimates.csv") + QUERY)["p"].tolist() == pytest.approx(
        expected.estimates["p"].tolist()
    )


def test_a_score_of_the_sheet_gives_a_slope_on_the_nights_that_are_chosen(trial):
    page = trial.client.get(
        trial.url("questions") + "?effect=memory+score&m=n3_percent&only-condition=baseline"
    )
    answered = page.context["answered"]
    assert answered.answer.estimates["n_nights"].tolist() == [8]
    assert answered.methods.startswith("Only nights whose condition was baseline were taken.")


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("?effect=group", "Choose at least one measure."),
        ("?effect=group&covariates=group&m=cycles", "cannot also be a covariate"),
        ("?effect=group&m=cycles&only-group=patient", "same in every night"),
        ("?effect=group&m=cycles&only-site=x", "no longer be chosen by site"),
    ],
)
def test_a_question_that_cannot_be_asked_says_why(trial, query, said):
    page = trial.client.get(trial.url("questions") + query)
    assert said in page.text
    assert "answered" not in page.context


def test_one_row_a_night_has_plain_names_that_a_sheet_explains(trial):
    sheets = pd.read_excel(
        io.BytesIO(trial.client.get(trial.url("study-measures", "nights.xlsx")).getvalue()), None
    )
    nights, variables = sheets["nights"], sheets["variables"].set_index("variable")
    assert list(nights) == list(variables.index)
    assert nights.columns.str.fullmatch("[a-z][a-z0-9_]*").all()
    assert len(nights) == 16
    assert variables.loc["total_sleep_min", ["title", "unit", "analysis"]].tolist() == [
        "Total sleep",
        "min",
        "sleep-summary",
    ]
    assert (
        nights["total_sleep_min"].tolist() == Run.objects.get().tables["nights"]["total_sleep_min"].tolist()
    )
    assert nights["memory_score"].between(30, 100).all()


def test_new_nights_are_named_and_one_button_brings_all_up_to_date(trial, add_subjects):
    whole, question = Run.objects.get(), save(trial)
    assert "Out of date" not in trial.client.get(trial.url("study")).text
    add_subjects("T05", "T06", "T17", "T18")
    of_new_nights = Run.objects.latest("pk")
    assert "group" not in of_new_nights.finding
    page = trial.client.get(trial.url("study"))
    assert [result.run for result in page.context["results"]] == [whole]
    for text in (page.text, *(trial.client.get(own.get_absolute_url()).text for own in (whole, question))):
        assert "New since then: T05_baseline, T05_treatment, T06_baseline" in text

    trial.post("study-update", trial.study.pk)
    trial.post("study-update", trial.study.pk)
    (again,) = Run.objects.filter(state="running")
    assert not again.parts.filter(step="prepare", state="waiting").exists()
    work_off_parts()
    sweep()
    assert (again.n_recordings, again.parts.filter(step="compute").exclude(started_at=None).count()) == (
        24,
        0,
    )
    assert SavedQuestion.objects.get().answered().answer.estimates["n_nights"].tolist() == [24, 24]
    assert "Out of date" not in trial.client.get(trial.url("study")).text


def test_running_again_takes_new_nights_only_where_the_run_followed_the_study(trial, add_subjects):
    whole, patients = Run.objects.get(), trial.run("sleep-summary", groups=["patient"])
    picked = trial.run(
        "sleep-summary", recordings=list(trial.study.recordings.values_list("pk", flat=True)[:3])
    )
    add_subjects("T05", "T17")
    for run, n_nights in ((whole, 20), (patients, 10), (picked, 3)):
        trial.post("run-repeat", run.pk)
        assert Run.objects.latest("pk").n_recordings == n_nights


def test_a_rescored_night_is_flagged_until_it_is_computed_again(trial):
    question, night = save(trial), trial.study.recordings.get(name="T01_baseline")
    trial.rescore(night.main_scoring, {"300": "W"})
    assert measures(trial).query("not up_to_date")["recording"].unique().tolist() == ["T01_baseline"]
    assert "out of date for 1 night (T01_baseline)" in trial.client.get(question.get_absolute_url()).text
    trial.post("study-update", trial.study.pk)
    work_off_parts()
    sweep()
    assert measures(trial)["up_to_date"].all()
    assert "answer is out of date" not in trial.client.get(question.get_absolute_url()).text


def test_regrouping_reaches_a_question_without_a_run_and_leaves_the_saved_answer(trial):
    question = save(trial)
    trial.study.subjects.filter(code="T04").update(group="patient")
    assert measures(trial)["up_to_date"].all()
    page = trial.client.get(question.get_absolute_url())
    assert "Changed since then: T04_baseline and T04_treatment." in page.text
    assert page.context["answered"].finding == question.finding
    assert "<i>" not in page.text
    assert trial.post("question-again", question.pk).context["answered"].answer.estimates[
        "n_second"
    ].tolist() == [5, 5]


def test_a_trial_run_with_other_settings_does_not_enter_the_study_s_measures(trial):
    whole, first = Run.objects.get(), trial.study.recordings.first()
    trial.run("sleep-summary", recordings=[first.pk], trim_over_h="2")
    assert set(measures(trial)["run"]) == {whole.pk}


def test_a_purged_subject_leaves_the_answers_and_an_export_keeps_the_questions(trial, owner):
    question = save(trial)
    export = io.BytesIO(trial.client.get(trial.url("study-export")).getvalue())
    delete(subject := trial.study.subjects.get(code="T01"), owner)
    assert "T01_baseline" not in set(measures(trial)["recording"])
    Purge(subject).carry_out(owner)
    assert not StoredTable.objects.exists()
    assert trial.client.get(question.get_absolute_url()).context["saved"].finding == ""
    assert import_export(export, owner, keep_authors=False).questions.get().finding == question.finding


def test_the_api_asks_saves_and_updates(trial, owner):
    def call(path, body=None):
        headers = {"Authorization": f"Bearer {Token.issue(user=owner, name='Test')[1]}"}
        if body is None:
            return trial.client.get(f"/api/v1{path}", headers=headers)
        return trial.client.post(f"/api/v1{path}", body, "application/json", headers=headers)

    study = f"/studies/{trial.study.pk}"
    asked = {
        "effect": "group*condition",
        "covariates": ["age"],
        "measures": ["total_sleep_min", "wake_after_onset_min"],
    }
    answer, saved = (
        call(f"{study}/compare", asked).json(),
        call(f"{study}/questions", asked | {"title": "Trial"}).json(),
    )
    assert answer == saved["answer"]
    assert answer["finding"] == trial.client.get(trial.url("questions") + QUERY).context["answered"].finding
    assert "no column 'grup'" in call(f"{study}/compare", {"effect": "grup"}).json()["detail"]
    assert (
        pd.read_parquet(io.BytesIO(call(f"{study}/measures.parquet").getvalue())).shape
        == measures(trial).shape
    )
    trial.study.subjects.filter(code="T04").update(age=90)
    assert "T04_baseline" in call(f"/questions/{saved['id']}").json()["outdated"]
    assert len(call(f"{study}/update", {}).json()["started"]) == 1


def test_the_grid_saves_what_was_changed_and_only_that(trial):
    first, second = trial.study.recordings.filter(subject__code="T01")
    address, dose = trial.url("design") + "?add=dose&of=night", f"night-{b'dose'.hex()}"
    changes = {
        f"night-{first.pk}-group": "PATIENT",
        f"night-{second.pk}-condition": "Baseline",
        f"night-{second.pk}-{dose}": "5",
    }
    assert "2 nights changed" in trial.submit(address, changes).text
    second.refresh_from_db()
    assert (second.subject.group, second.condition, second.columns["dose"]) == ("patient", "baseline", "5")
    assert "memory score" in second.columns

    refused = trial.submit(
        address,
        {f"night-{first.pk}-age": "30", f"night-{second.pk}-age": "31", f"night-{first.pk}-night": "4"},
    )
    assert "Another row gives" in refused.text
    assert trial.study.recordings.get(pk=first.pk).night is None


def test_a_later_sheet_fills_in_the_nights_that_are_there(trial):
    trial.upload({"doses.csv": "recording,condition,dose\nT01_baseline,sham,0\nT99,sham,1\n"})
    assert "No night fits 1 row (T99)" in trial.review().text
    trial.confirm()
    night = trial.study.recordings.get(name="T01_baseline")
    assert (night.condition, night.columns["dose"]) == ("sham", "0")
    assert trial.client.get(reverse("run", args=[Run.objects.get().pk])).context["outdated"].changed == [
        "T01_baseline"
    ]


def test_a_sheet_for_each_occasion_keeps_both_scores_and_a_correction_reaches_them(trial):
    def scores():
        return StudyMeasures(trial.study).design.query("subject == 'T01'")["psqi"].tolist()

    trial.add({"first.csv": "subject,condition,psqi\nT01,baseline,1\n"})
    assert scores() == ["1", ""]
    trial.add({"second.csv": "subject,condition,psqi\nT01,treatment,11\n"})
    assert scores() == ["1", "11"]
    trial.add({"third.csv": "subject,condition,psqi\nT01,baseline,9\nT01,treatment,9\n"})
    assert scores() == ["9", "9"]


def test_the_grid_corrects_a_code_without_losing_the_subject_s_facts_and_respells_a_condition(trial):
    first, second = trial.study.recordings.filter(subject__code="T01")
    changes = {f"night-{own.pk}-subject": "P01" for own in (first, second)}
    trial.submit(trial.url("design"), changes | {f"night-{first.pk}-condition": "Baseline"})
    subject = trial.study.subjects.get(code="P01")
    assert (subject.recordings.count(), subject.group, subject.age) == (2, "control", first.subject.age)
    assert set(trial.study.recordings.values_list("condition", flat=True)) == {"Baseline", "treatment"}


def test_rarer_measures_are_folded_away_unless_one_is_ticked():
    names = ["total_sleep_min", "absolute_delta", "absolute_theta_hour_1", "absolute_theta_hour_2"]
    table = pd.DataFrame({"measure": names, "measure_title": names, "value": 1.0, "recording": "a"})
    table = table.assign(analysis="sleep-summary", stage="", channel="")
    (group,) = QuestionForm(table, QueryDict("m=absolute_theta_hour_2")).measure_boxes
    assert [box.choice_label for box in group.boxes] == ["total_sleep_min"]
    folds = [(fold.title, len(fold.boxes), fold.is_open) for fold in group.folds]
    assert folds == [("Band power", 1, False), ("By hour", 2, True)]
