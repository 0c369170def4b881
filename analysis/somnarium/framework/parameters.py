"""An analysis declares its parameters once. The web form and `--set` are both made from that."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.methods.sleep.limits import DAY_BREAK_H, Trimming


class Advanced:
    """Marks a parameter that the form folds away."""


class AfterParts:
    """Marks a parameter that only plan, combine and present may use, so changing it reuses every part."""


def _split_at_commas(value: object) -> object:
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def _split_edges(value: object) -> object:
    return _split_at_commas(value.replace("-", ",").replace("–", ",")) if isinstance(value, str) else value


def _whole_number(value: object) -> object:
    return int(value) if isinstance(value, str) and value.isdecimal() else value


CommaSeparated = BeforeValidator(_split_at_commas)
Names = Annotated[tuple[str, ...], CommaSeparated]
# Two edges in Hz, as `9-12` or `9, 12`.
Edges = Annotated[tuple[float, float], BeforeValidator(_split_edges)]
# For a Literal of numbers, which arrive as text from a form or the command line.
FromText = BeforeValidator(_whole_number)


class Parameters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    seed: Annotated[int, Advanced] = Field(
        0, ge=0, lt=2**32, title="Seed", description="The same inputs and seed give the same numbers."
    )

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> Self:
        if unknown := [name for name in values if name not in cls.model_fields]:
            raise InputError(
                f"There is no parameter {quoted(unknown[0])}. There are {listed(cls.model_fields)}."
            )
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(describe_invalid(error)) from None

    def for_one_part(self) -> Self:
        fields = type(self).model_fields
        return self.model_copy(
            update={name: f.default for name, f in fields.items() if AfterParts in f.metadata}
        )


KeepToNight = Annotated[
    bool,
    Advanced,
    Field(title="Keep to the night", description="Leave out what lies outside the lights, or is trimmed."),
]
LeaveOutFound = Annotated[
    bool,
    Advanced,
    Field(
        title="Leave out found artefacts",
        description=(
            "Epochs that stand out from their stage by movement, muscle, a pop, mains or a loose lead."
        ),
    ),
]


class LimitParameters(Parameters):
    """Where a night begins and ends."""

    keep_to_night: KeepToNight = True
    trim_over_h: Annotated[float, Advanced] = Field(
        Trimming.over_h,
        ge=1,
        le=1000,
        title="Trim scorings longer than (h)",
        description="Where lights marks are lacking, these are cut down to the main sleep and a margin.",
    )
    trim_margin_min: Annotated[float, Advanced] = Field(
        Trimming.margin_min,
        ge=0,
        le=240,
        title="Margin when trimming (min)",
        description="The time that is kept before and after the main sleep, and counts as time in bed.",
    )
    nap_break_min: Annotated[float, Advanced] = Field(
        Trimming.break_min,
        ge=10,
        le=60 * DAY_BREAK_H,
        title="Break that sets a nap apart (min)",
        description="When trimming, sleep beyond such a break is a nap, unless it outlasts half the break.",
    )

    @property
    def trimming(self) -> Trimming:
        return Trimming(
            over_h=self.trim_over_h, break_min=self.nap_break_min, margin_min=self.trim_margin_min
        )


class SignalParameters(LimitParameters):
    """For analyses that go through a recording's signals."""

    channels: Names = Field(
        (), max_length=512, title="Channels", description="With none chosen, all channels of the kind needed."
    )
    low_hz: Annotated[float | None, Advanced] = Field(
        None, ge=0.05, le=1000, title="High-pass edge (Hz)", description="Slower activity is filtered out."
    )
    high_hz: Annotated[float | None, Advanced] = Field(
        None, ge=0.5, le=5000, title="Low-pass edge (Hz)", description="Faster activity is filtered out."
    )
    notch_hz: Annotated[float | None, Advanced] = Field(
        None, ge=10, le=400, title="Mains notch (Hz)", description="Usually 50 or 60."
    )
    rate_hz: Annotated[float | None, Advanced] = Field(
        None, ge=10, le=2048, title="Common rate (Hz)", description="Resample every channel to this rate."
    )

    @model_validator(mode="after")
    def _band_is_wide_enough(self) -> Self:
        if self.low_hz and self.high_hz and self.high_hz - self.low_hz < 0.1:
            raise ValueError("The low-pass edge must lie at least 0.1 Hz above the high-pass edge")
        return self

    @property
    def filters_hz(self) -> tuple[float | None, float | None, float | None]:
        """Return the high-pass edge, the low-pass edge and the notch."""
        return self.low_hz, self.high_hz, self.notch_hz


class EpochParameters(SignalParameters):
    """For analyses that work epoch by epoch."""

    epoch_s: Annotated[Literal[30, 20], FromText, Advanced] = Field(
        30,
        title="Epoch length (s)",
        description="A scoring on another grid is brought onto this one by majority.",
    )
    leave_out_clipped: Annotated[bool, Advanced] = Field(
        True, title="Leave out clipped epochs", description="Flat epochs are always left out."
    )
    leave_out_artefacts: Annotated[bool, Advanced] = Field(
        True, title="Leave out marked artefacts", description="Epochs that an artefact event touches."
    )
    leave_out_saturated: Annotated[bool, Advanced] = Field(
        False,
        title="Leave out saturated epochs",
        description="Those that level off far from their middle, as clipping does once it has been filtered.",
    )
    leave_out_extreme: Annotated[bool, Advanced] = Field(
        False,
        title="Leave out extreme epochs",
        description=(
            "Those with a sample over 15 times the night's usual spread. Large waves are often the point."
        ),
    )
    leave_out_found: LeaveOutFound = False

    @property
    def heeded(self) -> set[str]:
        """The night's reasons for leaving an epoch out that these settings go by."""
        settings = {
            "clipped": self.leave_out_clipped,
            "artefact": self.leave_out_artefacts,
            "saturated": self.leave_out_saturated,
            "extreme": self.leave_out_extreme,
            "found": self.leave_out_found,
        }
        return {"outside", "gap", "flat", *(reason for reason, is_on in settings.items() if is_on)}


def has_one_value(field: FieldInfo) -> bool:
    """Return whether the parameter offers no choice. It is then accepted, and shown nowhere."""
    return get_origin(field.annotation) is Literal and len(get_args(field.annotation)) == 1


def describe_invalid(error: ValidationError) -> str:
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    if not first["loc"]:
        return f"{message}."
    found = "is missing" if first["type"] == "missing" else f"is {quoted(str(first['input']))}"
    return f"{'.'.join(map(str, first['loc']))} {found}. {message}."


_SPELLINGS = {
    "bayesian": "Bayesian",
    "em": "EM",
    "kalman": "Kalman",
    "newton": "Newton",
    "paper": "as in the paper",
    "std": "standard deviation",
    "R": "REM",
    "yasa": "YASA",
    "yule_walker": "Yule–Walker",
}


def choice_text(value: object) -> str:
    """One of a parameter's fixed choices, as a page shows it.

    >>> [choice_text(value) for value in ("yule_walker", "subject_means", 30, True)]
    ['Yule–Walker', 'subject means', '30', 'yes']
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _SPELLINGS.get(str(value), str(value).replace("_", " "))
