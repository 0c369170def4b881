"""A night as a small picture, for lists of hundreds: its hypnogram over its spectrogram."""

import io
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PIL import Image, ImageColor, ImageDraw
from plotly.colors import sequential

from somnarium.methods.sleep.phases import Phase
from somnarium.pages.figures.theme import STAGE_COLOURS
from somnarium.reading.recordings.overview import Spectrogram

# Twice the size at which it is shown, for sharp screens.
_WIDTH, _HEIGHT, _HYPNOGRAM = 640, 112, 60
_LEVELS = {"W": 6, "R": 17, "N1": 28, "N2": 39, "N3": 50}
_LINE, _OUTSIDE = (140, 150, 165, 150), (140, 150, 165, 130)


def night_thumbnail(
    phases: Sequence[Phase], spectrogram: Spectrogram | None, recorded_s: float, span_s: tuple[float, float]
) -> bytes:
    """A PNG. What lies outside `span_s` is greyed."""
    end_s = max(recorded_s, phases[-1].to_s if phases else 0, 1)
    image = Image.new("RGBA", (_WIDTH, _HEIGHT if spectrogram else _HYPNOGRAM))
    pen = ImageDraw.Draw(image)

    def x(seconds: float) -> int:
        return round(_WIDTH * min(max(seconds / end_s, 0), 1))

    for before, after in pairwise(phases):
        if before.stage in _LEVELS and after.stage in _LEVELS:
            pen.line([x(after.from_s), _LEVELS[before.stage], x(after.from_s), _LEVELS[after.stage]], _LINE)
    for from_s, to_s, stage in (phase for phase in phases if phase.stage in _LEVELS):
        pen.rectangle([x(from_s), _LEVELS[stage] - 3, x(to_s), _LEVELS[stage] + 3], STAGE_COLOURS[stage])
    if spectrogram:
        size = max(1, x(recorded_s)), _HEIGHT - _HYPNOGRAM
        image.paste(_coloured(spectrogram).resize(size, Image.Resampling.BOX), (0, _HYPNOGRAM))
    for left, right in [(0, x(span_s[0])), (x(span_s[1]), _WIDTH)]:
        if left < right:
            image.alpha_composite(Image.new("RGBA", (right - left, image.height), _OUTSIDE), (left, 0))
    image.quantize(128).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def _coloured(spectrogram: Spectrogram) -> Image.Image:
    levels, stops = (
        spectrogram.image()[::-1],
        np.array([ImageColor.getrgb(own) for own in sequential.Viridis]),
    )
    colours = [np.interp(np.nan_to_num(levels), np.linspace(0, 1, len(stops)), part) for part in stops.T]
    return Image.fromarray(np.dstack([*colours, 255 * np.isfinite(levels)]).astype(np.uint8))
