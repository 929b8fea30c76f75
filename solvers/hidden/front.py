"""Solve a POMDP, by any method."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...mdp import POMDP, BeliefPolicy, InputError, Solution
from ...mdp.errors import suggest
from ...mdp.hidden.solution import BeliefSolution
from ...mdp.memory import available_bytes, require_memory
from ...mdp.model import Progress
from ..building import cautions
from ..engine.methods import find_method
from ..exact import on_other_grids, optimise
from ..options import BELIEF_METHODS
from ..simulation.estimates import BY_CHANCE
from ..stopping import OUT_OF_TIME, Stopping
from .lovejoy import grid_for, solve_on_grid
from .qmdp import belief_policy, from_plans, qmdp, simulated_cost
from .search.layers import Layers
from .search.opening import opened
from .typical import Typical

USUAL_SECONDS = 20.0
_ROUNDING = 1e-11  # of the values, by which the interval is widened
_OPENING, _COVERING = 0.25, 0.15  # shares of the time: for the first floor; and at each end, for the tables
_SPARE_BYTES = 3e8


class Found(NamedTuple):
    floor: float
    cost: float
    ceiling: float
    policy: BeliefPolicy
    iterations: int
    failure: str = "this method does not close the gap"


@dataclass(frozen=True)
class BeliefSolver:
    method: str = "auto"
    tol: float | None = None
    max_iter: int | None = None
    time_limit: float | None = None
    resolution: int | None = None
    seed: int = 0
    progress: Progress | None = None

    def solve(self, problem: POMDP, *, second_grid: bool = False) -> BeliefSolution:
        method = self._method(problem)
        grid = grid_for(problem, self.resolution) if method == "belief_grid" else None
        size = problem.split.n_hidden
        require_memory(
            16.0 * size * problem.mdp.n_states, f"Plans over {size:,} hidden states", "Hide fewer."
        )
        perfect = optimise(problem.mdp, find_method("auto"), Stopping(1e-9, progress=self.progress))
        floor, rough = qmdp(problem, perfect)
        typical = Typical(problem, rough)
        if grid:
            stopping = Stopping(1e-8, self.max_iter, self.time_limit, self.progress)
            floor, table, iterations = solve_on_grid(
                problem, grid, stopping, self._report(f"Building {grid.size:,} beliefs")
            )
            policy = belief_policy(problem, table=table, resolution=np.array(grid.resolution))
            found = self._by_simulation(problem, perfect, floor, policy, iterations)
        elif method == "qmdp":
            found = self._by_simulation(problem, perfect, floor, rough, perfect.iterations)
        else:
            _compile()
            found = self._search(problem, perfect, typical)

        slack, sign = _ROUNDING * max(abs(found.floor), abs(found.ceiling)), -1 if problem.mdp.maximise else 1
        lower, upper = sorted((sign * (found.floor - slack), sign * (found.ceiling + slack)))
        converged = found.ceiling - found.floor <= self._aim(problem, found.floor, found.ceiling, method)
        if second_grid:
            perfect = on_other_grids(perfect, find_method("auto"), Stopping(1e-6), self.progress)
        return BeliefSolution(
            problem=problem,
            policy=found.policy,
            table=typical.table(found.policy),
            lower=lower + 0.0,
            upper=upper + 0.0,
            value=sign * found.cost + 0.0,
            simulated=method != "point_based",
            converged=bool(converged),
            message="Converged."
            if converged
            else f"Not converged: {found.failure}. The optimum is between {lower:.7g} and {upper:.7g}.",
            method=method,
            iterations=found.iterations,
            perfect=perfect.value,
            cautions=cautions(perfect) if second_grid else (),
            grid_error=perfect.grid_error,
            extrapolated=perfect.extrapolated and sign * found.cost + perfect.extrapolated - perfect.value,
        )

    def _method(self, problem: POMDP) -> str:
        is_average, method = problem.mdp.criterion == "average", str(self.method).lower().replace("-", "_")
        if method == "auto":
            method = "qmdp" if is_average else "point_based" if self.resolution is None else "belief_grid"
        if method not in BELIEF_METHODS:
            raise InputError(
                f"There is no method {self.method!r} for a POMDP; {suggest(self.method, BELIEF_METHODS)}"
            )
        if is_average and method != "qmdp":
            raise InputError('Under the average, a POMDP has only the method "qmdp".')
        if self.resolution is not None and method != "belief_grid":
            raise InputError('`resolution` is for the method "belief_grid".')
        return method

    def _aim(self, problem: POMDP, low: float, high: float, method: str = "point_based") -> float:
        scale = max(abs(low), abs(high))
        if self.tol:
            return self.tol * scale
        if method != "point_based":
            return 0.02 * scale
        return 1e-7 * scale if problem.horizon else 0.999e-3 * min(1, 10 * scale)

    def _search(self, problem: POMDP, perfect: Solution, typical: Typical) -> Found:
        seconds, started = self.time_limit or USUAL_SECONDS, time.monotonic()
        report, failure = self._report("Closing the gap"), OUT_OF_TIME

        def until(share: float) -> Callable[[], bool]:
            return lambda: time.monotonic() < started + share * seconds

        def wanted(low: float, high: float) -> float | None:
            nonlocal failure
            report(min((time.monotonic() - started) / seconds, 1))
            if self.max_iter and search.trials >= self.max_iter:
                failure = f"the limit of {self.max_iter:,} trials was reached"
            elif search.trials % 50 == 49 and available_bytes() < _SPARE_BYTES:
                failure = "memory ran short"
            aim = self._aim(problem, low, high)
            return aim if high - low > aim and failure == OUT_OF_TIME and searching() else None

        search, points = opened(perfect, Layers(problem), self.seed, until(_OPENING)), typical.points()
        covering = time.monotonic()
        search.cover(*points, until(_OPENING + _COVERING))
        searching = until(1 - min(_COVERING, 3 * (time.monotonic() - covering) / seconds))
        search.run(wanted, searching)
        for _ in range(2):
            search.cover(*points, until(1))
        low, high = search.bounds()
        return Found(
            min(low, high),
            high,
            high,
            from_plans(problem, *search.ceiling.closure()[:3]),
            search.trials,
            failure,
        )

    def _by_simulation(
        self, problem: POMDP, perfect: Solution, floor: float, policy: BeliefPolicy, iterations: int
    ) -> Found:
        found = simulated_cost(problem, perfect, policy, self.seed)
        # The paths stop once the discount is down to 1e-5.
        left_out = 2e-5 * abs(found.mean - (-perfect.value if problem.mdp.maximise else perfect.value))
        ceiling = found.mean + BY_CHANCE * found.standard_error + left_out + 3 * perfect.error_bound
        return Found(floor, max(found.mean, floor), max(ceiling, floor), policy, iterations)

    def _report(self, task: str) -> Callable[[float], None]:
        return partial(self.progress or (lambda task, share: None), task)


@cache
def _compile() -> None:
    """On a tiny problem, so that the time limit is not spent on it."""
    tiny = POMDP([np.eye(2)] * 2, [[0.7, 0.3], [0.3, 0.7]], costs=np.eye(2), discount=0.5)
    search = opened(optimise(tiny.mdp, find_method("auto"), Stopping(1e-6)), Layers(tiny), 0, lambda: True)
    search.run(lambda low, high: None if search.trials else 1e-3, lambda: True)
