import datetime as dt

import mne
import numpy as np
import pandas as pd
import pytest

import somnarium
from benchmarks.rates.scalp_maps import DESIGNS, Design, estimates_of, measures_of
from somnarium.analyses import ANALYSES
from somnarium.framework.inputs.sources import Source
from somnarium.framework.measures.places import places_among
from somnarium.framework.running.local import run_locally
from somnarium.methods.maps.projection import angles_deg, flattened, scalp_directions
from somnarium.methods.maps.surface import covers_the_head, surface_through
from somnarium.methods.statistics.max_statistic import resampled_t
from somnarium.methods.statistics.robust import null_scores, robust_contrasts
from somnarium.pages.blocks import Choices, Figure, Text
from somnarium.questions import answer
from somnarium.questions.sections import section_of
from somnarium.reading.recordings.montage import Montage
from somnarium.reading.recordings.standard_positions import TEN_FIVE, standard_positions
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.subjects import Subject
from somnarium.simulated.cap import LABELS, RATE_HZ, simulate_nap
from somnarium.simulated.files import write_simulated
from tests.synthetic import has_note

CAP = list(LABELS)


def points_of(names):
    return places_among(pd.DataFrame({"channel": names}))[["scalp_x", "scalp_y"]]


def night(folder, samples, labels=LABELS, name="n", group="", **montage):
    write_simulated(path := folder / f"{name}.edf", samples, labels, RATE_HZ, dt.datetime(2020, 1, 1))
    return Source(name=name, subject=Subject(code=name, group=group), path=path, montage=Montage(**montage))


def noise(n_channels, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (60 * RATE_HZ, n_channels))


def analysed(name, sources, **parameters):
    return run_locally(ANALYSES[name], ANALYSES[name].parameters(**parameters), sources)


def blocks_of(name, result, **chosen):
    (section,) = (own for own in ANALYSES[name].present(result).sections if own.key == "maps")
    return list(section.draw(Choices(chosen)))


def traces_of(blocks):
    return next(block for block in blocks if isinstance(block, Figure)).figure.data


def starred(blocks):
    stars = [
        trace for trace in traces_of(blocks) if trace.type == "scatter" and trace.marker.symbol == "star"
    ]
    return {
        name
        for name, (x, y) in points_of(CAP).iterrows()
        for own in stars
        if (x, y) in zip(own.x, own.y, strict=True)
    }


def test_the_nose_is_up_and_the_left_ear_on_the_left():
    points = points_of(["Cz", "EEG Fpz-A1", "T3", "O2-M1"]).to_numpy()
    assert points == pytest.approx(np.array([[0, 0], [0, 0.8], [-0.8, 0], [0.25, -0.76]]), abs=0.01)


@pytest.mark.parametrize(
    ("montage", "layout"),
    [
        ("biosemi128", "BioSemi 128"),
        ("biosemi256", "BioSemi 256"),
        ("GSN-HydroCel-64_1.0", "EGI HydroCel 64"),
        ("GSN-HydroCel-257", "EGI HydroCel 256"),
    ],
)
def test_a_whole_numbered_cap_lies_where_mne_has_it(montage, layout):
    positions = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    places = places_among(pd.DataFrame({"channel": list(positions)})).loc[list(positions)]
    theirs = flattened(scalp_directions(np.array(list(positions.values()))))
    assert angles_deg(places[["scalp_x", "scalp_y"]].to_numpy(float), theirs).diagonal().max() < 4
    assert set(places["scalp_layout"].drop("Cz", errors="ignore")) == {layout}
    assert covers_the_head(theirs)


@pytest.mark.parametrize(
    ("names", "placed"),
    [
        (["Fpz-Cz", "Pz-Oz"], []),
        (["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "C3-M2"], ["C3-M2"]),
        (["F3-Cz", "C3-Cz", "O1-Cz", "F4-C4"], ["F3-Cz", "C3-Cz", "O1-Cz"]),
        ([f"{bank}{number}" for bank in "AC" for number in range(1, 33)], []),
        ([f"E{number}-E{number + 1}" for number in range(1, 33)], []),
    ],
)
def test_bipolar_channels_and_parts_of_numbered_caps_have_no_place(names, placed):
    assert list(points_of(names).index) == placed


def test_a_surface_needs_channels_all_over_the_head_and_invents_no_peak():
    frontal = [name for name, position in standard_positions(TEN_FIVE).items() if position[1] > 0]
    assert len(points_of(frontal)) > 30
    assert not covers_the_head(points_of(frontal).to_numpy())
    points = points_of(CAP).to_numpy()
    assert covers_the_head(points)
    surface = surface_through(points, np.isin(CAP, ["F4", "C4"]).astype(float))
    assert (np.nanmin(surface.values), np.nanmax(surface.values)) == (0, 1)
    row, column = np.unravel_index(np.nanargmax(surface.values), surface.values.shape)
    assert surface.xs[column] > 0.25
    assert surface.ys[row] > -0.05
    assert np.isnan(surface.values[0, 0])


def test_few_channels_are_dots_and_a_derivation_between_two_of_them_is_named(tmp_path):
    source = night(tmp_path, noise(4), ["F3", "C3", "O1", "M2"])
    result = analysed("sleep-summary", [source], channels=["F3-M2", "C3-M2", "F3-O1"])
    blocks = blocks_of("sleep-summary", result)
    assert {trace.type for trace in traces_of(blocks)} == {"scatter"}
    assert traces_of(blocks)[-1].text == ("F3-M2", "C3-M2")
    assert Text("Not drawn, being bipolar or of unknown position: F3-O1.") in blocks


def test_a_file_s_positions_are_used_unless_they_contradict_the_names(tmp_path):
    standard = np.array([standard_positions(TEN_FIVE)[name.upper()] for name in CAP])

    def places(labels, positions):
        given = dict(zip(labels, map(tuple, 90 * positions + [0, 10, 40]), strict=True))
        result = analysed("sleep-summary", [night(tmp_path, noise(19), labels, positions=given)])
        return places_among(result.tables["measures"]).loc[labels], has_note(result, "positions_not_used")

    from_file, is_doubted = places([f"EEG {number}" for number in range(19)], standard)
    assert from_file[["scalp_x", "scalp_y"]].to_numpy() == pytest.approx(points_of(CAP).to_numpy(), abs=1e-3)
    assert set(from_file["scalp_layout"]) == {"file"}
    assert not is_doubted
    turned, is_doubted = places(CAP, standard[:, [1, 0, 2]] * [1, -1, 1])
    assert set(turned["scalp_layout"]) == {TEN_FIVE}
    assert is_doubted


def test_each_channel_has_its_own_tail_weight_and_skew(tmp_path):
    rng, samples = np.random.default_rng(1), noise(3)
    samples[:, 0] = 10 * rng.standard_t(4, len(samples))
    samples[:, 2] = 10 * (rng.standard_normal(len(samples)) - 3 * np.abs(rng.standard_normal(len(samples))))
    source = night(tmp_path, samples, ["F3", "C3", "O1"])
    source = source.model_copy(update={"scorings": [Scoring(stages=["N2", "N2"], epoch_s=30)]})
    result = analysed("distributions", [source], surrogates=0, channels_alone=True)
    values = result.tables["measures"].query("stage == 'N2'").set_index(["measure", "channel"])["value"]
    assert values["tail_weight_alone"].tolist() == pytest.approx([0.25, 0, 0], abs=0.04)
    assert values["skew_alone"][["F3", "O1"]].tolist() == pytest.approx([0, -3], abs=0.5)
    assert traces_of(blocks_of("distributions", result))[-1].hovertext[0].startswith("F3: 0.2")
    without = analysed("distributions", [source], surrogates=0).tables["measures"]
    assert set(without.loc[without["channel"] != "", "measure"]) == {"channel_skew"}


def test_a_result_maps_a_night_a_group_and_their_difference(tmp_path):
    rng, sources = np.random.default_rng(0), []
    for number, group in enumerate("ab" * 6):
        samples = simulate_nap(rng, loss_at_c3=0.7 if group == "b" else 0)[: 30 * RATE_HZ]
        sources.append(night(tmp_path, samples[:, [8, 11]], ["C3", "T8"], name=f"n{number}", group=group))
    result = analysed("sleep-summary", sources)
    rows = result.tables["measures"].query("measure == 'absolute_sigma' and channel == 'C3'")
    for view, own in {
        "recording:n2": rows.query("recording == 'n2'"),
        "group:b": rows.query("group == 'b'"),
    }.items():
        *_, dots = traces_of(blocks_of("sleep-summary", result, measure="absolute_sigma", of=view))
        (text,) = (text for text in dots.hovertext if text.startswith("C3"))
        assert float(text.split()[1]) == pytest.approx(np.exp(np.log(own["value"]).mean()), rel=0.01)
    stars = starred(blocks_of("sleep-summary", result, measure="absolute_sigma", of="effect:group"))
    assert stars == {"C3"}


def test_a_resample_s_t_is_that_of_the_model_fitted_anew():
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(9), 2)
    fixed = np.column_stack([np.ones(18), subject < 3, np.tile([0, 1], 9)])
    values, contrast = rng.normal(size=18) + 3 * rng.normal(size=9)[subject], np.array([[0.0, 1, 0]])
    signs = np.vstack([np.ones(9), rng.choice([-1.0, 1.0], (3, 9))])
    under_null = fixed[:, ::2] @ np.linalg.lstsq(fixed[:, ::2], values)[0]
    resamples = under_null + signs[:, subject] * (values - under_null)
    fit = robust_contrasts(fixed, subject, resamples.T, contrast)
    (scores,) = null_scores(fixed, subject, values, contrast)
    assert resampled_t(scores, signs) == pytest.approx((fit.estimate / fit.se)[:, 0])

    kept = np.arange(18) % 5 > 0  # Unbalanced, so that the subjects' variance matters.
    fit = robust_contrasts(fixed[kept], subject[kept], values[kept, None], np.eye(3)[1:])
    scores = null_scores(fixed[kept], subject[kept], values[kept], np.eye(3)[1:])
    assert [resampled_t(own, signs)[0] for own in scores] == pytest.approx((fit.estimate / fit.se)[0])


def test_random_groups_seldom_get_a_star_though_single_channels_often_differ():
    rng, design = np.random.default_rng(0), Design()
    draws = [estimates_of(design, measures_of(design, rng))[["p", "p_map"]].min() for _ in range(60)]
    unadjusted, on_the_map = (np.array(draws) < 0.05).sum(axis=0)
    assert on_the_map <= 6 < 15 < unadjusted
    assert 0.35 < np.median([draw["p_map"] for draw in draws]) < 0.65


@pytest.mark.parametrize(
    "design", [own for own in DESIGNS.values() if own.sizes != (5, 5)], ids=lambda own: own.effect
)
def test_a_planted_effect_gets_its_star_whatever_the_order_of_the_rows(design):
    measures = measures_of(design._replace(channels=LABELS), np.random.default_rng(0), 5)
    answered = somnarium.compare(measures, design.effect, design.covariates)
    stars = starred(blocks := list(section_of(answered, design.effect).draw(Choices())))
    assert "C3" in stars
    assert "T8" not in stars
    assert traces_of(blocks)[0].type == "heatmap"
    warns_of_sizes = any(isinstance(block, Text) and "twice" in block.text for block in blocks)
    assert warns_of_sizes == (design.sizes == (24, 8))
    assert "wild bootstrap" in answered.methods
    ours, shuffled = (
        own.set_index("channel")["p_map"][CAP]
        for own in (
            answered.estimates,
            estimates_of(
                design, measures.sort_values("channel")[::-1].sort_values("condition", kind="stable")
            ),
        )
    )
    assert ours.tolist() == pytest.approx(shuffled.tolist())


def test_the_finding_does_not_deny_what_the_map_shows():
    first = pd.DataFrame({"subject": range(16), "group": ["a", "b"] * 8, "measure": "power"})
    first["value"] = np.random.default_rng(0).normal(size=16) + 1.1 * (first["group"] == "b")
    answered = somnarium.compare(pd.concat(first.assign(channel=name) for name in CAP), "group")
    assert answered.estimates["p_map"].max() < 0.05 < answered.estimates["p_adjusted"].min()
    assert answered.finding.startswith("The groups differ in power")
    assert "by Holm's more cautious adjustment no test is significant" in answered.finding


def test_too_many_tests_to_resample_fall_back_on_holm_and_say_so(monkeypatch):
    monkeypatch.setattr(answer, "MOST_RESAMPLED", 10)
    answered = somnarium.compare(measures_of(Design(), np.random.default_rng(0), 5), "group")
    blocks = list(section_of(answered, "group").draw(Choices()))
    assert "C3" in starred(blocks)
    assert "by Holm's method" in next(block for block in blocks if isinstance(block, Figure)).caption
    assert has_note(answered, "too_many_to_resample")
