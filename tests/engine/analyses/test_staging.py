import numpy as np
import pytest
from scipy import signal

from somnarium import InputError, read_recording
from somnarium.analyses import analysis_named
from somnarium.analyses.staging.agreement_sections import checks
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.framework.running.local import run_locally
from somnarium.framework.trained import TrainedModel
from somnarium.methods.staging.agreement import calibration_error
from somnarium.pages.blocks import Choices, Text
from somnarium.simulated.night import simulate_night
from tests.shared import data
from tests.synthetic import UCD_CODES, analyse, codes, noise, noted, source, write_edf

PROBABILITIES = ["p_W", "p_N1", "p_N2", "p_N3", "p_R"]
WITHOUT_EOG = {
    "eog_not_among_channels",
    "eog_not_recognised",
    "no_eog_to_stage_from",
    "unsuited_to_pretrained_stager",
    "stager_trained_without_eog",
}
NIGHTS = [simulate_night(70, rate_hz=100, seed=seed) for seed in range(3)]
EEG, EOG = NIGHTS[0].samples[:, 3], NIGHTS[0].samples[:, 6]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    paths = [
        write_edf(folder / f"{k}.edf", {"C4-M1": n.samples[:, 3], "LOC": n.samples[:, 6]}, 100)
        for k, n in enumerate(NIGHTS)
    ]
    return [source(path, night.stages) for path, night in zip(paths, NIGHTS, strict=True)]


@pytest.fixture(scope="module")
def trained(study):
    return {stager: analyse("staging", study, stager=stager) for stager in ("bayesian", "boosted")}


def ucd(name, stage_codes=UCD_CODES, **scoring):
    entry = ScoringEntry(file=f"{name}_stage.txt", codes=stage_codes, **scoring)
    return source(data(f"sleep/ucddb/{name}.edf"), scorings=[entry])


def stage(sources, **parameters):
    """Without drawing the page, which takes longer than staging these nights."""
    analysis = analysis_named("staging")
    return run_locally(analysis, analysis.parameters.checked(parameters), sources)


def probabilities(result):
    return result.tables["hypnogram"][PROBABILITIES].to_numpy()


@pytest.mark.parametrize(("name", "offset_s"), [("ucddb018", 300), ("ucddb022_gaps", -300)])
def test_a_real_scoring_shifted_by_ten_epochs_is_caught_and_then_agrees(name, offset_s):
    result = stage([ucd(name, offset_s=offset_s)])
    check = result.tables["scoring_checks"].iloc[0]
    assert (check["shift_s"], check["relabel"]) == (-offset_s, "")
    assert check["corrected_kappa"] >= 0.78
    (note,) = noted(result, "scoring_seems_faulty")
    assert (note["recording"], note["shift_s"], note["corrected_onset_s"]) == (name, -offset_s, 0)
    assert f"add {-offset_s} to the scoring's offset_s" in check["advice"]
    assert "rescaled_for_stager" in codes(result)


def test_a_real_scoring_read_with_another_labs_codes_is_caught():
    result = analyse("staging", [ucd("ucddb018", "0=W,1=N1,2=N2,3=N3,4=N4,5=R")])
    assert result.tables["scoring_checks"]["relabel"].tolist() == ["N1=R,N2=N1,N3=N2,R=N3,N4=N3"]
    (note,) = noted(result, "scoring_seems_faulty")
    assert note["relabel"] == {"N1": "R", "N2": "N1", "N3": "N2", "R": "N3", "N4": "N3"}
    assert "--codes" in result.tables["scoring_checks"]["advice"].item()


@pytest.mark.parametrize("stager", ["pretrained", "adapted", "bayesian", "boosted"])
def test_flat_and_marked_epochs_get_no_stage(tmp_path, trained, stager):
    path = write_edf(
        tmp_path / "a.edf", {"C4-M1": EEG * (np.arange(len(EEG)) // 3000 != 20), "LOC": EOG}, 100
    )
    artefact = {"onset_s": 905, "duration_s": 2, "label": "artefact"}
    result = analyse(
        "staging",
        [source(path, events=[artefact])],
        stager=stager,
        model=trained[stager].model if stager in trained else None,
    )
    unstaged = result.tables["hypnogram"].query("predicted == 'UNSCORED'")
    assert unstaged["epoch"].tolist() == [20, 30]
    assert (unstaged[PROBABILITIES] == 0.2).all(axis=None)
    assert probabilities(result).sum(axis=1) == pytest.approx(1)
    assert result.tables["agreement"].empty


def test_a_short_recording_is_told_how_long_it_must_be(tmp_path):
    with pytest.raises(InputError, match="has 2 min of signal, and needs at least 5 min"):
        stage([source(write_edf(tmp_path / "a.edf", {"C3": noise(120, 100)}, 100))])


def test_the_channels_are_a_live_central_derivation_the_left_eye_and_the_chin(tmp_path):
    labels = ["O1-Cz", "C3-Cz", "C4-Cz", "A1-Cz", "A2-Cz", "ROC", "LOC", "EMG leg", "EMG chin"]
    signals = {label: noise(300, 100, seed) for seed, label in enumerate(labels)}
    signals["C4-Cz"][3000:] = 0
    result = stage([source(write_edf(tmp_path / "a.edf", signals, 100))])
    assert result.tables["recordings"].loc[0, ["eeg", "eog", "emg"]].tolist() == ["C3-M2", "LOC", "EMG chin"]


def test_an_implausible_amplitude_is_rescaled_like_an_unknown_unit(tmp_path):
    loud, unknown, plain = (
        stage([source(write_edf(tmp_path / "a.edf", {"C4": EEG * gain}, 100, unit=unit))])
        for gain, unit in [(20, "uV"), (0.01, "a.u."), (1, "uV")]
    )
    assert probabilities(loud) == pytest.approx(probabilities(unknown), abs=0.05)
    assert noted(loud, "rescaled_for_stager")[0]["spread_uv"] > 200
    assert noted(unknown, "rescaled_for_stager")[0]["spread_uv"] is None
    assert "rescaled_for_stager" not in codes(plain)


def test_deep_sleep_that_depends_on_a_guessed_amplitude_gets_its_range(tmp_path):
    eeg = read_recording(data("sleep/prerau/prerau_cycle.edf")).read("EEG")[:, 0]
    result = stage([source(write_edf(tmp_path / "a.edf", {"C4": eeg}, 100, unit="a.u."))])
    (note,) = noted(result, "n3_depends_on_guessed_amplitude")
    now, quieter, louder = note["n_epochs"], note["n_if_quieter"], note["n_if_louder"]
    assert (round(note["quieter_uv"]), round(note["louder_uv"])) == (13, 30)
    assert quieter < now == result.tables["hypnogram"]["predicted"].eq("N3").sum() <= louder


def test_the_adapted_stager_beats_the_pretrained_on_each_real_recording_and_stays_calibrated():
    cycle = source(
        data("sleep/prerau/prerau_cycle.edf"), scorings=[ScoringEntry(file="prerau_cycle_stages.txt")]
    )
    nights = [ucd("ucddb018"), ucd("ucddb022_gaps"), cycle]
    plain, adapted = (stage(nights, stager=stager).tables for stager in ("pretrained", "adapted"))
    assert (adapted["agreement"]["kappa"] > plain["agreement"]["kappa"]).all()
    assert adapted["agreement"]["kappa"].mean() >= 0.82
    assert calibration_error(adapted["calibration"]) < calibration_error(plain["calibration"]) + 0.02


def test_the_adapted_stager_takes_each_sound_central_and_frontal_site_once_and_six_at_most(tmp_path):
    labels = ["O1", "AF3", "FC1", "FC2", "F3", "F4", "Fz", "C3", "C4", "Cz", "M1", "M2"]
    signals = {label: noise(300, 100, seed) for seed, label in enumerate(labels)}
    signals["F4"][3000:] = 0
    result = analyse("staging", [source(write_edf(tmp_path / "a.edf", signals, 100))], stager="adapted")
    used = result.tables["recordings"].loc[0, ["eeg", "more_eeg"]].tolist()
    assert used == ["C4-M1", "C3-M2, Cz-M1, F3-M2, Fz-M1, AF3"]
    assert noted(result, "further_eeg_not_used")[0]["channels"] == ["F4-M1", "F4"]
    assert "Cz-M1" in analysis_named("staging").present(result).methods
    assert "brief awakenings" in analysis_named("staging").propose(result)[0].scoring.warnings[0]


def test_the_adapted_stager_stages_an_epoch_from_the_channels_that_have_it(tmp_path):
    epochs = np.arange(len(EEG)) // 3000
    signals = {"C4-M1": EEG * ~np.isin(epochs, [20, 30]), "F3-M2": NIGHTS[0].samples[:, 0] * (epochs != 30)}
    result = stage([source(write_edf(tmp_path / "a.edf", signals, 100))], stager="adapted")
    assert result.tables["hypnogram"].query("predicted == 'UNSCORED'")["epoch"].tolist() == [30]
    assert probabilities(result).sum(axis=1) == pytest.approx(1)


def test_a_saved_stager_overrides_the_one_that_the_form_proposes(trained):
    staging = analysis_named("staging")
    assert (
        staging.parameters.checked({**staging.proposed, "model": trained["boosted"].model}).stager
        == "boosted"
    )


def test_stages_that_depend_on_an_unusual_amplitude_get_a_warning(tmp_path):
    eeg = read_recording(data("sleep/ucddb/ucddb018.edf")).read("EEG", rate_hz=100)[:, 0]
    eeg *= 21 / np.median(eeg.reshape(-1, 3000).std(axis=1))
    right, quiet = (
        stage([source(write_edf(tmp_path / "a.edf", {"C4": eeg * gain}, 100))]) for gain in (1, 0.4)
    )
    n_deep = quiet.tables["hypnogram"]["predicted"].eq("N3").sum()
    doubts = {"rescaled_for_stager", "n3_depends_on_guessed_amplitude", "stages_depend_on_amplitude"}
    assert doubts.isdisjoint(codes(right))
    (note,) = noted(quiet, "stages_depend_on_amplitude")
    assert "N3" in note["stages"]
    assert note["n_if_usual"]["N3"] != note["n_epochs"]["N3"] == n_deep


@pytest.mark.parametrize(
    ("label", "settings", "used", "said"),
    [
        ("Aux 1-A2", {}, "", {"eog_not_recognised": {"candidates": ["Aux 1-A2"]}}),
        ("Left Eye-A2", {}, "Left Eye-A2", {}),
        ("Ch 7", {}, "", {"eog_not_recognised": {"candidates": ["Ch 7"]}}),
        ("Pleth", {}, "", {"no_eog_to_stage_from": {}}),
        ("LOC", {"channels": "C4"}, "", {"eog_not_among_channels": {"channel": "LOC"}}),
        ("LOC", {}, "LOC", {}),
        ("Aux 1-A2", {"eog": "Aux 1-A2"}, "Aux 1-A2", {}),
        ("F7", {"eog": "F7", "channels": "C4,F7", "stager": "adapted"}, "F7", {}),
        ("F3", {"eog": "F3", "stager": "adapted"}, "F3", {}),
    ],
)
def test_staging_without_an_eog_says_so_and_how_to_name_one(tmp_path, label, settings, used, said):
    path = write_edf(tmp_path / "a.edf", {"C4": EEG[:30_000], label: EOG[:30_000]}, 100)
    result = stage([source(path)], **settings)
    assert result.tables["recordings"].loc[0, ["eog", "more_eeg"]].tolist() == [used, ""]
    assert codes(result) & WITHOUT_EOG == set(said)
    for code, fields in said.items():
        assert fields.items() <= noted(result, code)[0].items()


def test_trained_stagers_learn_simulated_nights_and_compare_their_features(trained):
    for stager, least_kappa, n_sets in [("bayesian", 0.4, 7), ("boosted", 0.7, 2)]:
        tables, model = trained[stager].tables, trained[stager].model
        assert model.held_out["kappa"] == tables["overall"]["kappa"][0] > least_kappa
        assert model.trained_on == "210 epochs from 3 nights of 3 subjects"
        assert tables["feature_sets"]["features"].nunique() == n_sets


def test_the_boosted_stager_does_not_depend_on_rate_or_gain(tmp_path, study, trained):
    faster = {
        label: signal.resample(x, len(x) * 256 // 100) * gain
        for label, x, gain in [("C4-M1", EEG, 0.01), ("LOC", EOG, 7)]
    }
    other = source(write_edf(tmp_path / "a.edf", faster, 256, unit="a.u."))
    first, second = np.split(probabilities(stage([study[0], other], model=trained["boosted"].model)), 2)
    assert first == pytest.approx(second, abs=0.05)


def test_a_subjects_own_scorings_never_reach_its_prediction(study):
    def predicted(stages):
        twin = source(study[0].path, stages, name="twin", subject={"code": "0"})
        return probabilities(stage([*study, twin], stager="bayesian"))

    right, wrong = predicted(NIGHTS[0].stages), predicted(NIGHTS[0].stages[::-1])
    assert right[:70] == pytest.approx(wrong[:70])
    assert right[70:140] != pytest.approx(wrong[70:140])


def test_a_downloaded_stager_knows_the_subjects_that_it_was_trained_on_by_their_files(
    tmp_path, study, trained
):
    (path := tmp_path / "model.json").write_text(
        trained["bayesian"].model.without_subjects().model_dump_json()
    )
    new = write_edf(tmp_path / "new.edf", {"C4-M1": EEG}, 100)
    others = [
        source(new, NIGHTS[0].stages, name=code + " again", subject={"code": code}) for code in ("0", "9")
    ]
    result = analyse("staging", [study[0], *others], model=TrainedModel.read(path))
    assert result.tables["agreement"]["held_out"].tolist() == [False, False, True]
    assert result.tables["overall"]["n_epochs"][0] == 70
    assert [note["recording"] for note in noted(result, "stager_knows_the_subject")] == ["0", "0 again"]


@pytest.mark.parametrize(
    ("saved", "settings", "said"),
    [
        (True, {}, {}),
        (
            True,
            {"smoothing": True, "features": "std"},
            {"features": ["kurtosis", "skewness", "standard deviation"], "smoothing": ["no"]},
        ),
        (True, {"folds": 3}, {"folds": ["Bayesian", "boosted"]}),
        (
            False,
            {"stager": "bayesian", "smoothing": True, "mixture_features": False},
            {"mixture_features": ["boosted"]},
        ),
    ],
)
def test_a_setting_without_effect_gets_a_warning(study, trained, saved, settings, said):
    model = trained["bayesian"].model if saved else None
    result = stage(study[: 2 - saved], model=model, **settings)
    fixed, idle = noted(result, "setting_fixed_by_saved_stager"), noted(result, "setting_of_another_stager")
    assert [note["level"] for note in fixed + idle] == ["warning"] * len(said)
    told = {note["setting"]: note["trained_with"] for note in fixed}
    assert told | {note["setting"]: note["stagers"] for note in idle} == said


def test_a_night_without_a_channel_that_the_stager_needs_fails_alone(tmp_path, study, trained):
    result = stage(
        [study[0], source(write_edf(tmp_path / "a.edf", {"C4-M1": EEG}, 100))],
        model=trained["boosted"].model,
    )
    (failure,) = noted(result, "failed")
    assert failure["recording"] == "a"
    assert "needs a usable channel of EOG" in failure["message"]
    assert set(result.tables["hypnogram"]["recording"]) == {"0"}


@pytest.mark.parametrize("stager", ["bayesian", "boosted"])
def test_a_stage_never_seen_is_named_and_never_predicted(study, stager):
    sources = [source(s.path, ["UNSCORED" if own == "R" else own for own in s.scoring.stages]) for s in study]
    result = stage(sources, stager=stager, mixture_features=False)
    assert noted(result, "stager_lacks_stages")[0]["stages"] == ["R"]
    assert not result.tables["hypnogram"]["p_R"].any()


def test_the_bayesian_stager_takes_nights_in_different_units_only_with_relative_amplitudes(tmp_path, study):
    def with_gain(gain, **parameters):
        other = source(
            write_edf(tmp_path / "a.edf", {"C4-M1": EEG * gain}, 100, unit="a.u."), NIGHTS[0].stages
        )
        return probabilities(stage([*study[1:], other], stager="bayesian", **parameters))

    with pytest.raises(InputError, match="differ in unit"):
        with_gain(1)
    assert with_gain(1, relative_amplitude=True) == pytest.approx(
        with_gain(100, relative_amplitude=True), abs=0.01
    )


@pytest.mark.parametrize(
    ("stager", "damage", "message"),
    [
        ("bayesian", {"transitions": [[0.5] * 5] * 5}, "add up to 1"),
        ("bayesian", {"likelihoods": {}}, "damaged"),
        ("boosted", {"rounds": [[{"splits": [[0, 0, 0, 1]], "leaves": [0, 0]}] * 5]}, "later nodes"),
        ("boosted", {"rounds": [[{"splits": [[9999, 0, 1, 2]], "leaves": [0, 0]}] * 5]}, "does not have"),
    ],
)
def test_a_damaged_model_is_refused_before_any_work(trained, stager, damage, message):
    model = trained[stager].model.model_dump()
    model["data"]["stager"] |= damage
    with pytest.raises(InputError, match=message):
        analysis_named("staging").parameters.checked({"model": model})


def test_a_stager_is_refused_on_epochs_of_another_length(trained):
    for model in (None, trained["bayesian"].model):
        with pytest.raises(InputError, match="epochs of 30 s"):
            analysis_named("staging").parameters.checked({"model": model, "epoch_s": 20})


def test_only_the_scorings_that_were_checked_are_cleared(study):
    result = stage([ucd("ucddb018"), *study[:2]])
    said = [block.text for block in checks(result, Choices()) if isinstance(block, Text)]
    assert said == [
        "No fault was found in the 1 scoring checked.",
        "Not checked, for too few epochs or stages: 2 of 3 scorings.",
    ]
