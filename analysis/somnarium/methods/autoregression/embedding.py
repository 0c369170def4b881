"""Subjects as points: their distances as squared lengths, and their map by classical scaling."""

import numpy as np

from somnarium.basics.arrays import Floats


def squared_lengths(distances: Floats) -> Floats:
    """Itakura distances, straightened for the tests of groups.

    Log spectra that differ by 2c cos ω lie ln I₀(2c) = c² − c⁴/4 + … apart. Falling short of c² would set a
    varied group's centre apart from a uniform one's, and 2(exp(d/2) − 1) cancels that term.

    >>> squared_lengths(np.log(np.i0(2 * np.array([0.1, 0.5])))).round(3)
    array([0.01, 0.25])
    """
    return np.asarray(2 * np.expm1(distances / 2))


def plane(distances: Floats) -> tuple[Floats, float]:
    """(subjects, 2) from a full matrix, and the share of the spread that the plane shows.

    The Itakura distance grows with the square of a small difference, so it is taken for a squared length.

    >>> points, share = plane(np.array([[0, 9, 16], [9, 0, 25], [16, 25, 0]]))
    >>> round(float(np.linalg.norm(points[1] - points[2])), 6), round(share, 6)
    (5.0, 1.0)
    """
    centring = np.eye(len(distances)) - 1 / len(distances)
    values, vectors = np.linalg.eigh(-0.5 * centring @ np.maximum(distances, 0) @ centring)
    kept, axes = np.maximum(values[:-3:-1], 0), vectors[:, :-3:-1]
    # An eigenvector's sign is arbitrary, and the picture should not flip between machines.
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])
    total = np.abs(values).sum()
    return axes * signs * np.sqrt(kept), float(kept.sum() / total) if total else np.nan
