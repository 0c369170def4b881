import pandas as pd
import plotly.graph_objects as go

from somnarium.compat.nameless import with_names_withheld
from somnarium.compat.notes import with_codes
from somnarium.framework.inputs.sources import Source, Subject
from somnarium.framework.notes import make_note, note_block, notes_table
from somnarium.framework.reporting.report import Report
from somnarium.pages.blocks import Figure, Finding, Section, Table, Text
from somnarium.pages.drawing import draw


def report_of(blocks, names, notes=None, finding=""):
    return Report(
        **dict.fromkeys(["title", "methods", "version"], ""),
        finding=Finding(finding),
        notes=notes_table([]) if notes is None else notes,
        sections=[("key", "", draw(Section("key", "", blocks)))],
        parameters=[],
        sources=[Source(name=name, subject=Subject(code=name)) for name in names],
    )


def shown(report):
    blocks = [block for _, _, drawing in report.without_subjects().sections for block in drawing.blocks]
    return [getattr(block, "title", None) or getattr(block, "text", None) or block.label for block in blocks]


def table(title, **columns):
    return Table(title, pd.DataFrame(columns), {name: name for name in columns})


def test_blocks_go_by_their_marks_and_not_by_their_words():
    def blocks(choices):
        yield choices.select("channel", "Channel", ["C3"])
        yield Text("Power is highest at C3.")
        yield table("Channels", channel=["C3"], power=[1.0])
        yield Table(
            "Ages", pd.DataFrame({"subject": ["C3"], "age": [41]}), {"subject": "Participant", "age": "Age"}
        )
        yield Figure("Matrix", go.Figure(), single_subjects=True)
        yield Figure("Hypnogram", go.Figure(), recording="C3")
        yield Text("The slowest is C3.", single_subjects=True)
        yield note_block(make_note("values_missing", recordings=["C3"], rows_are="night"))
        yield choices.select("recording", "Recording", ["C3"])
        yield Figure("One night", go.Figure())

    expected = ["Channel", "Power is highest at C3.", "Channels", "There is no value in 1 night."]
    assert shown(report_of(blocks, ["C3"])) == expected


def test_dots_across_subjects_stay_and_lose_their_names():
    def blocks(choices):
        yield choices.select("recording", "Recording", {"": "All pooled", "ann": "ann"})
        yield Figure("Dots", go.Figure(go.Scatter(y=[1, 2], text=["ann", "bob"], mode="markers")))

    html = "".join(report_of(blocks, ["ann", "bob"]).without_subjects().pieces(["plotly.js"]))
    assert "Dots" in html
    assert '"ann"' not in html
    assert ">ann<" not in html


def test_notes_lose_their_names_and_free_text():
    notes = [("", make_note("same_file", recordings=["ann", "bob"]))]
    notes += [
        (name, make_note("recording_excluded", message=f"{name} had a cold")) for name in ("ann", "bob")
    ]
    texts = report_of(lambda _: [], ["ann", "bob"], notes_table(notes)).without_subjects().notes["text"]
    assert len(texts) == 2
    assert not texts.str.contains(r"\bann\b|bob|cold").any()


def test_a_stored_report_without_marks_is_searched_for_names():
    def blocks(choices):
        yield Text("The slowest is <ann>, in 7 nights.")
        yield Figure("Dots", go.Figure(go.Scatter(y=[1, 2], text=["&lt;ann&gt;", "7"], mode="markers")))
        yield Figure("Bars", go.Figure(go.Bar(x=["7", "8"], y=[1, 2])))
        yield table("Groups", Group=["patient"], Nights=[7])
        yield table("Each", Who=["7"], Power=[1.0])
        yield table("Ages", Participant=[7], Age=[41])
        yield choices.select("of", "Of", {"all": "all nights", "recording:7": "7"}, "recording:7")
        yield Figure("Delta power: 7", go.Figure())

    notes = with_codes(pd.DataFrame({"recording": "", "level": "warning", "text": ["<ann> is a copy."]}))
    report = with_names_withheld(report_of(blocks, ["<ann>", "7"], notes, "It is highest in <ann>."))
    assert shown(report) == ["The slowest is [withheld], in 7 nights.", "Dots", "Groups"]
    assert report.finding.text == "It is highest in [withheld]."
    assert report.without_subjects().notes["text"].tolist() == ["[withheld] is a copy."]
