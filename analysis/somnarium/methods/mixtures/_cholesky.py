"""The compiled Cholesky factorisation, for matrices too small to be worth a call to LAPACK."""

import math

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled


@compiled
def cholesky(matrix: Floats, upper: Floats) -> bool:
    """Fill `upper` so that upperᵀ·upper is `matrix`. False if it is not positive definite."""
    size = len(matrix)
    for i in range(size):
        row = upper[i, i:]
        for j in range(size - i):
            row[j] = matrix[i, i + j]
        for k in range(i):
            earlier, factor = upper[k, i:], upper[k, i]
            for j in range(size - i):
                row[j] -= factor * earlier[j]
        if not row[0] > 0:
            return False
        root = math.sqrt(row[0])
        for j in range(size - i):
            row[j] /= root
    return True


@compiled
def solve(upper: Floats, vector: Floats) -> None:
    """Overwrite `vector` with (upperᵀ·upper)⁻¹·vector."""
    size = len(vector)
    for i in range(size):
        vector[i] /= upper[i, i]
        for j in range(i + 1, size):
            vector[j] -= upper[i, j] * vector[i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= upper[i, j] * vector[j]
        vector[i] /= upper[i, i]
