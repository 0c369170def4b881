"""A report for readers outside the study names no subject and no recording."""

import pytest

from somnarium.analyses import analysis_named
from somnarium.framework.reporting.report import Report
from somnarium.simulated.night import LABELS, simulate_night
from tests.synthetic import analyse, source, write_edf

SUBJECT, RECORDING = "Zebulon", "Quokka"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two groups, with an unscored recording and one of an unknown unit, so that notes name them."""
    folder, sources = tmp_path_factory.mktemp("study"), []
    for number in range(6):
        night = simulate_night(36, rate_hz=100, seed=number)
        signals = {LABELS[column]: night.samples[:, column] for column in (0, 2, 6, 7)}
        path = write_edf(folder / f"{RECORDING}{number}.edf", signals, 100, unit="uV" if number else "a.u.")
        subject = {"code": f"{SUBJECT}{number}", "group": "ab"[number % 2]}
        sources.append(source(path, night.stages if number < 5 else None, subject=subject))
    return sources


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sleep-summary", {}),
        ("sleep-events", {"preset": "wavelet"}),
        ("distributions", {"epochs": "sample", "per_stage": 2, "channels_alone": True}),
        ("superstatistics", {}),
        ("eye-movements", {}),
    ],
)
@pytest.mark.parametrize("chosen", [slice(None), slice(1, 2)], ids=["six recordings", "one recording"])
def test_a_report_without_subjects_has_none_of_their_names(study, name, settings, chosen):
    report = Report.of(analysis_named(name), analyse(name, study[chosen], **settings))
    shared = report.without_subjects()
    assert RECORDING in "".join(report.pieces())
    html = "".join(shared.pieces())
    assert [word for word in (SUBJECT, RECORDING) if word in html] == []
