"""Kernel densities on a grid, whose size does not grow with the number of epochs."""

import numpy as np
from scipy import ndimage

from somnarium.basics.arrays import Floats


def grid_for(values: Floats, *, trimmed: float, size: int = 160) -> Floats:
    """Even steps over all but the share `trimmed` of the values on each side, with a margin."""
    lowest, highest = np.quantile(values, [trimmed, 1 - trimmed])
    margin = 0.08 * (highest - lowest) or 1.0
    return np.linspace(lowest - margin, highest + margin, size)


def kernel_density(values: Floats, grid: Floats) -> Floats:
    """With a Gaussian kernel of Silverman's width, and of at least one step of the grid."""
    step = grid[1] - grid[0]
    counts = np.histogram(values, len(grid), (grid[0] - step / 2, grid[-1] + step / 2))[0]
    lower, upper = np.quantile(values, [0.25, 0.75])
    bandwidth = 0.9 * min(values.std(), (upper - lower) / 1.34) * len(values) ** -0.2
    density: Floats = ndimage.gaussian_filter1d(
        counts / (len(values) * step), np.clip(bandwidth / step, 1, len(grid)), mode="constant"
    )
    return density
