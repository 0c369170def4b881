import re
import sys

import numpy as np
import pandas as pd
import pytest

import somnarium
from somnarium import analyses, extension
from somnarium.analyses import plugged_in
from somnarium.framework.analysis import Part
from somnarium.framework.running import steps
from somnarium.framework.running.plugins import installed_plugins
from somnarium_web.commands.cli import main
from tests.plugins import install_plugins
from tests.synthetic import noise, write_edf
from tests.test_docs import ROOT


def restart():
    installed_plugins.cache_clear()
    analyses.unusable_plugins.cache_clear()
    steps.software_version.cache_clear()


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    """The registry is one of this test's own, so that other tests keep theirs."""
    install_plugins(folder := tmp_path / "site-packages")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(analyses, "_usable", analyses._usable.__wrapped__)
    write_edf(tmp_path / "s1.edf", {"C3": noise(60)})
    restart()
    yield folder
    restart()
    for name in ("lab_amplitude", "lab_faulty"):
        sys.modules.pop(name, None)


def test_the_manual_s_plug_in_runs_from_the_command_line(tmp_path):
    write_edf(tmp_path / "s2.edf", {"C3": noise(30, seed=1)})
    line = "analyze extremes s1.edf s2.edf --set percentile=75 --jobs 2 --out out"
    assert main(line.split()) == 0
    expected = np.percentile(abs(somnarium.read_recording("s2.edf").read("C3")), 75)
    assert pd.read_csv("out/measures.csv").query("measure == 'peak'")["value"].iloc[-1] == pytest.approx(
        expected
    )
    assert "came from the package lab-tools 1.2" in (tmp_path / "out/methods.txt").read_text()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("unloadable", "lab-tools 1.2 cannot be used. ModuleNotFoundError: .*a_library_that_is_missing"),
        ("no-class", "must name a subclass"),
        ("misnamed", "has the name 'slips'"),
        ("slips", "s1: The code of lab-tools 1.2 .* failed in compute. KeyError: 'oops'"),
        ("amplitud", "The analyses are .*amplitude"),
    ],
)
def test_a_broken_one_says_what_is_wrong(name, message):
    with pytest.raises(somnarium.InputError, match=message):
        somnarium.analyze(name, "s1.edf")


def test_broken_ones_are_left_out_and_none_replaces_ours(caplog):
    usable = analyses.ANALYSES
    assert list(usable)[-4:] == ["simulation", "amplitude", "extremes", "slips"]
    assert type(usable["staging"]).__name__ == "Staging"
    assert caplog.text.count("cannot be used") == 4


@pytest.mark.parametrize(
    ("file", "addition"),
    [
        ("lab_amplitude.py", "# changed\n"),
        ("lab_faulty/weights.txt", "1"),
        ("lab_tools-1.2.dist-info/METADATA", ".1"),
    ],
)
def test_a_change_of_code_data_or_version_reuses_no_part(package, file, addition):
    def key():
        restart()
        analysis = analyses.analysis_named("sleep-summary")
        return steps.part_key(analysis, analysis.parameters(), "compute", "digest", Part("s1"))

    before, path = key(), package / file
    assert key() == before
    path.write_text((path.read_text().rstrip() if path.exists() else "") + addition)
    assert key() != before


def test_the_manual_lists_what_the_module_exports():
    table = (ROOT / "docs/own-analysis.md").read_text().partition("| For | Names |")[2].partition("##")[0]
    assert set(re.findall(r"`(\w+)`", table)) == set(extension.__all__)


class Misspelt(extension.MeasureAnalysis):
    name, title, summary = "misspelt", "", ""
    measures = {"x": extension.Measure("X")}

    def meassure(self, epochs, settings):
        return {"x": epochs.numbers}


class Uncalled(Misspelt):
    measure_sets = [extension.MeasureSet]


@pytest.mark.parametrize(("loaded", "message"), [(Misspelt, "computes nothing"), (Uncalled, "be instances")])
def test_a_measure_analysis_that_could_give_no_value_is_refused(loaded, message):
    with pytest.raises(somnarium.InputError, match=message):
        plugged_in._checked(loaded, "misspelt")
