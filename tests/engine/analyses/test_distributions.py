import numpy as np
import pandas as pd
import pytest

import somnarium
from somnarium.analyses import analysis_named
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.framework.signals import signal_subspace
from somnarium.pages.html import section_html
from tests.shared import data
from tests.synthetic import (
    UCD_CODES,
    analyse,
    noise,
    source,
    values_noted,
    write_edf,
)

STAGES = ["W", "W", "N2", "N4", "N3", "R"]


@pytest.fixture
def night(tmp_path):
    return write_edf(
        tmp_path / "night.edf", {"C3": noise(180), "C4": noise(180, seed=1), "ECG": noise(180, seed=2)}
    )


def left_out(result):
    return result.tables["epochs"]["left_out"].tolist()


def test_each_epoch_gets_what_fit_gives_on_the_eeg_channels(night):
    result = analyse("distributions", [source(night, STAGES)])
    expected = somnarium.fit(somnarium.read_recording(night).read(["C3", "C4"], 90, 120))
    row = result.tables["features"].iloc[3]
    assert (row["recording"], row["epoch"], row["stage"]) == ("night", 3, "N3")
    assert row[list(expected.features)].to_dict() == pytest.approx(expected.features)
    fits = result.tables["fits"].set_index(["epoch", "model"])
    assert fits.loc[(3, "skew_scale_mixture"), "bic"] == pytest.approx(expected.bic)
    assert len(fits) == 24


def test_the_selection_table_counts_the_least_bic(night):
    tables = analyse("distributions", [source(night, STAGES)]).tables
    wide = tables["fits"].query("stage == 'W'").pivot(index="epoch", columns="model", values="bic")
    shares = tables["selection"].query("stage == 'W'").set_index("model")["share"]
    assert shares[shares > 0].to_dict() == wide.idxmin(axis=1).value_counts(normalize=True).to_dict()


def test_without_a_scoring_every_epoch_is_fitted(night):
    assert analyse("distributions", [source(night)]).tables["features"]["stage"].tolist() == ["UNSCORED"] * 6


def test_unscored_and_marked_epochs_are_left_out_and_counted(night):
    marked = source(night, ["W", "MOVEMENT", "N2", "N2", "N2"], events=[somnarium.Event(85, 5, "Artifact")])
    result = analyse("distributions", [marked])
    assert left_out(result) == ["", "unscored", "artefact", "", "", "unscored"]
    excluded = values_noted(result, "epochs_excluded", "n_epochs", "counts")
    assert excluded == [(6, {"artefact": 1, "unscored": 2})]
    assert left_out(analyse("distributions", [marked], leave_out_artefacts=False))[2] == ""


def test_flat_and_clipped_epochs_go_by_default_and_extreme_ones_on_request(tmp_path):
    x = noise(180).reshape(6, -1)
    x[1, 100:200], x[2], x[3, 50] = 5, np.clip(x[2], -20, 20), 900
    sources = [source(write_edf(tmp_path / "a.edf", {"Cz": x.ravel()}))]
    assert left_out(analyse("distributions", sources)) == ["", "flat", "clipped", "", "", ""]
    assert left_out(analyse("distributions", sources, leave_out_extreme=True))[3] == "extreme"


def test_smeared_clipping_is_kept_with_a_warning_and_a_drift_is_not_taken_for_it(tmp_path):
    x = noise(180).reshape(6, -1)
    x[1, 100:150] = 200 + noise(1, seed=1)[:50] / 30
    x[2] += np.linspace(0, 9000, x.shape[1])
    sources = [source(write_edf(tmp_path / "a.edf", {"Cz": x.ravel()}))]
    assert values_noted(analyse("distributions", sources), "saturated_epochs_kept", "n_epochs") == [1]
    assert left_out(analyse("distributions", sources, leave_out_saturated=True)) == [
        "",
        "saturated",
        "",
        "",
        "",
        "",
    ]


def test_a_dead_channel_is_dropped_unless_it_was_asked_for(tmp_path):
    sources = [source(write_edf(tmp_path / "a.edf", {"C3": noise(60), "C4": np.zeros(60 * 64)}))]
    assert values_noted(analyse("distributions", sources), "dead_channels", "channels") == [["C4"]]
    with pytest.raises(somnarium.InputError, match="No epoch is left to analyse: 2 flat"):
        analyse("distributions", sources, channels="C3,C4")


def test_an_average_reference_is_fitted_in_its_subspace(tmp_path):
    x = np.column_stack([noise(60, seed=seed) for seed in range(3)])
    x -= x.mean(axis=1, keepdims=True)
    result = analyse(
        "distributions",
        [source(write_edf(tmp_path / "a.edf", dict(zip(["F3", "C3", "O1"], x.T + 40, strict=True))))],
    )
    assert result.tables["recordings"]["rank"].tolist() == [2]
    assert result.tables["fits"].query("model == 'gaussian'")["n_parameters"].tolist() == [5, 5]
    assert result.detail("marginals", "a").query("model == 'gaussian'")["location"].mean() == pytest.approx(
        40, abs=0.01
    )


def test_a_recording_that_fails_fails_alone(night, tmp_path):
    other = write_edf(tmp_path / "other.edf", {"Fz": noise(60)})
    result = analyse("distributions", [source(night), source(other)], channels="C3")
    assert set(result.tables["features"]["recording"]) == {"night"}
    failures = values_noted(result, "failed", "level", "recording", "message")
    assert failures == [("failed", "other", "There is no channel 'C3'. The channels are Fz.")]


def test_recordings_that_cannot_be_compared_are_not_pooled_in_silence(night, tmp_path):
    other = write_edf(tmp_path / "other.edf", {"Fz": noise(60, 100)}, 100, unit="")
    result = analyse("distributions", [source(night), source(other)])
    assert values_noted(result, "unlike_fits", "column") == ["unit", "channels", "rank", "rate_hz"]


def test_channels_of_unlike_units_in_one_recording_keep_the_means_of_location(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(180), "C4": (noise(180, seed=1), 64, "a.u.")})
    result = analyse("distributions", [source(path, STAGES)], surrogates=0)
    assert "location" in set(result.tables["marginal_means"]["feature"])


def test_the_numbers_do_not_depend_on_the_number_of_processes(night, tmp_path):
    sources = [
        source(night, STAGES),
        source(write_edf(tmp_path / "b.edf", {"C3": noise(90), "C4": noise(90, seed=5)})),
    ]
    one, two = (analyse("distributions", sources, jobs=jobs).tables for jobs in (1, 2))
    for name in one:
        pd.testing.assert_frame_equal(one[name], two[name], check_exact=True)


def test_any_epoch_and_channel_can_be_shown(night):
    result = analyse("distributions", [source(night, STAGES)])
    section = next(s for s in analysis_named("distributions").present(result).sections if s.key == "epochs")
    drawn = [
        section_html(section, {"epoch-W": epoch, "channel": channel})
        for epoch, channel in [("0", "C3"), ("1", "C3"), ("1", "C4")]
    ]
    assert len(set(drawn)) == 3
    assert section_html(section, {"epoch-W": "999", "channel": "<b>"}) == section_html(section)


def test_the_flat_epochs_of_a_real_night_are_left_out():
    folder = data("sleep/ucddb")
    scorings = [ScoringEntry(file="ucddb022_gaps_stage.txt", codes=UCD_CODES)]
    result = analyse("distributions", [source(folder / "ucddb022_gaps.edf", scorings=scorings)], surrogates=0)
    missing = np.loadtxt(folder / "ucddb022_gaps_missing_epochs.txt").tolist()
    assert result.tables["epochs"].query("left_out != ''")["epoch"].tolist() == missing
    assert [counts["flat"] for counts in values_noted(result, "epochs_excluded", "counts")] == [65]
    assert result.tables["features"]["stage"].value_counts().to_dict() == {
        "W": 266,
        "N1": 68,
        "N2": 213,
        "N3": 131,
        "R": 44,
    }


def test_no_epoch_spans_a_gap():
    result = analyse("distributions", [source(data("formats/recordings/derived/eeg_edfplus_d_gap.edf"))])
    assert result.tables["features"]["epoch"].tolist() == [0, 1, 3, 4]


@pytest.mark.parametrize(("name", "rank"), [("chbmit_chb01_03_eeg.edf", 19), ("siena_PN00-1_eeg.edf", 17)])
def test_the_rank_of_real_montages(name, rank):
    recording = somnarium.read_recording(data("seizure") / name)
    assert (
        signal_subspace(recording, [c.name for c in recording.channels], [(0, 30), (30, 60)]).shape[1] == rank
    )
