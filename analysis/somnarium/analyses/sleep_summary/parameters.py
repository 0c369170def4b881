from typing import Annotated

from pydantic import Field, field_validator

from somnarium.framework.parameters import Advanced, Edges, EpochParameters, LeaveOutFound, Names
from somnarium.measuring.parameters import NightParameters
from somnarium.methods.spectra.bands import bands_from, on_the_grid
from somnarium.methods.spectra.multitaper import BANDS_HZ, Bands

NARROWEST_FIT_HZ = 5


class SummaryParameters(EpochParameters, NightParameters):
    channels: Names = Field(
        (),
        max_length=512,
        title="Channels",
        description="For the spectra; by default all EEG. The first gives the spectrogram and is compared.",
    )
    leave_out_found: LeaveOutFound = True
    bands: Names = Field(
        tuple(f"{name} {low:g}-{high:g}" for name, (low, high) in BANDS_HZ.items()),
        min_length=1,
        max_length=16,
        title="Bands (Hz)",
        description="Each is a name and two edges, in steps of 0.25 Hz. They may overlap.",
    )
    aperiodic_hz: Annotated[Edges, Advanced] = Field(
        (2.0, 30.0),
        title="Range of the aperiodic fit (Hz)",
        description="The exponent depends on it. Keep it clear of the recorder's filters and of the mains.",
    )

    @field_validator("bands")
    @classmethod
    def _are_bands(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        bands_from(texts)
        return texts

    @field_validator("aperiodic_hz")
    @classmethod
    def _is_wide_enough(cls, edges_hz: tuple[float, float]) -> tuple[float, float]:
        low_hz, high_hz = on_the_grid(edges_hz)
        if high_hz - low_hz < NARROWEST_FIT_HZ:
            raise ValueError(f"The range must span at least {NARROWEST_FIT_HZ} Hz")
        return edges_hz

    @property
    def bands_hz(self) -> Bands:
        return bands_from(self.bands)

    @property
    def highest_hz(self) -> float:
        """Return the highest frequency that a band or the aperiodic fit needs."""
        return max(self.aperiodic_hz[1], *(high_hz for _, high_hz in self.bands_hz.values()))
