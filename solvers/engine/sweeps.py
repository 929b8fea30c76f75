"""Gauss-Seidel sweeps, and the order that makes them carry news furthest."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...mdp.arrays import Array
from ...mdp.storage.kronecker import Kronecker
from . import kernels
from .bellman import Backup, Bellman

_NO_CHOICE = np.zeros(0, dtype=np.int32)
_NO_DECAY = sp.csr_array((0, 1))
_LONGEST_SEARCHED_ROWS = 8  # on average; with longer ones, a search costs memory and finds no depth
_CLEAR_WIN = 1.5  # what one direction must gain over the other, for the numbering to be trusted


class Moves(NamedTuple):
    """What a sweep did: how many entries it left at rest, and its largest change."""

    settled: int
    largest: float


@dataclass(frozen=True)
class Sweeper:
    """Sweeps act on a vector x and a rate, which stand for the values x + rate / (1 - discount)."""

    bellman: Bellman
    schedule: Array

    @classmethod
    def in_order(cls, bellman: Bellman, states: Array) -> Sweeper:
        """A post-decision state is valued just before the last state that needs it, when it is freshest."""
        outcomes, own = bellman.n_outcomes, bellman.n_states - bellman.n_helpers
        if bellman.n_helpers:
            states = np.append(np.arange(own, len(states))[::-1], states[states < own])
        if isinstance(bellman.decay, Kronecker) or not outcomes:
            return cls(bellman, (states + outcomes).astype(np.uint32))
        turn = np.full(outcomes + len(states), -1)
        turn[outcomes + states] = 2 * np.arange(len(states)) + 1
        users = np.repeat(turn[outcomes:] - 1, np.diff(bellman.matrix.indptr[:: bellman.costs.shape[1]]))
        needed = bellman.matrix.indices < outcomes
        np.maximum.at(turn, bellman.matrix.indices[needed], users[needed])
        return cls(bellman, np.argsort(turn, kind="stable").astype(np.uint32))

    def following(self, policy: Array) -> Sweeper:
        """The same order on a policy's own chain, without the post-decision states that it never reaches."""
        chain = self.bellman.following(policy)
        if len(self.schedule) == chain.n_states:
            return Sweeper(chain, self.schedule)
        wanted = np.arange(len(self.schedule)) >= chain.n_outcomes
        wanted[chain.outcomes_in_use] = True
        return Sweeper(chain, self.schedule[wanted[self.schedule]])

    def sweep(
        self,
        vector: Array,
        rate: float,
        policy: Array = _NO_CHOICE,
        slack: float = 0.0,
        *,
        weight: float = 1.0,
        still: float = 0.0,
    ) -> Moves:
        """Sweep with the costs times `weight`, improving `policy` if there is more than one action."""
        bellman, decay = self.bellman, self.bellman.decay
        if isinstance(decay, Kronecker):
            # Factors give all their rows at once, so they cannot take part in the sweep.
            bellman.decay_into(vector)
            decay = _NO_DECAY
        matrices = kernels.arrays(bellman.matrix), kernels.arrays(decay)
        step = bellman.costs, weight, -rate, bellman.discount
        return Moves(*kernels.sweep(*matrices, self.schedule, *step, vector, policy, slack, still))


class Trial(NamedTuple):
    """An order, and what one sweep in it makes of the upper bound on the values."""

    sweeper: Sweeper
    vector: Array
    policy: Array
    gain: float

    @property
    def jumps_about(self) -> bool:
        """Whether renumbering the states in this order would spare the cache."""
        schedule = self.sweeper.schedule[
            self.sweeper.bellman.n_helpers :: 1 + len(self.policy) // 100
        ].astype(int)
        is_monotone = abs(np.sign(np.diff(schedule)).sum()) == len(schedule) - 1
        return not is_monotone and not self.sweeper.bellman.n_outcomes


def best_order(bellman: Bellman, backup: Backup) -> Trial:
    """Try a sweep in a few orders, from the upper bound that `backup` proves.

    From there a sweep can only lower values, and never past the optimum. So the best order is the
    one that lowers them most.
    """
    count = bellman.n_states
    # Any sweep gains what a plain backup does; the order earns only the rest.
    plain = backup.image.sum() - count * backup.high

    def race(orders: Iterable[Array]) -> list[Trial]:
        trials = []
        for states in orders:
            sweeper, vector, policy = (
                Sweeper.in_order(bellman, states),
                backup.vector.copy(),
                backup.policy.copy(),
            )
            sweeper.sweep(vector, backup.high, policy, backup.slack)
            trials.append(Trial(sweeper, vector, policy, plain - vector[-count:].sum()))
        return sorted(trials, key=lambda trial: -trial.gain)

    numbering = np.arange(count, dtype=np.int32)
    if isinstance(bellman.decay, Kronecker):
        return race([numbering])[0]
    best, worse = race([numbering[::-1], numbering])
    if best.gain > _CLEAR_WIN * worse.gain and _is_numbered_in_order(bellman):
        return best
    (against_wear,) = race([np.argsort(-backup.image)])  # wear makes things dearer
    trials, goal = [best, against_wear], int(best.vector[-count:].argmin())
    is_searchable = (
        not bellman.n_outcomes and bellman.matrix.nnz <= _LONGEST_SEARCHED_ROWS * bellman.costs.size
    )
    if is_searchable and (against_wear.gain <= best.gain or _holds(bellman, goal, best.policy[goal])):
        trials += race([_outwards_from(goal, bellman)])
    return max(trials, key=lambda trial: trial.gain)


def _holds(bellman: Bellman, state: int, action: int) -> bool:
    """Whether an action keeps the process in a state, or hands it to the helpers that end it."""
    targets = bellman.matrix[[state * bellman.costs.shape[1] + action]].indices
    return bool(np.all((targets == state) | (targets >= bellman.n_states - bellman.n_helpers)))


def _outwards_from(goal: int, bellman: Bellman) -> Array:
    """The states by the fewest steps that they need to reach a goal; those that cannot, last."""
    matrix, count = bellman.matrix, bellman.n_states
    links = np.ones(matrix.nnz, dtype=bool), matrix.indices, matrix.indptr[:: bellman.costs.shape[1]]
    sources, needs = sp.csr_array(links, shape=(count, count)).tocsc(), (np.arange(count) != goal).astype(int)
    reaching = kernels.propagate(sources.indptr, sources.indices, needs)
    return np.append(reaching, np.flatnonzero(needs > 0))


def _is_numbered_in_order(bellman: Bellman) -> bool:
    """Whether, under each action, states with neighbouring numbers tend to lead to neighbouring places."""
    (count, width), matrix = bellman.costs.shape, bellman.matrix
    if count < 1000:
        return True
    rows = np.linspace(0, count - 2, 50, dtype=int)[:, None] * width + np.arange(width)
    middles = [(matrix.indptr[at] + matrix.indptr[at + 1].astype(int)) // 2 for at in (rows, rows + width)]
    own, neighbours = (matrix.indices.take(middle, mode="clip") for middle in middles)
    return bool(np.median(np.abs(own - neighbours), axis=0).max() < count / 100)
