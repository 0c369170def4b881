"""What a lab knows about a recording's channels that the file does not say."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from somnarium.reading.recordings.labels import Kind

# Towards the right ear, the nose and the top of the head, in any one unit.
Position = tuple[float, float, float]


class Derivation(BaseModel):
    """`channel` less the mean of `references`. With no references, less the mean of all scalp EEG."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    channel: str
    references: tuple[str, ...] = ()


class Montage(BaseModel):
    """Kept beside a recording, and never written into it. Its mappings go by the file's labels.

    `inverted` channels were recorded upside down, and `bad` ones are of no use. Both go by name or label.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    names: dict[str, str] = Field(default_factory=dict)
    derivations: dict[str, Derivation] = Field(default_factory=dict)
    units: dict[str, Literal["nV", "µV", "mV", "V"]] = Field(default_factory=dict)
    kinds: dict[str, Kind] = Field(default_factory=dict)
    positions: dict[str, Position] = Field(default_factory=dict)
    inverted: tuple[str, ...] = ()
    bad: tuple[str, ...] = ()
