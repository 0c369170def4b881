from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import somnarium
from somnarium.analyses import ANALYSES
from somnarium.analyses.itakura import pairs
from somnarium.compat import first_release
from somnarium.compat.results import result_as_today, sections_of_run
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.framework.reporting.report import Report
from somnarium.framework.running.local import run_locally
from somnarium.methods.statistics.permutation import group_test
from somnarium.pages.figures.theme import stage_title
from somnarium.pages.html import section_html
from tests.shared import data
from tests.synthetic import UCD_CODES, analyse, codes, noise, noted, source, write_edf

ITAKURA = ANALYSES["itakura"]
STAGES = ["W", "N2", "N2", "W", "N2", "N2"]


def run(sources, **parameters):
    return run_locally(ITAKURA, ITAKURA.parameters.checked(parameters), sources)


def night(folder, k, group="", stages=STAGES, code=None, rate_hz=64, pole=None, **known):
    """An AR(2) process. Only in N2 does it depend on the group."""
    poles = [0.2 if stage == "W" else pole or (1.2 if group == "b" else 0.8) for stage in stages or STAGES]
    epochs = [signal.lfilter([1], [1, -a, 0.4], noise(30, seed=100 * k + j)) for j, a in enumerate(poles)]
    samples = signal.resample_poly(np.concatenate(epochs), rate_hz, 64)
    path = write_edf(folder / f"n{k}.edf", {"O1": samples[::-1], "C3": samples}, rate_hz)
    return source(path, stages, subject={"code": code or f"s{k}", "group": group}, **known)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("itakura")
    return [night(folder, k, "ab"[k % 2]) for k in range(10)]


@pytest.fixture(scope="module")
def compared(study):
    return analyse("itakura", study)


@pytest.mark.parametrize("estimator", ["yule_walker", "kalman"])
def test_the_kth_clean_epochs_of_a_stage_are_paired(tmp_path, estimator):
    artefact = {"onset_s": 40, "duration_s": 1, "label": "artefact"}
    sources = [
        night(tmp_path, 0, events=[artefact]),
        night(tmp_path, 1, stages=["N2", "R", "N2", "N2", "N2"]),
    ]
    distances = analyse("itakura", sources, estimator=estimator).tables["distances"]
    assert distances.drop(columns="distance").to_numpy().tolist() == [["s0", "s1", "N2", k] for k in range(3)]
    x, y = (own.open().read("C3").reshape(-1, 1920) for own in sources)
    expected = [
        somnarium.itakura_distance(x[j], y[k], estimator=estimator) for j, k in [(2, 0), (4, 2), (5, 3)]
    ]
    np.testing.assert_allclose(distances["distance"], expected, rtol=1e-8)


def test_groups_differ_in_the_stage_where_they_were_made_to(compared):
    tests = compared.tables["groups"].set_index("stage")
    assert tests.loc["N2", ["p", "p_holm"]].tolist() == pytest.approx([2 / 252, 8 / 252])  # Of four tests.
    assert tests.loc["W", "p_holm"] > 0.05
    assert (
        "spectral shape, in N2 (adjusted p = 0.032). No difference in spread"
        in ITAKURA.present(compared).finding
    )
    means = compared.tables["subject_distances"].query("stage == 'N2'")
    same = means["first"].str[1].astype(int) % 2 == means["second"].str[1].astype(int) % 2
    known = means.groupby(same)["distance"].mean()
    assert tests.loc["N2", ["between", "within"]].tolist() == pytest.approx(known.tolist())
    sides = np.sign(compared.tables["embedding"].query("stage == 'N2'")["x"]).tolist()
    assert sides == [sides[0]] * 5 + [-sides[0]] * 5


def test_a_group_that_only_varies_more_is_said_to(tmp_path):
    poles = [*np.linspace(0.78, 0.82, 8), 0.5, 0.55, 0.6, 1.0, 1.05, 1.1]
    result = analyse("itakura", [night(tmp_path, k, "ab"[k >= 8], pole=pole) for k, pole in enumerate(poles)])
    finding = ITAKURA.present(result).finding
    assert finding.startswith("The groups differ in spread, how much their members vary, in N2 (")
    assert " in b against " in finding
    assert "No difference in location" in finding


def test_a_group_of_one_is_left_out_of_the_tests(tmp_path, study):
    result = analyse("itakura", [*study[:4], night(tmp_path, 40, "c")])
    assert result.tables["groups"]["n_subjects"].tolist() == [4, 4]
    assert result.tables["groups"]["p_spread"].isna().all()
    assert noted(result, "groups_of_one_not_tested")[0]["groups"] == ["c"]


def test_the_offline_report_has_the_paper_s_figures_for_n2_and_rem(tmp_path):
    sources = [night(tmp_path, k, "ab"[k % 2], stages=["N2", "N2", "N2", "R"]) for k in range(4)]
    html = "".join(Report.of(ITAKURA, run(sources)).pieces())
    for pair in ("s0 (a) against s2 (a)", "s1 (b) against s3 (b)", "s0 (a) against s1 (b)"):
        for stage in ("N2", "R"):
            assert f"{pair} in {stage_title(stage)}: mean" in html


def test_the_tables_of_the_first_release_are_drawn_in_their_own_words(compared):
    tables = {name: own for name, own in compared.tables.items() if name != "group_spreads"}
    tables["groups"] = tables["groups"].loc[:, :"smallest_p_holm"]
    old = result_as_today(replace(compared, tables=tables), "itakura", "0.1.0")
    sections, methods = sections_of_run(ITAKURA, old, "0.1.0"), first_release.methods(ITAKURA, old)
    html = "".join(map(section_html, sections))
    assert [section.key for section in sections] == [section.key for section in ITAKURA.sections(compared)]
    assert "Permutation test" in html
    assert "between groups less that within groups was tested" in methods
    assert not [words for words in ("cannot be shown", "Welch") if words in html + methods]


def test_a_subject_is_not_counted_in_their_own_group(compared):
    own = compared.tables["group_distances"].query("subject == 's0' and stage == 'N2'").set_index("group")
    means = compared.tables["subject_distances"].query("first == 's0' and stage == 'N2'").set_index("second")
    assert own["n_subjects"].tolist() == [4, 5]
    assert own.loc["a", "distance"] == pytest.approx(means.loc[["s2", "s4", "s6", "s8"], "distance"].mean())


def test_too_few_subjects_are_said_in_words(study):
    too_few, research_only = ITAKURA.present(run(study[:8])).caveats
    assert "too few subjects" in too_few
    assert "below 0.114" in too_few
    assert "research measure" in research_only


def test_nights_that_stand_in_for_subjects_are_pointed_out(study, compared):
    bare = [s.model_copy(update={"subject": s.subject.model_copy(update={"code": s.name})}) for s in study]
    assert "files_as_subjects" in codes(run(bare[:4]))
    assert "files_as_subjects" not in codes(compared)


def test_aic_picks_the_order_for_either_estimator(study):
    result = run(study[:3], order_by_aic=True, estimator="kalman")
    assert list(result.tables["epochs"].columns[-4:]) == ["a1", "a2", "r1", "r2"]
    assert "order 2, by a Kalman filter" in ITAKURA.present(result).methods
    assert "aic_still_falling" not in codes(result)
    assert noted(run(study[:1], order_by_aic=True, max_order=2), "aic_still_falling")[0]["order"] == 2


def test_rates_are_brought_to_the_lowest_with_a_warning(tmp_path, study):
    result = run([*study[:3], night(tmp_path, 21, "b", rate_hz=256)])
    assert set(result.tables["recordings"]["rate_hz"]) == {64}
    (note,) = noted(result, "brought_to_one_rate")
    assert (note["stored_hz"], note["rate_hz"], note["level"]) == ([64, 256], 64, "warning")
    assert [note["column"] for note in noted(result, "groups_differ_in_equipment")] == ["stored_rate_hz"]
    same = run([study[0], night(tmp_path, 22, "a", rate_hz=256)], rate_hz=40)
    assert same.tables["distances"]["distance"].max() < 0.03
    assert "empty_band_in_ar_model" in codes(run(study[:1], rate_hz=128))


def test_several_nights_are_one_subject(tmp_path):
    nights = [night(tmp_path, 0, code="same", night=2), night(tmp_path, 1, code="same", night=1)]
    result = analyse("itakura", nights)
    wake = result.tables["epochs"].query("stage == 'W'")
    assert wake[["recording", "pair"]].to_numpy().tolist() == [["n1", 0], ["n1", 1], ["n0", 2], ["n0", 3]]
    assert result.tables["distances"].empty
    assert result.tables["groups"].empty
    assert len(result.tables["stage_distances"]) == 3


def test_unscored_nights_are_left_out_unless_all_are(tmp_path, study):
    unscored = [night(tmp_path, k, stages=None, rate_hz=32) for k in (30, 31)]
    mixed = run([*study[:2], unscored[0]])
    assert mixed.tables["recordings"][["subject", "rate_hz"]].to_numpy().tolist() == [["s0", 64], ["s1", 64]]
    assert [note["recording"] for note in noted(mixed, "unscored_night_not_compared")] == ["n30"]
    result = analyse("itakura", unscored)
    assert result.tables["distances"]["stage"].tolist() == ["UNSCORED"] * 6
    assert "paired_without_stages" in codes(result)


def test_a_flat_channel_gives_way_unless_it_was_asked_for(tmp_path):
    sources = [source(write_edf(tmp_path / "a.edf", {"C3": np.zeros(64 * 60), "O1": noise(60)}))]
    assert noted(run(sources), "other_channel_used")[0]["used"] == ["O1"]
    with pytest.raises(somnarium.InputError, match="2 flat"):
        run(sources, channels="C3")


def test_too_many_pairs_are_refused_until_they_are_limited(study, monkeypatch):
    monkeypatch.setattr(pairs, "MOST_DISTANCES", 17)
    with pytest.raises(somnarium.InputError, match="18 pairs"):
        run(study[:3])
    assert len(run(study[:3], max_pairs=1).tables["distances"]) == 6


def test_any_two_subjects_can_be_chosen_and_their_points_open_the_viewer(compared):
    chosen = {"first": "s7", "second": "s2", "stage": "W", "pair": "1", "subject": "s7"}
    drawn = {own.key: section_html(own, chosen) for own in ITAKURA.present(compared).sections}
    mean = compared.tables["subject_distances"].query("first == 's2' and second == 's7' and stage == 'W'")
    assert f"s7 against s2 in W: mean {mean['distance'].item():#.3g} over 2 pairs" in drawn["pair"]
    assert '"recordings":["n7"],"which":null,"seconds":[0,90]' in drawn["pair"]


def test_the_viewer_gets_the_spectrum_of_its_epoch(compared):
    (wake,), (sleep,) = (ITAKURA.beside_traces(compared, "n1", at_s) for at_s in (10, 40))
    assert sleep.figure.data[0].y[0] > wake.figure.data[0].y[0] + 6
    assert "no AR model" in next(iter(ITAKURA.beside_traces(compared, "n1", 999))).text


def test_a_users_text_stays_text(tmp_path):
    sources = [night(tmp_path, k, f"<i>{k % 2}", code=f"<b>{k}") for k in range(4)]
    html = "".join(Report.of(ITAKURA, run(sources)).pieces()).partition("<main")[2].partition("</main")[0]
    assert "&lt;b&gt;0" in html
    assert not [
        tag for tag in ("<b>0", "<i>0", "u003cb\\u003e", "u003ci\\u003e", "u003cb>", "u003ci>") if tag in html
    ]


def test_real_stages_lie_apart_and_random_groups_do_not():
    paths = sorted(data("sleep/ucddb/wake-deep").glob("*.edf"))
    scorings = [ScoringEntry(file=f"{path.stem}_stage.txt", codes=UCD_CODES) for path in paths]
    tables = run([source(p, scorings=[s]) for p, s in zip(paths, scorings, strict=True)], max_order=4).tables
    stages = pairs.between_and_within(tables["stage_distances"])
    assert stages["between"].mean() > 2 * stages["within"].mean()
    assert (stages["between"] > stages["within"]).mean() > 0.9
    rng, means = np.random.default_rng(0), tables["subject_distances"].query("stage == 'W'")
    matrix = pairs.subject_matrix(means, [path.stem for path in paths]).to_numpy()
    p = [group_test(matrix, rng.permutation(list("a" * 9 + "b" * 14)), 199, rng).p for _ in range(2000)]
    assert 0.035 < np.mean(np.less_equal(p, 0.05)) < 0.065
