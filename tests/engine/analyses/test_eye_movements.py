import copy

import numpy as np
import pytest

from benchmarks.matching import f1_score
from somnarium import InputError, read_recording
from somnarium.analyses import ANALYSES
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.framework.running.local import run_locally
from somnarium.framework.trained import TrainedModel
from somnarium.pages.html import section_html
from somnarium.simulated.eog import simulate_eog
from somnarium.simulated.night import simulate_night
from tests.shared import data
from tests.synthetic import (
    analyse,
    has_note,
    noise,
    source,
    values_noted,
    write_edf,
)

EYES = ANALYSES["eye-movements"]
NIGHTS = [simulate_night(70, rate_hz=100, seed=seed) for seed in range(3)]
EEG, LEFT, RIGHT = NIGHTS[0].samples[:, [2, 6, 7]].T
DEPTH = ["p_W", "p_NREM", "p_R"]


def run(sources, **parameters):
    return run_locally(EYES, EYES.parameters.checked(parameters), sources)


def written(folder, k, gain=1, **header):
    signals = dict(zip(["C3-M2", "LOC", "ROC"], gain * NIGHTS[k].samples[:, [2, 6, 7]].T, strict=True))
    return write_edf(folder / f"n{k}.edf", signals, 100, **header)


def of(result, table, recording):
    return result.tables[table].query(f"recording == '{recording}'").reset_index(drop=True)


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eyes")
    return [written(folder, k) for k in range(3)]


@pytest.fixture(scope="module")
def study(paths):
    return [source(path, night.stages) for path, night in zip(paths, NIGHTS, strict=True)]


@pytest.fixture(scope="module")
def trained(study):
    return analyse("eye-movements", study)


@pytest.mark.parametrize(("rate_hz", "gain"), [(100, 1), (128, 1e-3), (200, 50), (256, 0.1), (512, 1)])
def test_each_kind_is_found_at_any_rate_and_gain(tmp_path, rate_hz, gain):
    samples, known = simulate_eog(1200, rate_hz=rate_hz, seed=rate_hz)
    path = write_edf(
        tmp_path / "a.edf", dict(zip(["LOC", "ROC"], gain * samples.T, strict=True)), rate_hz, unit=""
    )
    found = run([source(path)]).tables["movements"]
    assert min(f1_score(found, known, kind) for kind in ("blink", "saccade", "slow")) >= 0.85


def test_one_horizontal_channel_works_and_says_what_is_lost(tmp_path):
    samples, known = simulate_eog(600)
    result = run([source(write_edf(tmp_path / "a.edf", {"EOG horizontal": samples @ [1, -1]}, 100))])
    assert min(f1_score(result.tables["movements"], known, kind) for kind in ("saccade", "slow")) >= 0.85
    assert values_noted(result, "one_eog", "is_horizontal") == [True]


def test_real_slow_waves_are_not_counted_and_no_movement_in_rem_is_lost():
    scoring = ScoringEntry(file="somnoscreen_sao2_with_stages.edf")
    night = source(data("formats/recordings/somnoscreen_psg_15min.edf"), scorings=[scoring])
    both, one = analyse("eye-movements", [night]), run([night], channels="E1-E2")
    counts = [own.tables["movements"]["stage"].value_counts() for own in (both, one)]
    assert [(own.get("N3", 0), own["R"]) for own in counts] == [(0, 23), (0, 38)]
    assert has_note(one, "one_eog")
    assert not both.tables["agreement"]["held_out"].any()
    assert "flatters" in EYES.present(both).finding


def test_the_table_has_the_papers_twelve_cells_and_beats_the_commonest_class(trained):
    overall, hypnogram = trained.tables["overall"], trained.tables["hypnogram"]
    assert len(overall) == 12
    assert overall["held_out"].all()
    assert (overall.query("delta")["accuracy"] > overall.query("delta")["commonest_share"] + 0.15).all()
    cell = overall.query("smoothing_s == 100 and grouping == 'stages' and delta").iloc[0]
    assert cell["accuracy"] == pytest.approx((hypnogram["predicted"] == hypnogram["scored"]).mean())
    assert len(trained.tables["depth"]) == 3 * 70 * 30
    np.testing.assert_allclose(trained.tables["depth"][DEPTH].sum(axis=1), 1, atol=1e-6)


def test_a_held_out_subject_gets_the_model_that_the_others_would_save(study, trained, tmp_path):
    (tmp_path / "model.json").write_text(run(study[1:]).model.without_subjects().model_dump_json())
    applied = run(study[:1], model=TrainedModel.read(tmp_path / "model.json"))
    np.testing.assert_allclose(applied.tables["depth"][DEPTH], of(trained, "depth", "n0")[DEPTH], atol=1e-6)
    assert applied.tables["agreement"]["held_out"].all()
    assert "n1" not in (tmp_path / "model.json").read_text()


def test_all_nights_of_a_subject_are_held_out_together(paths, study):
    twice = [source(paths[k], NIGHTS[k].stages, subject={"code": "same"}) for k in (0, 1)]
    together, alone = run([*twice, study[2]]), run(study[:1], model=run(study[2:]).model)
    np.testing.assert_allclose(of(together, "depth", "n0")[DEPTH], alone.tables["depth"][DEPTH], atol=1e-6)


def test_a_saved_model_knows_its_training_files_and_serves_unscored_nights(paths, study, trained):
    result = analyse("eye-movements", [study[0], source(paths[1])], model=trained.model.without_subjects())
    assert not result.tables["agreement"]["held_out"].any()
    assert has_note(result, "depth_model_knows_the_subject")
    assert of(result, "depth", "n1")[DEPTH].notna().all(axis=None)
    assert [proposal.scoring.by_model for proposal in EYES.propose(result)] == [True, True]


@pytest.mark.parametrize(
    "damage",
    [
        lambda own: own["gaussians"].pop(),
        lambda own: own["gaussians"][0]["variances"][0].__setitem__(0, 0),
        lambda own: own["gaussians"][0]["means"][0].pop(),
        lambda own: own["gaussians"][1]["classes"].reverse(),
    ],
)
def test_a_damaged_model_is_refused(trained, damage):
    damage(own := copy.deepcopy(trained.model.data))
    with pytest.raises(InputError, match="damaged"):
        EYES.parameters.checked({"model": trained.model.model_copy(update={"data": own})})


def test_training_takes_only_epochs_on_which_two_people_agree(paths):
    stages = NIGHTS[0].stages
    second, by_model = (
        [stage.replace("N1", "N2") for stage in stages],
        ScoringEntry(stages=["W"] * 70, by_model=True),
    )
    result = run(
        [source(paths[0], scorings=[ScoringEntry(stages=stages), by_model, ScoringEntry(stages=second)])]
    )
    priors = result.tables["gaussians"].query("grouping == 'stages'").groupby("stage")["prior"].first()
    assert "N1" not in priors
    assert priors["N2"] == pytest.approx(stages.count("N2") / (70 - stages.count("N1")))
    assert set(result.tables["agreement"]["n_epochs"]) == {70}


def test_a_second_scorer_who_has_only_begun_costs_only_the_epochs_that_differ(paths):
    stages = NIGHTS[0].stages
    begun = ["N1" if stages[0] == "W" else "W", "UNSCORED", "MOVEMENT", *stages[3:5]]
    result = run([source(paths[0], scorings=[ScoringEntry(stages=stages), ScoringEntry(stages=begun)])])
    assert result.model.trained_on.startswith("68 epochs")
    assert values_noted(result, "scorers_differ", "n_differing", "n_twice") == [(2, 4)]
    assert "had scored 4 epochs, and the 2 in which" in EYES.present(result).methods


def test_stages_3_and_4_stay_apart_only_where_the_scoring_has_both(paths, study):
    older = [source(paths[0], [s.replace("3", "4") if k > 35 else s for k, s in enumerate(NIGHTS[0].stages)])]
    apart = analyse("eye-movements", older)
    assert {"N3", "N4"} <= set(apart.tables["gaussians"]["stage"]) & set(apart.tables["hypnogram"]["scored"])
    assert apart.tables["hypnogram"]["p_N4"].max() > 0.1
    assert "N4" not in set(run(older, keep_stage_4=False).tables["gaussians"]["stage"])
    merged = run(study[:1], model=apart.model).tables["hypnogram"]
    assert "p_N4" not in merged
    np.testing.assert_allclose(merged["p_N3"], apart.tables["hypnogram"].eval("p_N3 + p_N4"), atol=1e-9)
    assert values_noted(run([*older, study[1]]), "scoring_without_stage_4", "recordings") == [["n1"]]


def test_rem_density_counts_the_rapid_movements_in_scored_rem(trained):
    in_rem = [
        w for w in NIGHTS[0].waves if w.label == "saccade" and NIGHTS[0].stages[int(w.onset_s // 30)] == "R"
    ]
    density = of(trained, "rem_density", "n0").iloc[0]
    assert density["rem_min"] == NIGHTS[0].stages.count("R") / 2
    assert density["per_min"] == pytest.approx(len(in_rem) / density["rem_min"], rel=0.15)
    assert 0.7 < density["mini_epoch_share"] * 20 / density["per_min"] <= 1


def scored_eog(folder, samples, stages):
    signals = dict(zip(["LOC", "ROC"], samples.T, strict=True))
    return run([source(write_edf(folder / "a.edf", signals, 100), stages)])


def test_the_same_real_rem_has_one_density_whatever_sleep_surrounds_it(tmp_path):
    rem = read_recording(data("sleep/snippets/rem_eog_256Hz.edf")).read(["LOC", "ROC"], 0, 840, rate_hz=100)
    deep = read_recording(data("sleep/unscored/napview_25min.edf")).read(
        ["EOG EOG1", "EOG EOG2"], 0, 600, rate_hz=100
    )
    stages = ["N3"] * 20 + ["R"] * 28 + ["N3"] * 20
    quiet, loud = (
        scored_eog(tmp_path, np.vstack([gain * deep, rem, gain * deep]), stages).tables for gain in (0.2, 1)
    )
    assert loud["recordings"]["threshold"][0] > 3 * quiet["recordings"]["threshold"][0]
    assert quiet["rem_density"]["per_min"][0] == pytest.approx(22, abs=1)
    assert loud["rem_density"]["n_rapid"][0] == pytest.approx(quiet["rem_density"]["n_rapid"][0], abs=1)


@pytest.mark.parametrize("pause_s", [20, 3, 0.2])
def test_dense_rem_does_not_raise_its_own_threshold(tmp_path, pause_s):
    samples, known = simulate_eog(600, mean_pause_s=pause_s)
    tables = scored_eog(tmp_path, samples, ["R"] * 20).tables
    assert tables["recordings"]["rem_threshold"][0] == 30
    assert tables["rem_density"]["n_rapid"][0] == pytest.approx(
        sum(own.label != "slow" for own in known), rel=0.08
    )


def test_broken_rem_loses_no_movement_at_its_edges(tmp_path):
    samples = simulate_eog(1200, mean_pause_s=0.2)[0]
    whole, broken = (
        scored_eog(tmp_path, samples, stages).tables["rem_movements"]
        for stages in (["R"] * 40, ["R", "W"] * 20)
    )
    assert len(broken) == pytest.approx((whole["epoch"] % 2 == 0).sum(), abs=1)


def test_noise_that_raises_the_threshold_of_rem_density_is_told(tmp_path):
    result = scored_eog(tmp_path, simulate_eog(300, noise_uv=20, mean_pause_s=1e6)[0], ["R"] * 10)
    assert result.tables["rem_density"]["per_min"][0] < 0.5
    assert values_noted(result, "rem_threshold_raised", "least_uv") == [30]


def test_the_eeg_keeps_out_real_slow_waves_that_reach_the_eyes_unequally():
    result = analyse("eye-movements", [source(data("sleep/unscored/napview_25min.edf"))])
    onsets_s = result.tables["movements"]["onset_s"]
    assert (onsets_s < 1040).sum() <= 2
    assert onsets_s.between(1148, 1149).any()
    assert result.tables["recordings"]["n_on_slow_waves"][0] == 66 - len(onsets_s)


def test_an_eeg_beside_the_eyes_drops_no_movement(tmp_path):
    samples = simulate_eog(300)[0]
    signals = {"LOC": samples[:, 0], "ROC": samples[:, 1], "Fpz-Cz": 2 * samples[:, 0]}
    result = run([source(write_edf(tmp_path / "a.edf", signals, 100))])
    assert result.tables["recordings"]["n_on_slow_waves"].isna().all()
    assert values_noted(result, "slow_waves_not_screened_near_the_eyes", "channel") == ["Fpz-Cz"]


def test_without_a_scoring_there_are_movements_and_signals_and_no_depth(paths):
    result = analyse("eye-movements", [source(paths[0])])
    assert len(result.tables["movements"]) > 50
    assert result.tables["depth"]["delta"].notna().all()
    assert result.tables["depth"][DEPTH].isna().all(axis=None)
    assert result.tables["agreement"].empty
    assert (result.model, EYES.propose(result)) == (None, [])


def test_a_scoring_of_one_stage_gives_no_agreement(paths):
    assert run([source(paths[0], ["W"] * 70)]).tables["agreement"].empty


def test_an_unknown_unit_makes_all_signals_relative(tmp_path, study, trained):
    unknown = source(written(tmp_path, 0, gain=0.001, unit="a.u."), NIGHTS[0].stages)
    result, relative = run([unknown, study[1]]), run(study[:2], relative_amplitude=True)
    assert has_note(result, "signals_are_relative")
    columns = ["blink", "saccade", "slow", "delta"]
    # Slow waves are kept out only in µV, which concerns deep sleep alone.
    first, second = (own.tables["depth"].query("scored in ('W', 'R')")[columns] for own in (result, relative))
    np.testing.assert_allclose(first, second, atol=0.01)
    assert has_note(result, "slow_waves_not_screened_without_unit")
    units = result.tables["measures"].query("measure == 'rem_density_per_min'")["unit"]
    assert units.tolist() == ["per min above the noise", "per min"]
    with pytest.raises(InputError, match="takes amplitudes in µV"):
        run([unknown], model=trained.model)


def test_bad_epochs_get_no_numbers_and_a_flat_eeg_costs_only_delta(tmp_path, study):
    epochs = np.arange(len(EEG)) // 3000
    signals = {"C3-M2": EEG * (epochs != 40), "LOC": LEFT * (epochs != 2), "ROC": RIGHT}
    result = run([source(write_edf(tmp_path / "a.edf", signals, 100), NIGHTS[0].stages), study[1]])
    depth = of(result, "depth", "a")
    assert set(depth["onset_s"][depth["p_W"].isna()] // 30) == {2}
    assert set(depth["onset_s"][depth["delta"].isna()] // 30) == {2, 40}
    assert 2 not in set(of(result, "movements", "a")["epoch"])
    assert of(result, "agreement", "a").groupby("delta")["n_epochs"].max().tolist() == [69, 68]
    assert "left out: flat" in section_html(EYES.present(result).sections[0], {"epoch": "2"})


def test_times_run_on_through_a_gap():
    night = source(data("formats/recordings/derived/eeg_edfplus_d_gap.edf"))
    result = analyse("eye-movements", [night])
    assert result.tables["hypnogram"]["left_out"].tolist() == ["", "", "gap", "", ""]
    assert result.tables["depth"]["delta"].isna().tolist() == [60 <= second < 90 for second in range(150)]


@pytest.mark.parametrize(
    ("labels", "parameters", "chosen"),
    [
        (["EOG right", "EOG left", "Cz"], {}, ["EOG left", "EOG right", "Cz"]),
        (["VEOG", "HEOG"], {}, ["HEOG", "", ""]),
        (["E1", "E1-M2", "E2", "E2-M1"], {}, ["E1-M2", "E2-M1", ""]),
        (["EOG1", "EOG2", "EOG3"], {}, ["EOG1", "EOG2", ""]),
        (["F7", "F8", "O1"], {"eog": "F7,F8"}, ["F7", "F8", "O1"]),
        (["LOC", "ROC", "C3", "O1"], {"channels": "O1"}, ["LOC", "ROC", "O1"]),
    ],
)
def test_channels_are_chosen_by_their_labels(tmp_path, labels, parameters, chosen):
    path = write_edf(tmp_path / "a.edf", {label: noise(60, seed=k) for k, label in enumerate(labels)})
    setup = run([source(path)], **parameters).tables["recordings"]
    assert setup[["eog", "second_eog", "eeg"]].iloc[0].tolist() == chosen


def test_a_dead_eog_leaves_the_other_and_rates_may_differ(tmp_path):
    signals = {"LOC": 0 * LEFT[:9000], "ROC": RIGHT[:9000], "C3": (noise(90), 64, "uV")}
    result = run([source(write_edf(tmp_path / "a.edf", signals, 100))])
    assert values_noted(result, "other_channel_used", "used", "preferred") == [(["ROC"], ["LOC", "ROC"])]
    assert result.tables["depth"]["delta"].notna().all()


@pytest.mark.parametrize(
    ("signals", "message"),
    [
        ({"C3": noise(60), "ECG": noise(60)}, "The channels are C3 and ECG"),
        ({"LOC": noise(60), "ROC": noise(60)}, "same signal"),
        ({"LOC": noise(60), "ROC": (noise(60, seed=1), 64, "a.u.")}, "differ in unit"),
        ({"EOG": (noise(60, 10), 10, "uV")}, "too slow"),
        ({f"EOG {name}": noise(60) for name in "abc"}, "not clear which"),
    ],
)
def test_an_unusable_eog_is_refused(tmp_path, signals, message):
    with pytest.raises(InputError, match=message):
        run([source(write_edf(tmp_path / "a.edf", signals))])


def test_the_viewer_gets_the_movements_and_the_depth(trained):
    events = EYES.detections(trained, "n1")
    assert [event.onset_s for event in events] == [
        onset_s for table in ("movements", "rem_movements") for onset_s in of(trained, table, "n1")["onset_s"]
    ]
    _, figure = EYES.beside_traces(trained, "n1", 95)
    expected = of(trained, "depth", "n1")[DEPTH].iloc[90:120].mean()
    np.testing.assert_allclose(figure.figure.data[0].y, expected, rtol=1e-5)
    assert "not searched" in next(iter(EYES.beside_traces(trained, "n1", 1e6))).text


def test_every_section_draws_other_choices(trained):
    chosen = {"recording": "n2", "form": "peaks", "grouping": "stages", "from_s": "100", "to_s": "400"}
    drawn = {section.key: section_html(section, chosen) for section in EYES.present(trained).sections}
    assert 'data-recording="n2"' in drawn["depth"]
    assert "T23:01:40" in drawn["signals"]
