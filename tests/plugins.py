"""A tiny package of plug-ins, laid out as pip would install it."""

import tomllib

from tests.test_docs import example, examples

_FAULTY = """
from somnarium.extension import Analysis, Page, Parameters

class Slips(Analysis):
    name, title, summary, parameters = "slips", "Slips", "It has a bug.", Parameters

    def warm_up(self):
        raise OSError("cold")

    def compute(self, task):
        return {}["oops"]

    def present(self, result):
        return Page("", [])
"""


def install_plugins(folder):
    """The manual's examples, and some that are broken.

    Returns the variables under which Python finds them.
    """
    points = tomllib.loads(example("own-analysis.md", "toml"))["project"]["entry-points"]
    ((group, announced),) = points.items()
    announced |= {
        "extremes": "lab_amplitude:Extremes",
        "slips": "lab_faulty:Slips",
        "misnamed": "lab_faulty:Slips",
        "no-class": "lab_faulty:Page",
        "unloadable": "lab_unloadable:Anything",
        "staging": "lab_faulty:Slips",
    }
    (info := folder / "lab_tools-1.2.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-tools\nVersion: 1.2\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in announced.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    (folder / "lab_amplitude.py").write_text(
        "\n".join(examples("own-analysis.md", "python")), encoding="utf-8"
    )
    (folder / "lab_faulty").mkdir()
    (folder / "lab_faulty" / "__init__.py").write_text(_FAULTY)
    (folder / "lab_unloadable.py").write_text("import a_library_that_is_missing\n")
    return {"PYTHONPATH": str(folder)}
