"""From electrodes in space to points on a head seen from above, whose outline has radius 1."""

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.reading.recordings.standard_positions import RIM_DEG

_FEWEST_FOR_A_SPHERE = 10
# The standard deviation of the electrodes' distances from the centre, over their mean.
_ROUGHEST_SCALP = 0.2


def scalp_directions(positions: Floats) -> Floats | None:
    """Unit vectors from the head's centre to (electrodes, 3), or None where those lie on no scalp.

    The centre is that of a fitted sphere, or the origin where too few electrodes fix one.
    """
    if len(positions) >= _FEWEST_FOR_A_SPHERE:
        scaled = positions / np.abs(positions).max()
        design = np.column_stack([2 * scaled, np.ones(len(scaled))])
        solution, _, rank, _ = np.linalg.lstsq(design, (scaled**2).sum(axis=1), rcond=1e-3)
        if rank < 4:
            return None
        positions = scaled - solution[:3]
    radii = np.linalg.norm(positions, axis=1, keepdims=True)
    return positions / radii if radii.std() < _ROUGHEST_SCALP * radii.mean() else None


def flattened(directions: Floats) -> Floats:
    """(electrodes, 2), each as far from the middle as it lies from the vertex along the scalp."""
    x, y, z = directions.T
    radii, azimuths = np.degrees(np.arctan2(np.hypot(x, y), z)) / RIM_DEG, np.arctan2(y, x)
    return np.column_stack([radii * np.cos(azimuths), radii * np.sin(azimuths)])


def angles_deg(points: Floats, others: Floats) -> Floats:
    """Along the scalp between flattened points, as (points, others).

    >>> angles_deg(np.array([[0.0, 0.0]]), np.array([[0.0, 1.0]])).round().item()
    115.0
    """
    return np.asarray(np.degrees(np.arccos(np.clip(_raised(points) @ _raised(others).T, -1, 1))))


def _raised(points: Floats) -> Floats:
    x, y = points.T
    polar, azimuths = np.radians(np.hypot(x, y) * RIM_DEG), np.arctan2(y, x)
    return np.column_stack(
        [np.sin(polar) * np.cos(azimuths), np.sin(polar) * np.sin(azimuths), np.cos(polar)]
    )
