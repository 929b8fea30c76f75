"""A model of steps, or one of its cycles, as a process."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...mdp import MDP, Cycle, State, Step, StepModel
from ...mdp.amounts import blaming, by_kind, per_state
from ...mdp.arrays import Array
from ...mdp.rules import Visit
from ...mdp.states import Categorical, Clock, Grid, OffGrid
from .draws import Draws
from .moves import EVERY, moved
from .process import Advance, Period

Draw = Callable[[State, Array, np.random.Generator], Step]


class StepProcess:
    is_slow, discount = True, 1.0

    def __init__(
        self, model: StepModel, grid: Grid, actions: Categorical, allowed: Array, draw: Draw
    ) -> None:
        self._model, self.grid, self.actions, self._allowed, self._draw = model, grid, actions, allowed, draw
        self.maximise, self.criterion = model.maximises(), "average" if model.average else "total"
        self.horizon: int | None = None

    @classmethod
    def of(cls, model: StepModel, problem: MDP) -> StepProcess:
        return cls(
            model, problem.states, Categorical("action", problem.actions), problem.allowed, model.drawn
        )

    @classmethod
    def of_cycle(cls, model: StepModel, cycle: Cycle) -> StepProcess:
        def draw(state: State, choices: Array, rng: np.random.Generator) -> Step:
            return cycle._drawn(model, rng, len(state), **cycle.parameters)

        grid, actions = Grid([Categorical("asset", ["new"])]), Categorical("action", ["cycle"])
        process = cls(model, grid, actions, np.ones((1, 1), dtype=bool), draw)
        if not model.average:  # a total is that of one cycle
            process.criterion, process.horizon = "finite", 1
        return process

    def start(self, count: int, draws: Draws) -> OffGrid:
        places = {name: np.zeros(count, dtype=np.intp) for name in self.grid.names}
        return OffGrid(
            self.grid, places, {a.name: np.full(count, a.low) for a in self.grid.continuous}, Clock()
        )

    def visit(self, state: OffGrid, epoch: int) -> tuple[Visit, Advance]:
        visit = Visit(
            state, self.actions, self._allowed[state._nearest()].T, lambda: np.zeros(len(state), dtype=bool)
        )
        return visit, partial(self._advance, state)

    def terminal_costs(self, state: OffGrid) -> Array:
        return np.zeros(len(state))

    def largest_cost(self, floor: float, periods: int) -> float:
        """A step tells only what it draws."""
        return 0.0

    def period(self) -> None:
        return None

    def _advance(self, state: OffGrid, choices: Array, draws: Draws) -> Period:
        def each(amounts: Any) -> Array:
            return per_state(amounts, len(state), "an amount")

        with blaming(self._model, "drawn"):
            step = self._draw(state, choices, draws.generator())
            costs = by_kind(self._model.objective(step), len(state), "the cost", "")
            then = moved(state, step.then or {}, EVERY, draws)
            return Period(
                None, then, each(0), costs, *map(each, (step.duration, step.failures, step.downtime))
            )
