"""One cycle of GMRES, stopped on the largest entry of its residual.

scipy's stops on the 2-norm, in which one state that all others depend on counts for nothing.
It also takes its whole basis at once.
"""

import math
from collections.abc import Callable

import numpy as np

from ...mdp.arrays import Array
from . import kernels


def largest(vector: Array) -> float:
    return float(max(vector.max(), -vector.min()))


def gmres(apply: Callable[[Array], Array], residual: Array, goal: float, steps: int) -> tuple[Array, float]:
    """An x that brings `residual - apply(x)` down to `goal`, or the best after `steps`; and what is left."""
    left, length = largest(residual), math.sqrt(np.einsum("i,i", residual, residual))
    if left <= goal or not length:
        return np.zeros(len(residual)), left
    residual /= length  # from here on, the direction of what is left
    basis = _Basis(residual)
    columns: list[list[float]] = []
    rotations: list[tuple[float, float]] = []
    target = [length]
    while left > goal and len(columns) < steps:
        *column, length = basis.extend(apply(basis.rows[len(columns)])).tolist()
        for k, (cos, sin) in enumerate(rotations):
            column[k : k + 2] = cos * column[k] + sin * column[k + 1], cos * column[k + 1] - sin * column[k]
        if not (pivot := math.hypot(column[-1], length)):
            break
        cos, sin = column[-1] / pivot, length / pivot
        rotations.append((cos, sin))
        columns.append([*column[:-1], pivot])
        target[-1:] = cos * target[-1], -sin * target[-1]
        residual *= -sin
        residual += cos * basis.rows[len(columns)]
        left = abs(target[-1]) * largest(residual)

    for k, column in reversed(list(enumerate(columns))):
        target[k] /= column[k]
        target[:k] = [entry - target[k] * above for entry, above in zip(target[:k], column, strict=False)]
    return np.einsum("k,ki->i", target[:-1], basis.rows[: len(columns)], out=residual), left


class _Basis:
    """Orthonormal rows, in an array that grows in place: most cycles need only a few."""

    def __init__(self, first: Array) -> None:
        self.rows = first[None].copy()

    def extend(self, vector: Array) -> Array:
        """Add what is new in a vector, and return its coordinates in the longer basis."""
        coordinates = kernels.orthonormalise(self.rows, vector)
        self.rows.resize((len(coordinates), len(vector)), refcheck=False)
        self.rows[-1] = vector
        return coordinates
