"""The study's statistics, each against a plain calculation from the exported windows."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score
from statsmodels.stats.contingency_tables import mcnemar
from statsmodels.stats.multitest import multipletests

import somnarium
from somnarium import Event
from somnarium.analyses import analysis_named
from somnarium.analyses.seizures.candidates import candidate_tables, candidates_in
from somnarium.analyses.seizures.gathering import Gathered
from somnarium.compat import first_release
from somnarium.compat.results import result_as_today, sections_of_run
from somnarium.framework.analysis import Job
from somnarium.framework.inputs.sources import Source
from somnarium.framework.reporting.report import Report
from somnarium.framework.running.local import run_locally
from somnarium.methods.seizures.marks import ACCEPTED
from somnarium.pages.html import section_html
from somnarium.reading.subjects import Subject
from somnarium.simulated.epilepsy import LABELS, simulate_seizure
from tests.synthetic import analyse, codes, noise, noted, source, write_edf

SEIZURES = analysis_named("seizures")
BANDS = {"bands": "theta 4-7,gamma 25-45", "window_s": 6}
MARKS = [Event(40, 15, "sz"), Event(10, 3, "artefact")]


def patient(folder, name, code, seed, *, channels=(7, 8, 9), rate_hz=128, events=MARKS, **seizure):
    samples = simulate_seizure(70, 40, 15, seed=seed, rate_hz=rate_hz, **seizure)
    path = write_edf(folder / f"{name}.edf", {LABELS[k]: samples[:, k] for k in channels}, rate_hz)
    return source(path, events=events, subject=Subject(code=code))


def run(sources, **parameters):
    """Without the page, the BIC and entropy."""
    quick = {"bands": "gamma 25-45", "window_s": 6, "bic": False, "entropy": False} | parameters
    return run_locally(SEIZURES, SEIZURES.parameters.checked(quick), sources)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return [patient(folder, f"r{n}", code, n, bursts=n) for n, code in enumerate("aabcd")]


@pytest.fixture(scope="module")
def study(sources):
    return analyse("seizures", sources, **BANDS).tables


@pytest.fixture(params=["", "_unflagged"])
def suffix(request):
    return request.param


@pytest.fixture
def rows(study, suffix):
    rows = study["index"].merge(study["windows"].drop(columns="label"))
    rows = rows.merge(study["recordings"], on="recording")
    assert 0 < rows["flagged"].mean() < 1
    rows = rows.assign(seizure=rows["label"] == "seizure", index=rows["index"].astype(float))
    return rows[~rows["flagged"]] if suffix else rows


def test_bic_shares_and_mcnemar(study, rows, suffix):
    shares, p_values = [], []
    for _, own in rows.groupby("band", observed=True):
        best = own[["bic_t", "bic_gaussian", "bic_cauchy"]].idxmin(axis=1).value_counts()
        counts = best.reindex(["bic_t", "bic_gaussian", "bic_cauchy"], fill_value=0).tolist()
        shares += [count / len(own) for count in counts]
        p_values += [mcnemar([[0, counts[0]], [count, 0]]).pvalue for count in counts[1:]]
    found = study["selection" + suffix]
    assert found["share"].tolist() == pytest.approx(shares)
    np.testing.assert_allclose(found["p_holm"].dropna(), multipletests(p_values, method="holm")[1], rtol=1e-6)


def test_the_t_test_and_hedges_g_count_a_patient_once(study, rows, suffix):
    own = rows.query("band == 'gamma' and label != 'unlabelled'")
    inside, outside = (
        own[own["seizure"] == side].groupby("subject")["index"].mean() for side in (True, False)
    )
    found = study["effects" + suffix].set_index("band").loc["gamma"]
    assert found["n_subjects"] == 4
    assert found["p"] == pytest.approx(stats.ttest_rel(inside, outside).pvalue)
    cohen = (inside.mean() - outside.mean()) / np.sqrt((inside.var() + outside.var()) / 2)
    assert found["hedges_g"] == pytest.approx(cohen * 0.8686, rel=2e-3)  # Hedges' exact factor at 6 df.
    first, second = (own.loc[own["seizure"] == side, "index"] for side in (True, False))
    cohen = stats.ttest_ind(first, second).statistic * np.sqrt(1 / len(first) + 1 / len(second))
    assert found["window_g"] == pytest.approx(cohen, rel=0.01)


@pytest.mark.parametrize("feature", ["index", "rms", "cumulant", "entropy", "line_length"])
def test_areas_pooled_and_for_each_patient(study, rows, suffix, feature):
    rows, found = rows.query("label != 'unlabelled'"), study["auc" + suffix].set_index(["feature", "band"])
    bands = [own for _, own in rows.groupby("band", observed=True)]
    p_values = [somnarium.compare_aucs(own["seizure"], own[feature], own["broadband_rms"]).p for own in bands]
    np.testing.assert_allclose(found.loc[feature, "p_holm"][:2], multipletests(p_values, method="holm")[1])
    row, gamma = found.loc[(feature, "gamma")], bands[1]
    each = {code: roc_auc_score(own["seizure"], own[feature]) for code, own in gamma.groupby("subject")}
    listed = study["patient_auc" + suffix].query("band == 'gamma' and feature == @feature")
    assert listed.set_index("subject")["auc"].to_dict() == pytest.approx(each)
    assert row["auc"] == pytest.approx(roc_auc_score(gamma["seizure"], gamma[feature]))
    assert row["patient_mean"] == pytest.approx(np.mean(list(each.values())))
    # Four patients have 256 equally likely resamples.
    means = np.mean(np.meshgrid(*[list(each.values())] * 4), axis=0)
    for name, level in (("patient_lower", 0.025), ("patient_upper", 0.975)):
        low, high = np.quantile(means, [level - 0.015, level + 0.015])
        assert low - 1e-9 <= row[name] <= high + 1e-9


def test_the_page_s_tests_count_a_patient_once(study, suffix):
    areas = study["patient_auc" + suffix].set_index(["feature", "band", "subject"])["auc"].sort_index()
    differences = areas["index", "theta"] - areas["rms", "broadband"]
    found = study["auc" + suffix].set_index(["feature", "band"])
    assert found.loc[("index", "theta"), "patient_difference"] == pytest.approx(differences.mean())
    known = stats.wilcoxon(differences[differences != 0], method=stats.PermutationMethod()).pvalue
    assert found.loc[("index", "theta"), "p_patients"] == pytest.approx(known)
    assert found.loc[found.index.get_level_values(0) == "combined", "p_patients"].isna().all()
    cauchy = study["selection" + suffix].query("band == 'gamma' and model == 'cauchy'")
    assert cauchy["p"].item() < 0.001
    assert cauchy["p_patients"].item() == 2 / 2**4


def test_the_page_leads_with_szcore_and_has_no_test_over_windows(sources):
    result = run(sources[2:], bic=True)
    page = SEIZURES.present(result)
    assert page.finding.startswith("By SzCORE's rules, 1/ν′ above 0.25 detects")
    assert [number.label for number in page.key_numbers][2:] == ["Seizures detected", "False alarms"]
    html = "".join(Report.of(SEIZURES, result).pieces())
    assert "signed-rank" in html
    assert "DeLong" not in html
    assert "McNemar" not in html


def test_the_tables_of_the_first_release_are_still_drawn(sources):
    result, added = run(sources[2:], bic=True), "szcore|p_patients|patient_difference|line_length"
    tables = {name: own.drop(columns=own.filter(regex=added).columns) for name, own in result.tables.items()}
    del tables["joined_auc"]
    old = result_as_today(replace(result, tables=tables), "seizures", "0.1.0")
    sections, methods = sections_of_run(SEIZURES, old, "0.1.0"), first_release.methods(SEIZURES, old)
    html = "".join(map(section_html, sections))
    keys = ["recording", "auc", "effects", "flags", "models", "candidates", "patients"]
    assert [section.key for section in sections] == keys
    assert "Against marked seizures" in html
    assert "compared by BIC." in methods
    later = ("SzCORE", "signed-rank", "Adjusted p", "Esteller", "Student's t", "joined score")
    assert not [words for words in ("cannot be shown", *later) if words in html + methods]


def test_the_joined_score_finds_a_steady_rhythm_without_marks_or_other_patients(tmp_path, sources):
    wide = patient(tmp_path, "wide", "w", 1, channels=(6, 7, 8, 9))
    marked = patient(tmp_path, "steady", "a", 0, bursts=0)
    alone = run([marked.model_copy(update={"events": []})], candidate_score="joined")
    among = analyse("seizures", [wide, marked], bands="gamma 25-45", window_s=6, candidate_score="joined")
    joined = among.tables["windows"].query("recording == 'steady'")["joined"]
    np.testing.assert_array_equal(alone.tables["windows"]["joined"], joined)
    (found,) = alone.tables["candidates"].itertuples()
    assert 40 < found.peak_s < 55
    assert found.peak == joined.max()
    assert "the joined score above 1.5 detects 2 of 2" in SEIZURES.present(among).finding


def test_gains_are_differences_within_patients(study):
    every, kept = (
        study[name].set_index(["band", "feature", "subject"])["auc"].sort_index()["gamma"]
        for name in ("patient_auc", "patient_auc_unflagged")
    )
    known = [
        kept["index"] - every["index"],
        every["combined"] - every["index"],
        every["combined"] - every["rms"],
    ]
    assert study["gains"].query("band == 'gamma'")["gain"].tolist() == pytest.approx(np.mean(known, axis=1))
    interval = study["gains"].query("band == 'gamma'")[["lower", "upper"]].iloc[-1]
    assert interval.tolist() == pytest.approx(list(stats.ttest_1samp(known[-1], 0).confidence_interval()))


def test_densities_have_unit_area_and_lie_where_the_windows_do(study, rows, suffix):
    own = study["_densities" + suffix].query("band == 'gamma' and seizure")
    assert own["density"].sum() * own["index"].diff().mean() == pytest.approx(1)
    known = rows.query("band == 'gamma' and seizure")["index"].mean()
    assert np.average(own["index"], weights=own["density"]) == pytest.approx(known, rel=0.1)


def test_the_paper_s_draw_is_balanced_and_ignores_the_order_of_recordings(sources):
    first, second = (run(own, windows="paper").tables["auc"] for own in (sources, sources[::-1]))
    pd.testing.assert_frame_equal(first, second)
    assert set(first["seizure_windows"]) == set(first["other_windows"]) == {5 * 14}


def test_the_paper_s_draw_takes_only_windows_before_the_onset(tmp_path):
    given = patient(tmp_path, "r", "a", 0, events=[Event(10, 30, "sz")])
    result = run([given], windows="paper")
    assert set(result.tables["auc"]["other_windows"]) == {5}
    assert "no_combined_score" in codes(result)


def test_mixed_channel_counts_and_rates_are_never_pooled_in_silence(tmp_path, sources):
    other = patient(tmp_path, "x", "x", 9, channels=(7, 8), rate_hz=200, events=[])
    result = analyse("seizures", [sources[2], other], **BANDS)
    assert noted(result, "ranks_differ")[0]["ranks"] == [2, 3]
    assert noted(result, "index_at_unlike_rates")[0]["rates_hz"] == [128, 200]
    assert noted(result, "no_seizure_marked")[0]["recordings"] == ["x"]
    assert "tail_weight" in set(result.tables["auc"]["feature"])
    assert set(result.tables["patient_auc"]["subject"]) == {"b"}


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([], "No seizure is marked"),
        ([Event(0, 70, "sz")], "could not be"),
        ([Event(30, 0, "sz")], "could not be"),
    ],
)
def test_without_both_kinds_of_window_the_index_still_comes(tmp_path, events, words):
    result = analyse("seizures", [patient(tmp_path, "r", "a", 0, events=events)], **BANDS)
    assert words in SEIZURES.present(result).finding
    assert result.tables["index"]["index"].notna().sum() == 2 * 65
    assert result.tables["auc"].empty


def test_the_index_sees_bursts_and_muscle_and_misses_a_steady_rhythm(tmp_path):
    given = [
        patient(tmp_path, "steady", "a", 0, bursts=0, muscle_at_s=20, events=MARKS[:1]),
        patient(tmp_path, "bursts", "b", 0, bursts=10, events=MARKS[:1]),
    ]
    result = analyse("seizures", given, bands="gamma 30-55", window_s=6)
    found = result.tables["detection"].set_index("recording")[["detected", "false_alarms"]]
    assert found.T.to_dict("list") == {"steady": [0, 1], "bursts": [1, 0]}
    assert result.tables["thresholds"].query("threshold == 0.25")["false_alarms"].tolist() == [1, 0]
    offered = SEIZURES.candidates(result)
    assert {(own.recording, own.event.kind, "already marked" in own.text) for own in offered} == {
        ("steady", "seizure", False),
        ("bursts", "seizure", True),
    }
    (laid_over,) = SEIZURES.detections(result, "steady")
    assert laid_over.kind == "other"
    assert laid_over.onset_s < 21.5 < laid_over.onset_s + laid_over.duration_s


def test_candidates_sensitivity_and_false_alarms_in_a_worked_example():
    ends = np.arange(10, 3610)
    weights = np.full(len(ends), 0.01)
    for first, last, value in [
        (100, 104, 0.3),
        (114, 119, 0.6),
        (500, 509, 0.9),
        (520, 520, 0.4),
        (950, 1020, 0.7),
    ]:
        weights[(ends >= first) & (ends <= last)] = value
    inside = ((ends > 105) & (ends < 135)) | ((ends > 1005) & (ends < 1035)) | ((ends > 2005) & (ends < 2035))
    index = pd.DataFrame(
        {"recording": "r", "region": "all", "band": "gamma", "end_s": ends, "index": weights}
    )
    index = index.assign(tail_weight=weights, flagged=weights == 0.9, label=np.where(inside, "seizure", ""))
    # The second mark repeats the first, and the last lies after the recording.
    events = [Event(onset_s, 30, "sz") for onset_s in (100, 100, 1000, 2000, 9000)]
    job = Job(
        SEIZURES.parameters(window_s=10), {"r": Source(name="r", subject=Subject(code="a"), events=events)}
    )
    tables = candidate_tables(job.parameters, [candidates_in(job, index)])
    assert tables["candidates"].iloc[:, 2:].to_numpy().tolist() == [
        [494.5, 10, 0.9, 495, 1, False],
        [944.5, 71, 0.7, 945, 0, True],
        [94.5, 20, 0.6, 109, 0, True],
        [514.5, 1, 0.4, 515, 0, False],
    ]
    hours = (3600 - 3 * 29) / 3600
    assert tables["detection"].iloc[0, 1:].to_dict() == pytest.approx(
        {"seizures": 3, "detected": 2, "false_alarms": 2, "early": 1, "hours": hours, "sensitivity": 2 / 3}
        | {"false_alarms_per_hour": 2 / hours, "alarm_share": (6 + 10 + 1 + 56) / 3600 / hours}
        # The two false alarms lie under 90 s apart, and are one to SzCORE.
        | {"szcore_seizures": 3, "szcore_detected": 2, "szcore_false_alarms": 1, "szcore_hours": 3609 / 3600}
        | dict.fromkeys(["szcore_sensitivity", "szcore_precision", "szcore_f1"], 2 / 3)
        | {"szcore_false_alarms_per_day": 86_400 / 3609}
    )
    assert tables["thresholds"].query("threshold == 0.5")["false_alarms"].tolist() == [1, 0]
    ((recording, note),) = job.notes
    assert (recording, note.code, json.loads(note.fields)) == ("r", "seizures_not_counted", {"n_seizures": 1})


def test_a_mark_without_a_duration_makes_no_miss_and_no_false_alarm():
    ends = np.arange(10, 3610)
    weights = np.where(np.isin(ends // 10, [11, 102]), 0.5, 0.01)
    index = pd.DataFrame({"recording": "r", "region": "all", "band": "gamma", "end_s": ends})
    index = index.assign(index=weights, tail_weight=weights, flagged=False)
    index["label"] = np.where((ends > 105) & (ends < 135), "seizure", "")
    given = Source(name="r", subject=Subject(code="a"), events=[Event(100, 30, "sz"), Event(1000.5, 0, "sz")])
    job = Job(SEIZURES.parameters(window_s=10), {"r": given})
    found = candidate_tables(job.parameters, [candidates_in(job, index)])["detection"].iloc[0]
    assert found[["seizures", "sensitivity", "false_alarms"]].tolist() == [1, 1, 0]
    assert found["hours"] == pytest.approx((3600 - 29 - 300) / 3600)
    assert found[["szcore_seizures", "szcore_f1"]].tolist() == [1, 1]
    assert 3600 * found["szcore_hours"] == pytest.approx(3609 - 300, abs=1.1)


def test_without_an_index_in_the_band_for_candidates_there_is_no_joined_score(sources):
    result = analyse("seizures", sources[2:4], bands="theta 4-7,high 80-90", candidate_band="high", bic=False)
    assert result.tables["windows"]["joined"].isna().all()
    assert [note["band"] for note in noted(result, "no_index_for_candidates")] == ["high", "high"]


def test_only_recorded_time_counts_as_time_in_seizures(tmp_path):
    given = patient(tmp_path, "r", "a", 0, events=[Event(60, 100, "sz"), Event(500, 30, "sz")])
    assert run([given]).tables["recordings"][["seizures", "seizure_s"]].iloc[0].tolist() == [1, 10]


def test_one_file_under_two_patients_gets_no_held_out_score(sources):
    copy = sources[2].model_copy(update={"name": "copy", "subject": Subject(code="other")})
    assert "combined" in set(run(sources[2:4]).tables["auc"]["feature"])
    assert "combined" not in set(run([sources[2], copy]).tables["auc"]["feature"])


def test_what_spoils_the_pooling_is_said(tmp_path, sources):
    given = [
        source(
            write_edf(tmp_path / f"{label}.edf", {label: noise(70, 128, seed=k)}, 128, unit=""), events=MARKS
        )
        for k, label in enumerate(["Cz", "O1"])
    ]
    doubtful, sound = run(given), run(sources[2:4])
    doubts = {"comparators_in_unknown_units", "comparators_of_unlike_channels", "files_as_subjects"}
    assert doubts <= codes(doubtful)
    assert doubts.isdisjoint(codes(sound))
    assert noted(doubtful, "comparators_of_unlike_channels")[0]["channels"] == ["Cz", "O1"]


def test_the_words_hold_the_control_and_all_that_was_computed(sources):
    result = run(sources[2:4])
    page, areas = SEIZURES.present(result), result.tables["auc"].set_index("band")["auc"]
    assert f"{areas['broadband']:.2f} for broadband RMS" in page.finding
    for words in ("cumulant at lag 0", "logistic regression", "over 30 Hz", "in the highest band"):
        assert words in page.methods
    assert "entropy" not in page.methods


def test_an_offset_that_would_cripple_the_control_is_pointed_out(tmp_path):
    given = source(write_edf(tmp_path / "a.edf", {"Cz": 500 + noise(30, 128)}, 128))
    assert "offset_dominates_rms" in codes(run([given]))
    assert "offset_dominates_rms" not in codes(run([given], low_hz=0.5))


def test_an_accepted_candidate_never_moves_a_persons_mark_and_else_is_owned_up_to(tmp_path):
    def judged(*events):
        result = run([patient(tmp_path, "r", "a", 0, events=list(events))])
        page = SEIZURES.present(result)
        is_noted = "seizure_is_accepted_candidate" in codes(result)
        return result.tables["auc"], [
            is_noted,
            "flatters" in " ".join(page.caveats),
            "flatters" in page.methods,
        ]

    accepted = Event(20, 40, ACCEPTED)
    (alone, _), (both, said) = judged(MARKS[0]), judged(accepted, MARKS[0])
    pd.testing.assert_frame_equal(alone, both)
    assert said == [False] * 3
    assert judged(accepted)[1] == [True] * 3


def test_gathering_keeps_no_recording_s_long_tables(sources):
    """A hundred nights' would fill a worker's memory."""
    study, long_name = run(sources), "x" * 10_000

    def detail(name, recording):
        return study.detail(name, recording).assign(remark=long_name)

    job = Job(study.parameters, study.sources)
    job.detail, before = detail, pyarrow.total_allocated_bytes()
    gathered = Gathered(job, study.tables["recordings"], pd.DataFrame(columns=["recording", "epoch"]))
    assert len(gathered.windows) > 300
    assert pyarrow.total_allocated_bytes() - before < 30 * len(long_name)


def test_the_finding_of_excerpts_does_not_vouch_for_its_false_alarms(sources):
    page = SEIZURES.present(run(sources[:1]))
    little_background, research_only = page.caveats
    assert "false alarms says little" in little_background
    assert "no medical device" in research_only
