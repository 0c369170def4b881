from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import somnarium
from benchmarks.sleep import run
from benchmarks.spindles import our_tallies, scores
from somnarium.analyses import ANALYSES
from somnarium.analyses.sleep_events import wording
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.methods.waves import blocks, relations
from somnarium.simulated.night import simulate_night
from tests.shared import data
from tests.synthetic import (
    analyse,
    has_note,
    source,
    values_noted,
    write_edf,
)

EVENTS = ANALYSES["sleep-events"]
NIGHT = simulate_night(50, rate_hz=100, seed=3)
C3 = NIGHT.samples[:, 2]


def night(folder, samples=C3, rate_hz=100, unit="uV", stages=NIGHT.stages, name="n", **known):
    return source(write_edf(folder / f"{name}.edf", {"C3": samples}, rate_hz, unit=unit), stages, **known)


def of_kind(result, kind, table="events"):
    return result.tables[table].query("kind == @kind")


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return analyse("sleep-events", [night(tmp_path_factory.mktemp("events"))])


def test_short_blocks_find_what_yasa_finds_in_the_whole_night(tmp_path, monkeypatch):
    import yasa

    # The first half is quieter, so a threshold taken in each block would show.
    own = night(tmp_path, C3 * np.where(np.arange(len(C3)) < len(C3) / 2, 0.5, 1))
    monkeypatch.setattr(blocks, "BLOCK_EPOCHS", 4)
    result = run("sleep-events", [own])
    hypno = np.repeat([["W", "N1", "N2", "N3", "R"].index(stage) for stage in NIGHT.stages], 3000)
    for kind, detect in {"spindle": yasa.spindles_detect, "slow_wave": yasa.sw_detect}.items():
        theirs = detect(own.open().read("C3")[:, 0], 100, hypno=hypno, include=(1, 2, 3)).summary()
        assert len(theirs) > 10
        ours = of_kind(result, kind)[["onset_s", "duration_s", "frequency_hz"]]
        # Rounding can move an edge by up to one step of YASA's moving windows.
        np.testing.assert_allclose(ours, theirs[["Start", "Duration", "Frequency"]], atol=0.1)


def test_the_spindles_are_those_that_were_put_in(plain):
    put_in = np.array([wave.onset_s + wave.duration_s / 2 for wave in NIGHT.waves if wave.label == "spindle"])
    found = of_kind(plain, "spindle")
    assert len(found) > len(put_in) / 2
    assert (np.abs(found["peak_s"].to_numpy()[:, None] - put_in).min(axis=1) < 0.6).mean() > 0.95
    n2 = of_kind(plain, "spindle", "by_stage").set_index("stage").loc["N2"]
    assert n2["density_per_min"] == pytest.approx(
        2 * found["stage"].eq("N2").sum() / NIGHT.stages.count("N2")
    )
    assert n2["frequency_hz"] == pytest.approx(13, abs=0.3)
    wave = of_kind(plain, "slow_wave", "waveforms").query("stage == 'N3'").set_index("time_s")["mean"]
    assert abs(wave.idxmin()) < 0.05


def test_an_event_keeps_its_time_on_20_s_epochs_and_takes_the_stage_of_a_moved_scoring(tmp_path, plain):
    moved = ScoringEntry(stages=["N2"] * 30 + ["N3"] * 40, epoch_s=20, offset_s=40)
    path = write_edf(tmp_path / "n.edf", {"C3": C3}, 100)
    result = run("sleep-events", [source(path, scorings=[moved])], epoch_s=20, leave_out_found=False)
    ours, usual = (of_kind(own, "slow_wave")["onset_s"].round(2) for own in (result, plain))
    assert set(ours) >= set(usual[usual.between(40, 1435)]) != set()
    events = result.tables["events"]
    assert events["stage"].tolist() == np.where(events["onset_s"] < 640, "N2", "N3").tolist()
    assert of_kind(result, "spindle", "by_stage")["minutes"].tolist() == pytest.approx([10, 40 / 3])


def test_the_viewer_gets_each_event_with_its_channel(plain):
    found = EVENTS.detections(plain, "n")
    assert {event.label for event in found} == {"Spindle (C3)", "Slow wave (C3)"}
    assert [event.onset_s for event in found] == plain.tables["events"]["onset_s"].tolist()


def test_one_subject_is_described_and_not_tested(plain):
    tests, first = plain.tables["relations"], plain.tables["epochs"].iloc[0]
    assert tests["rho"].notna().any()
    assert tests[["p", "p_holm", "lower"]].isna().all().all()
    assert "only described" in EVENTS.present(plain).finding
    samples = plain.sources["n"].open().read("C3", 30 * first["epoch"], 30 * first["epoch"] + 30)
    assert first["tail_weight"] == pytest.approx(1 / somnarium.fit(samples).dof)


def test_artefacts_and_flat_epochs_leave_both_counts_and_minutes(tmp_path, plain):
    marked, flat = of_kind(plain, "spindle").query("stage == 'N2'")["epoch"].unique()[[0, 3]]
    samples = C3.copy()
    samples[flat * 3000 : flat * 3000 + 200] = 0
    artefact = {"onset_s": marked * 30 + 5.0, "duration_s": 1, "label": "Artefact"}
    result = run("sleep-events", [night(tmp_path, samples, events=[artefact])])
    assert not result.tables["events"]["epoch"].isin([marked, flat]).any()
    minutes = of_kind(result, "spindle", "by_stage").set_index("stage")["minutes"]
    assert minutes["N2"] == NIGHT.stages.count("N2") / 2 - 1


def test_nothing_is_read_across_a_gap(tmp_path):
    path = write_edf(tmp_path / "n.edf", {"C3": C3[:24000]}, 100, annotations=[(0, None, "start")])
    raw = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(239, 119, -1):
        raw = raw.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 75))
    path.write_bytes(raw)
    own = source(path, ["N2"] * 10)
    assert own.open().gaps == [(120, 195)]
    assert analyse("sleep-events", [own]).tables["epochs"]["epoch"].tolist() == [0, 1, 2, 3, 7, 8, 9]
    summary = analyse("sleep-summary", [own])
    assert set(summary.tables["band_power"]["n_epochs"]) == {7}
    assert values_noted(summary, "stages_without_signal", "length_s") == [75]


def test_an_unknown_unit_keeps_the_spindles_and_leaves_slow_waves_missing(tmp_path, plain):
    own = night(tmp_path, C3 / 1000, unit="a.u.")
    result = analyse("sleep-events", [own])
    np.testing.assert_allclose(
        of_kind(result, "spindle")["amplitude"] * 1000, of_kind(plain, "spindle")["amplitude"], rtol=0.02
    )
    assert of_kind(result, "slow_wave", "by_stage")["count"].isna().all()
    assert has_note(result, "no_slow_waves_without_unit")
    true_uv = np.median(C3.reshape(-1, 3000).std(axis=1)[plain.tables["epochs"]["epoch"]])
    assumed = run("sleep-events", [own], assumed_spread_uv=true_uv)
    assert len(of_kind(assumed, "slow_wave")) == len(of_kind(plain, "slow_wave"))
    assert "in N3 (at an assumed amplitude)" in EVENTS.present(assumed).finding


def test_the_finding_keeps_assumed_slow_waves_out_of_those_in_microvolts(plain):
    nights = plain.tables["_nights"]
    assumed = nights.assign(recording="m", subject="m", unit="a.u.", density_per_min=99.0)
    mixed = replace(plain, tables={**plain.tables, "_nights": pd.concat([nights, assumed])})
    (density,) = nights.query("kind == 'slow_wave' and stage == 'N3'")["density_per_min"]
    assert f" {density:.2f} slow waves a minute in N3." in " ".join(wording.findings(mixed))


def test_wake_comes_before_sleep_in_the_tables(tmp_path):
    result = run("sleep-events", [night(tmp_path, C3[:12000], stages=["R", "N2", "W", "W"])], stages="R,N2,W")
    assert of_kind(result, "spindle", "by_stage")["stage"].tolist() == ["W", "N2", "R"]


@pytest.mark.parametrize(("rate_hz", "narrowed_to_hz"), [(50, [24]), (25, []), (500, [])])
def test_other_rates_are_handled_or_explained(tmp_path, plain, rate_hz, narrowed_to_hz):
    result = run("sleep-events", [night(tmp_path, signal.resample_poly(C3, rate_hz, 100), rate_hz)])
    methods = EVENTS.present(result).methods
    assert values_noted(result, "spindles_against_a_narrow_band", "top_hz") == narrowed_to_hz
    assert has_note(result, "too_slow_for_spindles") == (rate_hz < 40)
    assert ("resampled to 256 Hz" in methods) == (rate_hz > 256)
    assert f"were sampled at {rate_hz} Hz" in methods
    assert ("Spindles (" in methods) == (rate_hz >= 40)
    counts, usual = (
        own.tables["by_stage"].groupby("kind")["count"].sum(min_count=1) for own in (result, plain)
    )
    usual["spindle"] = np.nan if rate_hz < 40 else usual["spindle"]
    np.testing.assert_allclose(counts, usual, rtol=0.2)


def test_a_night_without_events_has_zeros_and_one_without_sleep_is_refused(tmp_path):
    quiet = np.random.default_rng(0).normal(0, 5, 6000)
    assert analyse("sleep-events", [night(tmp_path, quiet, stages=None)]).tables["by_stage"][
        "count"
    ].tolist() == [0, 0]
    with pytest.raises(somnarium.InputError, match="no usable epoch of N1, N2 and N3"):
        run("sleep-events", [night(tmp_path, quiet, stages=["W", "R"])])


def test_the_epochs_of_a_main_channel_that_failed_are_not_counted_as_used(tmp_path):
    path = write_edf(tmp_path / "n.edf", {"C3": (C3[::25], 4, "uV"), "C4": C3}, 100)
    result = analyse("sleep-events", [source(path, NIGHT.stages)])
    assert values_noted(result, "failed", "part") == ["C3"]
    assert ", 0 were used" in EVENTS.present(result).methods


def test_a_study_counts_subjects_and_not_nights(tmp_path):
    sources = []
    for k in range(5):
        own = simulate_night(36, rate_hz=100, seed=k)
        subject = {"code": f"s{k % 4}", "group": "ab"[k % 2]}
        sources.append(night(tmp_path, own.samples[:, 2], stages=own.stages, name=f"n{k}", subject=subject))
    tables = analyse("sleep-events", sources).tables
    assert tables["relations"]["n_subjects"].max() == 4
    assert tables["group_means"]["n_subjects"].max() == 2


def test_the_relation_is_found_within_stage_and_not_made_by_stages_or_subjects():
    rng, frames = np.random.default_rng(0), []
    for subject in range(8):
        for level, stage in enumerate(["N2", "N3"]):
            spindles, slow = rng.poisson(2 + subject + 5 * level, (2, 60))
            tails = subject + 5 * level + 0.5 * spindles * (stage == "N2") + rng.normal(size=60)
            columns = {
                "n_spindles": spindles,
                "n_slow_waves": slow,
                "tail_weight": tails,
                "skew": rng.normal(size=60),
            }
            frames.append(pd.DataFrame(columns | {"recording": subject, "stage": stage}))
    nights = relations.night_correlations(pd.concat(frames))
    tests = relations.relation_tests(
        relations.subject_correlations(nights.assign(subject=nights["recording"], chance_rho=0.0))
    )
    (found,) = tests.query("p_holm < 0.05").itertuples()
    assert (found.stage, found.feature, found.kind) == ("N2", "tail_weight", "spindle")
    z = np.arctanh([stats.spearmanr(own["n_spindles"], own["tail_weight"])[0] for own in frames[::2]])
    expected = stats.ttest_1samp(z, 0)
    assert [found.p, found.lower] == pytest.approx(
        [expected.pvalue, np.tanh(expected.confidence_interval()[0])]
    )


def test_the_sensitive_preset_agrees_with_the_dreams_experts():
    data("sleep")
    assert scores(our_tallies(scored=True, preset="sensitive"))[2] >= 0.58


def test_gaussian_noise_correlates_slow_waves_with_tails_and_its_surrogates_do_so_too(tmp_path):
    def gaussian(number):
        slow = signal.sosfilt(
            signal.butter(2, [0.4, 2], "bandpass", fs=32, output="sos"),
            np.random.default_rng(number).standard_normal(150 * 30 * 32),
        )
        return night(tmp_path, 20 * slow / slow.std(), 32, stages=["N3"] * 150, name=f"n{number}")

    result = run("sleep-events", [gaussian(number) for number in range(6)])
    found = result.tables["relations"].set_index(["kind", "feature"]).loc["slow_wave", "tail_weight"]
    assert found["lower"] > 0
    assert found["chance_rho"] == pytest.approx(found["rho"], abs=0.1)
    assert "no relation" in " ".join(wording.findings(result))
