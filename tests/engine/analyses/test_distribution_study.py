import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import somnarium
from benchmarks.comparing import stage_means
from somnarium.analyses import analysis_named, distributions
from somnarium.analyses.distributions.figures import quantiles
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.methods.mixtures.density import marginals
from somnarium.methods.mixtures.surrogates import phase_randomised
from somnarium.pages.html import section_html
from somnarium.reading.subjects import Subject
from tests.shared import data
from tests.synthetic import (
    UCD_CODES,
    analyse,
    noise,
    source,
    values_noted,
    whole_finding,
    write_edf,
)

STAGES = ["W"] * 5 + ["N2"] * 6


def page(result):
    return analysis_named("distributions").present(result)


def night(folder, name, stages=STAGES, **known):
    signals = {"C3": noise(30 * len(stages), seed=list(name.encode()))}
    return source(write_edf(folder / f"{name}.edf", signals), stages, **known)


def fitted(result, recording):
    return result.tables["features"].query("recording == @recording")["epoch"].tolist()


def autocorrelated(n_epochs):
    return signal.lfilter([3], [1, -0.97], np.random.default_rng(0).standard_normal(n_epochs * 30 * 32))


def test_a_stable_epoch_has_both_neighbours_in_its_stage(tmp_path):
    result = analyse("distributions", [night(tmp_path, "a")], epochs="stable")
    assert fitted(result, "a") == [1, 2, 3, 6, 7, 8, 9]


def test_a_sample_follows_the_seed_and_not_the_other_subjects(tmp_path):
    a, b = night(tmp_path, "a"), night(tmp_path, "b")
    alone, together, reseeded = (
        fitted(analyse("distributions", sources, epochs="sample", per_stage=2, seed=seed), "a")
        for sources, seed in [([a], 0), ([b, a], 0), ([a], 1)]
    )
    assert alone == together != reseeded
    assert [STAGES[epoch] for epoch in alone] == ["W", "W", "N2", "N2"]


def test_the_papers_rule_counts_a_subjects_nights_together_and_says_who_is_dropped(tmp_path):
    twice = [night(tmp_path, name, subject=Subject(code="twice")) for name in "ab"]
    result = analyse(
        "distributions", [*twice, night(tmp_path, "once")], epochs="sample", per_stage=4, drop_incomplete=True
    )
    assert result.tables["features"]["subject"].tolist() == ["twice"] * 8
    dropped = values_noted(result, "incomplete_subject_dropped", "subject", "reason")
    assert dropped == [("once", "fewer than 4 stable epochs (3 in W)")]
    methods = page(result).methods
    assert "2 recordings of 1 subject." in methods
    assert "excluded (n = 1)." in methods
    assert "Of 33 epochs of 30 s, 8 were used" in methods


def test_a_rule_that_drops_everyone_says_so(tmp_path):
    with pytest.raises(somnarium.InputError, match="Every subject is incomplete: a has fewer than 6"):
        analyse("distributions", [night(tmp_path, "a")], drop_incomplete=True)


@pytest.mark.parametrize("n_samples", [500, 501])
def test_a_surrogate_is_gaussian_with_the_means_spectra_and_cross_spectra_of_its_window(n_samples):
    x = somnarium.sample(n_samples, location=[3, -1], scale=[[2, 1], [1, 2]], dof=3, skew=[2, 0])
    copy = phase_randomised(x, np.random.default_rng(0))
    before, after = (np.fft.rfft(window, axis=0) for window in (x, copy))
    assert after[:, :1] * after.conj() == pytest.approx(before[:, :1] * before.conj())
    assert copy.mean(axis=0) == pytest.approx(x.mean(axis=0))
    assert stats.kurtosis(copy).max() < 0.7 < stats.kurtosis(x).min()


def test_gaussian_noise_fools_bic_but_not_the_surrogate_test_or_the_finding(tmp_path):
    result = analyse(
        "distributions",
        [source(write_edf(tmp_path / "a.edf", {"C3": autocorrelated(120)}, 32))],
        surrogates=19,
    )
    gaussian = result.tables["selection"].set_index("model").loc["gaussian"]
    assert gaussian["share"] < 0.7
    assert gaussian["surrogate_share"] == pytest.approx(gaussian["share"], abs=0.12)
    assert 0.02 < (result.tables["surrogates"][["p_tails", "p_skew"]] <= 0.05).mean(axis=None) < 0.09
    assert "neither heavy tails nor skew" in page(result).finding


def test_bursts_are_nearly_always_heavier_tailed_than_their_surrogates(tmp_path):
    x = autocorrelated(20) * np.tile([5] + [1] * 9, 60).repeat(32)
    result = analyse("distributions", [source(write_edf(tmp_path / "a.edf", {"C3": x}, 32))], surrogates=19)
    assert (result.tables["surrogates"]["p_tails"] <= 0.05).mean() >= 0.9
    assert "heavier tails than its Gaussian copy" in page(result).finding


def test_tails_that_only_an_artefact_gives_are_pointed_out(tmp_path):
    x = noise(60) * np.repeat([1, 0.01, 1], [30, 18, 12]).repeat(64)
    result = analyse("distributions", [source(write_edf(tmp_path / "a.edf", {"C3": x}))], surrogates=0)
    assert values_noted(result, "tails_beyond_cauchy", "n_epochs") == [1]


def test_without_surrogates_the_finding_claims_nothing(tmp_path):
    result = analyse("distributions", [night(tmp_path, "a")], surrogates=0)
    assert result.tables["selection"]["surrogate_share"].isna().all()
    assert "does not tell whether the EEG is Gaussian" in page(result).finding


def test_surrogates_spread_over_several_parts_give_the_same_tables(tmp_path, monkeypatch):
    sources = [night(tmp_path, "a", ["W", "N2"])]
    whole = analyse("distributions", sources, surrogates=19).tables
    monkeypatch.setattr(distributions, "part_share", lambda *_: 1)
    for name, table in analyse("distributions", sources, surrogates=19).tables.items():
        pd.testing.assert_frame_equal(table, whole[name])


def test_the_q_q_plot_has_the_quantiles_of_a_channel_drawn_from_the_model():
    truth = {
        "location": np.array([3, 0]),
        "scale": np.array([[4, 1], [1, 2]]),
        "dof": 3,
        "skew": np.array([3, -1]),
    }
    levels = np.array([0.001, 0.1, 0.5, 0.9, 0.999])
    drawn = somnarium.sample(400_000, **truth)[:, 0]
    below = (drawn[:, None] < quantiles(marginals(np.eye(2), **truth)[0], levels)).mean(axis=0)
    assert stats.norm.ppf(below) == pytest.approx(stats.norm.ppf(levels), abs=0.04)


def test_each_slider_of_the_explorer_changes_its_figure(tmp_path):
    result = analyse("distributions", [night(tmp_path, "a", ["W"])])
    explorer = next(section for section in page(result).sections if section.key == "explorer")
    moves = [{}, {"location": "50"}, {"dof": "1"}, {"scale": "900"}, {"skew": "5"}]
    assert len({section_html(explorer, move).partition("<figure")[2] for move in moves}) == 5


def test_the_papers_preset_compares_wake_with_deep_sleep_in_real_subjects():
    sources = [
        source(path, scorings=[ScoringEntry(file=f"{path.stem}_stage.txt", codes=UCD_CODES)])
        for path in sorted(data("sleep/ucddb/wake-deep").glob("*.edf"))
    ]
    result = analyse(
        "distributions", sources, **analysis_named("distributions").presets["Hatamoto et al. 2025"]
    )
    assert result.tables["dropped"]["subject"].tolist() == ["ucddb014_wake_deep"]
    assert result.tables["features"]["stage"].value_counts().to_dict() == {"W": 132, "N3": 132}
    tails = result.tables["contrasts"].set_index("feature").loc["tail_weight"]
    assert (tails["first"], tails["estimate"] > 0, tails["p_check"] < 0.05) == ("W", True, True)


def test_symmetric_bursts_have_no_skew_beyond_chance_and_skewed_noise_has(tmp_path):
    def calibration(x):
        result = analyse("distributions", [source(write_edf(tmp_path / "a.edf", {"C3": x}, 32))])
        return result.tables["calibration"].set_index(["stage", "trait"]).loc["all", "skew"], page(
            result
        ).finding

    gains = np.where(np.random.default_rng(1).random(600 * 30) < 0.1, 4, 1).repeat(32)
    x = signal.lfilter([3], [1, -0.7], np.random.default_rng(0).standard_normal(len(gains)))
    skew, finding = calibration(x * gains)
    assert skew["share_significant"] < 0.08
    assert skew["share_outdone"] == pytest.approx(0.5, abs=0.05)
    assert "For skew there is no significant excess" in finding
    assert calibration(x + 0.04 * x**2)[0]["share_significant"] > 0.9


def test_an_average_reference_withholds_mean_skew_and_gives_each_channel_s(tmp_path):
    x = somnarium.sample(64 * 120, location=[0] * 3, scale=100 * np.eye(3), dof=8, skew=[-4, 0, 0])
    path = write_edf(
        tmp_path / "a.edf", dict(zip(["C3", "C4", "Fz"], (x - x.mean(axis=1, keepdims=True)).T, strict=True))
    )
    result = analyse("distributions", [source(path, ["W", "W", "N2", "N2"])])
    assert result.tables["features"][["skew", "location"]].isna().all(axis=None)
    own = (
        result.tables["measures"]
        .query("measure == 'channel_skew' and stage == 'W'")
        .set_index("channel")["value"]
    )
    assert own["C3"] < -0.8 < 0 < own["C4"]
    assert values_noted(result, "no_mean_skew", "montage") == ["sums to zero"]


def test_one_wild_epoch_does_not_rule_its_subject():
    skews = np.random.default_rng(0).normal(0.5, 0.5, 150)
    epochs = pd.DataFrame({"recording": "a", "stage": "N3", "skew": [153, *skews[1:]]})
    assert stage_means(epochs, ["skew"])["value"][0] == pytest.approx(skews.mean(), abs=0.05)


def test_stages_that_differ_in_spectrum_alone_are_not_said_to_differ_in_tails(tmp_path):
    def gaussian(number):
        white = 20 * np.random.default_rng(number).standard_normal(40 * 30 * 32)
        rhythm = signal.sosfilt(signal.butter(2, [9.8, 10.2], "bandpass", fs=32, output="sos"), 5 * white)
        half = len(white) // 2
        path = write_edf(tmp_path / f"{number}.edf", {"C3": np.append(rhythm[:half], white[half:])}, 32)
        return source(path, ["W"] * 20 + ["N3"] * 20)

    result = analyse("distributions", [gaussian(number) for number in range(10)])
    tails = result.tables["estimates"].set_index("measure").loc["tail_weight"]
    assert tails["p"] < 0.01 < 0.05 < tails["p_adjusted"]
    assert "tail weight" not in whole_finding("distributions", result).partition("BIC")[0]


def test_a_sample_says_how_its_tests_vary_between_draws(tmp_path):
    stages = ["W"] * 14 + ["N2"] * 14
    result = analyse(
        "distributions",
        [night(tmp_path, name, stages) for name in "abcd"],
        epochs="sample",
        per_stage=2,
        surrogates=0,
    )
    assert len(result.tables["features"]) == 16
    redraws = result.tables["redraws"]
    assert (redraws["n_draws"] == 21).all()
    assert (redraws["greatest_p"] > 2 * redraws["least_p"]).any()
    assert "draw" in " ".join(page(result).caveats)
