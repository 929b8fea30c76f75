"""Each repair shortens the next life and lengthens the next repair. After Merlano (2008)."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ...mdp import (
    MDP,
    Between,
    Categorical,
    Constraint,
    Cycle,
    InputError,
    Rule,
    Solution,
    State,
    Step,
    StepModel,
)
from ...mdp.arrays import Array
from ...mdp.states import Grid, OnGrid
from .lives import Life

_MOST_AGES = 2_000
_MOST_TRIES, _MOST_FAILURES = 12, 60  # at which the periodic rule's two series are cut


class _Repaired(StepModel):
    """A step lasts from the start of a life to its end, or to an age limit. Each action names that limit,
    and one of two responses to a failure."""

    life: Life
    life_factor: float = Field(default=0.95, gt=0, le=1)
    repair_time: NonNegativeFloat
    repair_time_factor: float = Field(default=1.05, ge=1, le=10)
    repair_cost: float = 1.0
    repair_cost_step: float = 0.06
    downtime_cost: NonNegativeFloat = 0.0
    stages: int = Field(ge=2, le=250)
    age_step: PositiveFloat
    oldest: PositiveFloat
    availability_floor: float | None = Field(default=None, ge=0, lt=1)
    budget: PositiveFloat | None = None
    """A limit on the cost rate. The value is then the highest availability."""

    @model_validator(mode="after")
    def _ages_fit(self) -> Self:
        if not 1 <= self.oldest / self.age_step <= _MOST_AGES:
            raise ValueError(f"oldest must be from 1 to {_MOST_AGES:,} times age_step")
        return self

    @abstractmethod
    def axes(self) -> list[Categorical]: ...

    @abstractmethod
    def responses(self) -> tuple[str, str]: ...

    @abstractmethod
    def shrinkage(self, state: State) -> Array:
        """The length of the life that begins, as a share of the first."""

    @abstractmethod
    def settled(self, state: State, second: Array, fails: Array, uptime: Array) -> Step:
        """A step from how likely it is to end in failure, which response follows, and how long it ran."""

    @abstractmethod
    def after_failure(self, state: State, second: Array) -> dict[str, Array]: ...

    def action_names(self) -> list[str]:
        limits = [f"renew at age {age:g}" if age < np.inf else "run to failure" for age in self._ages()]
        return [f"{limit}; on failure, {response}" for response in self.responses() for limit in limits]

    def expected(self, grid: Grid) -> Step:
        count = 2 * len(self._ages())
        states, choices = np.divmod(np.arange(grid.size * count), count)
        state, (second, limit) = OnGrid(grid, states), self._meaning(choices)
        scale = self.shrinkage(state)
        fails = 1 - self.life.survival(limit / scale)
        step = self.settled(state, second, fails, scale * self.life.mean_up_to(limit / scale))
        places = self.after_failure(state, second)
        targets = sum(axis.positions(places[axis.name]) * grid.strides[axis.name] for axis in self.axes())
        rows = np.tile(np.arange(len(states)), 2)
        then = sp.csr_array(
            (np.append(fails, 1 - fails), (rows, np.append(targets, 0 * targets))), (len(states), grid.size)
        )

        def table(amounts: Any) -> Array:
            return np.broadcast_to(amounts, len(states)).reshape(-1, count)

        return Step(
            {kind: table(cost) for kind, cost in step.costs.items()},
            table(step.duration),
            then,
            *map(table, (step.failures, step.downtime, step.allowed)),
        )

    def drawn(self, state: State, choices: Array, rng: np.random.Generator) -> Step:
        (second, limit), life = (
            self._meaning(choices),
            self.shrinkage(state) * self.life.drawn(rng, len(state)),
        )
        fails, new = life < limit, Grid(self.axes()).coordinates(0)
        then = {
            name: np.where(fails, places, new[name])
            for name, places in self.after_failure(state, second).items()
        }
        return self.settled(state, second, 1.0 * fails, np.minimum(life, limit))._replace(then=then)

    def maximises(self) -> bool:
        return self.budget is not None

    def objective(self, step: Step) -> Mapping[str, Any]:
        return step.costs if self.budget is None else {"uptime": step.downtime - step.duration}

    def constraints(self, step: Step) -> list[Constraint]:
        floor = (
            [Constraint("availability", step.duration - step.downtime, at_least=self.availability_floor)]
            if self.availability_floor
            else []
        )
        return floor + ([Constraint("cost rate", step.cost, at_most=self.budget)] if self.budget else [])

    def cautions(self, solution: Solution) -> list[str]:
        if (
            self.downtime_cost
            or self.availability_floor
            or self.budget
            or not self.repair_time
            or self.repair_time_factor == 1
        ):
            return []
        return [
            "Downtime is free and repairs grow ever longer, so with enough stages it is cheapest to leave "
            "the asset under repair. Give downtime_cost or availability_floor."
        ]

    def looser_caps(self, solution: Solution) -> dict[str, float]:
        chain, chances = solution.problem.chain(solution.policy).matrix, solution.problem.start
        for _ in range(self.stages - 1):
            chances = chances @ chain
        last = OnGrid(solution.problem.states, np.arange(len(chances))).stage == self.stages
        return {"stages": min(2 * self.stages, 250)} if chances[last].sum() > 1e-6 else {}

    def slow_repair(self, stage: Any) -> tuple[Any, Any]:
        """The cost and the mean time of the repair that ends a stage."""
        return self.repair_cost + (
            stage - 1
        ) * self.repair_cost_step, self.repair_time * self.repair_time_factor ** (stage - 1.0)

    def first_stages(self, stage: float) -> tuple[float, float, float]:
        """The cost, the mean uptime and the repair time before a stage, which need not be whole."""
        cost = (stage - 1) * (self.repair_cost + (stage - 2) * self.repair_cost_step / 2)
        uptime = float(self.life.mean_up_to(np.inf)) * _geometric(self.life_factor, stage - 1)
        return cost, uptime, self.repair_time * _geometric(self.repair_time_factor, stage - 1)

    def drawn_first_stages(
        self, rng: np.random.Generator, count: int, stage: float
    ) -> tuple[float, Array, float]:
        if stage % 1:
            raise InputError(f"a stage of {stage:g} is no policy, so it cannot be simulated; use paths=0.")
        costs, times = self.slow_repair(np.arange(1, stage))
        return (
            costs.sum(),
            sum(
                (self.life_factor**k * self.life.drawn(rng, count) for k in range(int(stage) - 1)),
                np.zeros(count),
            ),
            times.sum(),
        )

    def step(self, costs: dict[str, Any], uptime: Any, downtime: Any, failures: Any) -> Step:
        return Step(
            costs | {"downtime": self.downtime_cost * downtime}, uptime + downtime, None, failures, downtime
        )

    def _ages(self) -> Array:
        return np.append(
            np.inf, np.round(np.arange(round(self.oldest / self.age_step), 0, -1) * self.age_step, 10)
        )

    def _meaning(self, choices: Array) -> tuple[Array, Array]:
        second, age = np.divmod(choices, len(self._ages()))
        return second == 1, self._ages()[age]


class QuasiRenewal(_Repaired):
    """The source's model 1. A replacement takes no time."""

    life: Life = Life(law="weibull", scale=1, shape=2)
    repair_time: NonNegativeFloat = 0.03
    preventive_cost: float = 10.0
    corrective_cost: float = 12.0
    stages: int = Field(default=30, ge=2, le=250)
    age_step: PositiveFloat = 0.01
    oldest: PositiveFloat = 4.0

    def axes(self) -> list[Categorical]:
        return [Categorical("stage", range(1, self.stages + 1))]

    def responses(self) -> tuple[str, str]:
        return "repair", "replace"

    def shrinkage(self, state: State) -> Array:
        return self.life_factor ** (state.stage - 1.0)

    def settled(self, state: State, second: Array, fails: Array, uptime: Array) -> Step:
        (cost, time), repairs = self.slow_repair(state.stage), fails * ~second
        costs = {
            "repair": cost * repairs,
            "preventive": self.preventive_cost * (1 - fails),
            "corrective": self.corrective_cost * fails * second,
        }
        return self.step(costs, uptime, time * repairs, fails)._replace(
            allowed=second | (state.stage < self.stages)
        )

    def after_failure(self, state: State, second: Array) -> dict[str, Array]:
        return {"stage": np.where(second, 1, np.minimum(state.stage + 1, self.stages))}

    def rules(self, problem: MDP) -> list[Rule]:
        cycle = QuasiRenewal.expected_cycle, QuasiRenewal.drawn_cycle
        return [
            Cycle("repairs-then-age", *cycle, stage=range(2, self.stages + 1), age=Between(0, self.oldest))
        ]

    def expected_cycle(self, stage: float, age: float) -> Step:
        """Repair until a stage; there, replace at an age or on failure."""
        scale = self.life_factor ** (stage - 1)
        last = scale * self.life.mean_up_to(age / scale), 1 - self.life.survival(age / scale)
        return self._cycle(stage, *self.first_stages(stage), *last)

    def drawn_cycle(self, rng: np.random.Generator, count: int, stage: float, age: float) -> Step:
        life = self.life_factor ** (stage - 1) * self.life.drawn(rng, count)
        return self._cycle(
            stage, *self.drawn_first_stages(rng, count, stage), np.minimum(life, age), 1.0 * (life < age)
        )

    def _cycle(self, stage: float, cost: Any, uptime: Any, downtime: Any, last: Any, fails: Any) -> Step:
        costs = {
            "repair": cost,
            "preventive": self.preventive_cost * (1 - fails),
            "corrective": self.corrective_cost * fails,
        }
        return self.step(costs, uptime + last, downtime, stage - 1 + fails)


class QuasiRenewalPeriodic(_Repaired):
    """The source's model 2. A failure gets a slow repair or a quick, dear one, after which all are quick.

    Maintenance renews the unit with some chance. The optimum tries again at once until it does.
    """

    life: Life = Life(law="normal", mean=10, deviation=1)
    repair_time: NonNegativeFloat = 0.9
    quick_repair_cost: float = 4.0
    quick_life_factor: float = Field(default=0.95, gt=0, le=1)
    quick_repairs: int = Field(default=3, ge=1, le=30)
    """After which it is renewed."""
    maintenance_cost: float = 3.0
    maintenance_time: NonNegativeFloat = 0.2
    renewal_chance: float = Field(default=0.95, gt=0, le=1)
    stages: int = Field(default=25, ge=2, le=250)
    age_step: PositiveFloat = 0.05
    oldest: PositiveFloat = 12.0

    def axes(self) -> list[Categorical]:
        quick = Categorical("quick", range(self.quick_repairs), description="quick repairs made")
        return [quick, Categorical("stage", range(1, self.stages + 1))]

    def responses(self) -> tuple[str, str]:
        return "slow repair", "quick repair"

    def shrinkage(self, state: State) -> Array:
        return self.life_factor ** (state.stage - 1.0) * self.quick_life_factor**state.quick

    def settled(self, state: State, second: Array, fails: Array, uptime: Array) -> Step:
        (cost, time), slow = self.slow_repair(state.stage), fails * ~second
        renewals = 1 - fails + fails * second * (state.quick == self.quick_repairs - 1)
        costs = {"repair": cost * slow, "quick repair": self.quick_repair_cost * fails * second}
        costs["maintenance"] = self.maintenance_cost / self.renewal_chance * renewals
        step = self.step(costs, uptime, time * slow + self.maintenance_time * renewals, fails)
        return step._replace(allowed=second | ((state.quick == 0) & (state.stage < self.stages)))

    def after_failure(self, state: State, second: Array) -> dict[str, Array]:
        renews = second & (state.quick == self.quick_repairs - 1)
        return {
            "quick": (state.quick + second) * ~renews,
            "stage": np.where(renews, 1, np.minimum(state.stage + ~second, self.stages)),
        }

    def rules(self, problem: MDP) -> list[Rule]:
        cycle = QuasiRenewalPeriodic.expected_cycle, QuasiRenewalPeriodic.drawn_cycle
        every = Between(self.age_step, self.oldest)
        return (
            [Cycle("repairs-then-periodic", *cycle, stage=range(2, self.stages + 1), every=every)]
            if self.life.law == "normal"
            else []
        )

    def expected_cycle(self, stage: float, every: float) -> Step:
        """Repair slowly until a stage; from there, maintain at a period until that renews the unit."""
        tries, chance = np.arange(1, _MOST_TRIES + 1), self.renewal_chance
        shares = self.life_factor ** (stage - 1) * self.quick_life_factor ** np.arange(_MOST_FAILURES)
        if (1 - chance) ** _MOST_TRIES > 1e-4:
            raise InputError(f"the series is cut at {_MOST_TRIES} tries, too few for this renewal_chance.")
        quick = chance * (1 - chance) ** (tries - 1.0) @ self.life.ended_by(shares, every * tries)
        return self._cycle(stage, *self.first_stages(stage), every, 1 / chance, quick)

    def drawn_cycle(self, rng: np.random.Generator, count: int, stage: float, every: float) -> Step:
        tries = rng.geometric(self.renewal_chance, count)
        shares = self.life_factor ** (stage - 1) * self.quick_life_factor ** np.arange(_MOST_FAILURES)
        ends = np.cumsum([share * self.life.drawn(rng, count) for share in shares], axis=0)
        return self._cycle(
            stage,
            *self.drawn_first_stages(rng, count, stage),
            every,
            tries,
            (ends < every * tries).sum(axis=0),
        )

    def _cycle(
        self, stage: float, cost: Any, uptime: Any, downtime: Any, every: float, tries: Any, quick: Any
    ) -> Step:
        costs = {
            "repair": cost,
            "quick repair": self.quick_repair_cost * quick,
            "maintenance": self.maintenance_cost * tries,
        }
        return self.step(costs, uptime + every * tries, downtime + self.maintenance_time, stage - 1 + quick)


def _geometric(ratio: float, count: float) -> float:
    return count if ratio == 1 else (1 - ratio**count) / (1 - ratio)
