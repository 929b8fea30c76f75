"""A budget that comes back each period, replaced by a price on each period's spending.

At any such prices the assets part, and their costs, less the priced budgets, are a bound below the fleet's.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize, minimize_scalar

from ...mdp import MDP
from ...mdp.arrays import Array
from ..criteria.stationary import Stationary
from ..exact import task_for
from ..options import Options

DEAREST = 99.0  # price of a unit of spending
_MOST_PERIODS, _FADED = 50, 0.02  # that have a price of their own, and the discount at which they end
_SOFTNESSES = (0.05, 0.005)  # of an action's price; they smooth the bound, for two rounds of search
_WORK = 1e9  # entries that one search may sweep


class Relaxation(NamedTuple):
    bound: float
    rates: Array
    """The price in each period; the last holds for ever after."""
    action_costs: list[Array]
    """For each of those periods, with later spending priced, and its own not."""


def relaxed(problem: MDP, prices: Array, counts: Array, first: float, later: float) -> Relaxation:
    discount, shape, stationary = problem.discount, prices.shape, Stationary.of(problem)
    length = int(np.clip(np.log(_FADED) / np.log(max(discount, _FADED)), 1, _MOST_PERIODS))
    worth, budgets = discount ** np.arange(length), np.append(first, np.full(length - 1, later))
    usual, unit = float(prices[prices > 0].mean()) if (prices > 0).any() else 1.0, max(later, first, 1e-9)
    cheapest = np.where(problem.allowed, prices, np.inf).min(axis=1, keepdims=True)
    # What costs more than a whole budget can never be done, unless it must.
    now, after = (
        np.where(prices <= np.maximum(cheapest, most * (1 + 1e-12)), problem.costs, np.inf)
        for most in (first, later)
    )
    jump, decay = (
        None if part is None else part.T for part in (problem.transitions.jump, problem.transitions.decay)
    )
    assert decay is not None

    @cache
    def steady(rate: float) -> Array:
        """Values from below."""
        answer = stationary.costing(after + rate * prices).solve(task_for(problem, *Options().start()))
        return answer.values - answer.status.error_bound - rate * later / (1 - discount) / counts.sum()

    def steady_rate(fleet: Array) -> float:
        def loss(share: float) -> float:
            return -float(fleet @ steady(share / (1 - share)))

        share = minimize_scalar(loss, bounds=(0, DEAREST / (1 + DEAREST)), options={"xatol": 2e-3}).x
        return share / (1 - share) if loss(share) < loss(0) else 0.0

    def action_costs(costs: Array, values: Array) -> Array:
        return costs + discount * problem.transitions.means(values).reshape(shape)

    def backwards(rates: Array, values: Array, softness: float = 0.0) -> tuple[float, list[Array]]:
        """The bound, and each period's action costs or, with a softness, the chances of its actions."""
        tables = list[Array]()
        for period, rate in reversed(list(enumerate(rates))):
            table = action_costs(after if period else now, values)
            values = (priced := table + rate * prices).min(axis=1)
            if softness:
                odds = np.exp((values[:, None] - priced) / softness)
                table, values = (
                    odds / odds.sum(axis=1, keepdims=True),
                    values - softness * np.log(odds.sum(axis=1)),
                )
            tables.append(table)
        return float(counts @ values - worth * rates @ budgets), tables[::-1]

    def forwards(chances: list[Array]) -> tuple[Array, Array]:
        """Each period's mean spending, and the fleet after the last."""
        fleet, spending = counts.astype(float), []
        for table in chances:
            flow = (fleet[:, None] * table).ravel()
            spending.append(flow @ prices.ravel())
            fleet = decay @ (flow if jump is None else jump @ flow)
        return np.array(spending), fleet

    def loss(scaled: Array, values: Array, softness: float) -> tuple[float, Array]:
        """Rates are scaled so that a late one matters as much as an early one."""
        bound, chances = backwards(scaled / scales, values, softness)
        return -bound / unit, worth * (budgets - forwards(chances)[0]) / unit / scales

    last, scales = steady_rate(counts), np.sqrt(np.maximum(worth, _FADED))
    tries = [(rates := np.full(length, last), last)]
    options = {
        "maxfun": int(np.clip(_WORK / length / problem.transitions.n_entries, 5, 80)),
        "ftol": 1e-10,
        "gtol": 1e-3,
    }
    for softness in usual * np.array(_SOFTNESSES):
        last = steady_rate(forwards(backwards(rates, steady(last), softness)[1])[1])
        found = minimize(
            loss,
            rates * scales,
            (steady(last), softness),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0, DEAREST * scales),
            options=options,
        )
        tries.append((rates := found.x / scales, last))
    rates, last = max(tries, key=lambda own: backwards(own[0], steady(own[1]))[0])
    bound, tables = backwards(rates, steady(last))
    return Relaxation(bound, np.append(rates, last), [*tables, action_costs(after, steady(last))])
