import pandas as pd
import pytest

import somnarium
from somnarium.simulated.trial import write_trial
from somnarium_web.commands.cli import main
from tests.engine.questions.nights import trial


@pytest.fixture(scope="module")
def summarised(tmp_path_factory):
    """Analysed without a manifest, so each file stands in for a subject."""
    write_trial(folder := tmp_path_factory.mktemp("trial"))
    scorings = [word for path in sorted(folder.glob("T*.txt")) for word in ("--scoring", str(path))]
    assert main(["analyze", "sleep-summary", *scorings, "--jobs", "1", "--out", str(folder / "summary")]) == 0
    return folder


def compare(*words):
    return main(["compare", *map(str, words)])


def test_a_sheet_gives_a_result_its_design(summarised, tmp_path, capsys):
    options = ["--subjects", summarised / "nights.csv", "--covariates", "age,sex", "--out", tmp_path]
    assert (
        compare(
            summarised / "summary",
            "--effect",
            "group*condition",
            "--measures",
            "total_sleep_min,sleep_latency_min",
            *options,
        )
        == 0
    )
    estimates = pd.read_csv(tmp_path / "estimates.csv").set_index("measure")
    assert estimates[["n_subjects", "n_nights"]].to_numpy().tolist() == [[24, 48]] * 2
    assert estimates["scale"].to_dict() == {"total_sleep_min": "linear", "sleep_latency_min": "log"}
    assert estimates.loc["total_sleep_min", "estimate"] > 0
    assert "interaction" in (tmp_path / "report.html").read_text()

    assert (
        compare(
            summarised / "summary",
            "--effect",
            "memory score",
            "--measures",
            "n3_percent",
            "--nights",
            "condition=baseline",
            *options,
        )
        == 0
    )
    assert "There is a slope on memory score in N3 share" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "estimates.csv")["n_nights"].tolist() == [24]


def test_files_that_pass_for_subjects_are_warned_of(summarised, tmp_path, capsys):
    measures = pd.read_csv(summarised / "summary/measures.csv")
    measures.assign(condition=measures["recording"].str[4:]).to_csv(tmp_path / "m.csv", index=False)
    assert compare(tmp_path / "m.csv", "--effect", "condition", "--out", tmp_path) == 0
    assert "by their names T01, T02, T03, T04 and 20 more have several" in capsys.readouterr().out


@pytest.mark.parametrize(
    "saved", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}, {"sep": "\t", "na_rep": "NA"}]
)
def test_a_csv_gives_the_numbers_of_the_function(tmp_path, saved):
    nights = trial(groups=("1", "2", "3"))
    nights.loc[3, "value"] = nights.loc[8, "age"] = None
    nights.to_csv(tmp_path / "m.csv", index=False, **saved)
    assert (
        compare(tmp_path / "m.csv", "--effect", "group", "--covariates", "age", "--out", tmp_path / "out")
        == 0
    )
    expected = somnarium.compare(nights, "group", ["age"]).estimates["p"].tolist()
    assert pd.read_csv(tmp_path / "out/estimates.csv")["p"].tolist() == pytest.approx(expected)
    assert len(expected) == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--effect", "group"], "'group' is empty"),
        (["--effect", "group", "--measures", "sleep"], "no night that was chosen has the measure 'sleep'"),
        (["--effect", "group", "--nights", "group"], "expected column=a,b"),
    ],
)
def test_a_question_that_cannot_be_asked_writes_nothing(summarised, tmp_path, capsys, words, message):
    assert compare(summarised / "summary", *words, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err.lower()
    assert not (tmp_path / "out").exists()
