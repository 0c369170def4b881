"""The sleep stages, and the words that files use for them."""

import re
from functools import lru_cache

from somnarium.basics.words import folded
from somnarium.reading.files.text import number

STAGES = ("W", "N1", "N2", "N3", "N4", "R", "MOVEMENT", "UNSCORED")
UNSCORED = "UNSCORED"
# What analyses tell apart, in the order of their tables.
SLEEP_STAGES = ("W", "N1", "N2", "N3", "R")

_STAGE_WORD = r"sleep|stage|schlaf|stadium|stade|stadio|fase|sommeil|de(?=sommeil)|slaap|s[dr]o:|state"
_NAMES = {
    "W": r"w|wk|wake(fulness)?|a?waken?|wach|eveil|veille|veglia|vigilia|wakker|s0",
    **{f"N{n}": rf"(n|s|nrem|nonrem|nr)({n}|{roman})" for n, roman in enumerate(["i", "ii", "iii", "iv"], 1)},
    "R": r"r|rem|rapideyemovement|paradoxal",
    "MOVEMENT": r"mt|movementtime",
    "UNSCORED": r"\?+|un(scored|staged|scorable)|not(scored|staged)|no(score)?stage",
}
_NAMES["N3"] += r"|sws|slowwavesleep|(n|s|nrem)?3[/+](n|s)?4"
# These also name events, and mean a stage only where they stand in for one.
_STAND_INS = {
    "N3": r"slowwave",
    "MOVEMENT": r"m|mov(e|ement)?|mvt|bewegung|mouvement",
    "UNSCORED": r"|a|art([ei]fa[ck]t)?|l|u|uns|unknown|undefined|indeterminate|n/?a|#n/a|nan|none|null|\.",
}


@lru_cache(maxsize=4096)
def stage_named(label: str) -> str | None:
    """The stage that `label` names beyond doubt. A bare number names none.

    >>> [stage_named(label) for label in ("Sleep stage 2", "SLEEP-REM", "Éveil", "2", "Arousal")]
    ['N2', 'R', 'W', None, None]
    """
    whole = _squeezed(label)
    bare = re.sub(_STAGE_WORD, "", whole)
    if bare != whole and re.fullmatch(r"[0-4]|i{1,3}|iv", bare):
        bare = f"s{bare}"
    if bare != whole:  # Names that were cut to the eight letters of SLEEP-S2.
        bare = {"re": "rem", "un": "unscored"}.get(bare, bare)
    stage = _matching(_NAMES, whole) or _matching(_NAMES, bare)
    return stage or (_matching(_STAND_INS, bare) if bare and bare != whole else None)


@lru_cache(maxsize=4096)
def stand_in_stage(label: str) -> str | None:
    """The stage that a word such as `Artefact` means where a stage is expected."""
    return _matching(_STAND_INS, _squeezed(label))


def resembles_a_stage(label: str) -> bool:
    """`Deep sleep` is no event, and labs differ on which stage it is."""
    pattern = (
        r"(deep|light|quiet|active)sleep|sleep(deep|light)|n(on)?rem(sleep)?|"
        r"(tief|leicht)schlaf|sleepstage.*"
    )
    return bool(re.fullmatch(pattern, _squeezed(label)))


@lru_cache(maxsize=4096)
def code_of(label: str) -> str | None:
    """`label` in one spelling if it is a whole number, so that `2`, `+2` and `2.0` are one code."""
    value = number(label)
    return str(int(value)) if value is not None and value.is_integer() else None


def _squeezed(label: str) -> str:
    return re.sub(r"[\s_()'\"–-]", "", folded(label))


def _matching(names: dict[str, str], text: str) -> str | None:
    return next((stage for stage, pattern in names.items() if re.fullmatch(pattern, text)), None)
