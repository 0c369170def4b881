import numpy as np
import pandas as pd
import pytest
from scipy import stats

from somnarium import InputError, compare_stages
from tests.engine.methods.statistics.cohort import cohort
from tests.shared import data, reference

TWO_STAGES = pd.DataFrame({"subject": list("abcd") * 2, "stage": ["W"] * 4 + ["N3"] * 4})


@pytest.mark.parametrize("case", range(4))
def test_the_models_give_what_r_gives_on_real_features(case):
    expected = reference("statistics")["mixed_models"][case]
    result = compare_stages(pd.DataFrame(expected["data"]), "value", expected["family"])
    for name in ("means", "contrasts"):
        table = pd.DataFrame(expected[name])
        pd.testing.assert_frame_equal(getattr(result, name)[list(table)], table, rtol=2e-3, atol=0)


# From lmerTest, glmmTMB (z tests) and emmeans in R: N3's last mean with its se and lower limit, then N3's
# contrast with its se, df and p.
@pytest.mark.parametrize(
    ("family", "by", "expected"),
    [
        ("gaussian", "group", [4.3576, 0.279619, 3.77731, -2.35761, 0.379817, 20.1198, 4.48725e-06]),
        ("gaussian", "condition", [2.67324, 0.306804, 2.04655, 0.752014, 0.300265, 56.5062, 0.0151733]),
        ("gamma", "group", [4.18813, 0.394358, 3.48233, -0.74521, 0.127516, np.inf, 5.09393e-09]),
        ("gamma", "condition", [2.57088, 0.255927, 2.11518, 0.178198, 0.0943686, np.inf, 0.0589836]),
    ],
)
def test_groups_conditions_and_covariates_give_what_r_gives(family, by, expected):
    result = compare_stages(cohort(), "value", family, by=by, covariates=["age", "sex"])
    found = [
        *result.means.iloc[-1][["estimate", "se", "lower"]],
        *result.contrasts.iloc[-1][["estimate", "se", "df", "p"]],
    ]
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_the_p_values_do_not_depend_on_the_unit(family, unit):
    rows = cohort()
    plain, scaled = (compare_stages(rows.assign(x=rows["value"] * u), "x", family) for u in (1, unit))
    assert scaled.contrasts["p"].tolist() == pytest.approx(plain.contrasts["p"].tolist(), rel=1e-3)


@pytest.mark.parametrize(("value", "family"), [("fpz_skewness", "gaussian"), ("fpz_std", "gamma")])
def test_all_epochs_of_a_real_cohort_can_be_fitted(value, family):
    result = compare_stages(pd.read_csv(data("sleep-features/sc20_features.csv.gz")), value, family)
    assert result.statements == ["Left out for a missing value: 5,237 rows."]
    assert result.contrasts["p"].notna().all()


def test_groups_in_a_single_stage_get_the_ordinary_t_test_and_welchs_as_the_check():
    rows = cohort().query("stage == 'W' and condition == 'drug'")
    samples = [own["value"] for _, own in rows.groupby("group")]
    contrast = compare_stages(rows, "value", by="group").contrasts.iloc[0]
    assert contrast["p"] == pytest.approx(stats.ttest_ind(*samples).pvalue)
    assert contrast["p_check"] == pytest.approx(stats.ttest_ind(*samples, equal_var=False).pvalue)


def test_the_small_sample_gamma_test_is_close_to_the_paired_t_test_of_the_logarithms():
    rows = TWO_STAGES.assign(x=[10, 22, 29, 41, 9, 17, 28, 35])
    exact = stats.ttest_rel(*np.log(rows["x"].to_numpy()).reshape(2, -1)).pvalue
    corrected, plain = (compare_stages(rows, "x", "gamma", small_sample=s).contrasts for s in (True, False))
    assert corrected["p"][0] == pytest.approx(exact, rel=0.05)
    assert plain["p"][0] < exact / 10


@pytest.mark.parametrize(
    ("rows", "family", "said"),
    [
        (TWO_STAGES.assign(subject="a", x=range(8)), "gaussian", "There is one subject"),
        (TWO_STAGES.assign(x=range(8))[:5], "gaussian", "Only one subject has N3"),
        (TWO_STAGES.assign(x=range(8))[:4], "gaussian", "only one stage"),
        (TWO_STAGES.assign(x=0.001), "gamma", "do not vary in W and N3"),
        (TWO_STAGES.assign(x=range(8)), "gaussian", "no variance beyond"),
        (TWO_STAGES.assign(x=[1, 2, 3, 4, 2, 4, 6, 8]), "gamma", "no variance beyond"),
        (TWO_STAGES.assign(x=[0, 2, 5, 4, 2, 4, 6, 9]), "gamma", "above zero"),
        (TWO_STAGES.assign(x=[1, 2, 5, 4, 2, 4, 6, 9]).iloc[[0, 1, 5, 6]], "gaussian", "too few subjects"),
        (TWO_STAGES.assign(x=np.nan), "gaussian", "no values"),
    ],
)
def test_where_nothing_can_be_said_there_is_a_statement_and_no_p_value(rows, family, said):
    result = compare_stages(rows, "x", family)
    assert said in " ".join(result.statements)
    assert result.contrasts[["p", "p_holm", "p_check"]].isna().all(axis=None)


def test_a_covariate_that_goes_wholly_with_the_groups_is_dropped_aloud():
    rows = cohort()
    result = compare_stages(rows.assign(sex=rows["group"]), "value", by="group", covariates=["age", "sex"])
    assert result.formula == "value ~ stage * group + age + (1 | subject)"
    assert "Nothing is adjusted for sex" in result.statements[0]


def test_a_subject_of_unknown_age_is_left_out_by_name():
    rows = cohort()
    result = compare_stages(
        rows.assign(age=rows["age"].mask(rows["subject"] == "s3")), "value", covariates=["age"]
    )
    assert result.statements == ["Left out of the model, with no age given: s3."]
    assert result.means["n_subjects"].max() == 13


@pytest.mark.parametrize(
    ("value", "family", "message"),
    [("x", "gamma", "no column 'x'"), ("sex", "gamma", "expected numbers"), ("value", "poisson", "family")],
)
def test_a_wrong_argument_is_named(value, family, message):
    with pytest.raises(InputError, match=message):
        compare_stages(cohort(), value, family)
