from typing import Literal

from pydantic import BaseModel, ConfigDict


class Decisions(BaseModel):
    """What members have decided about a night. A stored format. Channels go by the file's own names.

    `accepted` has the keys of problems that a member has looked at, and found harmless.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format: Literal[1] = 1
    bad_channels: tuple[str, ...] = ()
    inverted_channels: tuple[str, ...] = ()
    lights_off_s: float | None = None
    lights_on_s: float | None = None
    accepted: tuple[str, ...] = ()
