"""Discounted or average cost under constraints.

HiGHS proposes a policy and a price for each limit. Neither is taken on trust: the policy is
evaluated, and the unconstrained problem at those prices bounds the optimum from below.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ...mdp import MDP, InfeasibleError, InputError
from ...mdp.arrays import Array
from ...mdp.constraints import Limit, Standing
from ..engine.graph import Graph
from ..engine.programme import Optimum, Programme
from ..stopping import Status
from .answer import Answer, Task
from .stationary import Stationary

_NEGLIGIBLE = 1e-10  # of all the flow
_ALTERNATIVES = 64
_MARGIN = 100


class Scored(NamedTuple):
    """A policy, as (S,) choices or (S, A) probabilities, with its cost and where it stands on each limit."""

    policy: Array
    answer: Answer
    standings: tuple[Standing, ...]


class Constrained(NamedTuple):
    best: Scored
    deterministic: Scored | None
    priced_action_values: Array


def score(problem: MDP, stationary: Stationary, policy: Array, task: Task, margin: float = 1) -> Scored:
    """Evaluate to `margin` times better than the tolerance, by which a limit may be missed."""
    tol, task = task.stopping.tol, task._replace(stopping=task.stopping.tighter(margin))
    answer = stationary.following(policy).solve(task)
    standings = []
    for limit in problem.limits:
        measured = stationary.costing(limit.amounts).following(policy).solve(task._replace(sign=1))
        # A wide bound from a solve cut short is no excuse for missing the limit.
        excused = measured.status.error_bound if measured.status.converged else 0.0
        standings.append(limit.standing(measured.value, excused + tol * _scale(measured)))
        if answer.status.converged and not measured.status.converged:
            answer = replace(answer, status=measured.status._replace(error_bound=answer.status.error_bound))
    return Scored(policy, answer, tuple(standings))


def solve_constrained(problem: MDP, stationary: Stationary, task: Task) -> Constrained:
    programme = Programme(stationary.bellman, problem.start, stationary.durations)
    sides = [side for limit in problem.limits for side in limit.sides()]
    optimum = programme.minimise(problem.costs, sides, task.stopping.seconds_left)
    if optimum is None:
        raise _infeasible(programme, problem.limits, task)

    charges = sum(price * amounts for price, (amounts, _) in zip(optimum.prices, sides, strict=True))
    priced = stationary.costing(problem.costs + charges)
    relaxed = priced.solve(task._replace(stopping=task.stopping.tighter(_MARGIN)))
    lower = relaxed.value - relaxed.status.error_bound - optimum.prices @ [most for _, most in sides]

    probabilities = _probabilities(stationary, optimum, relaxed.policy)
    options = [np.flatnonzero(row) for row in probabilities[probabilities.max(axis=1) < 1]]
    policy = probabilities if options else probabilities.argmax(axis=1)
    best = score(problem, stationary, policy, task, _MARGIN)
    answer, prices = best.answer, iter(optimum.prices.tolist())
    error = answer.status.error_bound + max(answer.value - lower, 0)
    scale = _scale(answer) or _scale(relaxed)
    sound = all(standing.met for standing in best.standings) and error <= task.stopping.tol * scale
    failure = (
        None if sound else "the linear programme's policy could not be shown to be both feasible and best"
    )
    best = best._replace(
        answer=replace(answer, status=Status.of(error, relaxed.status.iterations, failure)),
        standings=tuple(
            replace(
                standing, shadow_price=0.0 - task.sign * sum(next(prices) * sign for sign in limit.signs())
            )
            for limit, standing in zip(problem.limits, best.standings, strict=True)
        ),
    )
    deterministic = (
        _best_deterministic(problem, stationary, probabilities, options, task) if options else None
    )
    # At these prices, the actions that the policy takes in a state tie; only rounding parts them.
    table = priced.action_values(relaxed)
    return Constrained(
        best, deterministic, np.where(probabilities > 0, table.min(axis=1, keepdims=True), table)
    )


def _scale(answer: Answer) -> float:
    """What a tolerance is relative to."""
    return float(np.abs(answer.values).max() if answer.gain is None else abs(answer.gain))


def _probabilities(stationary: Stationary, optimum: Optimum, elsewhere: Array) -> Array:
    """The programme says nothing of states that it never visits; those act as is best at its prices."""
    flows = np.where(optimum.flows > _NEGLIGIBLE * optimum.flows.sum(), optimum.flows, 0)
    visited = flows.any(axis=1)
    if stationary.durations is not None:
        # In the long run they must also lead into the visited ones.
        bellman, targets = stationary.bellman, np.flatnonzero(visited)
        if (
            astray := (Graph(bellman, bellman.pairs(elsewhere)).actions_towards(targets) < 0) & ~visited
        ).any():
            towards = Graph(bellman).actions_towards(np.flatnonzero(~astray))
            elsewhere = np.where(astray & (towards >= 0), towards, elsewhere)
    flows[~visited, elsewhere[~visited]] = 1
    return flows / flows.sum(axis=1, keepdims=True)


def _best_deterministic(
    problem: MDP, stationary: Stationary, probabilities: Array, options: list[Array], task: Task
) -> Scored | None:
    """Of the ways to settle each random choice, the cheapest among those that break the fewest limits."""
    trials = []
    for actions in islice(product(*options), _ALTERNATIVES):
        policy = probabilities.argmax(axis=1)
        policy[probabilities.max(axis=1) < 1] = actions
        with suppress(InputError):  # one that splits the chain has no single average
            trials.append(score(problem, stationary, policy, task))
    return min(
        trials, key=lambda trial: (sum(not s.met for s in trial.standings), trial.answer.value), default=None
    )


def _infeasible(programme: Programme, limits: tuple[Limit, ...], task: Task) -> InfeasibleError:
    """The range of each measure: alone or, if each limit can be kept alone, with the others kept."""

    def reach(limit: Limit, others: list[Limit]) -> tuple[float, float] | None:
        sides = [side for other in others for side in other.sides()]
        least, most = (
            programme.minimise(sign * limit.amounts, sides, task.stopping.seconds_left) for sign in (1, -1)
        )
        return (least.value + 0.0, 0.0 - most.value) if least and most else None

    ranges = {limit: found for limit in limits if (found := reach(limit, []))}
    broken, given = [limit for limit in ranges if not limit.allows(*ranges[limit])], ""
    if not broken:
        joint = {
            limit: found for limit in limits if (found := reach(limit, [o for o in limits if o is not limit]))
        }
        ranges |= joint
        broken, given = list(joint or ranges), ", with the other limits kept" * bool(joint)
    causes = [
        f"{limit.name} is to be {limit.wording}, but can only range "
        f"from {ranges[limit][0]:.6g} to {ranges[limit][1]:.6g}{given}"
        for limit in broken
    ]
    return InfeasibleError(
        f"No policy keeps the limits: {'; '.join(causes)}.", {limit.name: ranges[limit] for limit in ranges}
    )
