import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.sleep import beside_yasa, run, sleep_edf
from somnarium.analyses import ANALYSES
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.methods.spectra.multitaper import CENTRES_HZ, band_power, multitaper
from somnarium.methods.statistics.paired import holm
from somnarium.pages.html import section_html
from tests.shared import data
from tests.synthetic import (
    analyse,
    has_note,
    noise,
    source,
    values_noted,
    whole_finding,
    write_edf,
)

SUMMARY = ANALYSES["sleep-summary"]
NAN = math.nan
NIGHT = "W20 N1:5 N2:30 N3:30 R10 W4 N2:60 MOVEMENT1 N2:20 R20 W10"


def stages(text, epoch_s=30):
    """Each word is a stage and its minutes."""
    words = [
        word.split(":") if ":" in word else (s := word.rstrip("0123456789"), word[len(s) :])
        for word in text.split()
    ]
    return [stage for stage, minutes in words for _ in range(round(float(minutes) * 60 / epoch_s))]


def event(label, at_min, duration_s=0):
    return {"label": label, "onset_s": 60 * at_min, "duration_s": duration_s}


def summary(text=NIGHT, events=(), path=None, parameters=None, **scoring):
    entry = ScoringEntry(stages=stages(text, scoring.get("epoch_s", 30)), **scoring)
    result = run(
        "sleep-summary", [source(path, name="n", scorings=[entry], events=list(events))], **parameters or {}
    )
    return result, result.tables["statistics"].set_index("measure")["value"]


def has(values, **expected):
    assert values[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("scoring", [{}, {"epoch_s": 20}, {"offset_s": 47}, {"offset_s": -3000}])
def test_a_night_worked_out_by_hand_holds_on_any_grid(scoring):
    _, values = summary(**scoring)
    has(values, time_in_bed_min=210, total_sleep_min=175, sleep_period_min=180, sleep_latency_min=20)
    has(values, rem_latency_min=65, n3_latency_min=35, wake_after_onset_min=4, awakenings=1, movement_min=1)
    has(
        values,
        cycles=2,
        mean_cycle_min=(75 + 101) / 2,
        n2_percent=100 * 110 / 175,
        sleep_efficiency_percent=100 * 175 / 210,
    )
    has(values, arousal_index=NAN, apnoea_hypopnoea_index=NAN)


@pytest.mark.parametrize(
    ("marks", "in_bed", "latency", "doubted"),
    [
        ("off5 on205", 200, 15, False),
        ("off5.25", 204.75, 14.75, False),
        ("on205", 205, 20, False),
        ("off-10 on205", 215, 30, False),
        ("off2 off5 on205 on208", 200, 15, True),
        ("off1 on3 off5 on96 off98 on205", 200, 15, True),
        ("off5 off98 on205", 200, 15, True),
        ("off5 on96 on205", 200, 15, True),
        ("on5 off205", 210, 20, True),
        ("on30", 210, 20, True),
        ("off-600 on205", 205, 20, True),
    ],
)
def test_lights_marks_set_time_in_bed(marks, in_bed, latency, doubted):
    events = [
        event("Lights off" if "off" in m else "Lights on", float(m.lstrip("ofn"))) for m in marks.split()
    ]
    result, values = summary(events=events)
    has(values, time_in_bed_min=in_bed, sleep_latency_min=latency, total_sleep_min=175)
    assert has_note(result, "lights_marks_unused") == doubted


def test_sleep_after_lights_on_is_left_out_and_said():
    result, values = summary(events=[event("Lights off", 5, 185 * 60)])
    has(values, time_in_bed_min=185, total_sleep_min=165)
    assert values_noted(result, "sleep_outside", "length_s") == [10 * 60]


def test_a_long_awakening_does_not_split_the_night_and_dozing_does_not_stretch_it():
    _, values = summary("W300 N1:10 W70 N1:10 W70 N2:150 W140 N2:200 W90 N1:20 W300")
    has(values, total_sleep_min=350, wake_after_onset_min=140)


@pytest.mark.parametrize("marks", [{}, {50: "off", 620: "on", 1490: "off", 2050: "on"}])
def test_two_long_nights_are_never_joined_into_one(marks):
    events = [event(f"Lights {switch}", at_min) for at_min, switch in marks.items()]
    result, values = summary("W60 N2:550 W890 N2:540 W60", events)
    has(values, total_sleep_min=550, wake_after_onset_min=0, time_in_bed_min=570 if marks else 610)
    assert values_noted(result, "sleep_outside", "length_s") == [9 * 3600]


def test_a_trimmed_scoring_that_begins_asleep_says_so():
    assert has_note(summary("N2:60 R20 N2:300 W500")[0], "begins_asleep")
    assert not has_note(summary("W500 N2:380", parameters={"trim_margin_min": 0})[0], "begins_asleep")


def test_a_very_long_night_between_lights_marks_gets_a_warning():
    result, _ = summary("W10 N2:400 W100 N2:300 W10", [event("Lights off", 5), event("Lights on", 815)])
    assert values_noted(result, "long_night", "length_s") == [13.5 * 3600]


def test_nights_that_drop_out_of_one_comparison_are_named():
    sources = [
        source(
            None,
            stages(f"W{k + 1} N2:{20 + k}" + " R5" * (k != 1)),
            name=f"n{k}",
            subject={"code": f"s{k}", "group": "ab"[k % 2]},
            events=[event("Arousal", 15, 5)] * (k != 2),
        )
        for k in range(6)
    ]
    lacking = values_noted(run("sleep-summary", sources), "compared_without_some", "measure", "recordings")
    assert lacking == [("rem_latency_min", ["n1"]), ("arousal_index", ["n2"])]


@pytest.mark.parametrize(
    ("filters", "cut"),
    [({"low_hz": 1, "high_hz": 20}, [["delta", "beta"]]), ({"low_hz": 0.3, "high_hz": 35}, [])],
)
def test_a_filter_that_cuts_into_a_band_gets_a_warning(tmp_path, filters, cut):
    path = write_edf(tmp_path / "n.edf", {"C3": noise(60, 100)}, 100)
    result, _ = summary("N2:1", path=path, parameters=filters)
    assert values_noted(result, "filters_cut_bands", "bands") == cut


DAY = f"W200 N2:40 W300 {NIGHT} W500"


def test_a_day_is_trimmed_to_its_night_without_the_nap():
    result, values = summary(DAY, [event("Lights off", 195), event("Lights on", 245)])
    has(values, time_in_bed_min=240, total_sleep_min=175, sleep_latency_min=NAN, rem_latency_min=65)
    assert values_noted(result, "scoring_trimmed", "cut_before_s", "cut_after_s") == [(530 * 60, 480 * 60)]
    assert values_noted(result, "sleep_outside", "length_s") == [40 * 60]
    has(summary(DAY, [event("Lights off", 550)])[1], time_in_bed_min=220, sleep_latency_min=10)
    has(summary(DAY, parameters={"trim_over_h": 48})[1], time_in_bed_min=1250, total_sleep_min=215)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "W10",
            {"total_sleep_min": 0, "sleep_latency_min": NAN, "n2_percent": NAN, "wake_after_onset_min": NAN},
        ),
        ("W900", {"time_in_bed_min": 900, "sleep_efficiency_percent": 0}),
        ("N2:0.5", {"total_sleep_min": 0.5, "rem_latency_min": NAN, "rem_percent": 0, "cycles": 0}),
        ("UNSCORED5 W2 N2:3 UNSCORED1 N4:4 UNSCORED9", {"time_in_bed_min": 10, "n3_min": 4, "awakenings": 0}),
        ("N2:3 W1 MOVEMENT1 W1 N2:3 W5", {"awakenings": 1, "wake_after_onset_min": 2}),
        ("MOVEMENT2 UNSCORED3", {"time_in_bed_min": NAN, "total_sleep_min": NAN}),
        ("R5 N2:20 R1 N2:10 R1 N2:20 R2 N2:20 R6 N2:30", {"cycles": 2, "mean_cycle_min": 40}),
    ],
)
def test_odd_nights_give_sound_figures_and_a_page(text, expected):
    result = analyse("sleep-summary", [source(None, stages(text), name="n")])
    has(result.tables["statistics"].set_index("measure")["value"], **expected)


def test_indices_count_each_event_in_sleep_once():
    events = [event("Arousal", 2, 5), event("Arousal@@C3", 30, 5), event("Arousal@@C4", 30.01, 5)]
    events += [
        event("Obstructive apnea", 19.9, 20),
        event("Central apnea", 50, 10),
        event("Desaturation", 1, 9),
    ]
    result, values = summary(events=events)
    has(
        values,
        arousal_index=60 / 175,
        apnoea_hypopnoea_index=120 / 175,
        hypopnoea_index=NAN,
        desaturation_index=0,
    )
    assert values_noted(result, "one_kind_of_breathing_event", "kind") == ["apnoea"]


def test_a_models_stages_are_said_to_be_so():
    assert "A model predicted the stages." in SUMMARY.present(summary(by_model=True)[0]).caveats


def test_the_figures_are_yasas_on_real_hypnograms():
    data("sleep")
    ours, theirs = beside_yasa(sleep_edf(step=14), trim_over_h=1000)
    np.testing.assert_allclose(ours[theirs.columns], theirs, atol=1e-3)


@pytest.mark.parametrize("rate_hz", [100, 173.61, 512])
def test_white_noise_has_its_known_density(rate_hz):
    density = multitaper(np.random.default_rng(0).normal(500, 10, (40, int(30 * rate_hz))), rate_hz).mean(
        axis=0
    )
    assert band_power(density)["beta"] == pytest.approx(14 * 200 / rate_hz, rel=0.03)
    np.testing.assert_allclose(density[CENTRES_HZ < 29], 200 / rate_hz, rtol=0.25)


def test_band_power_follows_the_stage_and_leaves_out_bad_epochs(tmp_path):
    t = np.arange(3000) / 100
    waves = [
        size * np.sin(2 * np.pi * hz * t)
        for size, hz in [(20, 10), (20, 10), (60, 2), (300, 2), (0, 2), (60, 2)]
    ]
    samples = np.concatenate(waves) + noise(180, 100) / 100 * np.repeat([1, 1, 1, 1, 0, 1], 3000)
    path = write_edf(tmp_path / "n.edf", {"C3": samples, "O1": (noise(180, 50), 50, "uV")}, 100)
    result = analyse("sleep-summary", [source(path, stages("W1 N3:2"), events=[event("Artefact", 1.6, 2)])])
    power = result.tables["band_power"].set_index(["channel", "stage", "band"])
    has(power.loc["C3", "W", "alpha"], n_epochs=2)
    assert power.loc[("C3", "W", "alpha"), "absolute"] == pytest.approx(200, rel=0.02)
    assert power.loc[("C3", "N3", "delta"), ["absolute", "relative"]].tolist() == pytest.approx(
        [1800, 1], rel=0.02
    )
    has(power.loc["O1", "W", "beta"], absolute=NAN, total_to_hz=16)
    assert "one main channel in each recording (C3)" in SUMMARY.present(result).methods


@pytest.mark.parametrize("signals", [{"ECG": noise(120)}, {"C3": np.zeros(64 * 120)}, {"C3": noise(10)}])
def test_a_recording_without_usable_eeg_keeps_its_statistics(tmp_path, signals):
    result = analyse("sleep-summary", [source(write_edf(tmp_path / "n.edf", signals), stages("W1 N2:1"))])
    assert result.tables["nights"]["total_sleep_min"].tolist() == [1]
    assert has_note(result, "signals_not_measured")


def test_groups_are_compared_by_subject_with_holm_over_all_measures():
    rng, sources = np.random.default_rng(0), []
    for k in range(16):
        text = "W{} N2:{} N3:{} R{} W{} N2:9".format(
            *rng.integers(10, 30, 5) + np.array([0, 100 * (k % 8 < 4), 0, 0, 0])
        )
        sources.append(
            source(
                None,
                stages(text),
                name=f"n{k}",
                subject={"code": f"s{k % 8}", "group": ["<b>", "c"][k % 8 < 4]},
            )
        )
    result = analyse("sleep-summary", sources)
    contrasts = result.tables["group_contrasts"].set_index("feature")
    means = result.tables["nights"].groupby(["group", "subject"])["total_sleep_min"].mean()
    assert contrasts.loc["total_sleep_min", "p"] == pytest.approx(
        stats.ttest_ind(means["<b>"], means["c"]).pvalue, rel=1e-3
    )
    np.testing.assert_allclose(contrasts["p_holm"], holm(contrasts["p"]))
    page = SUMMARY.present(result)
    assert "The groups differ in total sleep: it is higher in c than in <b>" in page.finding
    groups, table = map(section_html, page.sections[:2])
    assert 'class="sort"' in table
    assert "\\u003cb" not in groups.replace("\\u003cbr", "")


def test_conditions_are_paired_and_absolute_power_needs_a_unit(tmp_path):
    sources = []
    for k in range(8):
        path = write_edf(
            tmp_path / f"n{k}.edf", {"C3": noise(60, seed=k) * (1 + k % 2)}, unit="uV" if k else "a.u."
        )
        night = stages(f"N2:{10 * (k // 2 + 1) + (k % 2) * (2 + k // 2)}")
        sources.append(source(path, night, subject={"code": f"s{k // 2}"}, condition="ab"[k % 2]))
    tables = analyse("sleep-summary", sources).tables
    p = tables["condition_contrasts"].set_index("feature").loc["total_sleep_min", "p"]
    assert p == pytest.approx(stats.ttest_1samp([2, 3, 4, 5], 0).pvalue)
    assert tables["power_condition_means"].query("feature == 'absolute_beta'")["n_subjects"].tolist() == [
        3,
        4,
    ]


def test_the_finding_says_when_excerpts_are_averaged_with_whole_nights():
    def finding(*lengths):
        nights = [source(stages=["W"] + ["N2"] * n, name=f"night {n}") for n in lengths]
        return whole_finding("sleep-summary", analyse("sleep-summary", nights))

    assert "with 1 of under 5 h" in finding(100, 800, 900)
    assert "under 5 h" not in finding(800, 900)
