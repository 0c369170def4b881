"""The night that analyses are handed: its limits, its artefacts, and a person's decisions."""

import numpy as np
import pandas as pd
import pytest

import somnarium
from somnarium.analyses import analysis_named
from somnarium.errors import InputError
from somnarium.framework.inputs.manifest import Manifest, ScoringEntry
from somnarium.framework.inputs.night import Night
from somnarium.framework.inputs.night_checks import NO_SLEEP, check_night, gain_problems
from somnarium.framework.reporting.report import Report
from somnarium.reading.scorings.events import Event, with_ends_joined
from somnarium.reading.scorings.meanings import NO_ARTEFACT
from somnarium.reading.writers.recordings import write_clean
from somnarium.simulated.artefacts import artefact
from tests.shared import data
from tests.synthetic import (
    UCD_CODES,
    analyse,
    has_note,
    noise,
    source,
    values_noted,
    whole_finding,
    write_edf,
)

RATE = 100


def eeg(seconds, seed=0):
    """Noise that falls with frequency, as EEG does."""
    from scipy import signal

    return signal.lfilter([0.3], [1, -0.95], noise(seconds, RATE, seed))


def with_artefact(samples, kind, at_s, size_uv=300):
    planted, added = samples.copy(), artefact(kind, RATE, size_uv, np.random.default_rng(0))
    planted[at_s * RATE : at_s * RATE + len(added)] += added
    return planted


def found(night, channel):
    return {epoch: str(kind) for epoch, kind in enumerate(night.artefacts([channel])) if kind}


def methods(name, result):
    return Report.of(analysis_named(name), result).methods


def delta(result, channel="C3"):
    return result.tables["band_power"].query("band == 'delta' and channel == @channel").iloc[0]


@pytest.fixture
def moved(tmp_path):
    signals = {"C3": with_artefact(eeg(1200), "movement", 305), "C4": eeg(1200, 1)}
    return write_edf(tmp_path / "n.edf", signals, RATE)


def test_each_kind_of_artefact_is_found_and_named(tmp_path):
    rate, times = 200, np.arange(6000) / 200
    from scipy import signal

    x = signal.resample_poly(eeg(1800), 2, 1) + 0.1 * noise(1800, rate)
    for epoch, kind, size_uv in [(3, "movement", 200), (9, "muscle", 40), (15, "pop", 250)]:
        added = artefact(kind, rate, size_uv, np.random.default_rng(0))
        x[epoch * 6000 + 900 :][: len(added)] += added
    x[21 * 6000 :][:6000] += 40 * np.sin(2 * np.pi * 50 * times)
    x[27 * 6000 :][:12000] *= 0.05
    night = Night(source(write_edf(tmp_path / "n.edf", {"C3": x}, rate), ["N2"] * 60))
    assert found(night, "C3") == {
        3: "movement",
        9: "muscle",
        15: "pop",
        21: "mains",
        27: "lead off",
        28: "lead off",
    }


def test_a_channel_that_is_bad_all_night_is_unlike_its_neighbours_and_is_not_the_main_one(tmp_path):
    signals = {"C3": 10 * eeg(600), "C4": eeg(600, 1), "F3": eeg(600, 2), "O1": eeg(600, 3)}
    signals["C3"][:6000] /= 10
    own = source(write_edf(tmp_path / "n.edf", signals, RATE), ["N2"] * 20)
    assert set(found(Night(own), "C3")) >= set(range(2, 20))
    assert not found(Night(own), "C4")
    assert analyse("sleep-summary", [own]).tables["nights"]["channel"].tolist() == ["C4"]


def test_k_complexes_and_runs_of_slow_waves_are_no_artefacts(tmp_path):
    x, second = eeg(1800), np.arange(RATE) / RATE
    for epoch in range(0, 40, 8):
        x[epoch * 3000 + 500 :][:RATE] -= 150 * np.sin(2 * np.pi * second)
    for epoch in range(40, 60):
        x[epoch * 3000 :][:1200] += 75 * np.tile(np.sin(2 * np.pi * second), 12)
    x[3 * 3000 :][:500] += 100 * np.tile(np.sin(2 * np.pi * second), 5)
    assert not found(
        Night(source(write_edf(tmp_path / "n.edf", {"C3": x}, RATE), ["N2"] * 40 + ["N3"] * 20)), "C3"
    )


def test_spectra_leave_out_a_movement_on_its_own_channel_alone_unless_told_otherwise(moved):
    own = source(moved, ["N2"] * 40)
    cleaned, kept = analyse("sleep-summary", [own]), analyse("sleep-summary", [own], leave_out_found=False)
    assert (delta(cleaned)["n_epochs"], delta(cleaned, "C4")["n_epochs"], delta(kept)["n_epochs"]) == (
        39,
        40,
        40,
    )
    assert delta(cleaned)["absolute"] == pytest.approx(delta(cleaned, "C4")["absolute"], rel=0.1)
    assert delta(kept)["absolute"] > 3 * delta(cleaned)["absolute"]
    excluded = values_noted(cleaned, "epochs_excluded", "channels", "n_epochs", "counts")
    assert excluded == [(["C3"], 40, {"movement": 1})]


def test_a_person_can_overrule_what_was_found(moved):
    own = source(moved, ["N2"] * 40, events=[Event(300, 30, NO_ARTEFACT, channels=("C3",))])
    result = analyse("sleep-summary", [own])
    assert delta(result)["n_epochs"] == 40
    assert "1 night had found artefacts overruled" in methods("sleep-summary", result)


def test_the_distributions_keep_found_artefacts_and_say_what_depends_on_them(moved):
    result = analyse("distributions", [source(moved, ["N2"] * 40)], surrogates=0, channels="C3")
    weights = result.tables["features"].set_index("epoch")["tail_weight"]
    row = result.tables["measures"].query("measure == 'tail_weight'").iloc[0]
    assert len(weights) == 40
    assert row["value_without_artefacts"] == pytest.approx(weights.drop(10).mean())
    assert has_note(result, "artefacts_kept")


def test_the_seizure_index_says_how_much_of_its_background_holds_artefacts(moved):
    own = source(moved, events=[Event(600, 60, "Seizure")])
    result = analyse("seizures", [own], bands="beta 13-24", bic=False, entropy=False, step_s=5)
    [(share, auc_without)] = values_noted(result, "artefacts_in_background", "share", "auc_without")
    assert 0 < share < 1
    assert 0 <= auc_without <= 1


@pytest.mark.parametrize(
    ("named", "spoiled"),
    [
        ((), "C3-M2 C4-M1 EMG"),
        (("EEG-C3-A2",), "C3-M2"),
        (("M1",), "C4-M1"),
        (("F4-C4",), "C4-M1"),
        (("O1-M2",), ""),
        (("EEG",), "C3-M2 C4-M1"),
        (("Chin",), "EMG"),
        (("Resp.Flow-Cannula.Nasal",), ""),
        (("X7",), "C3-M2 C4-M1 EMG"),
    ],
)
def test_an_artefact_removes_only_what_it_lies_on(tmp_path, named, spoiled):
    path = write_edf(tmp_path / "n.edf", {name: noise(60) for name in ("C3-M2", "C4-M1", "EMG")})
    night = Night(source(path, events=[Event(1, 2, "Artefact", channels=named)]))
    assert [
        c.name for c in night.recording.channels if night.marks([c.name])["artefact"][0]
    ] == spoiled.split()


@pytest.mark.parametrize(
    ("event", "kind"),
    [
        (Event(0, 5, "Autonomic arousal"), "other"),
        (Event(0, 5, "AROUSAL", channels=("Pulse.Averaged-Probe",)), "other"),
        (Event(0, 5, "AROUSAL-RERA", channels=("Resp.Flow-Cannula.Nasal",)), "arousal"),
        (Event(0, 5, "Arousal", channels=("EEG-C3-M2",)), "arousal"),
        (Event(0, 5, "Body movement artefact"), "artefact"),
        (Event(0, 5, "EEG artifact (respiration)"), "artefact"),
        (Event(0, 5, "BAD_ecg"), "artefact"),
        (Event(0, 5, "EEG arousal + pleth drop"), "arousal"),
    ],
)
def test_an_autonomic_arousal_is_no_eeg_arousal(event, kind):
    assert event.kind == kind


def test_events_take_their_channels_from_the_file():
    def read(name):
        return somnarium.read_events(data("formats/misread") / name)

    assert read("embla_cannula_artefacts.xml")[0].channels == ("Resp.Flow-Cannula.Nasal",)
    assert read("bids_tuh_tcs.tsv")[0].channels[:5] == ("CZ-C4", "F4-C4", "C4-P4", "P4-O2", "C4-T4")
    for name in ("embla_cannula_artefacts.xml", "other_sensor_artefacts.csv"):
        assert {event.kind for event in read(name)} == {"other"}
    night = Night(source(data("formats/misread") / "artefact_on_one_channel.edf"))
    assert [night.marks([name])["artefact"].sum() for name in ("C3-M2", "C4-M1")] == [5, 0]


def test_an_artefact_ends_only_at_an_end_of_its_own_channel():
    marks = [
        (10, "Artefact", "C3"),
        (20, "Artefact", "O1"),
        (50, "Artefact", "SpO2"),
        (100, "Artefact end", "C3"),
        (300, "Artefact end", "O1"),
    ]
    joined = with_ends_joined([Event(at, 0, label, channels=(name,)) for at, label, name in marks])
    assert [event.duration_s for event in joined] == [90, 280, 0]


def test_the_seizure_index_of_a_night_leaves_out_a_marked_stretch(tmp_path):
    bursts = np.where(np.arange(300) % 7 == 0, 10, 1).repeat(RATE)
    signals = {"C3": eeg(300) * np.where(np.arange(300 * RATE) < 200 * RATE, bursts, 1), "C4": eeg(300, 1)}
    path, settings = (
        write_edf(tmp_path / "n.edf", signals, RATE),
        {"bands": "beta 13-24", "bic": False, "entropy": False, "step_s": 5},
    )
    plain, marked = (
        analyse("seizures", [source(path, events=events)], **settings).tables["measures"]["value"][0]
        for events in ([], [Event(0, 200, "Bad channel", channels=("C3",))])
    )
    assert marked < plain / 2


def test_a_bad_channel_is_in_no_analysis_and_in_no_average(tmp_path):
    signals = {"C3": 3 * eeg(300), "C4": eeg(300, 1), "F3": eeg(300, 2)}
    own = source(write_edf(tmp_path / "n.edf", signals, RATE), ["N2"] * 10, bad_channels=["C3"])
    result = analyse("sleep-summary", [own])
    assert set(result.tables["band_power"]["channel"]) == {"C4", "F3"}
    assert "1 night had a channel marked bad" in methods("sleep-summary", result)
    assert own.open().read("C4-AVG")[:, 0] == pytest.approx((signals["C4"] - signals["F3"]) / 2, abs=0.02)
    with pytest.raises(InputError, match="C3: marked bad"):
        analyse("distributions", [own], channels="C3")
    with pytest.raises(InputError, match="There is no channel 'C9'"):
        source(own.path, bad_channels=["C9"])


def test_decisions_last_through_a_manifest_and_an_export(moved, tmp_path):
    decided = {"bad_channels": ["C3"], "inverted_channels": ["C4"], "lights_off_s": -60, "set_aside": "Fever"}
    events = [Event(0, 0, "Lights off"), Event(90, 5, "Artefact", channels=("C4",))]
    own = source(moved, ["N2"] * 40, events=events, **decided)
    manifest = Manifest.model_validate_json(Manifest.of([(own, moved.name)]).model_dump_json())
    assert manifest.recordings[0].bad_channels == ["C3"]
    assert manifest.recordings[0].source(tmp_path)[0] == own
    write_clean(own.open(), own.scoring, own.events, tmp_path / "clean.edf")
    again = Night(source(tmp_path / "clean.edf"))
    assert again.recording.read("C4") == pytest.approx(-somnarium.read_recording(moved).read("C4"), abs=0.02)
    assert [again.marks([name])["artefact"].sum() for name in ("C3", "C4")] == [40, 1]
    assert again.limits.from_s == -60
    assert analyse("distributions", [again.source], surrogates=0).tables["recordings"]["channels"][0] == "C4"


def test_a_night_that_is_set_aside_is_in_no_table_and_is_counted_in_the_methods():
    nights = [
        source(None, ["W", "N2", "N2"], name=name, set_aside=why) for name, why in [("a", ""), ("b", "Fever")]
    ]
    result = analyse("sleep-summary", nights)
    assert set(result.tables["measures"]["recording"]) == {"a"}
    assert "We analysed 1 recording" in (text := methods("sleep-summary", result))
    assert "set aside (Fever: 1)" in text
    with pytest.raises(InputError, match="Every night is set aside"):
        analyse("sleep-summary", nights[1:])


def _night_with_wake(folder, name, seed, n_wake):
    """A simulated night between lights marks, with epochs of wild wake on both sides."""
    rng = np.random.default_rng(seed)
    stages = ["W"] * 6 + ["N1"] * 4 + ["N2"] * 10 + ["N3"] * 8 + ["R"] * 8 + ["N2"] * 3 + ["W"] * 3
    signals = {}
    for number, label in enumerate(["C3", "E1", "E2"]):
        gains = np.repeat([{"N3": 3, "W": 0.6}.get(stage, 1) for stage in stages], 30 * RATE)
        night = gains * eeg(30 * len(stages), 10 * seed + number)
        for at in rng.integers(len(night) - 100, size=60 * (number > 0)):
            night[at : at + 60] += 150 * np.exp(-np.arange(60) / 30)
        wake = np.clip(8 * noise(30 * n_wake, RATE, 99), -900, 900)
        signals[label] = np.concatenate([wake, night, wake])
        signals[label][n_wake * 30 * RATE + 100 :][:2] = 1000, -1000  # Both files get one quantisation.
    marks = [
        Event(30 * (n_wake + 1), 0, "Lights off"),
        Event(30 * (n_wake + len(stages) - 1), 0, "Lights on"),
    ]
    (folder := folder / str(n_wake)).mkdir(exist_ok=True)
    path = write_edf(folder / f"{name}.edf", signals, RATE)
    return source(path, ["W"] * n_wake + stages + ["W"] * n_wake, events=marks)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sleep-summary", {}),
        ("sleep-events", {}),
        ("distributions", {"epochs": "sample", "per_stage": 2}),
        ("superstatistics", {}),
        ("staging", {}),
        ("staging", {"stager": "bayesian"}),
        ("itakura", {}),
        ("eye-movements", {}),
        ("seizures", {"keep_to_night": True, "bands": "beta 13-24", "bic": False, "entropy": False}),
    ],
)
def test_wake_outside_the_lights_changes_no_result(tmp_path, name, settings):
    short, long = (
        analyse(name, [_night_with_wake(tmp_path, f"n{seed}", seed, n_wake) for seed in range(2)], **settings)
        for n_wake in (0, 60)
    )
    compared = {"measures", "transitions", "selection", "surrogates", "overall", "subject_distances"}
    assert compared & set(short.tables)
    for table in compared & set(short.tables):
        first, second = (own.tables[table].drop(columns="epoch", errors="ignore") for own in (short, long))
        pd.testing.assert_frame_equal(first, second, rtol=1e-4)


def test_a_comparison_warns_when_equipment_or_lights_marks_go_with_its_groups(tmp_path):
    def night(number, by_group):
        is_second = number % 2 if by_group else number // 2 % 2
        path = write_edf(
            tmp_path / f"n{number}.edf", {"C3": noise(300, 100, number)}, 100 if is_second else 50
        )
        subject = {"code": str(number), "group": "AB"[number % 2]}
        return source(
            path,
            ["W"] * (1 + number) + ["N2"] * (9 - number),
            subject=subject,
            events=[Event(10, 0, "Lights off")] * is_second,
        )

    confounded, balanced = (
        analyse("sleep-summary", [night(number, by_group) for number in range(8)])
        for by_group in (True, False)
    )
    setups = values_noted(confounded, "uneven_setup", "effect", "setup")
    assert {("group", "sampling rate"), ("group", "lights marks")} <= set(setups)
    spreads = values_noted(confounded, "uneven_setup", "category", "levels", "means")
    assert ("100 Hz", ["A", "B"], [0, 1]) in spreads
    assert not has_note(balanced, "uneven_setup")


def _dreams(number, **known):
    scoring = ScoringEntry(file=f"Hypnogram_excerpt{number}.txt", codes="5=W,4=R,3=N1,2=N2,1=N3,0=N4")
    return source(data("sleep") / f"dreams-spindles/excerpt{number}.edf", scorings=[scoring], **known)


def test_inverted_eeg_is_suspected_and_upright_eeg_is_not():
    def suspected(inverted):
        nights = [_dreams(number, inverted_channels=["CZ-A1"] * inverted) for number in (2, 4, 5, 6, 7, 8)]
        return sum(
            "inverted" in [problem.key for problem in check_night(Night(own)).problems] for own in nights
        )

    assert suspected(inverted=False) == 0
    assert suspected(inverted=True) >= 4


@pytest.mark.parametrize(
    ("name", "settings"),
    [("distributions", {"surrogates": 0}), ("sleep-events", {"preset": "wavelet"}), ("superstatistics", {})],
)
def test_a_finding_that_depends_on_polarity_says_when_a_night_seems_inverted(name, settings):
    def finding(inverted_channels):
        result = analyse(
            name, [_dreams(5, inverted_channels=inverted_channels)], channels="CZ-A1", **settings
        )
        return whole_finding(name, result)

    assert "1 night seems to be recorded inverted" in finding(["CZ-A1"])
    assert "inverted" not in finding([])


def test_a_gain_unlike_the_other_nights_is_suspected():
    checks = {number: check_night(Night(_dreams(number))) for number in range(1, 9)}
    assert not gain_problems(checks)
    checks[2] = checks[2].model_copy(update={"amplitude": 10 * checks[2].amplitude})
    assert list(gain_problems(checks)) == [2]


def test_daytime_wake_may_hold_no_sleep_and_real_sleep_does():
    days = [source(path) for path in sorted((data("sleep") / "daytime-wake").glob("*.edf"))]
    assert all(NO_SLEEP in [problem.text for problem in check_night(Night(day)).problems] for day in days)
    assert has_note(analyse("staging", days[:1]), "staged_but_may_hold_no_sleep")
    for path in [
        *(data("sleep") / "dreams-spindles").glob("*.edf"),
        data("sleep") / "prerau/prerau_cycle.edf",
    ]:
        assert NO_SLEEP not in [problem.text for problem in check_night(Night(source(path))).problems]


def test_the_saturated_night_is_the_worst_of_the_ucd_study():
    worst = {}
    for path in (data("sleep") / "ucddb/wake-deep").glob("*.edf"):
        own = source(path, scorings=[ScoringEntry(file=f"{path.stem}_stage.txt", codes=UCD_CODES)])
        worst[path.name[:8]] = check_night(Night(own)).problems[0]
    assert max(worst, key=lambda name: worst[name].severity) == "ucddb010"
    assert worst["ucddb010"].text == "102 of 153 epochs are saturated."
