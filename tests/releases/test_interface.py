"""No name, argument, flag, route, variable or default of a release is gone."""

import json
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from somnarium.analyses import ANALYSES
from somnarium.framework.reporting.report import Report
from somnarium.framework.running.local import run_locally
from somnarium.simulated.files import write_night
from somnarium.simulated.night import simulate_night
from tests.releases.reading import lost
from tests.releases.released import ROOT, SECOND, only_of, project_in
from tests.server import environment
from tests.synthetic import source


def surface_of(checkout, data_dir, **variables):
    command_module = project_in(checkout)["scripts"]["somnarium"].partition(":")[0]
    variables |= {"DJANGO_SETTINGS_MODULE": "somnarium_web.settings", "SOMNARIUM_DATA_DIR": str(data_dir)}
    command = [sys.executable, "-P", Path(__file__).with_name("surface.py"), command_module]
    return json.loads(subprocess.check_output(command, env=environment(**variables)))


@pytest.fixture(scope="module")
def surfaces(release, tmp_path_factory):
    data_dir = tmp_path_factory.mktemp("unused")
    return surface_of(release.checkout, data_dir, **release.variables), surface_of(ROOT, data_dir)


@pytest.mark.parametrize(
    ("now", "n_lost"),
    [
        ({"default": [1], "enum": ["a", "b"], "title": "Other words", "new": 1}, 0),
        ({"default": [1, 2], "enum": ["a"]}, 1),
        ({"default": [1], "enum": ["b"]}, 1),
        ({}, 2),
    ],
)
def test_the_comparison_allows_additions_and_notices_losses(now, n_lost):
    assert len(list(lost({"default": [1], "enum": ["a"], "title": "Words"}, now))) == n_lost


@pytest.mark.parametrize("kind", ["python", "flags", "pages"])
def test_names_flags_and_pages_stay(surfaces, kind):
    then, now = surfaces
    assert len(then[kind]) > 40
    assert list(lost(then[kind], now[kind])) == []


def test_released_calls_bind_as_they_did(surfaces):
    then, now = (surface["python"] | surface["extension"] for surface in surfaces)
    for name, arguments in then.items():
        positional = [own for own, facts in arguments.items() if facts["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert list(now[name])[: len(positional)] == positional, name
        assert all(facts["default"] for own, facts in now[name].items() if own not in arguments), name


def test_no_released_command_needs_a_new_flag(surfaces):
    then, now = (surface["flags"] for surface in surfaces)
    commands = {flag.rpartition(" ")[0] for flag in then}
    added = {flag: facts for flag, facts in now.items() if flag not in then}
    assert not [
        flag for flag, facts in added.items() if facts["required"] and flag.rpartition(" ")[0] in commands
    ]


def test_the_routes_and_fields_of_the_api_stay(release, client, admin_user):
    client.force_login(admin_user)
    then, now = release.recorded("openapi"), client.get("/api/v1/openapi.json").json()
    assert list(lost(then["paths"], now["paths"])) == []
    assert list(lost(then["components"], now["components"])) == []
    for name, schema in then["components"]["schemas"].items():
        if schema.get("additionalProperties") is False:  # One that a program sends.
            assert now["components"]["schemas"][name].get("required") == schema.get("required")


def test_parameters_keep_their_names_values_and_defaults(release):
    for then in release.recorded("analyses"):
        now = json.loads(json.dumps(ANALYSES[then["name"]].parameters.model_json_schema()))
        assert list(lost(then["parameters"], now)) == []
        assert "required" not in now


def test_variables_of_the_environment_are_still_read(release):
    def read_in(checkout):
        code = "".join(path.read_text() for path in (checkout / "platform").rglob("*.py"))
        return set(re.findall(r'"(SOMNARIUM_\w+|\w+_URL)"', code))

    assert {"SOMNARIUM_S3_BUCKET", "DATABASE_URL"} < read_in(release.checkout) <= read_in(ROOT)


@pytest.mark.parametrize("module", ["somnarium_web.settings", "somnarium_web.wsgi", "somnarium_workers.app"])
def test_the_modules_that_deployments_name_stay(module):
    assert find_spec(module)


def test_the_released_manual_s_analysis_still_runs(release, tmp_path):
    manual = (release.checkout / "docs/architecture.md").read_text()
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names := {})
    analysis, (path, _) = names["FirstMinute"](), write_night(tmp_path, "s1", simulate_night(4))
    result = run_locally(analysis, analysis.parameters(), [source(path)])
    assert analysis.present(result).finding == "6 channels were measured."


@only_of(SECOND)
def test_the_names_of_the_extension_stay(surfaces):
    then, now = (surface["extension"] for surface in surfaces)
    assert {"Analysis.combine", "Task.note", "Page.reservations", "survey_epochs"} < set(then)
    assert list(lost(then, now)) == []


@only_of(SECOND)
def test_the_released_manual_s_plug_in_still_runs(release, tmp_path):
    manual = (release.checkout / "docs/own-analysis.md").read_text()
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names := {})
    sources = []
    for number, group in enumerate("aabb"):
        night = simulate_night(8, seed=number)
        path, _ = write_night(tmp_path, f"s{number}", night)
        sources.append(source(path, night.stages, subject={"code": f"s{number}", "group": group}))
    analysis = names["Amplitude"]()
    result = run_locally(analysis, analysis.parameters(), sources)
    report = Report.of(analysis, result)
    assert report.finding.text.endswith("Nights measured: 4.")
    assert set(result.tables["estimates"]["effect"]) == {"group"}
    assert "".join(report.pieces()).count('class="plot"') > 0


def test_released_migrations_are_as_they_were(release):
    released = list((release.checkout / "platform").rglob("migrations/0*.py"))
    assert released
    for path in released:
        assert (ROOT / path.relative_to(release.checkout)).read_bytes() == path.read_bytes()
