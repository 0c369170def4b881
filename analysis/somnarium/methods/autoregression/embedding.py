"""Lay subjects out in a plane by classical scaling."""

import numpy as np

from somnarium.basics.arrays import Floats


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
