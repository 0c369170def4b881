"""A later version shows a result as it was. Here that version is this one, with something changed."""

import io
import json
import zipfile

import numpy as np
import plotly.graph_objects as go
import pytest
from django.urls import reverse

from somnarium.analyses import ANALYSES, corrections
from somnarium.compat import first_release
from somnarium.framework.corrections import Correction
from somnarium.pages.blocks import Figure, Page, Section, Text
from somnarium_web.accounts.models import Token
from somnarium_web.exchange.importing import import_export
from somnarium_web.runs.models import Run
from somnarium_web.runs.upgrading import flag_corrected_results

EARLIER = "0.1.5+earlier"


def present_with(monkeypatch, window_s, gain=1):
    """A page that states a constant of the computation, in its methods and under a control."""

    def draw(choices):
        yield (stage := choices.select("stage", "Stage", ["W", "R"]))
        yield Text(f"Smoothed over {window_s} s, in stage {stage.value}.")
        yield Figure(f"Power in {stage.value}", go.Figure(go.Scatter(y=gain * np.array([1.5, 2.5]))))

    page = Page(f"Found with {window_s} s.", [Section("part", "A part", draw)], f"Windows took {window_s} s.")
    monkeypatch.setattr(type(ANALYSES["sleep-summary"]), "present", lambda *_: page)


def as_of_an_earlier_version(run, **changes):
    run.drawn_sections.update(software_version=EARLIER)
    record = json.dumps(json.loads(run.stored_record) | {"written_by": EARLIER})
    Run.objects.filter(pk=run.pk).update(**{"software_version": EARLIER, "stored_record": record} | changes)
    return Run.objects.get(pk=run.pk)


@pytest.fixture
def old_run(lab, night, monkeypatch):
    present_with(monkeypatch, 4)
    return as_of_an_earlier_version(lab.run("sleep-summary"))


def fetched(lab, route, *arguments, **query):
    response = lab.client.get(reverse(route, args=arguments), query)
    assert response.status_code == 200, route
    return response.getvalue()


def wherever_it_is_shown(lab, run):
    """The run's page, its report, the API, and the study's export."""
    token = Token.issue(user=run.started_by, name="Test")[1]
    api = lab.client.get(f"/api/v1/runs/{run.pk}", headers={"Authorization": f"Bearer {token}"})
    export = zipfile.ZipFile(io.BytesIO(fetched(lab, "study-export", lab.study.pk)))
    (methods,) = (
        export.read(name) for name in export.namelist() if f"run-{run.pk}-" in name and "methods" in name
    )
    return [
        own.decode()
        for own in (fetched(lab, "run", run.pk), fetched(lab, "run-report", run.pk), api.content, methods)
    ]


def test_a_changed_constant_changes_no_old_result(lab, old_run, monkeypatch):
    present_with(monkeypatch, 8)
    for text in wherever_it_is_shown(lab, old_run):
        assert "Windows took 4 s." in text
        assert "Found with 4 s." in text
        assert "kept no methods paragraph" not in text
    assert b"Smoothed over 4 s, in stage W." in fetched(lab, "run-section", old_run.pk, "part")
    assert b"Smoothed over 4 s, in stage W." in fetched(lab, "run-report", old_run.pk)
    assert b"Run it again with this version" in fetched(lab, "run", old_run.pk)


def test_other_choices_are_drawn_where_this_version_draws_the_stored_ones_alike(lab, old_run):
    redrawn = fetched(lab, "run-section", old_run.pk, "part", stage="R").decode()
    assert "Smoothed over 4 s, in stage R." in redrawn
    assert "Drawn by Somnarium 0." in redrawn


def test_words_that_have_changed_are_left_out_of_other_choices(lab, old_run, monkeypatch):
    present_with(monkeypatch, 8)
    redrawn = fetched(lab, "run-section", old_run.pk, "part", stage="R").decode()
    assert "Power in R" in redrawn
    assert "8 s" not in redrawn


def test_a_figure_whose_values_have_changed_stays_at_the_stored_choices(lab, old_run, monkeypatch):
    present_with(monkeypatch, 4, gain=10)
    refused = fetched(lab, "run-section", old_run.pk, "part", stage="R").decode()
    assert "Smoothed over 4 s, in stage W." in refused
    assert "stays at the choices that were kept" in refused
    assert "<select" not in refused


def test_a_page_that_this_version_cannot_build_is_still_shown(lab, old_run, monkeypatch):
    monkeypatch.setattr(
        type(ANALYSES["sleep-summary"]), "present", lambda _, result: result.tables["added_since"]
    )
    assert all("Windows took 4 s." in text for text in wherever_it_is_shown(lab, old_run))
    assert b"in stage W." in fetched(lab, "run-section", old_run.pk, "part", stage="R")
    assert lab.client.get(reverse("run-section", args=[old_run.pk, "other"])).status_code == 404


@pytest.mark.parametrize("change", ["parameter", "analysis"])
def test_what_was_renamed_since_breaks_no_page(lab, night, change):
    run = lab.run(surrogates="2")
    figures = fetched(lab, "run-section", run.pk, "models").count(b'class="plot"')
    table = fetched(lab, "run-table", run.pk, "fits")
    renamed = {
        "parameter": {"parameters": run.parameters.replace('"surrogates"', '"n_copies"')},
        "analysis": {"analysis_name": "shapes"},
    }
    run = as_of_an_earlier_version(run, **renamed[change])

    assert all("The analysis was run in Somnarium" in text for text in wherever_it_is_shown(lab, run))
    assert fetched(lab, "run-table", run.pk, "fits") == table
    assert fetched(lab, "run-section", run.pk, "models", bic="absolute").count(b'class="plot"') == figures > 0
    for route in ("run-workbook", "run-manifest", "run-compare", "run-candidates"):
        fetched(lab, route, run.pk)
    for route in ("recording", "viewer", "viewer-screen", "viewer-beside"):
        fetched(lab, route, night.pk, at=30)
    fetched(lab, "study", lab.study.pk)


def test_running_again_with_a_setting_that_is_gone_leads_to_the_form(lab, night):
    run = lab.run("sleep-summary", seed="7")
    as_of_an_earlier_version(run, parameters=run.parameters.replace('"adjust_for_age"', '"by_age"'))
    assert b"--set by_age=False" in fetched(lab, "run", run.pk)
    form = lab.post("run-repeat", run.pk)
    assert "There is no parameter &#x27;by_age&#x27;" in form.text
    assert form.context["form"]["seed"].value() == 7
    assert Run.objects.count() == 1


def test_a_paragraph_written_later_is_named_as_such_and_then_stays(lab, old_run, monkeypatch):
    Run.objects.update(stored_record="")
    for window_s in (8, 16):
        monkeypatch.setattr(first_release, "methods", lambda *_, s=window_s: f"Windows took {s} s.")
        page, report, api, export = wherever_it_is_shown(lab, old_run)
        for text in (page, report, export):
            assert "Windows took 8 s." in text
            assert f"Somnarium {EARLIER}, which computed this result, kept no methods paragraph." in text
        assert json.loads(api)["methods_written_by"] != EARLIER


@pytest.fixture
def corrected(monkeypatch):
    """Adds a correction that concerns runs with a seed of 1."""
    correction = Correction(
        "seed-one", "0.9.0", "One was unlucky.", lambda run: run.stored_parameters["seed"] == 1
    )
    yield lambda: corrections.CORRECTIONS.append(correction)
    corrections.CORRECTIONS.remove(correction)


def test_a_correction_is_said_by_the_old_results_that_it_concerns(lab, night, corrected):
    concerned, spared = lab.run("sleep-summary", seed="1"), lab.run("sleep-summary", seed="2")
    corrected()
    later = lab.run("sleep-summary", seed="1")
    flag_corrected_results()
    said = "Somnarium 0.9.0 corrects this result. One was unlucky."
    assert all(said in text for text in wherever_it_is_shown(lab, concerned))
    assert not any(said in text for run in (spared, later) for text in wherever_it_is_shown(lab, run))
    assert fetched(lab, "runs").count(b"Corrected since") == 1


def test_an_export_carries_the_record_and_is_checked_for_corrections(
    lab, night, owner, corrected, monkeypatch
):
    present_with(monkeypatch, 4)
    as_of_an_earlier_version(lab.run("sleep-summary", seed="1"))
    export = fetched(lab, "study-export", lab.study.pk)
    present_with(monkeypatch, 8)
    corrected()
    copy = import_export(io.BytesIO(export), owner, keep_authors=False).runs.get()
    page = fetched(lab, "run", copy.pk)
    assert b"Windows took 4 s." in page
    assert b"One was unlucky." in page
    assert b"Smoothed over 4 s" in fetched(lab, "run-section", copy.pk, "part")
