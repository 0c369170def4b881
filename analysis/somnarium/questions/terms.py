"""Read a table's columns as the terms of a model."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from somnarium.basics.words import folded, listed, quoted
from somnarium.errors import InputError
from somnarium.framework.notes import Note, make_note
from somnarium.methods.statistics.effects import Term
from somnarium.reading.files.text import number
from somnarium.reading.scorings.stages import STAGES

# Their texts name levels, even where they look like numbers.
# The alphabet would put these after "post" and "after", and a change would be told backwards.
_EARLIER = ("pre", "before")
_NAMES_OF_LEVELS = ("group", "condition", "sex", "stage", "channel")
_NO_TERMS = ("measure", "value", "subject", "recording", "unit")
MOST_LEVELS, _MOST_COVARIATE_LEVELS = 12, 50


def effect_names(effect: str, table: pd.DataFrame) -> list[str]:
    names = [effect] if effect in table else [name.strip() for name in effect.split("*")]
    if len(names) > 2 or len(set(names)) < len(names) or not all(names):
        raise InputError(f"The effect is {quoted(effect)}; expected a column, or two joined by *.")
    return names


def terms_of(
    table: pd.DataFrame, effect: Sequence[str], covariates: Sequence[str]
) -> tuple[list[Term], list[Term]]:
    """The effect's terms, with levels before numbers, and the covariates."""
    usable = [name for name in table if name not in _NO_TERMS]
    for name in (*effect, *covariates):
        if name not in usable:
            raise InputError(
                f"There is no column {quoted(str(name))} to compare by. There are {listed(usable)}."
            )
    if both := [name for name in covariates if name in effect]:
        raise InputError(f"{quoted(both[0])} is the effect, and cannot also be a covariate.")
    terms = [term_of(name, table[name]) for name in effect]
    adjustments = [term_of(name, table[name]) for name in dict.fromkeys(covariates)]
    for own, most in ((terms, MOST_LEVELS), (adjustments, _MOST_COVARIATE_LEVELS)):
        for term in own:
            if len(term.levels) > most:
                raise InputError(
                    f"{quoted(term.name)} has {len(term.levels)} levels; expected at most {most}."
                )
    return sorted(terms, key=lambda term: not term.levels), adjustments


def term_of(name: str, column: pd.Series) -> Term:
    """Numbers, also as text, are a quantity. Other levels come in a Categorical's order, or else sorted."""
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        return Term(name, np.where(np.isfinite(values), values, np.nan))
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    codes, distinct = pd.factorize(column, sort=is_categorical)
    texts = [str(text).strip() for text in distinct]
    levels = list(dict.fromkeys(filter(None, texts)))
    if not is_categorical and name not in _NAMES_OF_LEVELS and (numbers := _numbers(name, levels)):
        return Term(name, np.array([numbers.get(text, np.nan) for text in [*texts, ""]])[codes])
    if not is_categorical:
        levels.sort(
            key=lambda level: (
                STAGES.index(level) if name == "stage" and level in STAGES else 99,
                level.casefold() not in _EARLIER,
                level.casefold(),
            )
        )
    positions = {level: float(position) for position, level in enumerate(levels)}
    return Term(name, np.array([positions.get(text, np.nan) for text in [*texts, ""]])[codes], tuple(levels))


def _numbers(name: str, texts: Sequence[str]) -> dict[str, float]:
    """Empty if the texts name levels."""
    numbers = {text: value for text in texts if (value := number(text)) is not None}
    others = [text for text in texts if text not in numbers]
    if others and len(numbers) > max(3, 2 * len(others)):
        raise InputError(
            f"{quoted(name)} holds numbers, and also {listed(map(quoted, others), most=3)}. Correct that, or "
            "leave the cell empty."
        )
    return {} if others else numbers


def doubts_about(term: Term) -> Iterator[Note]:
    """Ways in which a column may have been read otherwise than it was meant."""
    spellings: dict[str, str] = {}
    for level in term.levels:
        if (other := spellings.setdefault(folded(level), level)) != level:
            yield make_note("levels_spelt_alike", first=other, second=level, column=term.name)
    distinct = np.unique(term.values[~np.isnan(term.values)])
    if not term.levels and 2 < len(distinct) <= 5 and set(distinct) <= set(range(6)) and term.name != "night":
        yield make_note("codes_taken_as_quantity", column=term.name)
