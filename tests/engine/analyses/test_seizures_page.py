"""What the page and the viewer show."""

from dataclasses import replace

import numpy as np
import pytest

from somnarium import Event
from somnarium.analyses import analysis_named
from somnarium.pages.blocks import Choices, Figure, Table
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.html import section_html
from somnarium.reading.subjects import Subject
from tests.synthetic import analyse, noise, source, write_edf

SEIZURES = analysis_named("seizures")
DAY_S, SPIKE_S = 86_400, 50_000


def figures(result, key="recording", **chosen):
    section = next(section for section in SEIZURES.present(result).sections if section.key == key)
    return [block for block in section.draw(Choices(chosen)) if isinstance(block, Figure)]


def seconds_of(result, trace, positions):
    origin = TimeAxis(result.sources["day"].clock).at(0)
    return (trace.x0 + trace.dx * np.asarray(positions) - origin) / 1000


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    signals = {"C3": noise(DAY_S, 32), "C4": noise(DAY_S, 32, seed=1)}
    signals["C4"][SPIKE_S * 32 + 16] = 5000
    path = write_edf(tmp_path_factory.mktemp("day") / "day.edf", signals, 32)
    given = source(path, events=[Event(SPIKE_S - 10, 30, "sz")])
    return analyse("seizures", [given], bands="alpha 8-12", step_s=15, bic=False, entropy=False)


@pytest.mark.parametrize("length_s", [DAY_S, 7200, 1800, 60])
def test_a_day_zooms_to_a_minute_and_a_spike_keeps_its_place(day, length_s):
    span = {"from_s": str(SPIKE_S - length_s / 2), "to_s": str(SPIKE_S + length_s / 2)}
    (block,) = figures(day, **span)
    _, trace, heatmap, _ = block.figure.data
    assert len(block.figure.to_json()) < 60_000
    assert not np.isnan(trace.y).any()
    assert seconds_of(day, trace, np.argmax(trace.y)) == pytest.approx(SPIKE_S + 0.5, abs=length_s / 800)
    end_s = day.tables["index"].set_index("end_s")["index"].idxmax()
    assert 0 < end_s - SPIKE_S <= 15
    assert np.nanmax(heatmap.z) == pytest.approx(1)
    assert seconds_of(day, heatmap, np.nanargmax(heatmap.z)) == pytest.approx(end_s, abs=heatmap.dx / 2000)
    assert [shape.x1 - shape.x0 for shape in block.figure.layout.shapes] == [30_000, 30_000]


def test_a_long_stretch_is_drawn_without_the_recording_or_the_index(day):
    gone = {"day": day.sources["day"].model_copy(update={"path": None})}
    small = {name: table for name, table in day.tables.items() if name not in ("index", "windows")}
    for section in SEIZURES.present(replace(day, sources=gone, tables=small)).sections:
        assert "cannot be shown" not in section_html(section)


def test_the_viewer_gets_the_window_that_holds_its_moment(day):
    (table,) = SEIZURES.beside_traces(day, "day", SPIKE_S)
    assert isinstance(table, Table)
    assert table.frame["index"].item() == pytest.approx(day.tables["index"]["index"].max())
    assert "No window" in next(iter(SEIZURES.beside_traces(day, "day", 2 * DAY_S))).text


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder, sources = tmp_path_factory.mktemp("hostile"), []
    for number in range(3):
        names = ["T3", "T4", "Fz", "EEG <b>%{x}"]
        path = write_edf(
            folder / f"r{number}.edf", {n: noise(50, seed=9 * number + k) for k, n in enumerate(names)}
        )
        events = [Event(25, 25, "sz"), Event(0, 1, "artefact")]
        sources.append(source(path, events=events, subject=Subject(code=f"<i>{number}")))
    return analyse("seizures", sources, regions="lobes", bands="theta 4-7,beta 13-24")


def test_regions_stand_side_by_side_on_one_scale(hostile):
    _, *maps = figures(hostile, recording="r1")
    assert [(own.title, own.half) for own in maps] == [
        ("Left temporal", True),
        ("Right temporal", True),
        ("Frontal", True),
    ]
    highest = hostile.tables["index"].query("recording == 'r1' and region != 'all'")["tail_weight"].max()
    assert [own.figure.data[0].zmax for own in maps] == pytest.approx([highest] * 3)


def test_users_text_stays_text(hostile):
    assert figures(hostile)[0].figure.layout.yaxis.ticktext[-1] == "EEG &lt;b&gt;%&#123;x}"
    assert figures(hostile, "auc")[1].figure.data[1].text[0] == "&lt;i&gt;0"


@pytest.mark.parametrize(("windows", "table"), [("all", "auc"), ("unflagged", "auc_unflagged")])
@pytest.mark.parametrize("feature", ["entropy", "combined"])
def test_the_chosen_feature_and_windows_are_drawn(hostile, windows, table, feature):
    bars = figures(hostile, "auc", windows=windows, feature=feature)[1].figure.data[0]
    assert (
        list(bars.y)
        == hostile.tables[table].query("feature == @feature or band == 'broadband'")["auc"].tolist()
    )
