"""Values between the electrodes, where enough of them cover the head."""

from typing import NamedTuple

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.methods.maps.projection import angles_deg

FEWEST_CHANNELS, WIDEST_GAP_DEG = 16, 40
# Down to the ring of Fpz, T7 and Oz.
_COVERED_RADIUS = 0.8
_N_PIXELS = 90


class Surface(NamedTuple):
    """`values` is (ys, xs), and NaN beyond the `border`, which joins the outermost electrodes."""

    xs: Floats
    ys: Floats
    values: Floats
    border: Floats


def covers_the_head(points: Floats) -> bool:
    """Whether every place of the upper scalp has one of these flattened electrodes near it."""
    if len(points) < FEWEST_CHANNELS:
        return False
    places = np.outer(np.linspace(0, _COVERED_RADIUS, 17), np.exp(2j * np.pi * np.arange(72) / 72)).ravel()
    gaps_deg = angles_deg(np.column_stack([places.real, places.imag]), points).min(axis=1)
    return bool(gaps_deg.max() <= WIDEST_GAP_DEG)


def surface_through(points: Floats, values: Floats) -> Surface:
    """A thin-plate spline, kept between the lowest and the highest value so that it invents no peak."""
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial import ConvexHull

    xs, ys = np.linspace(points.min(axis=0), points.max(axis=0), _N_PIXELS).T
    pixels, hull = np.stack(np.meshgrid(xs, ys), axis=2), ConvexHull(points)
    is_inside = (pixels @ hull.equations[:, :2].T + hull.equations[:, 2] <= 1e-9).all(axis=2)
    image = np.full(is_inside.shape, np.nan)
    image[is_inside] = RBFInterpolator(points, values)(pixels[is_inside]).clip(values.min(), values.max())
    return Surface(xs, ys, image, points[[*hull.vertices, hull.vertices[0]]])
