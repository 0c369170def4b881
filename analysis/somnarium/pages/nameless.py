"""A drawn section without its blocks about single subjects, for readers outside the study."""

import json

from somnarium.pages.blocks import Select, Slider, Span, Text
from somnarium.pages.drawing import Drawing, DrawnBlock, DrawnFigure, DrawnTable

# What a figure tells of a point only when it is pointed at.
_ON_HOVER = ("hovertext", "hovertemplate", "customdata", "meta", "ids")


def without_single_subjects(drawing: Drawing) -> Drawing:
    """Return what remains of the drawing. It has no blocks if no figure or table remains."""
    blocks: list[DrawnBlock] = []
    for block in drawing.blocks:
        if isinstance(block, Select) and block.single_subjects:
            break  # All that follows is about the one that was chosen.
        if (shown := _without_names(block)) is not None:
            blocks.append(shown)
    has_content = any(isinstance(block, DrawnFigure | DrawnTable) for block in blocks)
    return drawing.with_blocks(blocks if has_content else [])


def _without_names(block: DrawnBlock) -> DrawnBlock | None:
    if isinstance(block, Span | Slider):
        return block
    if isinstance(block, Text) and block.without_names:
        return Text(block.without_names, block.warning)
    if block.single_subjects:
        return None
    return without_hover_texts(block) if isinstance(block, DrawnFigure) else block


def without_hover_texts(figure: DrawnFigure) -> DrawnFigure:
    """Return the figure without what it tells of a point that is pointed at, such as its subject."""
    plotly = json.loads(figure.plotly)
    for trace in plotly["data"]:
        for name in _ON_HOVER:
            trace.pop(name, None)
        is_text_drawn = "text" in trace.get("mode", "") or "texttemplate" in trace
        if not is_text_drawn:
            trace.pop("text", None)
    return figure.model_copy(update={"plotly": json.dumps(plotly)})
