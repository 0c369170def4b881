from typing import Annotated

from pydantic import Field

from somnarium.framework.comparisons.parameters import NightParameters
from somnarium.framework.parameters import Advanced, EpochParameters, Names
from somnarium.methods.sleep.limits import DAY_BREAK_H, Trimming


class SummaryParameters(EpochParameters, NightParameters):
    channels: Names = Field(
        (),
        max_length=512,
        title="Channels",
        description="For the spectra; by default all EEG. The first gives the spectrogram and is compared.",
    )
    trim_over_h: float = Field(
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
