"""The compiled loops. They trust their indices, which `MDP` has checked.

A matrix is its CSR arrays, (indptr, indices, data). Numba compiles a version of each kernel with
no branch for an argument that is None. The kernels release the GIL, so that threads can share rows.
"""

from typing import Any

import numba
import numpy as np

from ..mdp.arrays import Array

Matrix = tuple[Array, Array, Array]

# Sums may be reordered, which the error bound allows for; infinities keep their meaning.
_compiled: Any = numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")


@_compiled
def _dot(matrix: Matrix, row: int, vector: Array) -> float:
    indptr, indices, data = matrix
    total = 0.0
    for entry in range(indptr[row], indptr[row + 1]):
        total += data[entry] * vector[indices[entry]]
    return total


@_compiled
def multiply(matrix: Matrix, rows: Array | None, vector: Array, out: Array, start: int, stop: int) -> None:
    """out[i] = (row rows[i] of the matrix) . vector"""
    for i in range(start, stop):
        out[i] = _dot(matrix, i if rows is None else rows[i], vector)


@_compiled
def choose(
    costs: Array,
    discount: float,
    slack: float,
    future: Array,
    policy: Array,
    best: Array,
    start: int,
    stop: int,
) -> None:
    """Turn `future` into action values, and improve `policy` where an action wins by more than `slack`."""
    for state in range(start, stop):
        winner, least = 0, np.inf
        for action in range(costs.shape[1]):
            value = costs[state, action] + discount * future[state, action]
            future[state, action] = value
            if value < least:
                winner, least = action, value
        if future[state, policy[state]] > least + slack:
            policy[state] = winner
        best[state] = future[state, policy[state]]


@_compiled
def sweep(
    jump: Matrix | None,
    decay: Matrix,
    first_rows: Array,
    costs: Array,
    discount: float,
    values: Array,
    backward: bool,
) -> None:
    """One Gauss-Seidel sweep, in place. Action a of state s is row `first_rows[s] + a`."""
    indptr, indices, data = decay
    # A post-decision state is valued when the sweep first needs it, and that value is then shared.
    shared = np.full(0 if jump is None else len(indptr) - 1, np.nan)
    for step in range(len(values)):
        state = len(values) - 1 - step if backward else step
        least = np.inf
        for action in range(costs.shape[1]):
            if costs[state, action] == np.inf:
                continue
            row = first_rows[state] + action
            future = stay = 0.0
            if jump is None:
                for entry in range(indptr[row], indptr[row + 1]):
                    stays = indices[entry] == state
                    stay += data[entry] if stays else 0.0
                    future += 0.0 if stays else data[entry] * values[indices[entry]]
            else:
                for entry in range(jump[0][row], jump[0][row + 1]):
                    outcome = jump[1][entry]
                    if np.isnan(shared[outcome]):
                        shared[outcome] = _dot(decay, outcome, values)
                    future += jump[2][entry] * shared[outcome]
            least = min(least, (costs[state, action] + discount * future) / (1 - discount * stay))
        values[state] = least
