from pydantic import Field

from somnarium.framework.comparisons.parameters import NightParameters
from somnarium.framework.parameters import EpochParameters, LeaveOutFound, Names


class SummaryParameters(EpochParameters, NightParameters):
    channels: Names = Field(
        (),
        max_length=512,
        title="Channels",
        description="For the spectra; by default all EEG. The first gives the spectrogram and is compared.",
    )
    leave_out_found: LeaveOutFound = True
