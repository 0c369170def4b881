from somnarium_web.runs.models.outputs import Output, StoredTable
from somnarium_web.runs.models.parts import Part
from somnarium_web.runs.models.runs import DAMAGE, Change, DrawnSection, Run, RunInput, Step
from somnarium_web.runs.models.saved_models import SavedModel
from somnarium_web.runs.models.shared_links import SharedLink

__all__ = [
    "DAMAGE",
    "Change",
    "DrawnSection",
    "Output",
    "Part",
    "Run",
    "RunInput",
    "SavedModel",
    "SharedLink",
    "Step",
    "StoredTable",
]
