import pandas as pd
import plotly.graph_objects as go

from somnarium import InputError
from somnarium.framework.notes import make_note, notes_table
from somnarium.framework.reporting.causes import causes_of
from somnarium.pages.blocks import Figure, Page, Section, Table, Text
from somnarium.pages.drawing import CANNOT_BE_SHOWN, draw
from somnarium.pages.html import finding_html, section_html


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


def test_caveats_always_show_and_only_further_findings_are_folded():
    page = Page.of(["A rose.", "", "B fell. By 3.", "C stayed."], [], caveats=["Fig. 2 is simulated."])
    shown, _, folded = finding_html(page.whole_finding).partition("<details>")
    assert '<p class="finding">A rose. B fell. By 3.</p>' in shown
    assert "Fig. 2 is simulated." in shown
    assert "C stayed." in folded


def test_notes_of_one_code_are_one_cause_and_the_most_serious_come_first():
    notes = [("a", make_note("no_stages")), ("", make_note("groups_not_compared"))]
    notes += [(name, make_note("doubt_about_file", message=f"{name}.txt is left out.")) for name in "abc"]
    notes += [("b", make_note("failed", part="", message="No EEG."))]
    causes = causes_of(notes_table(notes))
    assert [(cause.level, cause.recordings) for cause in causes] == [
        ("failed", ["b"]),
        ("warning", ["a"]),
        ("warning", ["a", "b", "c"]),
        ("note", []),
    ]
    assert causes[2].text == "a.txt is left out. (This is one of 3 such notes.)"


def test_a_section_that_meets_bad_input_is_not_whole_whatever_its_words_are():
    def failing(choices):
        raise InputError("The file is damaged.")

    assert not draw(Section("key", "", failing)).is_whole
    assert draw(Section("key", "", lambda _: [Text(CANNOT_BE_SHOWN)])).is_whole
