import numpy as np
import pandas as pd
import pytest

from somnarium.framework.cohort.blocks import StudyView
from somnarium.framework.cohort.study import Measure, StudyParameters, study_tables
from somnarium.pages.html import section_html
from tests.engine.methods.statistics.cohort import cohort
from tests.shared import data

MEASURES = {"value": Measure("Power", "gamma", unit="µV²", log=True)}


def view(rows, measures=MEASURES, **settings):
    subjects = rows[["recording", "subject", "group", "condition", "age", "sex"]].drop_duplicates()
    parameters = StudyParameters(**settings)
    tables = study_tables(rows, subjects, measures, parameters)
    return StudyView({"rows": rows, **tables}, "rows", measures, parameters)


def drawn(study):
    return "".join(section_html(section) for section in study.sections("Stages"))


def test_a_planted_group_difference_is_found_in_its_own_stage():
    study = view(cohort(40), adjust_for_age=True)
    assert study.tables["group_contrasts"].query("p_holm < 0.05")["stage"].tolist() == ["N3"]
    assert "The groups differ in power" in study.finding()
    assert "value ~ stage * condition + age + (1 | subject)" in study.methods()
    assert "conditions are pooled" in drawn(study)


def test_more_nights_and_epochs_of_the_same_subjects_add_no_evidence():
    rows = cohort()
    again = pd.concat([rows, rows, rows.assign(recording=rows["recording"] + "2")])
    pd.testing.assert_frame_equal(view(rows).tables["contrasts"], view(again).tables["contrasts"], rtol=1e-3)


def test_models_of_single_epochs_come_with_their_warning():
    assert "p-values too small" in drawn(view(cohort(), model_rows="epochs"))


def test_a_recording_with_no_group_is_left_out_of_the_groups_only():
    rows = cohort()
    study = view(rows.assign(group=rows["group"].mask(rows["subject"] == "s0", "")))
    assert "s0" in set(study.tables["subject_means"]["subject"])
    assert "with no group given: s0drug and s0placebo" in drawn(study)


def test_a_missing_stage_is_stated_and_the_rest_is_still_compared():
    study = view(cohort().query("stage != 'N3' or group == 'control'"))
    assert study.tables["group_contrasts"].dropna()["stage"].tolist() == ["W", "N2"]
    assert "There is no N3 in patient" in drawn(study)


def test_one_subject_gets_a_page_with_no_test():
    study = view(cohort().query("recording == 's1drug'"))
    assert study.finding() == "The stages could not be compared by a test."
    assert "There is one subject" in drawn(study)


def test_a_contrast_that_rests_on_the_common_spread_is_not_called_a_finding():
    rows = cohort(8).query("condition == 'drug'").assign(value=lambda frame: frame["age"] / 1000)
    rows.loc[(rows["stage"] == "W") & rows["subject"].isin(["s1", "s3", "s5"]), "value"] = 8
    study = view(rows, {"value": Measure("Power")})
    assert "between groups in power is significant in the mixed model, but no plain" in study.finding()


@pytest.mark.parametrize(("feature", "family"), [("fpz_skewness", "gaussian"), ("fpz_std", "gamma")])
def test_shifted_stages_of_real_nights_are_rejected_about_one_time_in_twenty(feature, family):
    epochs = pd.read_csv(data("sleep-features/sc20_features.csv.gz"), usecols=["subject", "stage", feature])
    epochs = epochs.dropna().assign(recording=epochs["subject"], group="", condition="", age=30.0, sex="")
    stages, rng, p_values = (
        [own for _, own in epochs.groupby("subject")["stage"]],
        np.random.default_rng(0),
        [],
    )
    for _ in range(30):
        shifted = np.concatenate([np.roll(own, rng.integers(len(own))) for own in stages])
        study = view(epochs.assign(stage=shifted), {feature: Measure(feature, family)})
        p_values += study.tables["contrasts"]["p"].tolist()
    assert 0.02 < np.mean(np.array(p_values) < 0.05) < 0.09
