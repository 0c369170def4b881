import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import somnarium
from benchmarks.comparing import compare_as_a_run
from somnarium.pages.html import section_html
from somnarium.questions.files import Answered
from somnarium.questions.one_row_a_night import variable_names
from somnarium.questions.question import Question
from somnarium.reading.files.spreadsheets import write_csv
from tests.engine.questions.nights import treated, trial
from tests.shared import reference
from tests.synthetic import codes, has_note, noted, values_noted


def only(answer):
    (row,) = answer.estimates.itertuples()
    return row


@pytest.mark.parametrize("number", range(9))
def test_the_designs_that_r_has_answered(number):
    case = reference("comparisons")[number]
    found = only(
        somnarium.compare(pd.DataFrame(case["data"]).assign(measure="x"), case["effect"], case["covariates"])
    )
    for name in ("estimate", "se", "df", "p"):
        assert getattr(found, name) == pytest.approx(case[name], rel=1e-3)


def hostile_study():
    """Three groups and three conditions, with dropouts, awkward names, a ratio scale and a lone value."""
    rng = np.random.default_rng(1)
    nights = trial(7, groups=("=a", 'b "x"', "ç"), conditions=("1 mg", "2 mg", "none")).rename(
        columns={"score": "IQ (%)"}
    )
    skewed = nights.assign(measure="y", value=np.exp(nights["value"] / 20), measure_scale="log")
    rows = pd.concat(
        [nights.assign(stage="N2"), nights.assign(stage="R", value=rng.normal(size=len(nights))), skewed]
    )
    rows = rows[rng.random(len(rows)) > 0.2].fillna({"stage": ""})
    return rows[(rows["stage"] != "R") | (rows["group"] != "ç") | (rows["subject"] == "s15")]


@pytest.mark.parametrize(
    ("effect", "covariates"),
    [
        ("group", ["age", "sex", "condition"]),
        ("group*condition", ["IQ (%)"]),
        ("IQ (%)*sex", []),
        ("age*IQ (%)", ["group"]),
        ("stage", ["sex"]),
    ],
)
def test_the_r_code_gives_the_same_numbers(tmp_path, effect, covariates):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "find.package(c('lme4', 'clubSandwich'))"]).returncode
    ):
        pytest.skip("R with lme4 and clubSandwich is not installed.")
    rows = hostile_study()
    rows = rows[rows["stage"] != ""] if effect == "stage" else rows
    answer = somnarium.compare(rows, effect, covariates, primary=["x"], declared_scales=True)
    write_csv(answer.r_data, tmp_path / "data.csv")
    (tmp_path / "question.R").write_text(answer.r_code)
    subprocess.run(
        ["Rscript", "question.R"],
        cwd=tmp_path,
        check=True,
        env={"LC_ALL": "C.UTF-8", "PATH": "/usr/bin:/bin"},
    )
    columns = ["estimate", "se", "df", "lower", "upper", "p", "p_adjusted"]
    ours, theirs = (
        answer.estimates.query("untested == ''")[columns],
        pd.read_csv(tmp_path / "estimates_from_r.csv")[columns],
    )
    assert len(ours) > 0
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=2e-3, abs=1e-4)


def test_paired_conditions_give_the_paired_t_test():
    nights = trial()
    before, after = (own["value"].to_numpy() for _, own in nights.groupby("condition"))
    found, expected = only(somnarium.compare(nights, "condition")), stats.ttest_rel(after, before)
    assert (found.first, found.second, found.n_subjects, found.n_nights) == ("baseline", "treatment", 20, 40)
    assert [found.p, found.df, found.lower] == pytest.approx(
        [expected.pvalue, 19, expected.confidence_interval().low]
    )


def test_two_shared_subjects_do_not_shrink_a_comparison_to_themselves():
    nights = trial(19)
    kept = (nights["group"] == "patient") == (nights["condition"] == "treatment")
    nights = nights[kept | nights["subject"].isin(["s00", "s19"])]
    found = only(
        somnarium.compare(
            nights.assign(value=nights["value"] + 25 * (nights["condition"] == "treatment")), "condition"
        )
    )
    assert (found.n_first, found.n_second, found.n_subjects) == (20, 20, 38)
    assert found.p < 0.01


def test_an_effect_that_age_hides_is_found_once_adjusted_for():
    nights = trial(15, conditions=["none"])
    is_patient = nights["group"] == "patient"
    nights["age"] += 25 * is_patient
    nights["value"] += 2 * nights["age"] - 50 * is_patient
    plain, adjusted = somnarium.compare(nights, "group"), somnarium.compare(nights, "group", ["age"])
    assert plain.finding.startswith("No difference between the groups is significant in x")
    (uneven,) = noted(plain, "uneven_covariate")
    assert (uneven["column"], uneven["effect"], uneven["is_adjusted"]) == ("age", "group", False)
    assert (uneven["levels"], uneven["means"]) == (["control", "patient"], pytest.approx([45, 70]))
    assert adjusted.finding.startswith(
        "The groups differ in x, adjusted for age: it is lower in patient than in control"
    )
    assert only(adjusted).lower < -50 < only(adjusted).upper
    assert not codes(somnarium.compare(trial(), "group", ["age", "sex", "condition"]))


def test_a_finding_gives_direction_size_and_interval_of_an_interaction():
    nights = trial().assign(unit="min")
    nights["value"] += 30 * treated(nights)
    answer = somnarium.compare(nights, "group*condition")
    changes = nights.pivot(index=["group", "subject"], columns="condition", values="value").diff(axis=1)[
        "treatment"
    ]
    control, patient = changes.groupby("group").mean()
    found = only(answer)
    assert [found.estimate, found.first_change] == pytest.approx([patient - control, control])
    assert answer.finding.startswith(
        "There is a group × condition interaction in x: from baseline to treatment it changes by"
    )
    assert (
        f"+{patient:.1f} min in patient, a difference of +{found.estimate:.1f} min (95% CI "
        f"{found.lower:.1f} to" in answer.finding
    )


def test_the_adjustment_covers_every_measure_unless_some_are_primary():
    nights = pd.concat(trial(seed=seed).assign(measure=f"m{seed}") for seed in range(20))
    nights["value"] += 3.5 * ((nights["measure"] == "m3") & (nights["condition"] == "treatment"))
    scanned, planned = (
        somnarium.compare(nights, "condition"),
        somnarium.compare(nights, "condition", primary=["m3"]),
    )
    best = scanned.estimates.loc[scanned.estimates["p"].idxmin()]
    assert best["p"] < 0.05 < best["p_adjusted"] == pytest.approx(20 * best["p"])
    assert scanned.finding.startswith("No difference")
    assert planned.finding.startswith("The conditions differ in m3")
    assert (
        "the 1 test of the primary measures (m3), and apart from those over the 19 exploratory"
        in planned.methods
    )


def test_the_methods_name_only_the_fits_that_were_made():
    def named(nights, effect):
        methods = somnarium.compare(nights, effect).methods
        return [fit for fit in ("restricted maximum likelihood", "least squares") if fit in methods]

    twice, once = trial(), trial(conditions=["baseline"]).assign(measure="y")
    assert named(twice, "condition") == ["restricted maximum likelihood"]
    assert named(twice.rename(columns={"condition": "stage"}), "stage") == ["restricted maximum likelihood"]
    assert named(once, "group") == ["least squares"]
    assert named(pd.concat([twice, once]), "group") == ["restricted maximum likelihood", "least squares"]
    # Nobody is in both arms, but one model has all three conditions.
    arms = twice.assign(condition=twice["condition"].where(twice["condition"] == "baseline", twice["group"]))
    assert named(arms, "condition") == ["restricted maximum likelihood"]
    untested = twice[twice["subject"] == twice["subject"].iloc[0]]
    assert named(pd.concat([once, untested]), "group") == ["least squares"]


def test_values_are_taken_as_given_unless_their_scales_are_asked_for():
    nights = trial(conditions=["none"]).assign(measure_scale="log")
    nights["value"] *= np.where(nights["group"] == "patient", 2, 1)
    logs = np.log(nights["value"]).groupby(nights["group"]).mean()
    given, declared = (
        somnarium.compare(nights, "group"),
        somnarium.compare(nights, "group", declared_scales=True),
    )
    assert only(given).estimate == pytest.approx(nights.groupby("group")["value"].mean().diff().iloc[1])
    assert only(declared).ratio == pytest.approx(np.exp(logs["patient"] - logs["control"]))
    assert declared.means["mean"].tolist() == pytest.approx(np.exp(logs).tolist())

    nights.loc[0, "value"] = 0
    with_zero = somnarium.compare(nights, "group", declared_scales=True)
    assert (only(with_zero).scale, only(with_zero).n_nights) == ("linear", 20)
    assert has_note(with_zero, "differences_not_ratios")


@pytest.mark.parametrize(
    ("change", "covariates", "said"),
    [
        (
            lambda rows: rows[(rows["group"] == "control") | (rows["subject"] == "s10")],
            [],
            "only one subject has a value in patient",
        ),
        (
            lambda rows: rows.assign(value=rows["value"].where(rows["group"] == "control")),
            [],
            "there is no value in patient",
        ),
        (lambda rows: rows.assign(value=3.0), [], "the values do not vary"),
        (lambda rows: rows.assign(value=1.0 * (rows["group"] == "patient")), [], "the values do not vary"),
        (
            lambda rows: rows.assign(site=rows["group"] + "s"),
            ["site"],
            "the effect goes wholly with another term",
        ),
    ],
)
def test_what_cannot_be_tested_is_said_and_not_denied(change, covariates, said):
    answer = somnarium.compare(change(trial()), "group", covariates)
    assert np.isnan(only(answer).p)
    assert answer.finding == f"The difference between the groups could not be tested, since {said}."
    assert values_noted(answer, "not_tested", "measures", "reason") == [(["x"], said)]


def test_what_is_left_out_is_named():
    nights = trial().assign(unit="µV", not_comparable="")
    nights.loc[0, "group"], nights.loc[2, "age"], nights.loc[4, "value"] = "", np.nan, np.nan
    nights.loc[6, "unit"], nights.loc[8, "not_comparable"] = "mV", "it is odd"
    answer = somnarium.compare(nights, "group", ["age"])
    assert only(answer).n_nights == 35
    assert answer.remarks["code"].tolist() == [
        *("design_incomplete", "design_incomplete", "values_missing", "not_comparable", "in_another_unit"),
        "averaged_over_conditions",
    ]
    incomplete = values_noted(answer, "design_incomplete", "column", "recordings")
    assert incomplete == [("group", ["s00baseline"]), ("age", ["s01baseline"])]
    assert values_noted(answer, "values_missing", "measures", "recordings") == [(["x"], ["s02baseline"])]
    assert values_noted(answer, "not_comparable", "reason", "recordings") == [("it is odd", ["s04baseline"])]
    assert values_noted(answer, "in_another_unit", "unit", "recordings") == [("µV", ["s03baseline"])]


@pytest.mark.parametrize(
    ("change", "effect", "message"),
    [
        (lambda rows: rows, "grup", "no column 'grup'.*group"),
        (lambda rows: rows, "group*condition*age", "two joined by"),
        (lambda rows: rows.drop(columns="subject"), "group", "no column 'subject'"),
        (lambda rows: rows.assign(value="high"), "group", "must hold numbers"),
        (lambda rows: rows.assign(group="all"), "group", "same in every night"),
        (lambda rows: rows[:0], "group", "no measures"),
        (lambda rows: pd.concat([rows, rows[:1]]), "group", "'s00baseline' has 'x' twice"),
        (lambda rows: rows.assign(score=[*map(str, range(39)), "n.d."]), "score", "numbers, and also 'n.d.'"),
        (lambda rows: rows.assign(name=rows["subject"]), "name", "20 levels"),
    ],
)
def test_bad_input_is_refused_in_words(change, effect, message):
    with pytest.raises(somnarium.InputError, match=message):
        somnarium.compare(change(trial()), effect)


def test_neither_order_nor_unit_nor_company_changes_a_measure_s_numbers():
    nights = trial().sample(frac=0.8, random_state=0)
    others = pd.concat(
        [
            nights.assign(measure="scaled", value=1e-9 * nights["value"] + 1e-3),
            trial(seed=5).assign(measure="other"),
            nights,
        ]
    )
    alone = only(somnarium.compare(nights, "group*condition", ["age"]))
    together = somnarium.compare(
        others.sample(frac=1, random_state=1), "group*condition", ["age"]
    ).estimates.set_index("measure")
    assert together.loc[["x", "scaled"], "p"].tolist() == pytest.approx([alone.p] * 2, rel=1e-4)


@pytest.mark.parametrize(
    "effect", ["group", "condition", "group*condition", "score", "score*group", "age*score", "stage"]
)
def test_every_kind_of_effect_draws_its_points_and_keeps_text_as_text(effect):
    nights = trial(groups=("<b>", "%{x}", "c")).merge(pd.DataFrame({"stage": ["W", "R"]}), how="cross")
    nights["value"] += np.random.default_rng(0).normal(size=len(nights))
    question = Question(effect=effect)
    html = section_html(Answered.of(question, question.answer(nights)).section)
    assert html.count('class="plot"') == 2
    assert "<b>" not in html
    assert "\\u003cb>" not in html


def test_names_for_spss_and_r_are_short_plain_and_distinct():
    names = variable_names(["é" * 100, "É" * 100, "TO", "_a.", ""])
    assert names == ["e" * 59, "e" * 59 + "_2", "to_2", "a", "x"]


def test_an_interaction_in_one_measure_hides_no_effect_in_another():
    nights = trial()
    rem = nights.assign(measure="rem", value=nights["value"] + 40 * treated(nights))
    total = nights.assign(measure="total", value=nights["value"] + 30 * (nights["condition"] == "treatment"))
    finding = compare_as_a_run(
        pd.concat([rem, total]).assign(stage="", channel="", main_channel=True)
    ).finding
    assert "interaction in rem" in finding
    assert "The conditions differ in total" in finding


def test_groups_that_are_averaged_over_conditions_say_so():
    assert has_note(somnarium.compare(trial(), "group"), "averaged_over_conditions")
    assert not codes(somnarium.compare(trial().query("condition == 'baseline'"), "group"))


def test_pre_comes_before_post():
    found = only(somnarium.compare(trial(conditions=("post", "pre")), "condition"))
    assert (found.first, found.second) == ("pre", "post")


def test_the_pairs_that_could_not_be_tested_are_named():
    nights = trial(5, groups=("A", "B", "C"), conditions=("one",)).iloc[:11]
    untested = values_noted(somnarium.compare(nights, "group"), "not_tested", "measures")
    assert untested == [["x between A and C", "x between B and C"]]
