"""Every note that the code can make has its wording, and every wording is used."""

import ast
from pathlib import Path

import jinja2.meta
import pytest

import somnarium
from somnarium.framework import notes
from somnarium.framework.notes import PRIVATE_FIELDS, catalogue, make_note

# By the name of a function that makes a note: the place of the code, and the fields that it adds.
MAKERS = {"add_note": (0, set()), "make_note": (0, set()), "_note_on": (1, {"recordings", "rows_are"})}


def calls():
    """Each place that makes a note: its code, its fields, and whether it passes further ones."""
    for path in Path(somnarium.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            name = isinstance(node, ast.Call) and getattr(node.func, "attr", getattr(node.func, "id", ""))
            if name in MAKERS and isinstance(code := node.args[MAKERS[name][0]], ast.Constant):
                keywords = {keyword.arg for keyword in node.keywords}
                yield code.value, keywords - {None, "level", "recording"} | MAKERS[name][1], None in keywords


def variables(template):
    return jinja2.meta.find_undeclared_variables(notes._TEMPLATES.parse(template))


def test_the_codes_in_the_source_are_those_of_the_catalogue():
    assert {code for code, _, _ in calls()} == set(catalogue())
    assert len(catalogue()) > 100


def test_each_call_gives_the_fields_that_its_wording_needs():
    for code, fields, has_more in calls():
        wording = catalogue()[code]
        assert set(wording) <= {"level", "text", "without_names"}, code
        assert wording.get("level", "note") in ("note", "warning", "failed"), code
        assert has_more or variables(wording["text"] + wording.get("without_names", "")) <= fields, code
        assert ("without_names" in wording) == bool(fields & PRIVATE_FIELDS), code


@pytest.mark.parametrize(
    "code", [code for code, wording in catalogue().items() if "without_names" in wording]
)
def test_a_wording_without_names_only_counts_them(code):
    template = catalogue()[code]["without_names"]
    for field in PRIVATE_FIELDS:
        template = template.replace(f"{field}|length", "1")
    assert variables(template) & PRIVATE_FIELDS == set()


def test_a_user_s_text_stays_text_and_is_kept_as_a_field():
    note = make_note("recording_excluded", message="{{ 7 * 7 }}  <b>")
    assert note.text.endswith("{{ 7 * 7 }}  <b>")
    assert note.fields == '{"message": "{{ 7 * 7 }}  <b>"}'
    assert "7" not in note.text_without_names
