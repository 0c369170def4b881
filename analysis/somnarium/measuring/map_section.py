"""The section of a result that maps any of its measures: for a night, for a group, or their difference."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.measures.heads import FEWEST_MAPPED, head_blocks
from somnarium.framework.measures.places import places_among
from somnarium.framework.measures.table import MEASURES, PLACE, UNKNOWN_UNIT
from somnarium.framework.notes import make_note, note_block, notes_in
from somnarium.measuring.comparisons import FACTORS, effects_in
from somnarium.measuring.parameters import ComparisonParameters
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Section, Text
from somnarium.questions.answer import Answer
from somnarium.questions.effect_map import effect_map
from somnarium.questions.wording import plural_of

_ALL, _EFFECT = "all", "effect"


def map_sections(
    tables: Mapping[str, pd.DataFrame],
    parameters: ComparisonParameters,
    first: Sequence[str],
    cautions: Mapping[str, str] | None = None,
) -> list[Section]:
    """None without channels that have places. It opens on the first of these measures that it has.

    `cautions` has, for some measures, a sentence to stand under their maps.
    """
    if PLACE[0] not in tables[MEASURES]:
        return []
    if not (titles := _mapped_measures(tables[MEASURES])):
        return []
    default = next((name for name in first if name in titles), None)
    return [
        Section(
            "maps",
            "Scalp maps",
            partial(_draw, tables[MEASURES], parameters, titles, default, cautions or {}),
        )
    ]


def _can_be_drawn(rows: pd.DataFrame) -> pd.DataFrame:
    """The channels of one night share their unit, known or not."""
    return rows[rows["value"].notna() & rows["not_comparable"].isin(["", UNKNOWN_UNIT])]


def _mapped_measures(measures: pd.DataFrame) -> dict[str, str]:
    placed = _can_be_drawn(measures.dropna(subset=PLACE[0]))
    in_a_night = placed.groupby(["measure", "measure_title", "recording"], sort=False)["channel"].nunique()
    return {name: title for name, title, _ in in_a_night.index[in_a_night >= FEWEST_MAPPED]}


def _draw(
    measures: pd.DataFrame,
    parameters: ComparisonParameters,
    titles: Mapping[str, str],
    default: str | None,
    cautions: Mapping[str, str],
    choices: Choices,
) -> Iterator[Block]:
    measure = choices.select("measure", "Measure", titles, default)
    yield measure
    rows = measures[(measures["measure"] == measure.value) & (measures["channel"] != "")]
    drawable = _can_be_drawn(rows)
    views = _views(drawable.dropna(subset=PLACE[0]), parameters)
    view = choices.select("of", "Of", views)
    column, _, level = view.value.partition(":")
    yield replace(view, single_subjects=column == "recording")
    if column == _EFFECT:
        yield from _difference(rows, level, parameters.covariates, choices)
    else:
        chosen = drawable if column == _ALL else drawable[drawable[column] == level]
        yield from _means(chosen, f"{titles[measure.value]}: {views[view.value]}")
    if cautions.get(measure.value):
        yield Text(cautions[measure.value])


def _views(rows: pd.DataFrame, parameters: ComparisonParameters) -> dict[str, str]:
    nights = {f"recording:{name}": name for name in rows["recording"].unique()}
    comparable = rows[rows["not_comparable"] == ""]
    if comparable["recording"].nunique() < 2:
        return nights
    views, effects = {_ALL: "all nights"}, {}
    for factor in FACTORS:
        if len(levels := [level for level in comparable[factor].unique() if level]) > 1:
            views |= {f"{factor}:{level}": f"{factor} {level}" for level in levels}
            effects[f"{_EFFECT}:{factor}"] = f"the difference between the {plural_of(factor)}"
    if len(effects) > 1:
        effects[f"{_EFFECT}:group*condition"] = "the group × condition interaction"
    return views | (effects if parameters.compare_groups else {}) | nights


def _means(rows: pd.DataFrame, title: str) -> Iterator[Block]:
    nights = rows["recording"].unique()
    if len(nights) > 1:
        rows = rows[rows["not_comparable"] == ""]
    unit = rows.dropna(subset=PLACE[0])["unit"].mode().iloc[0]
    in_other_units = rows[rows["unit"] != unit]
    rows = rows[rows["unit"] == unit]
    is_log = rows["measure_scale"].iloc[0] == "log" and bool(rows["value"].min() > 0)
    values = rows.assign(value=np.log(rows["value"]) if is_log else rows["value"])
    subjects = values.groupby(["stage", "channel", "subject"], sort=False)["value"].mean()
    means = subjects.groupby(["stage", "channel"], sort=False).agg(value="mean", n_subjects="size")
    means = means.reset_index().join(places_among(rows), on="channel")
    texts = [f"{numbers.plain(float(np.exp(value) if is_log else value))} {unit}" for value in means["value"]]
    about_zero = not is_log and bool(means["value"].min() < 0 < means["value"].max())
    caption = "Seen from above, with the nose up."
    if len(nights) > 1:
        mean = "geometric mean" if is_log else "mean"
        caption = f"The {mean} of {counted(rows['subject'].nunique(), 'subject')}, seen from above."
    shown = means.assign(text=texts, is_marked=False)
    # A share's unit is a sentence, which no colour bar has room for.
    yield from head_blocks(
        title, caption, shown, unit.partition(" of ")[0], log=is_log, about_zero=about_zero
    )
    if left_out := [name for name in nights if name not in set(rows["recording"])]:
        yield note_block(make_note("map_without_recordings", recordings=left_out))
    elif len(in_other_units):
        names = listed(in_other_units["channel"].unique(), most=6)
        yield Text(f"Left out where they have another unit: {names}.", warning=True)


def _difference(
    rows: pd.DataFrame, effect: str, covariates: Sequence[str], choices: Choices
) -> Iterator[Block]:
    try:
        asked = [own for own in effects_in(rows, covariates) if own.effect == effect]
    except InputError as error:
        yield Text(str(error), warning=True)
        return
    if not asked:
        yield Text("The design does not allow this comparison.")
        return
    answer = Answer.of(asked).mapped(asked[0], places_among(rows))
    blocks = list(effect_map(answer.estimates, rows["measure"].iloc[0], choices))
    yield from blocks or [Text("Too few channels could be tested for a map.")]
    yield from map(note_block, notes_in(answer.remarks.query("level == 'warning'")))
