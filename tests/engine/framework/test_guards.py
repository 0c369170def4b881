"""Inputs on which a number could be computed, and would mislead."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import somnarium
from somnarium.analyses import ANALYSES
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.measuring.stage_section import MODEL_NOTES
from somnarium.simulated.files import write_night
from somnarium.simulated.night import simulate_night
from tests.synthetic import (
    analyse,
    has_note,
    noise,
    source,
    values_noted,
    whole_finding,
    write_edf,
)

NIGHT = ["W", "W", "N2", "N2", "N2", "R", "R", "N2", "W"]


def page(name, result):
    return ANALYSES[name].present(result)


def cohort(tmp_path, unit="uV", scored=range(4)):
    sources = []
    for k in range(4):
        path = write_edf(tmp_path / f"s{k}.edf", {"C3": noise(120, seed=k) * (1 + k // 2)}, unit=unit)
        sources.append(
            source(
                path,
                ["W", "W", "N2", "N2"] if k in scored else None,
                subject={"code": f"s{k}", "group": "ab"[k // 2]},
            )
        )
    return sources


def test_a_drifting_gaussian_signal_is_not_called_non_gaussian(tmp_path):
    walk = signal.lfilter([1], [1, -0.9995], np.random.default_rng(0).normal(size=64 * 900))
    sources = [source(write_edf(tmp_path / "walk.edf", {"Cz": walk}))]
    result = analyse("distributions", sources)
    assert has_note(result, "drift_dominates")
    assert "does not tell whether the EEG is Gaussian" in page("distributions", result).finding
    assert not has_note(analyse("distributions", sources, low_hz=0.3), "drift_dominates")


@pytest.mark.parametrize(("unit", "compared"), [("uV", {"scale", "location"}), ("a.u.", set())])
def test_groups_are_compared_in_amplitude_only_where_the_unit_is_known(tmp_path, unit, compared):
    tables = analyse("distributions", cohort(tmp_path, unit), surrogates=0).tables
    assert set(tables["group_contrasts"]["feature"]) == {"tail_weight", "skew"} | compared
    assert "scale" in set(tables["contrasts"]["feature"])


def test_the_methods_give_the_number_of_subjects_that_the_models_have(tmp_path):
    result = analyse("distributions", cohort(tmp_path, scored=range(3)), surrogates=0)
    assert "in each stage, of 3 subjects" in page("distributions", result).methods
    unscored = values_noted(result.tables[MODEL_NOTES], "stage_model_without_unscored", "subjects")
    assert unscored == [["s3"]] * len(result.tables["stage_models"])
    assert "no scored epoch: s3" in result.tables["models"]["statements"][0]


def test_paired_conditions_allow_for_nights_that_differ_as_a_whole():
    rng = np.random.default_rng(0)
    rows = [
        (k, c, stage, night + rng.normal(0, 0.05))
        for k in range(8)
        for c in "ab"
        for night in [rng.normal()]
        for stage in ("W", "N2", "R")
    ]
    frame = pd.DataFrame(rows, columns=["subject", "condition", "stage", "x"])
    wake = frame.query("stage == 'W'").pivot(index="subject", columns="condition", values="x")
    contrasts = somnarium.compare_stages(frame, "x", by="condition", paired=True).contrasts
    assert contrasts["p"][0] == pytest.approx(stats.ttest_rel(wake["a"], wake["b"]).pvalue)


def test_a_subjects_nights_must_agree_on_who_it_is():
    def nights(*subjects):
        return [
            source(None, NIGHT, name=f"n{k}", subject={"code": "P1", **own}) for k, own in enumerate(subjects)
        ]

    with pytest.raises(somnarium.InputError, match="group a and also b"):
        analyse("superstatistics", nights({"group": "a"}, {"group": "b"}))
    result = analyse("superstatistics", nights({}, {"sex": "female"}, {"sex": "f"}))
    assert [own.subject.sex for own in result.sources.values()] == ["F"] * 3


def test_the_order_of_the_nights_changes_no_simulated_draw():
    nights = [source(None, NIGHT * 3, name="a"), source(None, NIGHT[::-1] * 5, name="b")]
    forwards, backwards = (analyse("superstatistics", own).tables["markov"] for own in (nights, nights[::-1]))
    pd.testing.assert_frame_equal(forwards, backwards)


def test_one_stage_gives_no_test_of_phase_lengths():
    result = analyse("superstatistics", [source(None, ["W"] * 9, name="a")])
    assert result.tables["markov"]["p"].isna().all()
    assert "Markov" not in whole_finding("superstatistics", result)


def test_a_scoring_on_another_grid_is_not_regridded_in_silence():
    scored = source(None, name="a", scorings=[ScoringEntry(stages=NIGHT, epoch_s=20)])
    result = analyse("superstatistics", [scored])
    assert values_noted(result, "scoring_on_another_grid", "scoring_epoch_s", "epoch_s") == [(20, 30)]


def test_a_stager_is_not_tested_on_what_it_may_have_seen(tmp_path):
    nights = [simulate_night(30, rate_hz=100, seed=seed) for seed in (1, 2, 3)]
    sources = [
        source(write_night(tmp_path, f"s{k}", night)[0], night.stages) for k, night in enumerate(nights)
    ]
    with pytest.raises(somnarium.InputError, match="same file under different subjects"):
        analyse(
            "staging", [sources[0], source(sources[0].path, nights[0].stages, name="copy")], stager="bayesian"
        )
    model = analyse("staging", sources[:2], stager="bayesian").model.without_subjects()
    assert "may know other nights of these subjects" in whole_finding(
        "staging", analyse("staging", sources[2:], model=model)
    )
