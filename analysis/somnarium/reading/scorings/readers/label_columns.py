"""Which of a table's columns hold the stages or name the events: by their names, or else by their content."""

from somnarium.reading.scorings.readers.columns import Column
from somnarium.reading.scorings.stages import code_of, stage_named


def label_columns(columns: list[Column]) -> tuple[list[Column], list[str]]:
    """The columns that may hold the stages, or else the one that names the events, and any warning."""
    if len(columns) == 1 and columns[0].index == 0 and columns[0].codes:
        return columns, []
    columns = [c for c in columns if c.role not in ("ignored", "recording") or c.is_mostly("stage")]
    if stages := _stage_columns(columns):
        return stages, []
    # One word makes a column that is named for events theirs, however many triggers stand in it.
    named = [c for c in columns if c.role == "event" and (c.shapes["text"] or c.shapes["stand-in"])]
    named += [c for c in columns if c.role == "stage" and c.is_mostly("text")]
    if named:
        return [max(named, key=lambda column: bool(column.event_kinds))], []
    texts = [column for column in columns if column.is_mostly("text") or column.event_kinds]
    coded = [column for column in columns if column.codes and column.role in (None, "event")]
    if not coded:
        return sorted(texts, key=lambda column: not column.event_kinds)[:1], []
    varied = [column for column in coded if len(column.codes) > 1] or coded[:1]
    # Beside a column with three or more codes, one with two is a flag.
    richer = [column for column in varied if len(column.codes) > 2] or varied
    return richer, [f"The stages are taken from {richer[0].name}."] if len(richer) < len(varied) else []


def _stage_columns(columns: list[Column]) -> list[Column]:
    worded = [
        c for c in columns if c.shapes["stage"] >= (1 if c.role in ("stage", "event") else len(c.cells) / 5)
    ]
    titled = [c for c in columns if c.role == "stage" and c.codes and c not in worded]
    if any(column.role == "stage" for column in worded + titled):
        # Beside a column that is named for them, an `Awake` among the events or an `R` among the body
        # positions makes no second scoring.
        worded = [column for column in worded if column.role == "stage" or _could_be_a_scoring(column)]
    distinct: list[Column] = []
    for column in worded + titled:
        if not any(_says_the_same(column, other) for other in distinct):
            distinct.append(column)
    return sorted(distinct, key=lambda column: column.index)


def _could_be_a_scoring(column: Column) -> bool:
    stages = {stage_named(cell) for cell in set(column.cells)} - {None}
    return len(stages) > 1 or column.shapes["stage"] >= 0.8 * len(column.cells)


def _says_the_same(column: Column, worded: Column) -> bool:
    """Whether `column` repeats the stages of `worded`, in words or under codes of its own."""
    if not worded.shapes["stage"]:
        return list(map(code_of, column.cells)) == list(map(code_of, worded.cells))
    if column.shapes["stage"]:
        return [stage_named(cell) or cell for cell in column.cells] == [
            stage_named(cell) or cell for cell in worded.cells
        ]
    pairs = {
        (code_of(own), stage_named(other)) for own, other in zip(column.cells, worded.cells, strict=True)
    }
    return len(pairs) == len({code for code, _ in pairs}) == len({stage for _, stage in pairs})
