"""The simulator's speed beside plain Python loops, and how often its intervals hold the truth."""

import math
import random
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from footprint import fastest
from scipy import stats

from wearplan import mdp, models, solvers

PATHS = 20_000


def _through_the_model(
    road: models.Road, policy: mdp.Policy, periods: int, rng: np.random.Generator
) -> float:
    """One path, as a user would write it: a loop that asks the policy and calls the model's functions."""
    last, cracked, rho, theta, total = 4, False, 0.0, road.lowest_potential, 0.0
    for period in range(periods):
        cost = road.inspection_cost
        action = policy.actions.index(policy.action(last=last, rho=rho if cracked else "none", theta=theta))
        if action:
            last, cracked, rho, theta = action, False, 0.0, road.after(action, rho, theta)
            cost += road.treatment_costs[action - 1]
        ageing = road.ageing_factors[last - 1]
        if cracked := cracked or rng.random() >= math.exp(-road.hazard(theta, ageing)):
            then = min(rho + rng.gamma(road.shape(rho, theta, ageing), 1 / road.crack_rate), 1.0)
            seen = road.seen(rho, then)
            step = rng.gamma(road.up(then, seen, ageing)) - rng.gamma(road.down(rho, seen, ageing))
        else:
            then, step = 0.0, rng.gamma(road.rise(ageing))
        total += road.discount_factor() ** period * (cost + road.quality(rho, then))
        rho, theta = then, min(max(theta + step / road.potential_rate, road.lowest_potential), 1.0)
    return total


def _by_hand(table: list[list[list[int]]], periods: int, rng: random.Random) -> float:
    """One path of the default road, with every function and number written in, and no NumPy."""
    last, cracked, rho, theta, total, worth = 4, False, 0.0, 0.03, 0.0, 1.0
    intervals = len(table[0][0]) - 1

    def gamma(shape: float) -> float:
        return rng.gammavariate(shape, 1) if shape > 0 else 0.0

    def shape(rho: float, theta: float, ageing: float) -> float:
        return ageing * 2.7 * theta * (1 - rho) / (1 + (rho - 1 + theta) ** 2)

    for _ in range(periods):
        cost = 100
        if action := table[last - 1][cracked + round(rho * intervals)][
            round((theta - 0.03) / 0.97 * intervals)
        ]:
            theta = min(max((1, 0.6, 0.3, 0)[action - 1] * theta * (1 + rho / 2), 0.03), theta)
            last, cracked, rho, cost = action, False, 0.0, cost + (200, 450, 1080, 2950)[action - 1]
        ageing = (3, 1.75, 1.33, 1)[last - 1]
        if cracked := cracked or rng.random() >= math.exp(-2.16 * ageing * theta):
            then = min(rho + gamma(shape(rho, theta, ageing)) / 2.5, 1.0)
            seen = min(max((then - rho) / 1.8, 0.03), 1.0)
            step = gamma(0.72 * ageing + shape(then, seen, ageing) / 0.225) - gamma(
                shape(rho, seen, ageing) / 0.225
            )
        else:
            then, step = 0.0, gamma(0.72 * ageing)
        total += worth * (cost + 1080 * (rho + then))
        rho, theta, worth = then, min(max(theta + step / 40, 0.03), 1.0), worth * 0.97**1.8
    return total


def simulation() -> Iterator[list[str]]:
    """The road under its grid-60 table, on one core."""
    road = models.Road(grid=60)
    policy = solvers.solve(road, second_grid=False).policy
    result = solvers.simulate(road, policy, paths=PATHS)
    ours = fastest(partial(solvers.simulate, road, policy, paths=PATHS), 3) / PATHS
    table = np.reshape(policy, policy.states.shape).tolist()

    def row(name: str, paths: int, mean: float, error: float, seconds: float) -> list[str]:
        pace = f"{1e9 * seconds / result.periods:,.0f}"
        return [name, f"{paths:,}", f"{mean:.0f} ± {1.96 * error:.0f}", pace, f"{seconds / ours:.0f}"]

    yield ["simulator", "paths", "cost", "ns a period", "times wearplan's"]
    yield row("wearplan", PATHS, result.value.mean, result.value.standard_error, ours)
    loops: dict[str, tuple[int, Callable[[], float]]] = {
        "a loop over the model and the policy": (
            1_000,
            partial(_through_the_model, road, policy, result.periods, np.random.default_rng(0)),
        ),
        "a loop with the road written in": (
            5_000,
            partial(_by_hand, table, result.periods, random.Random(0)),
        ),
    }
    for name, (paths, one_path) in loops.items():
        started = time.perf_counter()
        totals = [one_path() for _ in range(paths)]
        yield row(name, paths, np.mean(totals), stats.sem(totals), (time.perf_counter() - started) / paths)


def coverage() -> Iterator[list[str]]:
    """Block replacement of a unit with gamma wear, whose true costs have closed forms."""
    seeds, paths, every, other = 1_000, 200, 4, 3
    yield ["criterion", "interval", f"holds the truth, of {seeds:,}"]
    for criterion in ({"discount": 0.8}, {"average": True}):
        model, held = _Block(**criterion), {"cost": 0, "paired difference": 0}
        rules = [mdp.Rule("block", _replace_every, memory=0, every=count) for count in (every, other)]
        truths = [model.true_cost(count) for count in (every, other)]
        for seed in range(seeds):
            length = {"periods": 120} if model.average else {}
            first, second = (
                solvers.simulate(model, rule, paths=paths, seed=seed, **length) for rule in rules
            )
            for name, found, truth in zip(
                held, (first.value, first.minus(second)), (truths[0], truths[0] - truths[1]), strict=True
            ):
                held[name] += found.low <= truth <= found.high
        for name, count in held.items():
            yield ["average" if model.average else "discounted", name, f"{100 * count / seeds:.1f}%"]


def _replace_every(state: mdp.State, clock: np.ndarray, every: int) -> tuple[np.ndarray, np.ndarray]:
    return clock == every, np.where(clock == every, 1, clock + 1)


class _Block(mdp.DecayModel):
    """Invented: a replacement costs 10, and a period that ends in the failed state 40."""

    def axes(self) -> list[mdp.Continuous]:
        return [mdp.Continuous("wear", 0, 5, 10, above="failed")]

    def actions(self, state: mdp.State) -> list[mdp.Action]:
        return [mdp.Action("run"), mdp.Action("replace", cost=10, effect={"wear": 0})]

    def decay(self, state: mdp.State) -> dict[str, mdp.Law]:
        return {"wear": state.wear + mdp.Gamma(1, 1)}

    def running_cost(self, state: mdp.State, then: mdp.State) -> np.ndarray:
        return 40 * then.is_at("wear", "failed")

    def true_cost(self, every: int) -> float:
        ages, factor = np.arange(every), 1 if self.average else self.discount
        cycle = factor**ages @ (40 * stats.gamma.sf(5, ages + 1)) + factor**every * 10
        return cycle / every if self.average else cycle / (1 - factor**every)
