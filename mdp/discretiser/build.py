"""Assemble a model's problem: one jump for each action, and one law of decay that they share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..amounts import blaming, in_all, per_state
from ..arrays import Array, Sparse
from ..errors import InputError
from ..model import Action, DecayModel, Progress, checked_actions
from ..problem import MDP
from ..states import Continuous, Grid, OnGrid
from ..storage.inputs import interleave
from ..storage.transitions import PostDecision
from .memory import require_room
from .moves import Mover, Rows

_ENTRIES_AT_ONCE = 10**6
_MOST_STATES_AT_ONCE = 4096
_FEWEST_INTERVALS_TO_HALVE = 8


@dataclass(frozen=True)
class Discretisation:
    """How a problem was made from its model, and how to make it again on another grid."""

    model: DecayModel
    grid: Grid
    seed: int
    sampled: bool
    dropped_mass: float

    def other_grids(self) -> list[tuple[Grid, float]]:
        """One or two grids to compare with, each with its error as a multiple of this one's.

        Error falls with the square of the step, except under binning to the lower node.
        """
        axes, grids = self.grid.continuous, [self.grid]
        if not axes:
            return []
        while len(grids) < 3 and min(a.intervals for a in grids[-1].continuous) >= _FEWEST_INTERVALS_TO_HALVE:
            grids.append(grids[-1].regridded(Continuous.coarsened))

        def error_ratio(other: Grid) -> float:
            steps = [own.intervals / new.intervals for own, new in zip(axes, other.continuous, strict=True)]
            return float(np.mean(steps)) ** (1 if self.model.weights == "lower" else 2)

        return [(grid, error_ratio(grid)) for grid in grids[1:] or [self.grid.regridded(Continuous.refined)]]


def discretise(model: DecayModel, grid: Grid, seed: int = 0, progress: Progress | None = None) -> MDP:
    # A model computes every branch for every state, so NaN and infinity are checked where they are used.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        require_room(
            grid,
            lambda small: len(_Builder(model, small, seed).actions(np.arange(1))),
            lambda small, states: _Builder(model, small, seed).count_entries(states),
        )
        return _Builder(model, grid, seed).problem(progress or (lambda task, share: None))


class _Builder:
    def __init__(self, model: DecayModel, grid: Grid, seed: int) -> None:
        self.model, self.grid = model, grid
        self.mover = Mover(grid, model.weights, model.tail, seed)

    def problem(self, progress: Progress) -> MDP:
        grid, states = self.grid, np.arange(self.grid.size)
        start = self.start()
        actions = self.actions(states)
        with blaming(self.model, "actions"):
            costs = np.column_stack([self.cost(action, states) for action in actions])
        allowed = costs != np.inf
        jumps = [self.jump(number, action, allowed[:, number]) for number, action in enumerate(actions)]
        jump = interleave([rows.matrix for rows in jumps])

        # Decay is asked only of the states that some action leaves behind.
        reached = np.flatnonzero(np.bincount(jump.indices, minlength=grid.size))
        if not len(reached):
            raise InputError(f"{type(self.model).__name__}.actions: no action is allowed in any state.")
        decay = _in_batches(
            reached, self.decay, lambda share: progress(f"Building {grid.size:,} states", share)
        )
        jump = jump[:, reached]
        with blaming(self.model, "visit_cost"):
            visit = in_all(self.model.visit_cost(OnGrid(grid, states)), grid.size, "the cost")
        with blaming(self.model, "has_failed"):
            failed = per_state(self.model.has_failed(OnGrid(grid, states)), grid.size, "the answer") != 0
        problem = MDP(
            PostDecision(jump, decay.matrix),
            costs=costs + visit[:, None] + (jump @ decay.costs).reshape(costs.shape),
            **self.criterion(jump, reached),
            allowed=allowed,
            states=grid,
            actions=[action.name for action in actions],
            start=start,
            failed=failed,
        )
        dropped = decay.dropped_mass + max(rows.dropped_mass for rows in jumps)
        problem.discretisation = Discretisation(
            self.model, grid, self.mover.seed, self.mover.sampled, dropped
        )
        return problem

    def criterion(self, jump: Sparse, reached: Array) -> dict[str, Any]:
        model, grid, every = self.model, self.grid, OnGrid(self.grid, np.arange(self.grid.size))
        with blaming(self.model, "constraints"):
            arguments = model.criterion() | {"constraints": model.constraints(every)}
        if model.average:
            with blaming(self.model, "duration"):
                durations = per_state(model.duration(OnGrid(grid, reached)), len(reached), "the duration")
            # A common duration stays exactly so, which spares the solver a copy of the matrix.
            arguments["durations"] = (
                (jump @ durations).reshape(grid.size, -1) if np.ptp(durations) else durations[0]
            )
        if model.horizon:
            with blaming(self.model, "terminal_cost"):
                arguments["terminal"] = per_state(model.terminal_cost(every), grid.size, "the cost")
        return arguments

    def actions(self, states: Array) -> Sequence[Action]:
        with blaming(self.model, "actions"):
            return checked_actions(self.model.actions(OnGrid(self.grid, states)))

    def cost(self, action: Action, states: Array) -> Array:
        allowed = per_state(action.allowed, len(states), f"`allowed` of {action.name!r}") != 0
        return np.where(allowed, per_state(action.cost, len(states), f"the cost of {action.name!r}"), np.inf)

    def jump(self, number: int, action: Action, allowed: Array) -> Rows:
        """Where one action leads from each state; an empty row where it is not allowed."""
        shape = (self.grid.size, self.grid.size)
        if not allowed.any():
            return Rows(sp.csr_array(shape), np.zeros(0), 0.0)
        rows = _in_batches(np.flatnonzero(allowed), lambda states: self.effect(number, action, states))
        starts = rows.matrix.indptr[np.concatenate([[0], np.cumsum(allowed)])]
        return rows._replace(
            matrix=sp.csr_array((rows.matrix.data, rows.matrix.indices, starts), shape=shape)
        )

    def effect(self, number: int, action: Action, states: Array) -> Rows:
        with blaming(self.model, f"actions, the effect of {action.name!r}"):
            return self.mover.rows(states, lambda state: self.model.actions(state)[number].effect)

    def decay(self, states: Array) -> Rows:
        with blaming(self.model, "decay"):
            return self.mover.rows(states, self.model.decay, self.model.running_cost, trapping=True)

    def start(self) -> Array:
        """A start between nodes is shared between them, as any other move is."""
        with blaming(self.model, "start"):
            start = self.model.start()
            self.grid.index(start)
            return self.mover.rows(np.zeros(1, dtype=int), lambda _: start).matrix.toarray()[0]

    def count_entries(self, states: Array) -> int:
        """The entries that these states need: their jumps, and decay from one place where each leads."""
        entries, outcomes = 0, np.full(len(states), -1)
        for number, action in reversed(list(enumerate(self.actions(states)))):
            with blaming(self.model, "actions"):
                allowed = self.cost(action, states) != np.inf
            if allowed.any():
                jump = self.effect(number, action, states[allowed]).matrix
                entries += 3 * jump.nnz  # it is copied twice on its way into the problem
                stays = jump[np.arange(allowed.sum()), states[allowed]] > 0
                settled = outcomes[allowed] == states[allowed]
                outcomes[allowed] = np.where(stays | settled, states[allowed], jump.indices[jump.indptr[:-1]])
        outcomes = outcomes[outcomes >= 0]
        return entries + (self.decay(outcomes).matrix.nnz if len(outcomes) else 0)


def _in_batches(
    states: Array, build: Callable[[Array], Rows], report: Callable[[float], None] = lambda share: None
) -> Rows:
    """Rows for many states. The arrays grow in place, so that no second copy is ever held."""
    data, indices = np.empty(0), np.empty(0, dtype=np.int32)
    lengths, costs, dropped = [np.zeros(1, dtype=int)], [], 0.0
    done, batch = 0, 128
    while done < len(states):
        rows = build(states[done : done + batch])
        block: Sparse = rows.matrix
        for grown, addition in ((data, block.data), (indices, block.indices)):
            grown.resize(len(grown) + block.nnz, refcheck=False)
            grown[-block.nnz :] = addition
        lengths.append(np.diff(block.indptr))
        costs.append(rows.costs)
        dropped = max(dropped, rows.dropped_mass)
        done += block.shape[0]
        batch = int(np.clip(batch * _ENTRIES_AT_ONCE / block.nnz, 1, min(4 * batch, _MOST_STATES_AT_ONCE)))
        report(done / len(states))
    starts = np.cumsum(np.concatenate(lengths)).astype(np.int32 if len(data) < 2**31 else np.int64)
    matrix = sp.csr_array((data, indices, starts), shape=(len(states), block.shape[1]))
    return Rows(matrix, np.concatenate(costs), dropped)
