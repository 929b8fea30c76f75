"""Which work a budget pays for, how near the best that is, and where it leads."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from ...mdp import Solution
from ...mdp.arrays import Array
from ...mdp.findings import Estimate
from ...mdp.findings.fleet import OUR_PLAN, WORST_FIRST, Funding, Outlook
from .knapsack import Ladder, best_choice, cheapest_of, total, usable
from .projection import Course, condition_of, projected, worst_first
from .relaxation import DEAREST, Relaxation, relaxed

_LEFT_OUT, _LONGEST = (
    0.01,
    500,
)  # the discount, or the periods, past which losses are taken to go on as they are


def funded_once(losses: Array, prices: Array, counts: Array, budget: float) -> tuple[Array, Funding]:
    """How many of each group take each action, where later periods have no limit."""
    (taken, bound), rows = best_choice(losses, prices, counts, budget), np.arange(len(losses))
    unfunded, spent = float(counts @ losses[rows, cheapest_of(losses, prices)]), total(taken, prices)
    is_over = spent > budget * (1 + 1e-9)
    return taken, Funding(
        budget=budget,
        spent=spent,
        saving=unfunded - total(taken, losses),
        saving_bound=unfunded - min(bound, total(taken, losses)),
        outlook=None,
        projection={},
        condition="",
        notes=[
            f"The work that cannot wait costs {spent:,.6g}, which is over the budget; only that is listed."
        ]
        * is_over,
    )


def can_project(solution: Solution) -> bool:
    """Assets must keep in step, under one table."""
    problem = solution.problem
    is_steady = problem.criterion in ("discounted", "average") and not problem.limits
    return is_steady and problem.waits is not None and not np.ptp(problem.waits)


def funded(
    solution: Solution, counts: Array, budget: float, later: float, periods: int, seed: int
) -> tuple[Array, Funding]:
    """The same for a count of assets in each state, with the budget `later` in every period to come."""
    problem, losses, prices = solution.problem, solution.policy.extra_costs, solution.problem.prices(0)
    assert losses is not None
    assert problem.waits is not None
    later = usable(later, prices)
    is_priced = problem.criterion == "discounted" and later < np.inf
    least = float(counts @ prices[np.arange(len(prices)), cheapest_of(losses, prices)])
    relaxation = (
        relaxed(problem, prices, counts, max(usable(budget, prices), least), later) if is_priced else None
    )
    tables = (
        [table - table.min(axis=1, keepdims=True) for table in relaxation.action_costs]
        if relaxation
        else [losses]
    )
    taken, held = np.zeros(prices.shape, dtype=np.int64), counts > 0
    taken[held], funding = funded_once(tables[0][held], prices[held], counts[held], budget)

    ladders, plain = (
        cache(lambda at: Ladder.by_worth(tables[at], prices)),
        worst_first(solution, losses, prices),
    )
    length = max(
        periods,
        int(min(np.log(_LEFT_OUT) / np.log(max(problem.discount, 0.1)), _LONGEST)) if relaxation else 0,
    )
    courses = {
        OUR_PLAN: projected(
            solution, prices, taken, lambda period: ladders(min(period, len(tables) - 1)), later, length, seed
        ),
        WORST_FIRST: projected(
            solution,
            prices,
            plain.climbed(counts[None], prices, budget)[0],
            lambda period: plain,
            later,
            length,
            seed,
        ),
    }
    shown, notes = (
        ["spending", "backlog", *["failed"] * (problem.failed is not None), "condition"],
        list(funding.notes),
    )
    if (
        over := float(np.mean(courses[OUR_PLAN].spending[1:] > later * (1 + 1e-9))) if length > 1 else 0
    ) > 0.005:
        notes.append(f"Work that cannot wait would pass the budget in {over:.0%} of later periods.")
    if relaxation and relaxation.rates[1:].max() > DEAREST / 2:
        notes.append(
            "No plan can be sure to keep the later budgets, so the costs over all periods mean little."
        )
    times = {"time": (problem.waits[0] * np.arange(periods)).tolist()}
    return taken, replace(
        funding,
        outlook=relaxation and _outlook(solution, counts, relaxation, courses, later),
        projection={
            name: times | {key: getattr(own, key)[:periods].mean(axis=1).tolist() for key in shown}
            for name, own in courses.items()
        },
        condition=condition_of(problem)[0],
        notes=notes,
    )


def _outlook(
    solution: Solution, counts: Array, relaxation: Relaxation, courses: dict[str, Course], later: float
) -> Outlook:
    """A fleet costs what it would with no limit, plus the loss of each action. Spending past a later budget
    is charged at the relaxation's price, or else it could beat the bound."""
    discount, sign = solution.problem.discount, -1 if solution.problem.maximise else 1
    unlimited = sign * float(counts @ solution.values)

    def cost(course: Course) -> Estimate:
        periods = np.arange(len(course.losses))
        rates = relaxation.rates[np.minimum(periods, len(relaxation.rates) - 1), None] * (
            periods[:, None] > 0
        )
        losses = course.losses + rates * np.maximum(course.spending - later, 0)
        totals = discount**periods @ losses + discount ** len(periods) / (1 - discount) * losses[
            len(periods) // 2 :
        ].mean(axis=0)
        return Estimate.of(unlimited + totals.mean(), totals - totals.mean())

    return Outlook(
        cost(courses[OUR_PLAN]), cost(courses[WORST_FIRST]), max(relaxation.bound, unlimited), unlimited
    )
