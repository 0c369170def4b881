"""Files that explain another file's codes: a BIDS events.json, or a Visbrain description."""

import json
import re
from pathlib import Path

from pydantic import BaseModel, Field

from somnarium.basics.words import folded
from somnarium.errors import InputError
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.files.text import number, read_text
from somnarium.reading.scorings.codes import code_key
from somnarium.reading.scorings.stages import code_of, stage_named, stand_in_stage
from somnarium.reading.scorings.timeline import Timeline

_ANY_COLUMN = ""


class Legend(BaseModel):
    columns: dict[str, dict[str, str]]
    epoch_s: float | None = None
    # By column, the levels that name no stage.
    others: dict[str, dict[str, str]] = Field(default_factory=dict)

    def applied_to(self, column: str, timeline: Timeline) -> Timeline:
        codes = self.columns.get(folded(column)) or self.columns.get(_ANY_COLUMN) or {}
        return timeline.with_changes(
            codes={**codes, **timeline.codes},
            epoch_s=self.epoch_s or timeline.epoch_s,
            code_names=self.others.get(folded(column), {}),
        )


def legend_names(name: str) -> list[str]:
    """What the legend of the file called `name` would be called, most specific first."""
    stem = Path(name).stem
    # BIDS lets one JSON file serve every subject and session.
    shared = re.sub(r"(sub|ses|run)-[^_]+_", "", stem)
    return [
        own
        for own in dict.fromkeys([f"{stem}.json", f"{stem}_description.txt", f"{shared}.json"])
        if own != name
    ]


def legend_beside(path: Path) -> Legend | None:
    folders = path.absolute().parents[: 4 if path.name.startswith("sub-") else 1]
    for candidate in (folder / name for folder in folders for name in legend_names(path.name)):
        try:
            if (
                candidate.is_file()
                and container_of(candidate) == "text"
                and (legend := read_legend(read_text(candidate)))
            ):
                return legend
        except InputError:
            continue  # Without it the reader asks for the codes.
    return None


def read_legend(text: str) -> Legend | None:
    return _bids(text) if text.lstrip().startswith("{") else _visbrain(text)


def _bids(text: str) -> Legend | None:
    try:
        described = json.loads(text)
    except (ValueError, RecursionError):
        return None
    columns, others = {}, {}
    for column, entry in described.items():
        if isinstance(entry, dict) and isinstance(levels := entry.get("Levels"), dict):
            stages = {
                code_key(code): stage_named(str(name)) or stand_in_stage(str(name))
                for code, name in levels.items()
            }
            columns[folded(column)] = {code: stage for code, stage in stages.items() if stage}
            others[folded(column)] = {
                code_key(code): str(name) for code, name in levels.items() if not stages[code_key(code)]
            }
    return Legend(columns=columns, others=others) if any(columns.values()) else None


def _visbrain(text: str) -> Legend | None:
    rows = [line.split() for line in text.strip().split("\n", 20)]
    if any(len(row) != 2 for row in rows) or folded(rows[0][0]) != "time" or number(rows[0][1]) is None:
        return None
    stages = {code_of(code): stage_named(name) or stand_in_stage(name) for name, code in rows[1:]}
    codes = {code: stage for code, stage in stages.items() if code and stage}
    return Legend(columns={_ANY_COLUMN: codes}, epoch_s=number(rows[0][1])) if codes else None
