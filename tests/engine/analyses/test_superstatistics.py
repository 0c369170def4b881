import numpy as np
import pandas as pd
import pytest
from scipy import stats

import somnarium
from benchmarks.transitions import analysed_hypnograms, compared_transitions
from somnarium.analyses import analysis_named
from somnarium.pages.html import section_html
from tests.shared import data
from tests.synthetic import (
    analyse,
    has_note,
    noise,
    patched,
    source,
    values_noted,
    write_edf,
)

STAGES = ["W"] * 4 + ["N2"] * 4 + ["N4"] * 2 + ["N3"] * 2


def write_night(path, seed=0, **header):
    """Each stage is twice as large as the last, and C4 follows C3 by four samples."""
    signal = (
        noise(360, seed=seed) * np.repeat([1, 2, 4], 120 * 64) * np.random.default_rng(seed).uniform(1, 1.3)
    )
    return write_edf(path, {"C3": signal + 500, "C4": np.roll(signal, 4), "ECG": signal}, **header)


def counts(result, level="epoch"):
    rows = result.tables["transitions"].query("level == @level and count > 0")
    return rows.set_index(["from_stage", "to_stage"])["count"].to_dict()


def test_each_epoch_and_eeg_channel_gets_the_moments_of_its_samples(tmp_path):
    path = write_night(tmp_path / "a.edf")
    epochs = (
        analyse("superstatistics", [source(path, STAGES)]).tables["epochs"].set_index(["channel", "epoch"])
    )
    x = somnarium.read_recording(path).read(["C4"], 240, 270)[:, 0]
    assert len(epochs) == 24
    assert epochs.loc[("C4", 8), ["stage", "std", "kurtosis", "skewness"]].tolist() == pytest.approx(
        ["N3", x.std(), stats.kurtosis(x), stats.skew(x)]
    )


def test_curves_keep_their_mass_spread_and_lag_when_nights_are_pooled(tmp_path):
    result = analyse(
        "superstatistics", [source(write_night(tmp_path / f"{k}.edf", k), STAGES) for k in (0, 1)]
    )
    curves = dict(list(result.tables["curves"].query("stage == 'N2'").groupby("curve")))
    x, density = curves["amplitude"][["x", "value"]].to_numpy().T
    variance = (result.tables["epochs"].query("stage == 'N2'")["std"] ** 2).mean()
    assert (np.trapezoid(density, x), np.trapezoid(density * x**2, x)) == pytest.approx(
        (1, variance), rel=0.01
    )
    assert curves["autocorrelation"]["value"].iloc[0] == pytest.approx(1)
    assert curves["cross_correlation"].set_index("x")["value"].idxmax() == 4 / 64


def test_stages_and_groups_are_compared_over_subjects(tmp_path):
    sources = [
        source(write_night(tmp_path / f"{k}.edf", k), STAGES, subject={"code": k // 2, "group": "ab"[k // 4]})
        for k in range(8)
    ]
    result = analyse("superstatistics", sources)
    contrast = (
        result.tables["contrasts"].query("feature == 'std' and first == 'W' and second == 'N3'").iloc[0]
    )
    assert np.exp(contrast["estimate"]) == pytest.approx(1 / 4, rel=0.03)
    assert set(result.tables["marginal_means"]["n_subjects"]) == {4}
    assert set(result.tables["group_means"]["group"]) == {"a", "b"}
    choices = {
        "recording": "3",
        "subject": "2",
        "channel": "C4",
        "scale": "logarithmic",
        "over": "subjects",
        "draw": "7",
    }
    for section in analysis_named("superstatistics").present(result).sections:
        assert "cannot be shown" not in section_html(section, choices)


def test_nights_in_different_units_get_a_warning_and_no_model_of_their_amplitude(tmp_path):
    paths = [write_night(tmp_path / f"{k}.edf", k, unit=unit) for k, unit in enumerate(["uV", "a.u."])]
    result = analyse("superstatistics", [source(path, STAGES) for path in paths])
    assert has_note(result, "amplitudes_in_mixed_units")
    assert set(result.tables["marginal_means"]["feature"]) == {"kurtosis", "skewness", "autocorrelation"}


def test_no_transition_is_counted_across_a_gap_in_the_recording(tmp_path):
    path = write_edf(
        tmp_path / "a.edf", {"C3": noise(120)}, annotations=[(0, None, "start")], data_record_duration=30
    )
    late = path.read_bytes().replace(b"+90\x14\x14\0", b"+120\x14\x14")
    path.write_bytes(late.replace(b"+60\x14", b"+90\x14"))
    result = analyse("superstatistics", [source(patched(path, 192, b"EDF+D"), ["W", "W", "N1", "N2", "N2"])])
    assert result.tables["epochs"]["epoch"].tolist() == [0, 1, 3, 4]
    assert counts(result) == {("W", "W"): 1, ("N2", "N2"): 1}


def test_a_scoring_alone_gives_transitions_and_no_hyper_parameters():
    result = analyse(
        "superstatistics", [source(stages=["W", "W", "N1", "UNSCORED", "N3", "N4", "R"], name="a")]
    )
    assert counts(result) == {("W", "W"): 1, ("W", "N1"): 1, ("N3", "N3"): 1, ("N3", "R"): 1}
    assert counts(result, "phase") == {("W", "N1"): 1, ("N3", "R"): 1}
    assert result.tables["transitions"].query("from_stage == 'N1'")["probability"].isna().all()
    assert result.tables["epochs"].empty


def test_a_recording_alone_gives_hyper_parameters_beside_a_scoring_alone(tmp_path):
    unscored = source(write_night(tmp_path / "a.edf"))
    for sources in ([unscored], [unscored, source(stages=STAGES, name="b")]):
        result = analyse("superstatistics", sources)
        assert result.tables["epochs"]["stage"].tolist() == ["UNSCORED"] * 24
        assert values_noted(result, "no_transitions_without_scoring", "recordings") == [["a"]]


def test_the_methods_count_an_unscored_recording_beside_a_scored_one(tmp_path):
    sources = [source(write_night(tmp_path / "a.edf"), STAGES), source(write_night(tmp_path / "b.edf", 1))]
    methods = analysis_named("superstatistics").present(analyse("superstatistics", sources)).methods
    assert "We analysed 2 recordings" in methods
    assert "Of 24 epochs" in methods


def test_a_night_is_measured_against_the_reference_group_without_its_own_subject():
    calm, restless = ["W"] * 9 + ["N2"] * 9, ["W", "N2"] * 9
    nights = [
        ("a", "control", calm),
        ("a", "control", calm),
        ("b", "control", calm),
        ("c", "patient", restless),
    ]
    sources = [
        source(stages=own, name=str(k), subject={"code": code, "group": group})
        for k, (code, group, own) in enumerate(nights)
    ]
    distances = (
        analyse("superstatistics", sources, reference_group="control")
        .tables["distances"]
        .sort_values("recording")
    )
    assert distances["n_reference_nights"].tolist() == [1, 1, 2, 3]
    assert distances["distance"].round().tolist() == [0, 0, 0, 1]
    with pytest.raises(somnarium.InputError, match="The groups are control and patient"):
        analyse("superstatistics", sources, reference_group="controls")


def test_the_transitions_of_197_sleep_edf_hypnograms_are_those_of_an_independent_table():
    result = analysed_hypnograms(data(""))
    cells = compared_transitions(result.tables["transitions"], data(""))
    assert len(result.sources) == 197
    assert cells["count"].tolist() == cells["expected"].tolist()
    shares = cells["expected"] / cells.groupby(["level", "from_stage"])["expected"].transform("sum")
    pd.testing.assert_series_equal(cells["probability"], shares, check_names=False)


def test_excerpts_and_spliced_nights_are_named_before_their_transitions_are_pooled():
    whole = source(None, ["W", "N1", "N2", "N3", "N2", "R"] * 120, name="whole")
    spliced = source(None, ["W", "W", "N3", "N3"] * 20, name="spliced")
    assert not has_note(analyse("superstatistics", [whole]), "may_be_spliced")
    result = analyse("superstatistics", [whole, spliced])
    excerpts = values_noted(result, "excerpts_among_nights", "level", "recordings", "whole_night_h")
    assert excerpts == [("warning", ["spliced"], 5)]
    assert values_noted(result, "may_be_spliced", "level", "recording") == [("warning", "spliced")]
