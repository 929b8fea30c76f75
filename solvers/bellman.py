"""The Bellman operator T, the one way in which solvers reach a problem's transitions."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from ..mdp import MDP
from ..mdp.arrays import Array, Sparse
from ..mdp.transitions import EPSILON
from . import kernels
from .threads import share


@dataclass(frozen=True)
class Backup:
    """One application of T, and what it proves.

    With d = Tv - v, the true values lie between Tv + g min(d) and Tv + g max(d), where
    g = discount / (1 - discount). So do the values of the greedy policy. `estimate` is the middle.
    """

    level: float
    """v = start + level. A constant passes through T exactly, so it is kept out of the rounded sums."""
    start: Array
    image: Array
    """T(start)."""
    action_values: Array
    policy: Array
    low: float
    high: float
    noise: float
    """A bound on the rounding in each entry of `image`."""
    discount: float

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def values(self) -> Array:
        """Tv."""
        return self.image + self.discount * self.level

    @property
    def offset(self) -> float:
        return self.discount / (1 - self.discount) * (self.low + self.high) / 2

    @property
    def estimate(self) -> Array:
        return self.image + self.offset

    @property
    def magnitude(self) -> float:
        return float(max(self.image.max() + self.offset, -self.image.min() - self.offset))

    @property
    def floor(self) -> float:
        """The span below which a change is mostly rounding. The last digit of the inputs counts too."""
        return 2 * self.noise + 4 * EPSILON * self.magnitude

    @property
    def error_bound(self) -> float:
        return (self.discount * self.span + self.floor) / (2 * (1 - self.discount))


class Bellman:
    """T of a problem, for costs to minimise; or, from `following`, T of one policy."""

    def __init__(self, problem: MDP) -> None:
        stored = problem.transitions
        self.costs, self.discount = problem.costs, problem.discount
        self._jump, self._decay = stored.jump, stored.decay
        self._first_rows = np.arange(problem.n_states) * problem.n_actions
        self._pairs: Array | None = None  # the rows in use, if not all
        self._outcomes: Array | None = None  # the post-decision states in use, if not all
        matrices = [matrix for matrix in (stored.jump, stored.decay) if matrix is not None]
        terms = sum(int(np.diff(matrix.indptr).max()) for matrix in matrices)
        self._rounding = stored.defect + (terms / 2 + 2) * EPSILON

    def following(self, policy: Array) -> Bellman:
        """The operator that has only the policy's action in each state."""
        fixed = copy.copy(self)
        fixed._pairs = fixed._first_rows = self._first_rows + policy
        fixed.costs = self.costs[np.arange(len(policy)), policy, None]
        if self._jump is not None:
            fixed._outcomes = np.flatnonzero(np.bincount(self._jump[fixed._pairs].indices))
        return fixed

    def backup(self, values: Array | None = None, policy: Array | None = None) -> Backup:
        """Apply T, by default to zero. `policy` changes only where an action wins by more than rounding."""
        count = len(self.costs)
        values = np.zeros(count) if values is None else values
        level = float(values.max() + values.min()) / 2
        start = values - level
        slack = 2 * self._rounding * float(np.abs(start).max())
        action_values = self.expect(start).reshape(self.costs.shape)
        policy = np.zeros(count, dtype=np.int64) if policy is None else policy.copy()
        image = np.empty(count)
        arguments = (self.costs, self.discount, slack, action_values, policy, image)
        share(kernels.choose, *arguments, rows=count, work=self.costs.size)
        change = image - start
        noise = 1.5 * slack + 2 * EPSILON * float(np.abs(image).max())
        low, high = float(change.min()), float(change.max())
        return Backup(level, start, image, action_values, policy, low, high, noise, self.discount)

    def sweep(self, values: Array, *, backward: bool, costs: Array | None = None) -> None:
        """A Gauss-Seidel sweep over `values`, in place, with other `costs` if given."""
        jump = None if self._jump is None else _arrays(self._jump)
        costs = self.costs if costs is None else costs
        kernels.sweep(jump, _arrays(self._decay), self._first_rows, costs, self.discount, values, backward)

    def expect(self, values: Array) -> Array:
        """The mean of the next state's value, for each state and action in use."""
        if self._jump is None:
            return _multiply(self._decay, self._pairs, values)
        after = np.zeros(self._decay.shape[0])
        after[... if self._outcomes is None else self._outcomes] = _multiply(
            self._decay, self._outcomes, values
        )
        return _multiply(self._jump, self._pairs, after)


def _multiply(matrix: Sparse, rows: Array | None, vector: Array) -> Array:
    out = np.empty(matrix.shape[0] if rows is None else len(rows))
    work = matrix.nnz * len(out) // matrix.shape[0]
    share(kernels.multiply, _arrays(matrix), rows, vector, out, rows=len(out), work=work)
    return out


def _arrays(matrix: Sparse) -> kernels.Matrix:
    """Unsigned indices spare the kernels Python's test for negative ones."""
    unsigned = np.uint32 if matrix.indices.dtype == np.int32 else np.uint64
    return matrix.indptr.view(unsigned), matrix.indices.view(unsigned), matrix.data
