"""A model's own process, with no grid."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...mdp import Action, Continuous, DecayModel, InputError
from ...mdp.amounts import blaming, by_kind, per_state
from ...mdp.arrays import Array
from ...mdp.criterion import checked_criterion
from ...mdp.model import checked_actions
from ...mdp.rules import Visit
from ...mdp.states import Categorical, Clock, Grid, OffGrid, OnGrid
from ..criteria.finite import terminal_costs
from .draws import Draws
from .moves import EVERY, moved, rows_where
from .process import Advance, Period

_SAMPLED_STATES = 1000


class ContinuousProcess:
    def __init__(self, model: DecayModel) -> None:
        self._model, self.grid, self.horizon = model, Grid(model.axes()), model.horizon
        self.maximise = model.profit
        discount = None if model.average else model.discount_factor()
        criterion, self.discount = checked_criterion(
            discount, model.average, None, model.horizon, None, [], False
        )
        self.criterion: str = criterion
        with np.errstate(all="ignore"):
            first = self.start(1, Draws.of(0, range(1)))
            self.actions = Categorical("action", [action.name for action in self._offered(first)])
            some = np.random.default_rng(0).integers(min(self.grid.size, 2**62), size=_SAMPLED_STATES)
            self._durations = np.unique(model.duration(OnGrid(self.grid, some, self._clock(0))))
        self._can_fail = type(model).has_failed is not DecayModel.has_failed or bool(self.grid.failures)

    def start(self, count: int, draws: Draws) -> OffGrid:
        nowhere = OffGrid(
            self.grid,
            {name: np.zeros(count, dtype=np.intp) for name in self.grid.names},
            {axis.name: np.full(count, axis.low) for axis in self.grid.axes if isinstance(axis, Continuous)},
            self._clock(0),
        )
        with blaming(self._model, "start"):
            start = self._model.start()
            self.grid.index(start)
            return moved(nowhere, start, EVERY, draws)

    def visit(self, state: OffGrid, epoch: int) -> tuple[Visit, Advance]:
        state = state._at(self._clock(epoch))
        actions, count = self._offered(state), len(state)
        costs, allowed = np.empty((len(actions), count)), np.empty((len(actions), count), dtype=bool)
        with blaming(self._model, "actions"):
            for row, action in enumerate(actions):
                costs[row] = per_state(action.cost, count, f"the cost of {action.name!r}")
                allowed[row] = per_state(action.allowed, count, f"`allowed` of {action.name!r}")
        allowed &= costs != np.inf
        visit = Visit(state, self.actions, allowed, partial(self._failed, state))
        return visit, partial(self._advance, state, actions, costs)

    def terminal_costs(self, state: OffGrid) -> Array:
        if self._model.sequel() is None:
            return self._amounts("terminal_cost", state._at(self._clock(self.horizon)))
        return self._values_of_the_sequel[state._nearest()]

    def period(self) -> float | None:
        return float(self._durations[0]) if len(self._durations) == 1 else None

    def _advance(
        self, state: OffGrid, actions: Sequence[Action], costs: Array, choices: Array, draws: Draws
    ) -> Period:
        model, count, left = self._model, len(state), state
        for number in np.flatnonzero(np.bincount(choices)).tolist():
            if (action := actions[number]).effect:
                with blaming(model, f"actions, the effect of {action.name!r}"):
                    left = moved(left, action.effect, rows_where(choices == number), draws.about(0))
        with blaming(model, "decay"):
            then = moved(left, model.decay(left), EVERY, draws.about(1), trapping=True)

        with blaming(model, "visit_cost"):
            others = by_kind(model.visit_cost(state), count, "the cost", "inspection")
        with blaming(model, "running_cost"):
            for kind, amounts in by_kind(
                model.running_cost(left, then), count, "the cost", "running"
            ).items():
                others[kind] = others[kind] + amounts if kind in others else amounts
        failures = downtime = None
        if self._can_fail:
            failures, downtime = (
                self._failed(then) & ~self._failed(left),
                self._amounts("downtime", left, then),
            )
        paid = costs.take(choices * count + np.arange(count))
        return Period(left, then, paid, others, self._amounts("duration", left), failures, downtime)

    @cached_property
    def _values_of_the_sequel(self) -> Array:
        return terminal_costs(self._model.problem())[0]

    def _clock(self, epoch: int | None) -> Clock:
        return Clock(epoch if self.horizon else None)

    def _offered(self, state: OffGrid) -> Sequence[Action]:
        with blaming(self._model, "actions"):
            return checked_actions(self._model.actions(state))

    def _failed(self, state: OffGrid) -> Array:
        return self._amounts("has_failed", state) != 0

    def _amounts(self, method: str, *states: Any) -> Array:
        with blaming(self._model, method):
            amounts = per_state(getattr(self._model, method)(*states), len(states[0]), "the answer")
            if not np.isfinite(amounts.sum()):
                row = int(np.isfinite(amounts).argmin())
                raise InputError(f"is {amounts[row]} in {states[0]._describe(row)}.")
            return amounts
