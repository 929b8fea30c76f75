"""Column generation (Dantzig and Wolfe, 1960), with a deterministic policy for each column.

The master problem mixes the policies found so far, which bounds the optimum from above and sets a price on
each limit. The unconstrained problem at those prices bounds it from below, and gives the next column. It
stops when the two bounds meet. A first phase, with no costs, looks for a mixture that keeps the limits.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...mdp.arrays import Array
from ...mdp.constraints import LIMIT_TOLERANCE
from ..criteria.answer import Answer, Task
from ..criteria.average import MultichainError
from ..criteria.refinement import smallest_cost
from ..criteria.stationary import Stationary
from ..stopping import ROUNDING
from . import master
from .measures import MARGIN, Scored, Side, for_a_limit, score
from .unichain import with_one_class

_GAP = 0.25  # of the tolerance
_MISS = 0.25 * LIMIT_TOLERANCE  # by which a mixture may pass a limit that no policy quite keeps


class Infeasible(Exception):
    """It is proven that no policy keeps the limits."""


class Relaxation(NamedTuple):
    """The problem with its limits charged at `prices`, and the lower bound that it gives."""

    prices: Array
    problem: Stationary
    answer: Answer

    @property
    def lower(self) -> float:
        return self.answer.value - self.answer.error


class ColumnGeneration:
    """After `run`, `relaxation` has the best lower bound, and `mixture` the best upper one, if any."""

    def __init__(self, stationary: Stationary, sides: Sequence[Side], task: Task) -> None:
        self.stationary, self.sides, self._stopping = stationary, sides, task.stopping
        self.task = task._replace(stopping=task.stopping.inner(task.stopping.tol / MARGIN))
        self.columns: list[Scored] = []
        self.mixture: master.Mixture | None = None
        self.allowance = np.zeros(len(sides))
        self.iterations = 0
        self._zero = smallest_cost(stationary.bellman.costs / stationary.step_lengths)
        self._latest: Answer | None = None
        self.relaxation = self._relax(np.zeros(len(sides)))

    def run(self) -> str | None:
        """Returns why it fell short, if it did."""
        self._add(self.relaxation.answer)
        if not self.columns[0].broken:
            self.mixture = master.Mixture(self.columns[:], self.columns[0].cost.value, self.relaxation.prices)
            return self._limit_reached()
        return self._keep_the_limits() or self._lower_the_cost()

    def try_prices(self, prices: Array) -> Relaxation:
        relaxation = self._relax(prices)
        self.relaxation = max(relaxation, self.relaxation, key=lambda found: found.lower)
        return relaxation

    def magnitude(self, value: float, error: float) -> float:
        """What the tolerance on a cost is relative to."""
        return abs(value) if abs(value) > error else self._zero

    def score(self, policy: Array) -> Scored:
        for column in self.columns:
            if np.array_equal(column.policy, policy):
                return column
        return score(self.stationary, self.sides, policy, self.task, self._nearest(policy))

    def _keep_the_limits(self) -> str | None:
        scales = np.array([side.scale for side in self.sides])
        miss = float((self.columns[0].excesses / scales).max())
        while not (failure := self._limit_reached()):
            if not (mixture := master.least_broken(self.columns, miss)):
                return ROUNDING
            if (miss := mixture.value) <= 0:
                return None
            prices = mixture.prices / (mixture.prices @ scales)
            found = self._relax(prices, with_costs=False)
            if found.lower > 2 * _MISS:
                raise Infeasible
            if not self._add(found.answer) or (miss <= 2 * _MISS and miss - found.lower <= _MISS):
                self.allowance = (miss + 1e-9) * scales
                return self._limit_reached() or (None if miss <= 3 * _MISS else ROUNDING)
        return failure

    def _lower_the_cost(self) -> str | None:
        kept = [column.cost.value for column in self.columns if (column.excesses <= self.allowance).all()]
        reference = min(kept, default=max(column.cost.value for column in self.columns))
        while mixture := master.cheapest(self.columns, self.allowance, reference):
            self.mixture, reference = mixture, mixture.value
            if self._gap_is_closed(mixture):
                return None
            if failure := self._limit_reached():
                return failure
            if not self._add(self.try_prices(mixture.prices).answer):
                return None if self._gap_is_closed(mixture) else self._limit_reached() or ROUNDING
        return ROUNDING

    def _gap_is_closed(self, mixture: master.Mixture) -> bool:
        gap = mixture.value - self.relaxation.lower
        magnitude = self.magnitude(mixture.value, max(column.cost.error for column in mixture.columns))
        self._stopping.report_error(gap, magnitude)
        return gap <= _GAP * self._stopping.tol * magnitude

    def _limit_reached(self) -> str | None:
        cut_short = self._latest is not None and not self._latest.status.converged
        spent = self._latest.status.iterations if self._latest and cut_short else 0
        return self._stopping.limit_reached(max(self.iterations, spent))

    def _relax(self, prices: Array, with_costs: bool = True) -> Relaxation:
        stationary, task = self.stationary, self.task if with_costs else for_a_limit(self.task, 1.0)
        share = stationary.step_lengths / stationary.span_of_time
        costs = stationary.bellman.costs.copy() if with_costs else np.zeros(stationary.bellman.costs.shape)
        for price, side in zip(prices, self.sides, strict=True):
            costs += price * (side.amounts - side.most * share)
        problem = stationary.costing(costs)
        guess = None
        if with_costs and self.mixture:
            best = self.mixture.columns[0]
            guess = best.cost.values + prices @ [measure.values for measure in best.measures]
        self._latest = problem.solve(task, guess)
        self.iterations += 1
        return Relaxation(prices, problem, self._latest)

    def _add(self, answer: Answer) -> bool:
        """Whether the answer's policy is a new column."""
        try:
            columns = [self.score(answer.policy)]
        except MultichainError:  # its recurrent classes tie at the prices, but differ in what they spend
            columns = []
            for policy in with_one_class(self.stationary.bellman, answer.policy):
                with suppress(MultichainError):  # not every state can reach that class
                    columns.append(self.score(policy))
            if not columns:
                raise
        new = [column for column in columns if column not in self.columns]
        is_exact = all(found.status.converged for column in new for found in (column.cost, *column.measures))
        if self.columns and not is_exact and self._stopping.seconds_left < 0:
            return False
        self.columns += new
        return bool(new)

    def _nearest(self, policy: Array) -> Scored | None:
        choices = policy.argmax(axis=1) if policy.ndim == 2 else policy
        return min(self.columns, key=lambda column: np.count_nonzero(column.policy != choices), default=None)
