"""The values of one policy: by Krylov steps or, where those crawl, by a factorisation."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...mdp.arrays import Array
from ...mdp.storage.kronecker import Kronecker
from .bellman import widened
from .krylov import gmres, largest
from .sweeps import Sweeper

_BASIS = 40
_CYCLES = 8  # in one call, so that a caller can keep to its time
_CRAWL = 0.2  # a cycle that leaves more of the residual than this
_MOST_FILL = 40  # times the entries of the policy's matrix
_MOST_FACTOR_ENTRIES = 10**8


class Evaluator:
    """Improves `vector` in place, and returns the new rate; see `Sweeper` for what they stand for."""

    def __init__(self, sweeper: Sweeper) -> None:
        self._sweeper = sweeper
        self._factorise = False

    def settle(self, vector: Array, rate: float, policy: Array, share: float, goal: float) -> float:
        """Cut the change that a sweep makes to `share` of itself, or to `goal`."""
        sweeper = self._sweeper.following(policy)
        for _ in range(_CYCLES):
            if self._factorise and (settled := _by_factors(sweeper, vector, rate)) is not None:
                return settled
            rate, left = _by_krylov(sweeper, vector, rate, share, goal)
            if left <= share:
                break
            share /= left
            self._factorise = left > _CRAWL
        return rate


def _by_krylov(
    sweeper: Sweeper, vector: Array, rate: float, share: float, goal: float
) -> tuple[float, float]:
    """One cycle of GMRES, with the sweep as its preconditioner; also returns the share that is left.

    The rate is an unknown too, tied to the sum of the correction. That takes out the one slow
    mode that every chain has: its level.
    """
    # Entries that a sweep does not read before it writes them are no part of the unknown.
    first = sweeper.bellman.n_outcomes if isinstance(sweeper.bellman.decay, Kronecker) else 0

    def swept(unknown: Array | float, rate: float, weight: float) -> Array:
        whole = np.empty(len(vector))
        whole[first:] = unknown
        sweeper.sweep(whole, rate, weight=weight)
        return whole[first:].copy() if first else whole

    def apply(correction: Array) -> Array:
        result = swept(correction, correction.sum() / scale, 0.0)
        return np.subtract(correction, result, out=result)

    change = swept(vector[first:], rate, 1.0)
    change -= vector[first:]
    if (size := largest(change)) <= goal:
        return rate, 0.0
    scale = swept(0.0, -1.0, 0.0).sum()
    correction, left = gmres(apply, change, max(share * size, goal), _BASIS)
    vector[first:] += correction
    return rate + correction.sum() / scale, 0.0 if left <= goal else left / size


def _by_factors(sweeper: Sweeper, vector: Array, rate: float) -> float | None:
    """A sparse LU whose fill is capped, refined by GMRES. None if the problem does not allow one."""
    from scipy.sparse.linalg import spilu

    bellman = sweeper.bellman
    if isinstance(bellman.decay, Kronecker):
        return None
    nodes, outcomes = np.sort(sweeper.schedule), bellman.n_outcomes
    used = nodes[nodes < outcomes]
    entries = np.diff(bellman.decay.indptr)[used].sum() + bellman.matrix.nnz
    if (fill := min(_MOST_FILL, _MOST_FACTOR_ENTRIES / entries)) < 4:
        return None
    decay = sp.hstack([sp.csr_array((len(used), outcomes)), widened(bellman.decay[used], bellman.n_states)])
    moves = sp.vstack([decay, bellman.discount * bellman.matrix], format="csc")[:, nodes]
    system = sp.csc_matrix(sp.eye_array(len(nodes)) - moves)
    try:
        solve = spilu(system, drop_tol=0, fill_factor=fill, diag_pivot_thresh=0).solve
    except RuntimeError:  # singular to working precision
        return None
    for _ in range(3):
        costs = np.append(np.zeros(len(used)), bellman.costs - rate)
        change = solve(costs - system @ vector[nodes])
        vector[nodes] += gmres(lambda x: solve(system @ x), change, 1e-6 * largest(change), _BASIS)[0]
        level = float(vector[outcomes:].mean())
        vector -= level
        rate += (1 - bellman.discount) * level
    return rate
