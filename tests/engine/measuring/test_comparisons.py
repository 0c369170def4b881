"""What an analysis's own finding says of groups, conditions and stages."""

import numpy as np
import pandas as pd
import pytest

import somnarium
from benchmarks import claims, pools
from benchmarks.comparing import compare_as_a_run, stage_means
from somnarium.framework.measures.table import Measure
from somnarium.measuring.parameters import StudyParameters
from somnarium.measuring.stage_models import stage_model_tables
from somnarium.measuring.stage_section import StageView
from somnarium.pages.blocks import Section
from somnarium.pages.html import section_html
from somnarium.reading.subjects import Subject
from somnarium.simulated.files import write_night
from somnarium.simulated.night import simulate_night
from tests.engine.methods.statistics.cohort import cohort
from tests.engine.questions.nights import hypnogram_trial, treated, trial
from tests.shared import data
from tests.synthetic import analyse, source, values_noted, whole_finding


def test_a_trial_s_finding_leads_with_its_interaction_and_does_not_say_that_equal_baselines_differ():
    def more_wake(stages, night):
        return (
            stages[:400] + ["W"] * 150 + stages[550:]
            if (night.group, night.condition) == ("patient", "treatment")
            else stages
        )

    result = analyse("sleep-summary", hypnogram_trial(more_wake))
    finding = whole_finding("sleep-summary", result)
    assert finding.startswith("There is a group × condition interaction in")
    assert "groups differ" not in finding
    assert "No difference" not in finding
    assert result.tables["estimates"]["effect"].unique().tolist() == ["group*condition", "group", "condition"]
    measures = result.tables["measures"]
    assert list(measures)[:14] == [
        *("recording", "subject", "measure", "stage", "channel", "value", "unit"),
        *("condition", "night", "group", "age", "sex", "IQ", "value (sheet)"),
    ]
    assert measures["value"].equals(result.tables["statistics"]["value"])


def test_a_drug_that_abolishes_rem_gets_its_test_of_rem():
    def without_rem(stages, night):
        return ["N2" if stage == "R" and night.condition == "drug" else stage for stage in stages]

    result = analyse(
        "sleep-summary", hypnogram_trial(without_rem, groups=[""], conditions=["drug", "placebo"])
    )
    tests = result.tables["estimates"].set_index("measure")
    assert tests.loc["rem_percent", "p_adjusted"] < 1e-4
    assert "REM share" in whole_finding("sleep-summary", result)
    untested = values_noted(result, "not_tested", "measures", "reason")
    assert (["REM latency"], "there is no value in drug") in untested
    means = result.tables["condition_means"].query("feature == 'rem_percent'")
    assert means["estimate"].iloc[0] == pytest.approx(0, abs=1e-9)


def test_a_run_that_is_told_not_to_compare_claims_nothing():
    result = analyse("sleep-summary", hypnogram_trial()[14:19], compare_groups=False)
    assert "group" not in whole_finding("sleep-summary", result)
    assert "measures" in result.tables
    assert "estimates" not in result.tables


def test_no_difference_is_denied_in_slow_waves_that_were_never_counted(tmp_path):
    sources = []
    for number in range(6):
        path, _ = write_night(tmp_path, f"s{number}", night := simulate_night(30, seed=number))
        path.write_bytes(path.read_bytes().replace(b"uV      ", b"        ", 8))
        sources.append(source(path, night.stages, subject=Subject(code=path.stem, group="ab"[number % 2])))
    result = analyse("sleep-events", sources, channels="C3")
    about_groups = whole_finding("sleep-events", result).partition(" The main channel")[0]
    assert about_groups.startswith("No difference between the groups is significant in spindle density")
    assert "slow wave" not in about_groups.lower()
    assert not result.tables["estimates"]["measure"].str.startswith("slow_wave").any()


def densities(rng):
    """Slow waves a minute as stages have them: few and steady in N1, many and varied in N3."""
    rows = trial(12, conditions=[""]).merge(pd.DataFrame({"stage": ["N1", "N2", "N3"]}), how="cross")
    typical = rows["stage"].map({"N1": 0.1, "N2": 1.5, "N3": 15}) * np.where(
        (rows["stage"] == "N2") & (rows["group"] == "patient"), 0.5, 1
    )
    return rows.assign(channel="", value=rng.gamma(10, typical / 10))


def test_each_stage_has_its_own_variance():
    rng = np.random.default_rng(0)
    answers = [compare_as_a_run(densities(rng)) for _ in range(60)]
    assert sum(answer.finding.startswith("The groups differ in x in N2") for answer in answers) >= 54
    means = pd.concat(answer.means for answer in answers)
    deep = means[means["stage"] == "N3"]
    assert ((deep["lower"] < 15) & (deep["upper"] > 15)).mean() > 0.9
    assert means["mean"].min() > 0


def test_groups_that_share_no_condition_are_compared_with_a_warning():
    nights = trial().assign(stage="", channel="")
    answer = compare_as_a_run(
        nights[treated(nights) | ((nights["group"] == "control") & (nights["condition"] == "baseline"))]
    )
    assert answer.estimates["effect"].tolist() == ["group", "condition"]
    assert ("condition", "group") in values_noted(answer, "uneven_covariate", "column", "effect")


@pytest.mark.slow
def test_random_groups_of_real_nights_differ_about_one_time_in_twenty():
    data("sleep/sleep-edf")
    tables = analyse("sleep-summary", pools.sleep_edf()).tables
    measures, rng = (
        tables["measures"][tables["measures"]["measure"].isin(tables["estimates"]["measure"])],
        np.random.default_rng(0),
    )
    findings = [compare_as_a_run(claims.dealt(measures, "12 and 11", rng)).finding for _ in range(300)]
    assert 1 <= sum("The groups differ" in finding for finding in findings) <= 20


@pytest.mark.slow
def test_shifted_stages_of_real_nights_differ_about_one_time_in_twenty():
    names = ["fpz_skewness", "fpz_std", "fpz_kurtosis"]
    epochs = pd.read_csv(
        data("sleep-features/sc20_features.csv.gz"), usecols=["subject", "stage", *names]
    ).dropna()
    epochs = epochs.replace({"stage": {"REM": "R"}}).assign(recording=epochs["subject"])
    stages, rng, n_claims = (
        [own for _, own in epochs.groupby("subject")["stage"]],
        np.random.default_rng(0),
        0,
    )
    for _ in range(100):
        shifted = np.concatenate([np.roll(own, rng.integers(len(own))) for own in stages])
        rows = stage_means(epochs.assign(stage=shifted), names)
        rows = rows.assign(
            subject=rows["recording"], channel="", unit="", not_comparable="", measure_scale="linear"
        )
        n_claims += "The stages differ" in compare_as_a_run(rows, groups=False, stages=True).finding
    assert n_claims <= 9


MEASURES = {"value": Measure("Power", "µV²", "log")}


def stage_view(rows, **settings):
    subjects = rows[["recording", "subject", "group", "condition", "age", "sex"]].drop_duplicates()
    parameters = StudyParameters(**settings)
    return StageView(
        {"rows": rows, **stage_model_tables(rows, subjects, MEASURES, parameters)},
        "rows",
        MEASURES,
        parameters,
    )


def test_more_nights_and_epochs_of_the_same_subjects_add_no_evidence_to_the_stage_models():
    rows = cohort()
    again = pd.concat([rows, rows, rows.assign(recording=rows["recording"] + "2")])
    pd.testing.assert_frame_equal(
        stage_view(rows).tables["contrasts"], stage_view(again).tables["contrasts"], rtol=1e-3
    )


@pytest.mark.parametrize(
    ("rows", "settings", "said"),
    [
        (cohort(), {"model_rows": "epochs"}, "p-values too small"),
        (cohort(), {}, "conditions are pooled"),
        (cohort().query("recording == 's1drug'"), {}, "There is one subject"),
    ],
)
def test_the_stage_models_state_their_limits(rows, settings, said):
    assert said in section_html(Section("stages", "Stages", stage_view(rows, **settings).draw))


def test_an_answer_opens_on_its_claim_and_else_on_its_first_measure():
    def opening(shift):
        first, second = (trial(seed=seed, conditions=["baseline"]) for seed in (0, 1))
        second["value"] += shift * (second["group"] == "patient")
        nights = pd.concat([first.assign(measure="a"), second.assign(measure="b")])
        answer = somnarium.compare(nights, "group")
        return (
            next(iter(answer.figures)),
            answer.estimates["p"].idxmin(),
            (answer.estimates["p_adjusted"] < 0.05).any(),
        )

    assert opening(7) == ("a", 1, False)
    assert opening(40) == ("b", 1, True)
