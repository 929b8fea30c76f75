"""Policy improvement that leaves the full matrix alone where it can.

Late in a solve, few actions can still win and few states change theirs. Picking single rows out of
a large matrix is then the main cost, for each is a miss in the cache.
"""

from dataclasses import replace

import numpy as np

from ...mdp.arrays import Array
from ...mdp.storage.transitions import EPSILON
from .bellman import Backup, Bellman, gathered


class Incumbent:
    """A policy, its own `chain`, and lower bounds on the values of all other actions."""

    def __init__(self, bellman: Bellman, policy: Array) -> None:
        self._bellman, self._policy = bellman, policy
        self.chain = bellman.following(policy)
        self._floors: Array | None = None
        self._values: Array | float = 0.0
        self._shift = 0.0

    def challenge(self, step: Backup) -> Backup:
        """The full backup of the values from which `step`, a backup of the chain, started."""
        bellman = self._bellman
        if self._floors is None:
            self._floors = bellman.costs.copy()  # exact while all values are zero
        # Action elimination: if no value falls by more than x, no action's falls by more than discount * x.
        rounding = 2 * step.slack + 4 * EPSILON * abs(self._shift)
        self._shift += bellman.discount * float((step.start - self._values).min()) - rounding
        self._values = step.start
        vector = bellman.extended(step.start) if bellman.n_outcomes else step.vector
        bounds = self._floors, self._shift
        return bellman.applied(step.level, vector, step.image, self._policy.copy(), step.slack, bounds)

    def adopt(self, policy: Array) -> None:
        """Bring the chain up to date, taking only the rows that change from the full matrix."""
        changed = np.flatnonzero(policy != self._policy)
        matrix, pairs = self._bellman.matrix, changed * self._bellman.costs.shape[1] + policy[changed]
        lengths, costs = np.diff(self.chain.matrix.indptr), self.chain.costs.copy()
        lengths[changed] = matrix.indptr[pairs + 1] - matrix.indptr[pairs]
        costs[changed, 0] = self._bellman.costs.take(pairs)
        kept, fresh = np.arange(len(policy)), np.full(len(policy), -1)
        kept[changed], fresh[changed] = -1, pairs
        rows = gathered(lengths, (self.chain.matrix, kept), (matrix, fresh))
        self._policy, self.chain = policy, replace(self.chain, matrix=rows, costs=costs)
