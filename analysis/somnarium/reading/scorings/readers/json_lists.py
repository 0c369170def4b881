"""JSON: a list of stages, or a list of objects that reads as a table."""

import json
import re
from collections.abc import Sequence

from somnarium.errors import InputError
from somnarium.reading.files.grids import Row
from somnarium.reading.scorings.readers.columns import role_named
from somnarium.reading.scorings.readers.stated import with_stated
from somnarium.reading.scorings.readers.tables import read_rows
from somnarium.reading.scorings.stages import stage_named
from somnarium.reading.scorings.timeline import Timeline, Timelines, one_per_epoch

_LAYOUT = "JSON list"


def read(text: str) -> Timelines | None:
    text = re.sub(r"(?m)^[ \t]*(```|//|#).*$", "", text)  # Read as a table, it would lose what it states.
    # "[Hypnogram]" opens a plain list, and is no JSON.
    if not re.match(r"\s*(\{|\[\s*([\[\]{\"\d-]|null|NaN|Infinity))", text):
        return None
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The file looks like JSON, and is not well formed: {str(error)[:100]}.") from None
    stated = {}
    if isinstance(document, dict):
        lists = {name: value for name, value in document.items() if isinstance(value, list) and value}
        stated = {name: _cell(value) for name, value in document.items()}
    elif document and all(
        isinstance(item, list) and all(isinstance(x, dict) for x in item) for item in document
    ):
        lists = {"": document[0]}  # ScoringHero: the stages, then the events.
    else:
        lists = {"": document}
    timelines = _from_lists(lists)
    if not timelines:
        raise InputError("This JSON file holds no list of stages or events.")
    return {name: with_stated(own, stated) for name, own in timelines.items()}


def _from_lists(lists: dict[str, list[object]]) -> Timelines:
    plain = {
        name: items for name, items in lists.items() if not any(isinstance(i, (dict, list)) for i in items)
    }
    if any(role_named(name) in ("onset", "duration", "epoch") for name in plain):
        if len({len(items) for items in plain.values()}) > 1:
            raise InputError("The lists in this JSON file differ in length, so they do not make one table.")
        return _table([list(plain), *zip(*plain.values(), strict=True)])
    timelines: Timelines = {}
    for name, items in lists.items():
        if name in plain:
            labels = [_cell(item) for item in items]
            if labels and (not name or role_named(name) == "stage" or any(map(stage_named, labels))):
                timelines[name] = Timeline(
                    layout=_LAYOUT, marks=one_per_epoch(labels), timing="epochs", only_stages=True
                )
            continue
        objects = [item for item in items if isinstance(item, dict)]
        keys = list(dict.fromkeys(key for item in objects for key in item))
        rows = (
            [keys, *([item.get(key) for key in keys] for item in objects)]
            if len(objects) == len(items)
            else items
        )
        timelines |= {f"{name} {column}".strip(): own for column, own in _table(rows).items()}
    return timelines


def _table(rows: Sequence[object]) -> Timelines:
    cells = [tuple(map(_cell, row)) if isinstance(row, (list, tuple)) else (_cell(row),) for row in rows]
    return read_rows([Row(line, row) for line, row in enumerate(cells, 1)], layout=_LAYOUT) or {}


def _cell(value: object) -> str:
    return "" if value is None or isinstance(value, (dict, list)) else str(value).strip()
