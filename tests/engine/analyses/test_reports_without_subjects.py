"""Staging, Itakura and seizures mark all that names a subject, so a shared report searches no text."""

from dataclasses import replace

import pytest

from somnarium import Event
from somnarium.analyses import analysis_named
from somnarium.framework.reporting.report import Report
from somnarium.pages.blocks import Select
from somnarium.pages.drawing import CANNOT_BE_SHOWN, draw
from somnarium.simulated.epilepsy import LABELS, simulate_seizure
from somnarium.simulated.night import simulate_night
from tests.synthetic import analyse, codes, noise, source, write_edf

SUBJECT, RECORDING = "Quillon", "Zephyrus"


def named(folder, number, signals, rate_hz, stages=None, group="", **known):
    path = write_edf(folder / f"{RECORDING}{number}.edf", signals, rate_hz)
    return source(path, stages, subject={"code": f"{SUBJECT}{number}", "group": group}, **known)


def other_choices(drawing):
    """Yield the second and the last option of each control in turn."""
    for block in drawing.blocks:
        if isinstance(block, Select):
            options = list(block.options)
            yield from ({block.name: value} for value in {*options[1:2], options[-1]} - {block.value})


def shared_sections(name, result):
    """Check the shared report at the default and at other choices, and return the keys of its sections."""
    analysis = analysis_named(name)
    report = Report.of(analysis, result)
    assert analysis.marks_single_subjects
    assert set(analysis.main_tables) <= set(result.tables)
    drawings = [
        (section.key, section.title, draw(section, chosen))
        for section, (_, _, drawing) in zip(analysis.sections(result), report.sections, strict=True)
        for chosen in other_choices(drawing)
    ]
    report_at_all_choices = replace(report, sections=[*report.sections, *drawings])
    whole = "".join(report_at_all_choices.pieces(["plots.js"]))
    shared = "".join(report_at_all_choices.without_subjects().pieces(["plots.js"]))
    assert CANNOT_BE_SHOWN not in whole
    for word in (SUBJECT, RECORDING):
        assert word in whole
        assert word.lower() not in shared.lower()
    return [key for key, _, _ in report.without_subjects().sections]


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """The last scoring is five minutes late."""
    folder, sources = tmp_path_factory.mktemp("nights"), []
    for number, (n_epochs, n_late) in enumerate([(70, 0), (70, 0), (200, 10)]):
        night = simulate_night(n_epochs, rate_hz=100, seed=number)
        signals = {"C4-M1": night.samples[:, 3], "LOC": night.samples[:, 6]}
        sources.append(named(folder, number, signals, 100, night.stages[n_late:]))
    return sources


def test_a_shared_staging_report_counts_the_faulty_scorings_and_names_none(nights):
    result = analyse("staging", nights)
    assert "scoring_seems_faulty" in codes(result)
    assert analysis_named("staging").present(result).caveats == [
        "The scoring of 1 recording seems to be shifted or wrongly coded."
    ]
    assert shared_sections("staging", result) == ["agreement"]


def test_a_shared_report_of_a_trained_or_saved_stager_names_nobody(nights):
    trained = analyse("staging", nights, stager="bayesian")
    assert shared_sections("staging", trained) == ["agreement", "features"]
    applied = analyse("staging", nights[:2], model=trained.model)
    assert shared_sections("staging", applied) == ["agreement"]


def test_a_shared_itakura_report_keeps_the_groups_and_names_nobody(tmp_path):
    sources = [
        named(tmp_path, number, {"C3": noise(120, seed=number)}, 64, ["N2", "N2", "R", "R"], group)
        for number, group in enumerate(["a", "a", "b", "b", ""])
    ]
    result = analyse("itakura", sources)
    assert "ungrouped_subjects_not_tested" in codes(result)
    assert shared_sections("itakura", result) == ["groups", "stages", "order"]


def test_a_shared_seizures_report_keeps_the_pooled_results_and_names_nobody(tmp_path):
    sources = []
    for number, events in enumerate([[Event(40, 15, "sz")]] * 3 + [[]]):
        samples = simulate_seizure(70, 40, 15, seed=number, rate_hz=128, bursts=10)
        signals = {LABELS[column]: samples[:, column] for column in (7, 8, 9)}
        sources.append(named(tmp_path, number, signals, 128, group="ab"[number % 2], events=events))
    result = analyse("seizures", sources, bands="gamma 25-45", window_s=6, entropy=False)
    assert "no_seizure_marked" in codes(result)
    kept = shared_sections("seizures", result)
    assert kept[1:] == ["events", "auc", "joined", "effects", "flags", "models"]
