"""No form can ask for endless computing."""

import subprocess
import sys

import pytest

from somnarium.analyses import ANALYSES
from somnarium.errors import InputError
from tests.synthetic import analyse, noise, source, write_edf


def unbounded(schema):
    if "anyOf" in schema:
        return any(map(unbounded, schema["anyOf"]))
    if "enum" in schema or "const" in schema:
        return False
    if schema.get("type") in ("integer", "number"):
        return not all({side, f"exclusive{side.title()}"} & set(schema) for side in ("minimum", "maximum"))
    return schema.get("type") == "array" and "maxItems" not in schema and "enum" not in schema["items"]


@pytest.mark.parametrize("name", ANALYSES)
def test_every_number_and_list_has_bounds(name):
    properties = ANALYSES[name].parameters.model_json_schema()["properties"]
    assert [parameter for parameter, schema in properties.items() if unbounded(schema)] == []


def test_settings_that_multiply_to_months_are_refused_before_any_fit(tmp_path):
    path = write_edf(tmp_path / "a.edf", {f"EEG {n}": noise(300, 512, seed=n) for n in range(48)}, 512)
    with pytest.raises(InputError, match="over a week"):
        analyse("distributions", [source(path)], surrogates=999, method="em")


def test_loading_every_analysis_loads_none_of_the_slow_libraries():
    script = "import sys; from somnarium.analyses import ANALYSES; print(len(ANALYSES), *sys.modules)"
    n_analyses, *modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert int(n_analyses) == len(ANALYSES) >= 9
    assert {"numba", "yasa", "sklearn", "mne"} & set(modules) == set()
