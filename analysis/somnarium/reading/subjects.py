"""What is known of the person whom a recording is of."""

import re

from pydantic import BaseModel, ConfigDict, Field, field_validator

from somnarium.basics.words import folded

_SEXES = {"F": r"f|w|female|woman|weiblich|femme|feminin", "M": r"m|male|man|mannlich|homme|masculin"}


class Subject(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    code: str
    group: str = ""
    age: float | None = Field(None, ge=0, le=130)
    sex: str = ""
    columns: dict[str, str] = Field(default_factory=dict)

    @field_validator("sex")
    @classmethod
    def _in_one_spelling(cls, sex: str) -> str:
        return next(
            (letter for letter, words in _SEXES.items() if re.fullmatch(words, folded(sex).rstrip("."))), sex
        )
