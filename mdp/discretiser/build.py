"""Assemble a model's problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..amounts import blaming, in_all
from ..arrays import Array, Sparse
from ..memory import available_bytes
from ..model import DecayModel, Moves, Progress, checked_actions, checked_start
from ..problem import MDP
from ..states import Grid, Label
from ..storage.kronecker import Kronecker
from .memory import require_room
from .spread import spreads
from .stages import Parts, StageBuilder

if TYPE_CHECKING:
    from ..steps.model import StepModel

_KEPT_BYTES = 10**9  # of epochs already built, which tuning asks for again and again
_SOLVES_FOR_LIMITS = 10


class _Reference(Grid):
    """A grid on which moves keep their mean, whatever the model's `weights`."""


@dataclass(frozen=True)
class Discretisation:
    """How a problem was made from its model, and how to make it again on another grid."""

    model: DecayModel | StepModel
    grid: Grid
    seed: int
    sampled: bool = False
    dropped_mass: float | None = None
    futures: list[Sparse] = field(default_factory=list)
    """The model's, as matrices."""
    designs: dict[Label, tuple[float, Array]] = field(default_factory=dict)
    """For each of the model's: what it adds to the value, and the start that it gives."""
    decaying: Array | None = None
    """The states that an action can leave behind."""

    @property
    def keeps_means(self) -> bool:
        return getattr(self.model, "weights", "mean") == "mean"

    def reference(self, grid: Grid) -> Grid:
        """A grid, as it is used to find the continuous model's value. Binning would only hide that value."""
        return grid if self.keeps_means else _Reference(grid.axes)

    def spreads(self) -> dict[str, float]:
        """For each approximate axis, how wide a period's decay is, in steps."""
        if not isinstance(self.model, DecayModel) or self.decaying is None:
            return {}
        return spreads(self.model, self.grid, self.seed, self.decaying)

    def work(self, problem: MDP) -> float:
        """A measure of what it takes to build and solve the problem, in entries of its matrices."""
        decay, work = problem.transitions.decay, float(problem.transitions.n_entries + problem.costs.size)
        if isinstance(decay, Kronecker):
            work += decay.staged_nnz / 10
        if not isinstance(self.model, DecayModel):  # its own sums are likely dense
            work = max(work, self.grid.size**2)
        epochs = problem.horizon or 1
        passes = epochs if problem.changes_with_epoch else 1 + epochs / 100
        return work * passes * (_SOLVES_FOR_LIMITS if problem.limits else 1)


def discretise(model: DecayModel, grid: Grid, seed: int = 0, progress: Progress | None = None) -> MDP:
    if isinstance(grid, _Reference):
        model = model.model_copy(update={"weights": "mean"})
    # A model computes every branch for every state, so NaN and infinity are checked where they are used.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        require_room(
            grid,
            lambda small: len(StageBuilder(model, small, seed).actions(np.arange(1))),
            lambda small, states: StageBuilder(model, small, seed).count_entries(states),
        )
        report = partial(progress, f"Building {grid.size:,} states") if progress else None
        return _Assembly(model, grid, seed).problem(report)


class _Assembly:
    def __init__(self, model: DecayModel, grid: Grid, seed: int) -> None:
        self._model, self._grid, self._seed = model, grid, seed
        self._builder = StageBuilder(model, grid, seed)

    def problem(self, report: Callable[[float], None] | None) -> MDP:
        model, start = self._model, self._start({})
        first = self._builder.parts(report)
        at: Any = _Epochs(model, self._grid, self._seed, first) if first.varying else None
        sign = -1 if model.profit else 1
        amounts = at.amounts if at else sign * first.costs
        problem = MDP(
            at.transitions if at else first.transitions,
            costs=None if model.profit else amounts,
            rewards=amounts if model.profit else None,
            **self._criterion(first, sign),
            allowed=at.allowed if at else first.jumps.allowed,
            states=self._grid,
            actions=[action.name for action in first.actions],
            start=start,
            failed=self._builder.amounts("has_failed") != 0,
            possible=self._builder.amounts("is_possible") != 0,
        )
        alike = [k for k, action in enumerate(first.actions) if action.effect is first.actions[0].effect]
        problem.idle = min(alike, key=lambda k: first.actions[k].wait)
        periods = self._builder.amounts("duration", first.jumps.reached)
        problem.waits = (
            None if np.ptp(periods) else periods[0] * np.array([action.wait for action in first.actions])
        )
        problem.pricing = partial(_prices, model, self._grid, self._seed)
        problem.keep_stages(min(_KEPT_BYTES, available_bytes() / 4))
        dropped = first.decay.dropped_mass + first.jumps.dropped_mass
        futures, designs = self._futures(), self._designs(sign)
        sampled = self._builder.mover.sampled
        problem.discretisation = Discretisation(
            model, self._grid, self._seed, sampled, dropped, futures, designs, first.jumps.reached
        )
        return problem

    def _criterion(self, first: Parts, sign: int) -> dict[str, Any]:
        model, grid = self._model, self._grid
        with blaming(model, "constraints"):
            arguments = model.criterion() | {"constraints": model.constraints(self._builder.state())}
        if model.average:
            arguments["durations"] = first.durations
        if model.horizon and (sequel := model.sequel()):
            arguments["terminal"] = discretise(sequel, grid, self._seed)
        elif model.horizon:
            last = StageBuilder(model, grid, self._seed, model.horizon)
            arguments["terminal"] = sign * last.amounts("terminal_cost")
        return arguments

    def _start(self, changes: Moves) -> Array:
        """A start between nodes is shared between them, as any other move is."""
        with blaming(self._model, "designs" if changes else "start"):
            start = checked_start({**self._model.start(), **changes}, self._grid)
            return self._builder.mover.rows(np.zeros(1, dtype=int), lambda _: start).matrix.toarray()[0]

    def _designs(self, sign: int) -> dict[Label, tuple[float, Array]]:
        with blaming(self._model, "designs"):
            designs = checked_actions(listed) if (listed := self._model.designs()) else []
        return {design.name: (sign * float(design.cost), self._start(design.effect)) for design in designs}

    def _futures(self) -> list[Sparse]:
        model, every = self._model, np.arange(self._grid.size)
        with blaming(model, "futures"):
            return [
                self._builder.mover.rows(
                    every, partial(lambda k, state: model.futures(state)[k], number)
                ).matrix
                for number in range(len(model.futures(self._builder.state())) if model.horizon else 0)
            ]


def _prices(model: DecayModel, grid: Grid, seed: int, epoch: int) -> Array:
    """An inspection that is billed with an action is no part of the work."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        costs = [
            action.cost for action in StageBuilder(model, grid, seed, epoch).actions(np.arange(grid.size))
        ]
        work = [{**cost, "inspection": 0} if isinstance(cost, Mapping) else cost for cost in costs]
        return np.column_stack([in_all(cost, grid.size, "the cost") for cost in work])


class _Epochs:
    """A model that changes with the epoch, as the functions that `MDP` takes."""

    def __init__(self, model: DecayModel, grid: Grid, seed: int, first: Parts) -> None:
        self._model, self._grid, self._seed, self._first = model, grid, seed, first
        self._latest = 0, first

    def transitions(self, epoch: int) -> Any:
        return self._parts(epoch).transitions

    def amounts(self, epoch: int) -> Array:
        return -self._parts(epoch).costs if self._model.profit else self._parts(epoch).costs

    def allowed(self, epoch: int) -> Array:
        return self._parts(epoch).jumps.allowed

    def _parts(self, epoch: int) -> Parts:
        if (latest := self._latest)[0] != epoch:
            latest = epoch, StageBuilder(self._model, self._grid, self._seed, epoch).parts(first=self._first)
            self._latest = latest
        return latest[1]
