"""Whether today's code draws a stored section with the values that it had."""

import base64
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from somnarium.pages.blocks import Text
from somnarium.pages.drawing import NO_VALUE, Drawing, DrawnBlock, DrawnFigure, DrawnTable

# Where a Plotly trace has its values. All else is style.
_DATA = ("x", "y", "z", "r", "theta", "q1", "median", "q3", "lowerfence", "upperfence", "array", "arrayminus")
_Values = tuple[str, ...]


def shows_stored_values(today: Drawing, stored: Drawing) -> bool:
    """Return whether every series of today's figures, and every column of numbers, is in the stored one."""
    return set(_values_in(today)) <= set(_values_in(stored))


def has_stored_words(today: Drawing, stored: Drawing) -> bool:
    """Return whether every paragraph and caption of today's drawing is in the stored one."""
    return set(_explanations_in(today)) <= set(_explanations_in(stored))


def without_explanations(drawing: Drawing) -> Drawing:
    """Return the drawing without its captions, and without any paragraph but its warnings."""
    blocks: list[DrawnBlock] = []
    for block in drawing.blocks:
        if isinstance(block, DrawnFigure | DrawnTable):
            blocks.append(block.model_copy(update={"caption": ""}))
        elif not isinstance(block, Text) or block.warning:
            blocks.append(block)
    return drawing.with_blocks(blocks)


def _explanations_in(drawing: Drawing) -> Iterator[str]:
    for block in drawing.blocks:
        if isinstance(block, DrawnFigure | DrawnTable) and block.caption:
            yield block.caption
        elif isinstance(block, Text) and not block.warning:
            yield block.text


def _values_in(drawing: Drawing) -> Iterator[_Values]:
    for block in drawing.blocks:
        if isinstance(block, DrawnFigure):
            for trace in json.loads(block.plotly)["data"]:
                yield from _series_of(trace)
        elif isinstance(block, DrawnTable):
            for is_numeric, *cells in zip(block.numeric, *block.rows, strict=True):
                if is_numeric and (filled := [cell for cell in cells if cell not in ("", NO_VALUE)]):
                    yield tuple(filled)


def _series_of(trace: dict[str, Any]) -> Iterator[_Values]:
    for holder in (trace, trace.get("error_x", {}), trace.get("error_y", {})):
        for name in _DATA:
            if name in holder:
                yield tuple(
                    f"{value:.5g}" if isinstance(value, int | float) else str(value)
                    for value in _flat(holder[name])
                )


def _flat(values: Any) -> Iterator[object]:
    """Plotly writes an array as a list, or as its bytes in base 64."""
    if isinstance(values, dict):
        yield from np.frombuffer(base64.b64decode(values["bdata"]), values["dtype"]).tolist()
    elif isinstance(values, list):
        for item in values:
            yield from _flat(item)
    else:
        yield values
