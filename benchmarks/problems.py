"""Five problems of different structure, all with invented parameters, and a check on any answer."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy import stats


class Problem(NamedTuple):
    """Discounted rewards. Row `s*A + a` of the matrix belongs to state s and action a."""

    matrix: sp.csr_array
    rewards: np.ndarray
    discount: float

    def error_bound(self, values: np.ndarray) -> float:
        """How far any values can be from the optimum, from their Bellman residual alone."""
        future = (self.matrix @ values).reshape(self.rewards.shape)
        residual = (self.rewards + self.discount * future).max(axis=1) - values
        return float(np.abs(residual).max() / (1 - self.discount))

    def shuffled(self, seed: int = 0) -> "Problem":
        """The same problem with its states numbered at random."""
        states, actions = self.rewards.shape
        order = np.random.default_rng(seed).permutation(states)
        rows = (order[:, None] * actions + np.arange(actions)).ravel()
        return Problem(_tidy(self.matrix[rows][:, order]), self.rewards[order], self.discount)


def garnet(states: int = 100_000, actions: int = 10, discount: float = 0.99, seed: int = 0) -> Problem:
    """Ten random successors for each pair, and random rewards: no structure, and fast mixing."""
    rng = np.random.default_rng(seed)
    draws = [
        (rng.integers(states, size=(states, 10)), rng.dirichlet([1] * 10, states)) for _ in range(actions)
    ]
    targets, chances = (np.stack(part, axis=1) for part in zip(*draws, strict=True))
    return Problem(_matrix(targets, chances, states), rng.random((states, actions)), discount)


def forest(states: int = 100_000, discount: float = 0.99) -> Problem:
    """A stand grows a year older unless it burns or is cut: one long chain, with resets."""
    targets = np.zeros((states, 2, 2), dtype=int)
    targets[:, 0, 1] = np.arange(1, states + 1).clip(max=states - 1)
    rewards = np.array([[0, 0], *[[0, 1]] * (states - 2), [4, 2]], dtype=float)
    return Problem(_matrix(targets, [[0.1, 0.9], [1, 0]], states), rewards, discount)


def unit(levels: int, band: int, mean_step: float) -> tuple[sp.csr_array, np.ndarray]:
    """State-action rows and costs of a unit with gamma wear: leave it, halve its wear, or replace it."""
    steps = np.diff(stats.gamma(2, scale=mean_step / 2).cdf(np.arange(band + 1) - 0.5))
    seen = np.arange(levels)
    left = np.stack([seen, np.append(seen[:-1] // 2, levels - 1), np.zeros_like(seen)], axis=1)
    costs = 2 * (left / levels) ** 2 + [0, 35, 100]
    costs[-1] += 400
    return _matrix(
        (left[..., None] + np.arange(band)).clip(max=levels - 1), steps / steps.sum(), levels
    ), costs


def gamma(levels: int = 5000, discount: float = 0.999) -> Problem:
    """One unit on a fine grid: long rows, and slow mixing."""
    matrix, costs = unit(levels, 200, 25.0)
    return Problem(matrix, -costs, discount)


def units(levels: int = 100) -> tuple[list[sp.csr_array], np.ndarray]:
    """Two units' own matrices, and the rewards of their nine joint actions, with a shared set-up cost."""
    (first, costs), (second, _) = unit(levels, 12, 2.0), unit(levels, 12, 3.0)
    joint = (costs[:, None, :, None] + costs[None, :, None, :]).reshape(levels**2, 9)
    return [first, second], -(joint + 30.0 * (np.arange(9) > 0))


def two_component(levels: int = 100, discount: float = 0.999) -> Problem:
    """The two units as one plain matrix."""
    matrices, rewards = units(levels)
    rows = np.arange(9 * levels**2).reshape(levels, 3, levels, 3).transpose(0, 2, 1, 3).ravel()
    return Problem(_tidy(sp.kron(*matrices, format="csr")[rows]), rewards, discount)


def grid(side: int = 300, discount: float = 0.999) -> Problem:
    """A slippery walk to the last cell of a square: long paths, and many ties."""
    cells = np.indices((side, side)).reshape(2, -1, 1)
    neighbours = np.ravel_multi_index(
        cells + np.array([[[-1, 0, 1, 0]], [[0, 1, 0, -1]]]), (side, side), mode="clip"
    )
    neighbours[-1] = side**2 - 1
    targets = neighbours[:, (np.arange(4)[:, None] + [0, -1, 1]) % 4]
    rewards = np.vstack([np.full((side**2 - 1, 4), -1.0), np.zeros(4)])
    return Problem(_matrix(targets, [0.8, 0.1, 0.1], side**2), rewards, discount)


PROBLEMS = {make.__name__: make for make in (garnet, forest, gamma, two_component, grid)}


def _matrix(targets: np.ndarray, chances: object, states: int) -> sp.csr_array:
    """From (S, A, width) arrays of next states and their probabilities."""
    starts = np.arange(0, targets.size + 1, targets.shape[-1])
    data = np.broadcast_to(np.asarray(chances), targets.shape).flatten()
    return _tidy(sp.csr_array((data, targets.flatten(), starts), shape=(len(starts) - 1, states)))


def _tidy(matrix: sp.csr_array) -> sp.csr_array:
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    arrays = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return sp.csr_array(arrays, shape=matrix.shape)
