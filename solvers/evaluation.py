"""The values of one policy, without ever factorising its matrix."""

import numpy as np

from ..mdp.arrays import Array
from .bellman import Backup, Bellman
from .stopping import Stopping

_SLOW = 0.75  # a sweep that leaves more of the span than this is not worth repeating
_BASIS = 30


def settle(chain: Bellman, values: Array, share: float, stopping: Stopping) -> tuple[Backup, bool]:
    """Improve a policy's values until the span of their change is `share` of what it was, or enough.

    Plain sweeps serve while the chain mixes fast, and Krylov steps otherwise; the second result says
    whether any were needed. A Krylov step that does not help gives way to ever longer runs of plain
    sweeps, which always converge.
    """
    current = chain.backup(values)
    goal = share * current.span
    slow, run = False, _BASIS
    while current.span > max(goal, stopping.enough_span(current)) and not stopping.out_of_time:
        before = current.span
        if not slow:
            current = chain.backup(current.image)
            slow = current.span > _SLOW * before
            continue
        wanted = max(goal, stopping.enough_span(current)) / before
        trial = chain.backup(current.start + _correction(chain, current, wanted))
        if trial.span < before:
            current = trial
        if not trial.span < _SLOW * before:
            for _ in range(run):
                current = chain.backup(current.image)
                if stopping.out_of_time:
                    break
            run = min(2 * run, 1000)
            if current.span >= before:
                break  # in exact arithmetic it would have shrunk
    return current, slow


def _correction(chain: Bellman, current: Backup, wanted: float) -> Array:
    """Solve (I - discount P) x = change, roughly, by GMRES with symmetric Gauss-Seidel."""
    from scipy.sparse.linalg import LinearOperator, gcrotmk

    def swept(costs: Array) -> Array:
        vector = np.zeros(len(costs))
        for backward in (False, True):
            chain.sweep(vector, backward=backward, costs=costs.reshape(-1, 1))
        return vector

    change = current.image - current.start
    shape = (len(change), len(change))
    system = LinearOperator(shape, lambda x: x - chain.discount * chain.expect(x), dtype=float)
    guess = LinearOperator(shape, swept, dtype=float)
    tolerance = max(wanted / 4, 1e-13)
    return gcrotmk(system, change - change.mean(), M=guess, rtol=tolerance, m=_BASIS, k=5, maxiter=2)[0]
