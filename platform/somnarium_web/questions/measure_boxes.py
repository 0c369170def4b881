"""The form's many boxes of measures, with the rarer kinds folded away."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from django.forms.boundfield import BoundWidget

# By title, a pattern of the measures' names. The first that fits counts.
_FOLDED = {
    "By cycle": r"_cycle_\d+$",
    "By hour": r"_hour_\d+$",
    "Coupling": r"_coupling_",
    "Slow and fast spindles": r"^(slow|fast)_spindle_",
    "Band power": r"^(relative|absolute)_",
    "Aperiodic activity and peaks": r"^aperiodic_|_peak_(hz|height)$",
}


@dataclass(frozen=True)
class Fold:
    title: str
    boxes: list[BoundWidget]

    @property
    def is_open(self) -> bool:
        """No ticked box is hidden."""
        return any(box.data["selected"] for box in self.boxes)


@dataclass(frozen=True)
class AnalysisBoxes:
    title: str
    boxes: list[BoundWidget]
    folds: list[Fold]

    @classmethod
    def of(cls, title: str, boxes: Iterable[BoundWidget]) -> "AnalysisBoxes":
        by_fold = defaultdict(list)
        for box in boxes:
            fitting = (fold for fold, pattern in _FOLDED.items() if re.search(pattern, box.data["value"]))
            by_fold[next(fitting, "")].append(box)
        shown = by_fold.pop("", [])
        return cls(title, shown, [Fold(fold, own) for fold, own in by_fold.items()])
