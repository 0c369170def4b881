"""The examples in the manual run as they are printed, and its links lead somewhere."""

import re
import shlex
from pathlib import Path
from textwrap import dedent

import pandas as pd
import pytest
from django.utils.text import slugify

from somnarium import InputError
from somnarium.framework.reporting.report import Report
from somnarium.framework.running.local import run_locally
from somnarium.simulated.files import write_night
from somnarium.simulated.night import simulate_night
from somnarium.simulated.trial import write_trial
from somnarium_web.commands.cli import main
from tests.synthetic import source

ROOT = Path(__file__).parents[1]


def examples(page, language):
    return list(
        map(dedent, re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))
    )


def example(page, language):
    return examples(page, language)[0]


@pytest.fixture(autouse=True)
def two_nights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in (1, 2):
        write_night(tmp_path, f"s{seed}", night := simulate_night(4, seed=seed))
        (tmp_path / f"s{seed}.txt").write_text("\n".join(night.stages))


def test_the_python_example(capsys):
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL):
        exec(code, {})
    assert capsys.readouterr().out.endswith("True\n")
    assert set(pd.read_csv("results/measures.csv")["recording"]) == {"s1", "s2"}


def test_the_analyze_example():
    line = re.search(
        r"somnarium (analyze distributions s1.*?--out results)",
        (ROOT / "docs/command-line.md").read_text(),
        re.DOTALL,
    )[1]
    assert main(shlex.split(line.replace("\\\n", ""))) == 0
    assert len(pd.read_csv("results/features.csv")) == 8


def test_the_examples_of_a_question(capsys, monkeypatch, tmp_path_factory):
    with pytest.raises(InputError, match="not empty"):
        write_trial(Path())
    monkeypatch.chdir(tmp_path_factory.mktemp("trial"))
    write_trial(Path())
    scorings = [word for path in sorted(Path().glob("T*.txt")) for word in ("--scoring", path.name)]
    assert main(["analyze", "sleep-summary", *scorings, "--out", "results"]) == 0
    Path("nights.csv").rename("sheet.csv")
    assert (
        main(shlex.split(re.search("somnarium (compare .*)", (ROOT / "docs/questions.md").read_text())[1]))
        == 0
    )
    measures = pd.read_csv("results/measures.csv")
    measures[["subject", "condition"]] = measures["recording"].str.split("_", expand=True)
    measures.to_csv("results/measures.csv", index=False)
    exec(example("questions.md", "python"), {})
    assert re.search(
        "There is a group × condition.*The conditions differ", capsys.readouterr().out, re.DOTALL
    )


def test_the_manifest_example():
    Path("manifest.json").write_text(example("command-line.md", "json"))
    assert (
        main(
            [
                "analyze",
                "distributions",
                "--manifest",
                "manifest.json",
                "--channels",
                "across",
                "--out",
                "out",
            ]
        )
        == 0
    )
    assert pd.read_csv("out/recordings.csv")[["subject", "channels"]].to_numpy().tolist() == [
        ["P01", "across"]
    ]


def test_the_example_analysis(tmp_path):
    exec(example("architecture.md", "python"), names := {})
    analysis = names["FirstMinute"]()
    result = run_locally(analysis, analysis.parameters(), [source(tmp_path / "s1.edf")])
    assert "6 channels were measured." in "".join(Report.of(analysis, result).pieces())


@pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        headings = re.findall(r"(?m)^#+ (.*)", file.read_text()) if anchor else [""]
        assert anchor in map(slugify, headings), (target, anchor)
