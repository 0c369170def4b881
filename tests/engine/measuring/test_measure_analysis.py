"""What a measure gets from the framework without asking for it."""

import re

import numpy as np
import pandas as pd
import pytest

from somnarium import InputError
from somnarium import extension as ext
from somnarium.framework.reporting.report import Report
from somnarium.framework.running.local import run_locally
from somnarium.measuring.combining import OTHER_CHANNELS
from somnarium.reading.scorings.events import Event
from tests.synthetic import codes, noise, source, write_edf
from tests.test_docs import example, examples

exec(example("own-analysis.md", "python"), MANUAL := {})
Amplitude = MANUAL["Amplitude"]
CHANNELS = {"C3": 1, "C4": 1, "F3": 2, "O1": 0.5}
# Two sleep cycles, in two hours and a half.
STAGES = ["W"] * 10 + (["N2"] * 70 + ["N3"] * 50 + ["R"] * 25) * 2
GAINS = {"W": 1, "N2": 2, "N3": 4, "R": 1}


def run(analysis, sources, **settings):
    return run_locally(analysis, analysis.parameters.checked(settings), sources)


def measuring(function, **attributes):
    """An analysis whose one measure `x` is this function of the epochs."""
    members = {"measures": {"x": ext.Measure("X")}, "measure": lambda _, epochs, __: function(epochs)}
    return type("Measuring", (Amplitude,), members | attributes)()


def by_stage(result):
    return result.tables["measures"].query("stage != ''")


def value(result, **labels):
    rows = result.tables["measures"]
    (found,) = rows.loc[(rows[list(labels)] == pd.Series(labels)).all(axis=1), "value"]
    return found


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Subjects are named like channels. The patients' EEG is twice as large."""
    folder, sources = tmp_path_factory.mktemp("study"), []
    gains = np.repeat([GAINS[stage] for stage in STAGES], 30 * 64)
    for number in range(1, 7):
        rng, gain = np.random.default_rng(number), (2 if number > 3 else 1) * (1 + number / 100)
        signals = {
            name: size * gain * gains * rng.normal(0, 5, len(gains)) for name, size in CHANNELS.items()
        }
        subject = {"code": f"C{number}", "group": "patient" if number > 3 else "control"}
        sources.append(source(write_edf(folder / f"night{number}.edf", signals), STAGES, subject=subject))
    return run(Amplitude(), sources)


@pytest.fixture
def short(tmp_path):
    """Six epochs of N2. The third is marked as an artefact in C4 alone, where it is huge."""
    signals = {"C3": noise(180), "C4": noise(180, seed=1)}
    signals["C4"][60 * 64 : 90 * 64] *= 50
    marks = [Event(65, 10, "Artefact", channels=("C4",))]
    return source(write_edf(tmp_path / "a.edf", signals), ["N2"] * 6, events=marks)


def test_each_stage_and_channel_has_its_mean_in_microvolts(study):
    for stage, gain in GAINS.items():
        found = value(study, recording="night1", measure="amplitude", stage=stage, channel="F3")
        assert found == pytest.approx(5 * 2 * gain * 1.01, rel=0.02)
    rows = study.tables["measures"]
    assert set(rows["unit"]) == {"µV"}
    assert set(rows.loc[rows["main_channel"], "channel"]) == {"C3"}


def test_cycles_and_hours_are_means_over_n2_and_n3(study):
    expected = 5 * 1.01 * (70 * 2 + 50 * 4) / 120
    assert value(study, recording="night1", measure="amplitude_cycle_2", channel="C3") == pytest.approx(
        expected, rel=0.01
    )
    assert set(study.tables["course"]["by"]) == {"cycle", "hour"}


def test_groups_and_stages_are_compared_by_ratios(study):
    tests = study.tables["estimates"].set_index(["effect", "stage", "first", "second"])
    assert tests.loc[("group", "N2", "control", "patient"), "ratio"] == pytest.approx(
        2 * 1.05 / 1.02, rel=0.01
    )
    assert tests.loc[("stage", "", "N2", "N3"), "ratio"] == pytest.approx(2, rel=0.01)


def test_the_page_has_comparisons_a_figure_maps_a_course_and_methods(study):
    report = Report.of(Amplitude(), study)
    assert [key for key, _, drawing in report.sections if drawing.figures] == [
        "groups",
        "measures",
        "maps",
        "course",
    ]
    assert report.finding.opening.startswith("The groups differ in amplitude")
    assert "Over 6 subjects, the median amplitude was" in report.finding.text
    for words in ("6 recordings of 6 subjects", "at 64 Hz", "1,800 epochs", "computed amplitude", "Holm"):
        assert words in report.methods


def test_subjects_that_are_named_like_channels_cost_a_shared_report_nothing(study):
    shared = Report.of(Amplitude(), study).without_subjects()
    html = "".join(shared.pieces(["plotly.js"]))
    assert [key for key, _, _ in shared.sections] == ["groups", "measures", "maps", "course"]
    assert "at C3" in shared.finding.opening
    assert not re.search(r'night\d|withheld|[ ">]C[1256][ "<,.]', html)


def test_an_epoch_that_is_excluded_in_one_channel_stays_in_the_others(short):
    seen = []

    def spread(epochs):
        seen.append((epochs.numbers.tolist(), epochs.channels, epochs.data.shape))
        return {"x": epochs.data.std(axis=1)}

    rows = by_stage(run(measuring(spread), [short])).set_index("channel")
    assert sorted(seen) == [([0, 1, 3, 4, 5], ["C3", "C4"], (5, 1920, 2)), ([2], ["C3"], (1, 1920, 1))]
    assert rows["n_epochs"].to_dict() == {"C3": 6, "C4": 5}
    assert rows.loc["C4", "value"] == pytest.approx(rows.loc["C3", "value"], rel=0.05)


@pytest.mark.parametrize("together", [False, True])
def test_a_value_of_all_channels_comes_from_epochs_in_which_all_are_clean(short, together):
    analysis = measuring(
        lambda epochs: {"x": [len(epochs.channels)] * len(epochs)}, channels_together=together
    )
    (row,) = by_stage(run(analysis, [short])).itertuples()
    assert (row.channel, row.value, row.n_epochs, row.main_channel) == ("", 2, 5, True)


def test_channels_of_unlike_rates_are_measured_at_their_own(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(60), "C4": (noise(60, 128), 128, "uV")})
    result = run(measuring(lambda epochs: {"x": np.full((len(epochs), 1), epochs.rate_hz)}), [source(path)])
    assert result.tables["measures"].set_index("channel")["value"].to_dict() == {"C3": 64, "C4": 128}


def test_an_unknown_unit_is_named_and_never_compared(tmp_path, short):
    unknown = source(write_edf(tmp_path / "b.edf", {"C3": noise(60)}, unit=""), ["N2"] * 2)
    result = run(Amplitude(), [short, unknown])
    rows = result.tables["measures"].query("measure == 'amplitude' and main_channel").set_index("recording")
    assert rows["unit"].to_dict() == {"a": "µV", "b": "stored units"}
    assert rows["not_comparable"].ne("").to_dict() == {"a": False, "b": True}


def test_infinite_values_count_in_no_mean(short):
    result = run(measuring(lambda epochs: {"x": np.where(epochs.numbers == 0, np.inf, 1.0)}), [short])
    assert by_stage(result)[["value", "n_epochs"]].to_numpy().tolist() == [[1, 4]]


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda epochs: {"y": epochs.data.std(axis=1)}, "gives the measure 'y', and does not declare it"),
        (lambda epochs: {"x": epochs.data.std(axis=2)}, r"shape \(\d, 1920\); expected \(epochs, channels\)"),
        (lambda epochs: epochs.data.std(axis=1), "returned a ndarray; expected a dictionary"),
        (lambda epochs: {"x": epochs.stages}, "'x' holds something other than numbers"),
        (lambda epochs: {"x": np.fft.rfft(epochs.data, axis=1)[:, 3]}, "'x' is complex"),
        (lambda epochs: {"x": epochs.numbers, "stage": epochs.numbers}, "measure 'stage', and does not"),
    ],
)
def test_what_is_no_declared_measure_is_refused(short, returned, message):
    with pytest.raises(InputError, match=message):
        run(measuring(returned), [short])


def test_a_measure_cannot_be_named_like_a_column_of_the_epochs(short):
    analysis = measuring(lambda epochs: {"hour": epochs.numbers}, measures={"hour": ext.Measure("Hour")})
    with pytest.raises(InputError, match="cannot be called hour"):
        run(analysis, [short])


def test_a_misspelt_measure_is_refused_in_the_general_steps_too(short):
    class Misspelt(ext.Analysis):
        name, title, summary, parameters = "misspelt", "", "", ext.ComparisonParameters

        def compute(self, task):
            return {"rows": pd.DataFrame({"measure": ["amplitdue"], "value": [1.0]})}

        def combine(self, job, tables):
            return ext.measured_tables(job, tables["rows"], Amplitude.measures)

        def present(self, result):
            return ext.Page("", [])

    with pytest.raises(InputError, match="'amplitdue', and does not declare it. It declares amplitude"):
        run(Misspelt(), [short])


def test_a_recording_that_fails_is_named_and_counts_in_no_sentence(tmp_path, short):
    flat = source(write_edf(tmp_path / "flat.edf", {"C3": np.r_[np.zeros(60 * 64 - 1), 1]}), ["W"] * 2)
    analysis = measuring(lambda epochs: {"x": epochs.data.std(axis=1)})
    result = run(analysis, [short, flat])
    assert "failed" in codes(result)
    assert "We analysed 1 recording of 1 subject." in analysis.present(result).methods


@pytest.mark.parametrize("spelling", ["uV²", "\N{GREEK SMALL LETTER MU}V²"])
def test_microvolts_are_known_in_any_spelling(tmp_path, short, spelling):
    unknown = source(write_edf(tmp_path / "b.edf", {"C3": noise(60)}, unit=""), ["N2"] * 2)
    analysis = measuring(lambda e: {"x": e.data.var(axis=1)}, measures={"x": ext.Measure("X", spelling)})
    rows = by_stage(run(analysis, [short, unknown])).query("main_channel")
    assert rows["unit"].tolist() == ["µV²", "stored units²"]
    assert rows["not_comparable"].ne("").tolist() == [False, True]


@pytest.mark.parametrize(
    ("slip", "message"), [({"scale": "Log"}, "scale 'Log'"), ({"averaged": ("stages",)}, "averaged by")]
)
def test_a_misspelt_declaration_is_refused(short, slip, message):
    analysis = measuring(lambda epochs: {"x": epochs.numbers}, measures={"x": ext.Measure("X", **slip)})
    with pytest.raises(InputError, match=message):
        run(analysis, [short])


def test_masked_values_count_in_no_mean(short):
    analysis = measuring(lambda epochs: {"x": np.ma.masked_greater(epochs.numbers, 1)})
    (row,) = by_stage(run(analysis, [short])).itertuples()
    assert (row.value, row.n_epochs) == (0.5, 2)


def values(**columns):
    return ext.Measured(values=pd.DataFrame({"measure": "x", "value": [1.0, 2.0], **columns}))


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"x": 1}, "returned a dict; expected a somnarium.extension.Measured"),
        (values(Stage=["N2", "N3"]), "with the columns measure, value and Stage"),
        (values(stage="N2"), "several values of 'x'"),
        (ext.Measured(by_epoch=pd.DataFrame({"epoch": range(5), "x": 1.0})), "from epochs.numbers"),
        (ext.Measured(tables={"measures": pd.DataFrame({"x": [1]})}), "cannot be called measures"),
    ],
)
def test_a_slip_in_what_a_recording_gives_is_refused(short, returned, message):
    analysis = measuring(lambda _: {}, measure_recording=lambda *_: returned, channels_together=True)
    with pytest.raises(InputError, match=message):
        run(analysis, [short])


def test_samples_that_one_set_changes_reach_the_next_one_unchanged(short):
    class Zeroes(ext.MeasureSet):
        def measure_recording(self, task, epochs):
            epochs.data[:] = 0
            return ext.Measured()

    def spread(_, task, epochs):
        return ext.Measured(values=pd.DataFrame({"measure": ["x"], "value": epochs.data.std()}))

    analysis = measuring(lambda _: {}, measure_recording=spread, measure_sets=[Zeroes()])
    assert value(run(analysis, [short]), channel="C3") == pytest.approx(noise(180).std(), rel=0.01)


@pytest.mark.parametrize("together", [False, True])
def test_a_value_of_all_channels_is_not_compared_where_one_is_dead(tmp_path, short, together):
    dead = source(write_edf(tmp_path / "b.edf", {"C3": noise(180), "C4": 0 * noise(180)}), ["N2"] * 6)
    analysis = measuring(lambda e: {"x": e.data.std(axis=(1, 2))}, channels_together=together)
    rows = by_stage(run(analysis, [short, dead])).set_index("recording")
    assert rows["not_comparable"].to_dict() == {"a": "", "b": OTHER_CHANNELS}


def test_an_unscored_recording_is_in_no_sentence_on_the_scored_ones(tmp_path):
    def night(name, group, stages):
        path = write_edf(tmp_path / f"{name}.edf", {"C3": noise(60, seed=ord(name))})
        return source(path, stages, subject={"code": name, "group": group})

    nights = [night("a", "x", None), night("b", "x", ["N2"] * 2), night("c", "y", ["N2"] * 2)]
    finding = Amplitude().present(run(Amplitude(), nights)).finding
    assert "Over 2 subjects" in finding
    assert "Unscored" not in finding
    assert "no value in y" not in finding


def test_the_finding_names_a_measure_that_has_no_value(short):
    measures = {"x": ext.Measure("Given"), "y": ext.Measure("Forgotten")}
    analysis = measuring(lambda epochs: {"x": epochs.numbers}, measures=measures)
    assert "No recording gave a value of forgotten" in analysis.present(run(analysis, [short])).finding


def test_a_set_without_a_section_or_methods_gets_the_plain_ones(short):
    exec("\n".join(examples("own-analysis.md", "python")), manual := {})
    analysis = manual["Extremes"]()
    page = analysis.present(run(analysis, [short], percentile=75))
    assert [section.key for section in page.sections] == ["measures", "largest", "maps"]
    assert all(words in page.methods for words in ("Percentile = 75", "peak amplitude", "largest sample"))
