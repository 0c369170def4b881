import pandas as pd
import plotly.graph_objects as go

from somnarium.framework.inputs.sources import Source, Subject
from somnarium.framework.reporting.causes import causes_of
from somnarium.framework.reporting.report import Report
from somnarium.pages.blocks import Figure, Section, Table, Text
from somnarium.pages.drawing import draw
from somnarium.pages.html import section_html
from somnarium.pages.nameless import Nameless


def table(title, **columns):
    return Table(title, pd.DataFrame(columns), {name: name for name in columns})


def test_a_section_leads_with_its_figure_and_shows_nothing_empty():
    def blocks(choices):
        yield choices.select("band", "Only band", ["delta"])
        yield Text("A preamble.")
        yield table("Hollow", Stage=["W"], Power=[float("nan")])
        yield table("Filled", Stage=["W"], Power=[1.0], Slope=[float("nan")])
        yield Figure("The figure", go.Figure())

    html = section_html(Section("key", "", blocks))
    assert html.index("The figure") < html.index("A preamble.") < html.index("Filled")
    assert not any(word in html for word in ("Only band", "Hollow", "Slope", " open>"))


def test_notes_are_counted_by_cause_with_the_gravest_first():
    rows = [("a", "note", "Trimmed by 2 h 5 min."), ("b", "note", "Trimmed by 45 min.")]
    rows += [(name, "warning", f"{n} of 900 epochs are flat.") for name, n in [("a", 65), ("b", 7), ("c", 9)]]
    causes = causes_of(pd.DataFrame(rows, columns=["recording", "level", "text"]))
    assert [(own.recordings, own.text) for own in causes] == [
        (["a", "b", "c"], "7–65 of 900 epochs are flat."),
        (["a", "b"], "Trimmed by 45 min to 2 h 5 min."),
    ]


def test_without_subjects_no_name_is_left_and_the_groups_stay():
    def blocks(choices):
        yield Text("The slowest is <ann>, in 7 nights.")
        yield Figure("Dots", go.Figure(go.Scatter(y=[1, 2], text=["&lt;ann&gt;", "7"], mode="markers")))
        yield Figure("Bars", go.Figure(go.Bar(x=["7", "8"], y=[1, 2])))
        yield table("Groups", Group=["patient"], Nights=[7])
        yield table("Each", Who=["7"], Power=[1.0])
        yield choices.select("recording", "Recording", ["<ann>", "7"])
        yield Figure("Her night", go.Figure())

    drawing = Nameless(["<ann>", "7"]).drawing(draw(Section("key", "", blocks)))
    assert drawing.blocks[0].text == "The slowest is [withheld], in 7 nights."
    assert [own.title for own in drawing.blocks[1:]] == ["Dots", "Groups"]
    assert "ann" not in drawing.figures[0].plotly.partition('"layout"')[0]


def test_a_night_that_is_named_by_a_number_and_chosen_among_other_views_is_left_out():
    def blocks(choices):
        yield choices.select("of", "Of", {"all": "all nights", "recording:7": "7"}, "recording:7")
        yield Figure("Delta power: 7", go.Figure())

    assert Nameless(["7"]).drawing(draw(Section("key", "", blocks))).blocks == []


def test_names_are_withheld_before_notes_are_joined():
    names = ["Lee 1 left", "Lee 2 left"]
    rows = [("", "warning", f"{name} is a copy.") for name in names]
    report = Report(
        **dict.fromkeys(["title", "finding", "methods", "version"], ""),
        notes=pd.DataFrame(rows, columns=["recording", "level", "text"]),
        sections=[],
        parameters=[],
        sources=[Source(name=name, subject=Subject(code=name)) for name in names],
    )
    assert report.without_subjects().notes["text"].tolist() == ["[withheld] is a copy."]


def test_epochs_that_were_left_out_are_one_cause_whatever_the_reasons():
    texts = [
        "12 of 211 epochs left out: 9 for muscle and 3 flat.",
        "1 of 153 epochs left out: 1 for movement.",
    ]
    (cause,) = causes_of(pd.DataFrame({"recording": ["a", "b"], "level": "note", "text": texts}))
    assert (cause.text, list(cause.variants)) == ("1–12 of 153–211 epochs left out.", texts)
