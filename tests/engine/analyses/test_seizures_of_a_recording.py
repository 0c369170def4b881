"""From a file to its windows."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import somnarium
from benchmarks.plain_em import plain_em
from somnarium import Event, InputError
from somnarium.analyses import analysis_named
from somnarium.analyses.seizures import setup
from somnarium.framework.running.local import run_locally
from somnarium.methods.seizures.entropy import approximate_entropy
from tests.engine.reading.recordings.test_recording import with_gap
from tests.shared import data, reference
from tests.synthetic import analyse, codes, noise, noted, source, write_edf

SEIZURES = analysis_named("seizures")


def run(*sources, jobs=1, **parameters):
    return run_locally(SEIZURES, SEIZURES.parameters.checked(parameters), sources, jobs=jobs)


def bursts(seconds, rate_hz=64, seed=0):
    """Noise whose size changes every second, so that every band has heavy tails."""
    sizes = np.exp(np.random.default_rng(99).normal(0, 0.6, int(seconds) + 1))
    return noise(seconds, rate_hz, seed) * sizes[(np.arange(round(seconds * rate_hz)) / rate_hz).astype(int)]


def two(seconds, rate_hz=64):
    return {"C3": bursts(seconds, rate_hz), "Cz": bursts(seconds, rate_hz, seed=1)}


@pytest.mark.parametrize("causal", [False, True])
def test_a_window_s_numbers_are_the_plain_ones(tmp_path, causal):
    path = write_edf(tmp_path / "a.edf", two(60))
    tables = run(source(path), bands="theta 4-7", causal=causal).tables
    row = tables["index"].set_index("end_s").loc[40]
    x, sections = (
        somnarium.read_recording(path).read(["C3", "Cz"]),
        signal.butter(3, (4, 7), "band", fs=64, output="sos"),
    )
    window = (signal.sosfilt if causal else signal.sosfiltfilt)(sections, x, axis=0)[25 * 64 : 40 * 64]
    dof, cz = plain_em(window, 1e-13)[0], window[:, 1]
    known = [1 / (dof + 1), 1 / dof, np.sqrt(np.mean(cz**2)), abs(np.mean((cz - cz.mean()) ** 3))]
    assert row[["index", "tail_weight", "rms", "cumulant"]].tolist() == pytest.approx(known, rel=1e-4)
    assert row["entropy"] == pytest.approx(approximate_entropy(cz))
    assert row["line_length"] == pytest.approx(64 * np.abs(np.diff(window, axis=0)).mean(), rel=1e-4)
    broadband = tables["windows"].set_index("end_s").loc[40, "broadband_rms"]
    assert broadband == pytest.approx(np.sqrt(np.mean(x[25 * 64 : 40 * 64, 1] ** 2)))


def test_causal_filters_see_nothing_after_a_window(tmp_path):
    paths = [
        write_edf(
            tmp_path / f"{n}.edf", {"Cz": np.r_[bursts(30), bursts(10, seed=n), 900, -900, np.ones(62)]}
        )
        for n in (1, 2)
    ]
    for causal in (True, False):
        rms = (
            run(*map(source, paths), bands="delta 1-3", causal=causal)
            .tables["index"]
            .query("end_s == 30")["rms"]
        )
        assert (rms.nunique() == 1) is causal


@pytest.mark.parametrize(
    ("rate_hz", "parameters"),
    [
        (128, {"regions": "hemispheres"}),
        (128, {"causal": True, "step_s": 4, "bands": "slow 0.2-1"}),
        (128, {"notch_hz": 50, "rate_hz": 110, "bands": "gamma 25-100"}),
        (62.5, {"bands": "theta 4-7"}),
    ],
)
def test_pieces_give_the_result_of_one_pass(tmp_path, monkeypatch, rate_hz, parameters):
    signals = two(120, rate_hz)
    for own in signals.values():  # A slow wave, so that only the largest bursts are flagged as muscle.
        own += 40 * np.sin(np.arange(len(own)) / 4)
    given = source(write_edf(tmp_path / "a.edf", signals, rate_hz), events=[Event(50, 30, "sz")])
    whole = run(given, **parameters).tables
    monkeypatch.setattr(setup, "PART_WINDOWS", 23)
    result = run(given, **parameters)
    pieces = result.tables
    assert result.detail("_envelope", "a")["start_s"].diff().min() < 0  # So there were pieces that overlap.
    for name, keys in (
        ("index", ["region", "band", "end_s"]),
        ("windows", "end_s"),
        ("candidates", "onset_s"),
    ):
        first, second = (own[name].sort_values(keys, ignore_index=True) for own in (whole, pieces))
        if "entropy" in first:  # It counts matches, and the least difference can tip one.
            np.testing.assert_allclose(first.pop("entropy"), second.pop("entropy"), rtol=1e-4)
        pd.testing.assert_frame_equal(first, second, rtol=1e-5, atol=1e-7)


def test_two_workers_give_the_digits_of_one(tmp_path, monkeypatch):
    monkeypatch.setattr(setup, "PART_WINDOWS", 10)
    given = source(write_edf(tmp_path / "a.edf", two(40)))
    first, second = (run(given, jobs=jobs, bands="theta 4-7").tables["index"] for jobs in (1, 2))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.parametrize(("gap_s", "first_end_s"), [(20, 75), (0.5, 56)])
def test_no_window_and_no_filter_crosses_a_gap(tmp_path, gap_s, first_end_s):
    x = np.r_[bursts(40) + 3000, bursts(40, seed=1)]
    path = with_gap(tmp_path / "a.edf", {"Cz": x}, 40, gap_s)
    rows = analyse("seizures", [source(path)], bands="delta 1-3").tables["index"].set_index("end_s")
    assert rows.index.tolist() == [*range(15, 41), *range(first_end_s, int(80 + gap_s) + 1)]
    after = somnarium.read_recording(path).read(["Cz"], 40 + gap_s)[:, 0]
    alone = signal.sosfiltfilt(signal.butter(3, (1, 3), "band", fs=64, output="sos"), after)
    window = alone[round((first_end_s - 55 - gap_s) * 64) :][: 15 * 64]
    assert rows.loc[first_end_s, "rms"] == pytest.approx(np.sqrt(np.mean(window**2)), rel=1e-6)


def test_flat_copied_and_derived_channels_change_no_index(tmp_path):
    clean = {"C3": np.round(bursts(60)), "C4": np.round(bursts(60, seed=1))}
    extra = {"P3": clean["C3"], "P4": clean["C3"] - clean["C4"], "O1": np.zeros(3840)}
    extra["O2"] = np.r_[noise(15, seed=2), np.zeros(45 * 64)]
    plain, padded = (run(source(write_edf(tmp_path / "a.edf", own))) for own in (clean, clean | extra))
    np.testing.assert_allclose(padded.tables["index"]["index"], plain.tables["index"]["index"], rtol=5e-3)
    assert noted(padded, "flat_channels_not_fitted")[0]["channels"] == ["O1", "O2"]
    assert noted(padded, "fewer_signals_than_channels")[0]["rank"] == 2
    assert noted(padded, "comparators_not_on_cz")[0]["channel"] == "C3"
    assert noted(padded, "seizure_band_cut")[0]["top_hz"] == pytest.approx(28.8)


@pytest.mark.parametrize("fault", ["flat", "copy"])
def test_a_passing_fault_costs_its_windows_in_its_own_region(tmp_path, fault):
    signals = {name: bursts(60, seed=seed).clip(-200, 200) for seed, name in enumerate(["C3", "P3", "C4"])}
    signals["P3"][20 * 64 : 22 * 64] = 0 if fault == "flat" else signals["C3"][20 * 64 : 22 * 64]
    for own in signals.values():
        own[:2] = 200, -200  # One range for all, so that a copy is stored as one.
    result = analyse(
        "seizures", [source(write_edf(tmp_path / "a.edf", signals))], regions="hemispheres", bands="a 8-12"
    )
    lost = result.tables["index"].query("index.isna()").groupby("region", observed=True)["end_s"].agg(list)
    assert lost.to_dict() == {"all": list(range(21, 37)), "left": list(range(21, 37))}
    assert noted(result, "windows_without_index")[0]["n_windows"] == 16
    assert [note["channels"] for note in noted(result, "flat_at_times")] == (
        [["P3"]] if fault == "flat" else []
    )


def test_a_region_is_fitted_as_its_channels_would_be_alone(tmp_path):
    signals = {name: bursts(30, seed=seed) for seed, name in enumerate(["C3", "C4", "P3"])}
    given = source(write_edf(tmp_path / "a.edf", signals))
    left = run(given, regions="hemispheres").tables["index"].query("region == 'left'")
    np.testing.assert_allclose(
        left[["index", "rms"]], run(given, channels="C3,P3").tables["index"][["index", "rms"]]
    )


def test_marked_artefacts_flag_the_windows_that_they_touch(tmp_path):
    events = [Event(20, 2, "artefact"), Event(50, 0, "artefact"), Event(5, 50, "SpO2 artefact")]
    tables = run(source(write_edf(tmp_path / "a.edf", two(70)), events=events), bands="a 8-12").tables
    assert tables["windows"].query("marked")["end_s"].tolist() == [*range(21, 37), *range(51, 66)]
    assert tables["index"]["flagged"][tables["windows"]["marked"]].all()


def test_mixed_rates_need_a_common_one_and_the_slowest_cuts_the_bands(tmp_path):
    slow = bursts(40)
    slow[640:704] = 7
    given = source(write_edf(tmp_path / "a.edf", {"C3": (slow, 64, "uV"), "Cz": bursts(40, 256)}, 256))
    with pytest.raises(InputError, match="differ in rate"):
        run(given)
    result = run(given, rate_hz=256, bands="gamma 25-100,high 80-120")
    assert noted(result, "seizure_band_cut")[0]["top_hz"] == pytest.approx(28.8)
    assert noted(result, "too_slow_for_seizure_band")[0]["band"] == "high"
    assert noted(result, "windows_without_index")[0]["n_windows"] == 11


@pytest.mark.parametrize(
    ("signals", "parameters", "message"),
    [
        ({"Cz": noise(10)}, {}, "as long as the window"),
        ({"Cz": np.zeros(1920)}, {}, "Every channel is flat"),
        ({"Cz": noise(30)}, {"bands": "fast 40-80"}, "too low for the bands"),
        (
            {f"EEG {n}": noise(120, seed=n) for n in range(70)},
            {"window_s": 120, "rate_hz": 2048},
            "longer than the recording",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(tmp_path, signals, parameters, message):
    with pytest.raises(InputError, match=message):
        run(source(write_edf(tmp_path / "a.edf", signals)), **parameters)


def test_entropy_is_left_out_when_asked_or_when_windows_are_too_long(tmp_path):
    given = source(write_edf(tmp_path / "a.edf", {"EEG 1": noise(20)}))
    assert {"entropy", "bic_t"}.isdisjoint(run(given, entropy=False, bic=False).tables["index"])
    result = run(given, window_s=20, rate_hz=2048, bands="a 8-12")
    assert "entropy" not in result.tables["index"]
    assert "window_too_long_for_entropy" in codes(result)
    (note,) = noted(result, "comparators_not_on_cz")
    assert (note["channel"], note["has_a_place"]) == ("EEG 1", False)


@pytest.mark.parametrize(
    "parameters",
    [{"bands": bands} for bands in ("theta", "a 7-4", "a 0-4", "a 1-3,a 4-7", "broadband 1-9", "<b> 1-3")]
    + [{"candidate_band": "sigma"}],
)
def test_bad_bands_are_refused(parameters):
    with pytest.raises(InputError, match="band"):
        SEIZURES.parameters.checked(parameters)


def test_the_siena_files_match_the_reference():
    known, names = reference("seizures"), sorted(data("seizure").glob("siena_*.edf"))
    sources = [source(path, event_files=[path.name.replace("eeg.edf", "events.tsv")]) for path in names]
    tables = run(*sources, bic=False, entropy=False).tables
    windows = pd.DataFrame(known["windows"]).assign(recording=lambda frame: frame["file"].str[8:-4])
    both = windows.merge(tables["index"], on=["recording", "band", "end_s"])
    assert len(both) == len(windows)
    np.testing.assert_allclose(both[["index_y", "rms_y"]], both[["index_x", "rms_x"]], rtol=1e-3)
    areas = tables["auc"].set_index(["band", "feature"])["auc"]
    for band, own in known["auc"].items():
        assert areas[band][list(own)].to_dict() == pytest.approx(own, abs=0.001)


def test_the_chb_mit_file_runs_at_its_rank():
    given = source(data("seizure/chbmit_chb01_03_eeg.edf"), event_files=["chbmit_chb01_03_events.tsv"])
    result = analyse("seizures", [given], step_s=10, regions="lobes")
    assert noted(result, "fewer_signals_than_channels")[0]["rank"] == 19
    assert result.tables["recordings"]["central"].item() == "FZ-CZ"
    assert result.tables["index"]["index"].notna().all()


def test_the_registry_loads_no_compiler_and_warming_up_loads_every_kernel():
    script = """
import sys, numpy as np
from somnarium.analyses import ANALYSES
assert not {"numba", "sklearn", "yasa"} & set(sys.modules)
ANALYSES["seizures"].warm_up()
from somnarium.methods.seizures import _student as s, entropy, sliding
kernels = s.whiten, s.thin, s.maximise, entropy._matches
assert all(kernel.signatures for kernel in kernels)
x = np.asfortranarray(np.random.default_rng(0).normal(size=(3000, 5)))
sliding.sliding_fits(x, np.arange(2), 2000, bic=True), entropy.approximate_entropy(x[:, 0])
assert all(len(kernel.signatures) == 1 for kernel in kernels)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
