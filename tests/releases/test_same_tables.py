"""The demo's studies give the tables that the latest release gave.

The release's own code computes them beside today's, so the processor makes no difference.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from somnarium_web.commands.demo import STUDIES
from tests.releases.released import SECOND, only_of
from tests.server import environment

# The wording of notes may change, and the time that a fit takes does.
NOT_COMPARED = {"notes", "comparison_notes"}
WARM_UP = "from somnarium.analyses import ANALYSES\nfor analysis in ANALYSES.values(): analysis.warm_up()"
TIMINGS = ["seconds"]


def demo_tables(studies, out, **variables):
    script = Path(__file__).with_name("demo_tables.py")
    subprocess.run([sys.executable, "-P", script, studies, out], env=environment(**variables), check=True)
    return pickle.loads(out.read_bytes())


def in_order(table):
    """Sorted by its labels, since the order of the rows is no promise."""
    labels = [name for name in table if not pd.api.types.is_float_dtype(table[name])]
    return table.sort_values(labels, key=lambda column: column.astype(str), kind="stable", ignore_index=True)


def check_same(then, now, name):
    assert list(now)[: len(then.columns)] == list(then), name
    then = then.drop(columns=TIMINGS, errors="ignore")
    pd.testing.assert_frame_equal(
        in_order(now[list(then)]), in_order(then), check_dtype=False, rtol=1e-4, atol=1e-6, obj=name
    )


@pytest.mark.parametrize(
    "now", [{"a": ["x", "y"], "b": [1.0, 2.1]}, {"b": [1.0, 2.0], "a": ["x", "y"]}, {"a": ["x"], "b": [1.0]}]
)
def test_the_comparison_notices_another_value_order_of_columns_or_length(now):
    with pytest.raises(AssertionError):
        check_same(pd.DataFrame({"a": ["x", "y"], "b": [1.0, 2.0]}), pd.DataFrame(now), "table")


@only_of(SECOND)
def test_the_demo_s_tables_are_those_of_the_release(release, compiled_kernels, tmp_path):
    for field, (_, _, write_files) in STUDIES.items():
        (tmp_path / field).mkdir()
        write_files(tmp_path / field)
    # A kernel that was just compiled rounds otherwise than one from the cache, which can move a fit.
    subprocess.run([sys.executable, "-P", "-c", WARM_UP], env=environment(**release.variables), check=True)
    then = demo_tables(tmp_path, tmp_path / "then.pickle", **release.variables)
    now = demo_tables(tmp_path, tmp_path / "now.pickle")
    assert len({analysis for _, analysis in then}) == 9
    for run, tables in then.items():
        for name in tables.keys() - NOT_COMPARED:
            check_same(tables[name], now[run][name], f"{name} of {run}")
