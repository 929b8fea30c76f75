"""Tune a contender's free parameters, on the grid if its rule allows, and else by simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ...mdp import Between, InputError, TooLargeError
from ...mdp.findings import Tuning
from ...mdp.rules.ranges import Free
from ...mdp.rules.visit import NothingHiddenError
from ..simulation.estimates import Sampler
from .bench import Bench, IncomparableError
from .contenders import Contender, Shortcut
from .running import runnable
from .search import AS_GOOD, THOROUGH, Effort, Found, search

_SPARING = Effort(11, 5e-3)
_MOST_PATHS = 2_000


class _NotExactError(Exception):
    pass


def tuned(
    bench: Bench, contender: Contender, sampler: Sampler | None, *, on_the_grid: bool = True
) -> tuple[Contender, Tuning, list[str]]:
    """The contender at its best, how it was found, and what the user should know.

    On the grid, nothing is hidden: a POMDP's rule is tuned there as if its readings were perfect.
    """
    trial = _Trial(bench, contender)
    try:
        if not on_the_grid:
            raise _NotExactError
        found, exact = trial.on_the_grid(), True
    except _NotExactError:
        if sampler is None:
            raise needs_paths(contender) from None
        # Other numbers than the final score's, which would otherwise flatter the winner.
        own = replace(sampler, paths=min(sampler.paths, _MOST_PATHS), seed=sampler.seed + 1)
        found, exact = trial.by_simulation(own), False
    if not math.isfinite(found.cost):
        raise trial.errors[0]
    bench.progress(trial.task, 1)

    best = contender.using(found.best)
    notes = [_on_edge(name, found.best[name], contender.free[name]) for name in found.on_edge]
    if trial.errors:
        notes.append(
            f"{len(trial.errors)} of the settings tried could not be scored. The first: {trial.errors[0]}"
        )
    return best, found.as_tuning(bench.sign, exact, best.rule), notes


def _on_edge(name: str, best: float, free: Free) -> str:
    values = (
        (free.low, free.high)
        if isinstance(free, Between)
        else (free[0], free[-1])
        if isinstance(free, range)
        else free
    )
    ends = min(values), max(values)
    verdict = "is on" if best in ends else f"gains under {AS_GOOD:.1%} on"
    return (
        f"the best value of {name!r}, {best:g}, {verdict} the edge of its range, {ends[0]:g} to {ends[1]:g}."
    )


def needs_paths(contender: Contender) -> InputError:
    return InputError(
        f"{contender.name}: acts on beliefs, or remembers too much for the grid, so it needs paths."
    )


@dataclass
class _Trial:
    bench: Bench
    contender: Contender
    errors: list[InputError] = field(default_factory=list)
    _calls: int = 0

    @property
    def task(self) -> str:
        return f"Tuning {self.contender.name}"

    def on_the_grid(self) -> Found:
        """The best setting that keeps the limits or, if none does, the best of all."""
        free = self.contender.free
        if isinstance(self.contender.rule, Shortcut):
            raise _NotExactError
        effort = THOROUGH
        if any(name in free for name in self.contender.changes):  # each of those values means a new build
            effort = _SPARING._replace(scan=min(_SPARING.scan ** len(free), THOROUGH.scan))
        for keeping in (True, False) if self.bench.problem.limits else (False,):
            self.errors.clear()
            cost = partial(self._guarded, partial(self._exact, keeping, False))
            rough = (
                partial(self._guarded, partial(self._exact, keeping, True)) if self.bench.is_large else None
            )
            if math.isfinite((found := search(cost, free, effort, rough)).cost):
                break
        return found

    def by_simulation(self, sampler: Sampler) -> Found:
        def simulated(contender: Contender) -> float:
            return self.bench.sign * sampler.simulate(*runnable(self.bench, contender)[:2]).value.mean

        self.errors.clear()
        effort = _SPARING._replace(scan=4 * _SPARING.scan)
        return search(partial(self._guarded, simulated), self.contender.free, effort)

    def _exact(self, keeping: bool, coarse: bool, contender: Contender) -> float:
        try:
            exact = self.bench.case(contender.changes, coarse=coarse).score(contender.rule)
        except NothingHiddenError:
            if not self.bench.hidden:
                raise
            exact = None
        if exact is None:
            raise _NotExactError
        return math.inf if keeping and not all(limit.met for limit in exact.constraints) else exact.cost

    def _guarded(self, cost: Any, settings: dict[str, Any]) -> float:
        self._calls += 1
        self.bench.progress(self.task, self._calls / (self._calls + 100))  # the number of steps is not known
        try:
            if (contender := self.contender.using(settings)).changes:
                self.bench.require_comparable(contender.changes)
            return cost(contender)
        except (TooLargeError, IncomparableError):
            raise
        except InputError as error:
            self.errors.append(error)
            return math.inf
