"""One cycle of GMRES.

scipy's takes its whole basis at once, and its threaded BLAS fights our own threads for the cores.
"""

import math
from collections.abc import Callable

import numpy as np

from ...mdp.arrays import Array
from . import kernels


def norm(vector: Array) -> float:
    return math.sqrt(np.einsum("i,i", vector, vector))


def gmres(apply: Callable[[Array], Array], residual: Array, goal: float, steps: int) -> tuple[Array, float]:
    """An x for which |residual - apply(x)| is `goal`, or the least after `steps`; and that norm.

    `residual` is overwritten.
    """
    basis: list[Array] = []
    columns: list[list[float]] = []
    rotations: list[tuple[float, float]] = []
    fresh, length = residual, norm(residual)
    target = [length]
    while abs(target[-1]) > goal and len(basis) < steps and length > 0:
        fresh /= length
        basis.append(fresh)
        fresh = apply(fresh)
        column = [kernels.orthogonalise(fresh, unit) for unit in basis]
        length = norm(fresh)
        for k, (cos, sin) in enumerate(rotations):
            column[k : k + 2] = cos * column[k] + sin * column[k + 1], cos * column[k + 1] - sin * column[k]
        if not (pivot := math.hypot(column[-1], length)):
            break
        cos, sin = column[-1] / pivot, length / pivot
        rotations.append((cos, sin))
        columns.append([*column[:-1], pivot])
        target[-1:] = cos * target[-1], -sin * target[-1]

    fresh[:] = 0
    for k, column in reversed(list(enumerate(columns))):
        weight = target[k] / column[k]
        target[:k] = [entry - weight * above for entry, above in zip(target[:k], column, strict=False)]
        basis[k] *= weight
        fresh += basis[k]
    return fresh, abs(target[-1])
