import json
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest

import somnarium
from somnarium.reading.converting import through_mne
from somnarium_web.commands.cli import main
from tests.synthetic import (
    has_note,
    noise,
    values_noted,
    with_gap,
    write_brainvision,
    write_edf,
)

STAGES = ["W", "N1", "N2", "N2", "N3", "R"]


@pytest.fixture(autouse=True)
def night(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf(tmp_path / "s1.edf", {"C3": noise(180), "C4": noise(180, seed=1), "LOC": noise(180, seed=2)})
    (tmp_path / "s1.txt").write_text("\n".join(STAGES))


def summary(*arguments, **options):
    return somnarium.analyze("sleep-summary", *arguments, **options)


def raw_of(path="s1.edf"):
    return mne.io.read_raw_edf(path, preload=True, verbose="error")


def assert_same_measures(result, expected):
    columns = ["recording", "measure", "stage", "channel", "value", "unit"]
    pd.testing.assert_frame_equal(
        result.tables["measures"][columns], expected.tables["measures"][columns], rtol=1e-6
    )


def doubts(result):
    return " ".join(values_noted(result, "doubt_about_file", "message"))


def test_the_function_saves_what_the_command_writes(tmp_path):
    line = "analyze sleep-summary s1.edf --scoring s1.txt --channels C4 --out command"
    assert main(line.split()) == 0
    result = summary(["s1.edf"], scorings=["s1.txt"], channels=["C4"])
    result.save("function")
    names = sorted(path.name for path in (tmp_path / "command").iterdir())
    assert names == sorted(path.name for path in (tmp_path / "function").iterdir())
    for name in [*(f"{table}.csv" for table in result.tables), "methods.txt"]:
        assert (tmp_path / "command" / name).read_text() == (tmp_path / "function" / name).read_text()
    assert all(figure.data for figure in result.figures.values())
    assert result.figures


def test_objects_give_the_numbers_of_their_files():
    import yasa

    expected = summary("s1.edf", "s1.txt")
    assert_same_measures(
        summary(somnarium.read_recording("s1.edf"), somnarium.read_scoring("s1.txt")), expected
    )
    assert_same_measures(summary(raw_of(), yasa.Hypnogram(STAGES)), expected)
    codes = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "R"}
    assert_same_measures(
        summary({"s1": raw_of()}, {"s1": np.array([0, 1, 2, 2, 3, 4])}, codes=codes), expected
    )


def test_a_raw_gives_the_fits_of_its_file():
    fits = [
        somnarium.analyze("distributions", given, STAGES, surrogates=0).tables["features"]
        for given in ("s1.edf", raw_of())
    ]
    pd.testing.assert_frame_equal(*fits, rtol=1e-5)


def test_a_raw_of_mixed_rates_is_the_same_whether_or_not_it_is_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(through_mne, "BLOCK_SAMPLES", 2000)
    path = write_edf(tmp_path / "mixed.edf", {"C3": noise(60), "C4": (noise(60, 32), 32, "uV")})
    through_mne.pack_raw(mne.io.read_raw_edf(path, verbose="error"), tmp_path / "packed")
    packed = somnarium.read_recording("packed").read("C4")[:, 0]
    np.testing.assert_allclose(packed, 1e6 * raw_of(path).get_data("C4")[0], atol=1e-9)


def test_a_raw_brings_its_changes_its_bad_channels_and_its_annotations():
    raw = raw_of().crop(30)
    raw.info["bads"] = ["C3"]
    raw.set_annotations(mne.Annotations([35], [5], ["BAD_movement"]))
    result = somnarium.analyze("distributions", raw, STAGES[1:], surrogates=0)
    assert result.tables["recordings"]["channels"].tolist() == ["C4"]
    assert result.tables["features"]["epoch"].tolist() == [0, 2, 3, 4]
    assert "The Raw begins 30 s into its recording" in doubts(result)


def test_a_hypnogram_is_placed_by_its_clock_and_a_prediction_is_called_one():
    import yasa

    hypnogram = yasa.Hypnogram(["N2", "ART", "REM"], start="2021-03-04 23:01:00", scorer="YASA")
    result = somnarium.analyze("distributions", "s1.edf", hypnogram, surrogates=0)
    assert result.tables["features"][["epoch", "stage"]].to_numpy().tolist() == [[2, "N2"], [4, "R"]]
    assert has_note(result, "stages_from_a_model")
    with pytest.raises(somnarium.InputError, match="has 2 stages"):
        summary(scorings=yasa.Hypnogram(["W", "S"], n_stages=2))


def test_a_converted_recording_keeps_its_name(tmp_path):
    write_brainvision(tmp_path / "nap.vhdr", {"C3": noise(180)})
    result = summary(somnarium.read_recording("nap.vhdr"), STAGES)
    assert set(result.tables["measures"]["recording"]) == {"nap"}


def test_to_mne_agrees_with_its_own_reader_and_comes_back_the_same(tmp_path):
    write_edf(
        tmp_path / "s1.edf", {"C3": noise(180), "LOC": noise(180, seed=2)}, annotations=[(65, 4, "Artefact")]
    )
    raw = somnarium.to_mne(somnarium.read_recording("s1.edf"), "s1.txt")
    np.testing.assert_allclose(raw.get_data(), raw_of().get_data(), atol=1e-12)
    assert (raw.get_channel_types(), raw.info["meas_date"]) == (["eeg", "eog"], raw_of().info["meas_date"])
    assert raw.annotations.onset[raw.annotations.description == "BAD_Artefact"].tolist() == [65]
    assert_same_measures(summary({"s1": raw}), summary("s1.edf", "s1.txt"))
    assert somnarium.to_mne(somnarium.read_scoring("s1.txt")).onset.tolist() == [0, 30, 60, 90, 120, 150]


def test_to_mne_brings_channels_to_one_rate_and_scales_only_voltages(tmp_path):
    write_edf(tmp_path / "mixed.edf", {"C3": noise(60), "SaO2": (np.linspace(94, 96, 60), 1, "%")})
    raw = somnarium.to_mne(somnarium.read_recording("mixed.edf"))
    assert (raw.info["sfreq"], raw.n_times, raw.get_channel_types()) == (64, 3840, ["eeg", "misc"])
    assert np.median(raw.get_data("SaO2")) == pytest.approx(95, abs=0.2)


def test_to_mne_keeps_the_true_times_after_a_gap(tmp_path):
    samples = noise(60)
    with pytest.warns(UserWarning, match="1 gap"):
        raw = somnarium.to_mne(
            somnarium.read_recording(with_gap(tmp_path / "gap.edf", {"C3": samples}, 20, 10))
        )
    expected = np.concatenate([samples[: 20 * 64], np.zeros(10 * 64), samples[20 * 64 :]])
    np.testing.assert_allclose(raw.get_data(units="uV")[0], expected, atol=0.01)
    (gap,) = [mark for mark in raw.annotations if mark["description"] == "BAD_ACQ_SKIP"]
    assert (gap["onset"], gap["duration"]) == (20, 10)


def test_files_stand_in_for_subjects_until_a_design_says_whose_they_are():
    scorings = {"P1_drug": STAGES, "P1_placebo": STAGES[::-1]}
    assert values_noted(summary(scorings=scorings), "subjects_seem_repeated", "subjects") == [["P1"]]
    design = pd.DataFrame({"recording": ["P1_placebo", "P1_drug"], "subject": 7, "dose": [0, 5]})
    result = summary(scorings=scorings, design=design)
    nights = result.tables["measures"][["recording", "subject", "dose"]].drop_duplicates()
    assert nights.to_numpy().tolist() == [["P1_drug", "7", "5"], ["P1_placebo", "7", "0"]]
    for code in ("subjects_seem_repeated", "subjects_not_given", "files_as_subjects"):
        assert not has_note(result, code)


def test_a_failed_night_is_warned_of_and_shown_escaped():
    with pytest.warns(UserWarning, match="1 part failed.*<b>"):
        result = somnarium.analyze(
            "distributions", {"s1": "s1.edf", "<b>": raw_of().crop(0, 5)}, surrogates=0
        )
    assert "Failed: &lt;b&gt;" in result._repr_html_()
    assert result.finding in repr(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"analysis": "spectra"}, "The analyses are sleep-summary"),
        ({"chanels": ["C3"]}, "no parameter 'chanels'. There are .*channels"),
        ({"recordings": [np.zeros(3)]}, "expected a path, a Recording or an MNE Raw"),
        ({"scorings": [STAGES, STAGES]}, "2 scorings cannot serve 1 recording"),
        ({"scorings": {"s2": STAGES}}, "no recording s2"),
        ({"scorings": [0, 1, 2]}, "bare numbers"),
        ({"scorings": [[]]}, "without any stage"),
        ({"scorings": pd.DataFrame({"W": ["N1"]})}, "given as DataFrame"),
        ({"scorings": somnarium.Scoring(stages=["REM"], epoch_s=30)}, "the stage 'REM'"),
        ({"recordings": ".", "scorings": "s1.txt"}, "A folder brings its own"),
        ({"design": pd.DataFrame({"subject": ["a"], "age": [200]})}, "age is '200'"),
        ({"recordings": ".", "design": pd.DataFrame()}, "comes from a sheet"),
        ({"jobs": 0}, "jobs is 0"),
    ],
)
def test_bad_input_says_what_is_expected(arguments, message):
    with pytest.raises(somnarium.InputError, match=message):
        somnarium.analyze(**{"analysis": "sleep-summary", "recordings": "s1.edf"} | arguments)


def test_the_import_is_light_and_nothing_loads_django():
    script = (
        "import sys, somnarium; assert 'numpy' not in sys.modules; somnarium.analyze, somnarium.connect; "
        "import somnarium.extension; assert not {'django', 'mne', 'yasa'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


NIGHTS = {"a1_stage": STAGES, "b2_stage": STAGES[:3], "c3_stage": STAGES[1:]}


def people(result, *columns):
    return result.tables["measures"][["recording", "subject", *columns]].drop_duplicates().to_numpy().tolist()


@pytest.mark.parametrize(
    "naming",
    [
        lambda design, names: design.set_axis(names),
        lambda design, names: design.set_axis(pd.Index(names, name="recording")),
        lambda design, names: design.assign(File=[f"data/{name}.txt" for name in names]),
        lambda design, names: design.assign(label=[name[:2] for name in names]),
    ],
)
def test_a_design_in_another_order_goes_by_the_names_that_it_holds(naming):
    design = pd.DataFrame({"Subject ID": ["P3", "P2", "P1"], "Group": [True, True, False]})
    result = summary(scorings=NIGHTS, design=naming(design, list(NIGHTS)[::-1]))
    assert people(result, "group") == [
        ["a1_stage", "P1", "False"],
        ["b2_stage", "P2", "True"],
        ["c3_stage", "P3", "True"],
    ]


def test_two_spellings_of_a_subject_are_one_subject():
    result = summary(scorings=NIGHTS, design=pd.DataFrame({"subject": ["p1", "P1 ", "p2"]}))
    assert [subject for _, subject in people(result)] == ["p1", "p1", "p2"]


def test_a_design_adds_to_what_a_manifest_says(tmp_path):
    entry = {"name": "s1", "file": "s1.edf", "subject": {"code": "P1", "group": "patient"}}
    (tmp_path / "m.json").write_text(json.dumps({"recordings": [entry]}))
    result = summary(manifest="m.json", design=pd.DataFrame({"subject": ["P1"], "recall": [17]}))
    assert people(result, "group", "recall") == [["s1", "P1", "patient", "17"]]


def test_a_raw_keeps_its_marks_beside_a_manifest(tmp_path):
    entry = {"name": "s1", "bad_channels": [], "events": [], "scorings": [{"stages": STAGES}]}
    (tmp_path / "m.json").write_text(json.dumps({"recordings": [entry]}))
    raw = raw_of().set_annotations(mne.Annotations([35, 95], [5, 5], ["BADx", "bad_lights off"]))
    raw.info["bads"] = ["C3"]
    result = somnarium.analyze("distributions", raw, manifest="m.json", surrogates=0)
    assert result.tables["recordings"]["channels"].tolist() == ["C4"]
    assert result.tables["features"]["epoch"].tolist() == [0, 2, 4, 5]


def test_a_raw_of_an_unknown_unit_gives_the_powers_of_its_file(tmp_path):
    write_edf(tmp_path / "s1.edf", {"C3": noise(180) / 100}, unit="a.u.")
    assert_same_measures(summary(raw_of(), STAGES), summary("s1.edf", STAGES))


def test_event_lists_that_may_be_misplaced_are_warned_of(tmp_path):
    for name in ("s1", "s2"):
        (tmp_path / f"{name}_events.csv").write_text("onset,duration,label\n70,5,Arousal\n")
    result = summary({"s1": raw_of().crop(30), "s2": "s1.edf"}, events=["s2_events.csv", "s1_events.csv"])
    assert "s2_events.csv is named after s2, and its place pairs it with s1" in doubts(result)
    assert "s1: The Raw begins 30 s into its recording" in doubts(result)


def staged(*arguments, **options):
    features = somnarium.analyze("distributions", *arguments, surrogates=0, **options).tables["features"]
    return features[["epoch", "stage"]].to_numpy().tolist()


def test_a_series_of_stages_keeps_its_times():
    stages = ["N2"] * 3 + ["R"] * 3
    by_clock = pd.Series(stages, pd.date_range("2021-03-04 23:01", periods=6, freq="10s"))
    assert staged("s1.edf", by_clock) == [[2, "N2"], [3, "R"]]
    assert staged("s1.edf", by_clock.set_axis(by_clock.index - pd.Timestamp("2021-03-04 23:00"))) == [
        [2, "N2"],
        [3, "R"],
    ]
    with pytest.raises(somnarium.InputError, match="not evenly spaced"):
        staged("s1.edf", by_clock.iloc[[0, 1, 3]])
    with pytest.raises(somnarium.InputError, match="epochs of 30 s, and scoring_epoch_s is 20"):
        staged("s1.edf", somnarium.read_scoring("s1.txt"), scoring_epoch_s=20)


def test_a_hypnogram_in_utc_meets_a_raw_that_knows_its_zone():
    import yasa

    raw = raw_of()
    with raw.info._unlock():
        raw.info["utc_offset"] = "+0100"
    hypnogram = yasa.Hypnogram(["N2", "REM"], start=pd.Timestamp(raw.info["meas_date"]) + pd.Timedelta("60s"))
    assert staged(raw, hypnogram) == [[2, "N2"], [3, "R"]]


def test_the_aperiodic_fit_keeps_clear_of_a_filter_that_the_header_names(tmp_path):
    write_edf(tmp_path / "s1.edf", {"C3": noise(180, 128)}, 128)
    result = summary(raw_of().filter(None, 21, verbose="error"))
    (fit,) = result.tables["aperiodic"].itertuples()
    assert (fit.to_hz, fit.exponent) == (14, pytest.approx(0, abs=0.15))
    assert values_noted(result, "filters_cut_bands", "bands") == [["beta"]]
    near = summary(raw_of().filter(None, 35, verbose="error"))
    assert values_noted(near, "low_pass_near_aperiodic_fit", "clear_hz") == [23]
