import numpy as np
import pandas as pd
import pytest

import somnarium
from benchmarks import spindles
from benchmarks.rates.coupling import cells_of, is_claimed
from benchmarks.sleep import run
from somnarium.analyses import ANALYSES
from somnarium.methods.waves import blocks
from somnarium.simulated.coupling import coupled_sleep, power_law_noise
from tests.shared import data
from tests.synthetic import (
    analyse,
    has_note,
    source,
    whole_finding,
    write_edf,
)

EVENTS = ANALYSES["sleep-events"]
QUICK = {"preset": "wavelet", "tails_and_skew": False}


def night(folder, phases_deg=None, rate_hz=128, *, gain=1, unit="uV", seed=0, **known):
    samples = coupled_sleep(600, rate_hz, phases_deg or {13.5: -30}, np.random.default_rng(seed))
    path = write_edf(folder / f"n{seed}.edf", {"C3": gain * samples}, rate_hz, unit=unit)
    return source(path, ["N2"] * 20, **known)


def row_of(result, table, **keys):
    rows = result.tables[table].merge(pd.DataFrame([keys]))
    assert len(rows) == 1
    return rows.iloc[0]


@pytest.mark.parametrize(("phase_deg", "rate_hz"), [(0, 256), (-90, 50), (180, 125), (60, 500)])
def test_planted_spindles_come_back_with_their_phase(tmp_path, phase_deg, rate_hz):
    result = run("sleep-events", [night(tmp_path, {13.5: phase_deg}, rate_hz)], **QUICK)
    coupling = row_of(result, "coupling", band="all")
    assert abs((coupling["phase_deg"] - phase_deg + 180) % 360 - 180) < 10
    assert coupling["strength"] > 0.85 > 0.2 > coupling["chance_strength"]
    assert coupling["share"] > 0.8 > 0.45 > coupling["chance_share"]
    found = row_of(result, "by_stage", kind="spindle")
    assert found["density_per_min"] == pytest.approx(6, abs=0.3)
    assert 40 < found["amplitude"] < 48  # The background adds to the highest swing.
    assert found["frequency_hz"] == pytest.approx(13.5, abs=0.1)
    waves = row_of(result, "by_stage", kind="slow_wave")
    assert waves[["amplitude", "frequency_hz"]].tolist() == pytest.approx([120, 0.8], rel=0.1)
    average = result.tables["waveforms"].query("kind == 'spindle'").set_index("time_s")["mean"]
    assert average[0] - average[[-0.04, 0.04]].mean() == pytest.approx(40, rel=0.15)


def test_slow_and_fast_spindles_get_their_own_bands_and_phases(tmp_path):
    sources = [night(tmp_path, {10.2: 120, 14.3: -30})]
    result = analyse("sleep-events", sources, preset="wavelet", own_bands=True)
    channel = result.tables["channels"].iloc[0]
    for band, frequency_hz, phase_deg in (("slow", 10.2, 120), ("fast", 14.3, -30)):
        edges_hz = channel[[f"{band}_spindle_from_hz", f"{band}_spindle_to_hz"]]
        assert edges_hz.mean() == pytest.approx(frequency_hz, abs=0.15)
        assert row_of(result, "measures", measure=f"{band}_spindle_density_per_min")[
            "value"
        ] == pytest.approx(3, abs=0.3)
        assert row_of(result, "coupling", band=band)["phase_deg"] == pytest.approx(phase_deg, abs=20)
    power = result.detail("_trough_power", "n0").query("kind == 'fast_spindle' and time_s > 0")
    assert power.set_index("time_s")["mean"].idxmax() == pytest.approx(1.25 * 150 / 360, abs=0.1)
    assert (
        len(result.tables["epochs"])
        == len(result.detail("_surrogates", "n0").dropna(subset="tail_weight"))
        == 20
    )


def test_events_do_not_depend_on_how_the_night_is_cut_and_keep_out_of_artefacts(tmp_path, monkeypatch):
    sources = [night(tmp_path, rate_hz=250, events=[somnarium.Event(305, 5, "Artefact")])]
    whole = run("sleep-events", sources, **QUICK)
    monkeypatch.setattr(blocks, "BLOCK_EPOCHS", 1)
    cut = run("sleep-events", sources, **QUICK)
    for table in ("events", "coupling"):
        pd.testing.assert_frame_equal(whole.tables[table], cut.tables[table], rtol=1e-5)
    assert set(whole.tables["events"]["epoch"]) == set(range(20)) - {10}
    assert row_of(whole, "coupling", band="all")["phase_deg"] == pytest.approx(-30, abs=10)


def test_an_unknown_unit_has_relative_slow_waves_which_are_compared_only_if_all_are_so(tmp_path):
    settings = QUICK | {"relative_multiple": 1.5}
    known = run("sleep-events", [night(tmp_path)], slow_waves="relative", **settings)
    sources = [night(tmp_path, gain=0.001, unit="")]
    unknown = analyse("sleep-events", sources, **settings)
    density, usual = (
        row_of(own, "measures", measure="slow_wave_density_per_min") for own in (unknown, known)
    )
    assert density["value"] == pytest.approx(usual["value"], rel=0.01)
    assert density["value"] > 3
    assert density["not_comparable"]
    assert not usual["not_comparable"]
    assert "by relative amplitude" in EVENTS.present(unknown).finding
    fixed = analyse("sleep-events", sources, slow_waves="fixed", **QUICK)
    assert has_note(fixed, "no_slow_waves_without_unit")
    assert "coupling" not in fixed.tables


def test_a_study_claims_planted_coupling_and_compares_only_the_usual_measures(tmp_path):
    sources = [night(tmp_path, seed=k, subject={"code": str(k), "group": "ab"[k % 2]}) for k in range(4)]
    result = analyse("sleep-events", sources, **QUICK)
    assert "in N2 are coupled to slow waves, at −" in whole_finding("sleep-events", result)
    assert result.tables["estimates"]["measure"].nunique() == 8
    asked = result.tables["measures"].query("measure == 'fast_spindle_coupling_excess_strength'")
    assert somnarium.compare(asked, "group").estimates["p"].notna().all()


def test_noise_is_seldom_called_coupled():
    rng = np.random.default_rng(0)
    nights = [cells_of(40 * power_law_noise(3600 * 64, 64, 1.5, rng), "n") for _ in range(20)]
    assert sum(cells["p"].count() for cells in nights) >= 10
    assert sum(map(is_claimed, nights)) <= 3


@pytest.mark.parametrize(("rate_hz", "size", "lacking"), [(64, 3, "slow_wave"), (32, 40, "spindle")])
def test_a_night_without_one_kind_of_event_claims_no_coupling(tmp_path, rate_hz, size, lacking):
    samples = size * power_law_noise(600 * rate_hz, rate_hz, 1.5, np.random.default_rng(0))
    result = analyse(
        "sleep-events", [source(write_edf(tmp_path / "n.edf", {"C3": samples}, rate_hz))], **QUICK
    )
    assert lacking not in set(result.tables["events"]["kind"])
    assert "are coupled" not in whole_finding("sleep-events", result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"own_bands": True}, "no effect without preset=wavelet"),
        ({"preset": "wavelet", "slow_spindles_hz": "10-13"}, "not overlap"),
        ({"preset": "wavelet", "edge_multiple": 4}, "must not exceed"),
    ],
)
def test_settings_that_cannot_hold_are_refused(settings, message):
    with pytest.raises(somnarium.InputError, match=message):
        EVENTS.parameters.checked(settings)


def test_the_wavelet_agrees_with_the_dreams_experts():
    data("sleep")
    *_, f1, correlation = spindles.scores(spindles.our_tallies(scored=True, preset="wavelet"))
    assert f1 >= 0.67
    assert correlation >= 0.85
