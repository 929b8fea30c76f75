"""A register's assets, in groups that face the same choice."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...mdp import Policy
from ...mdp.arrays import Array
from ...mdp.hidden.solution import BeliefSolution
from .register import Flags, Register


class Fleet(NamedTuple):
    """Assets in groups that are alike. The tables have a row for each group, and a column for each action."""

    rows: Array
    groups: Array
    """Each asset's, or -1."""
    flags: Flags
    choices: Array
    losses: Array | None
    prices: Array | None
    details: list[dict[str, Any]]
    """For each group, and last for an asset that has none."""


def seen_fleet(policy: Policy, register: Register) -> Fleet:
    rows, states, flags = register.placed(policy.possible)
    flags.add(
        np.isin(states, list(policy.randomised)),
        "the policy is random here, and this is its likeliest action",
    )
    return Fleet(rows, states, flags, np.ravel(policy), policy.extra_costs, policy.prices, [])


def hidden_fleet(solution: BeliefSolution, register: Register) -> Fleet:
    """An action's loss is estimated as if all were seen from the next visit on."""
    from ...solvers.exact import optimise
    from ...solvers.hidden.tracking import Tracker
    from ...solvers.options import Options
    from .histories import estimates, tracked

    problem, tracker = solution.problem, Tracker(solution)
    rows, found, epochs, flags = tracked(register, tracker)
    seen, size = optimise(problem.mdp, *Options().start()).policy, problem.mdp.n_states
    assert seen.extra_costs is not None
    assert seen.prices is not None
    (losses, prices), choices = np.zeros((2, len(rows), len(problem.actions))), np.zeros(len(rows), dtype=int)
    for group, (own, epoch) in enumerate(zip(found, epochs, strict=True)):
        if own:
            held = own.belief > 0
            states = problem.split.state_of[problem.split.seen.index(own.seen) if problem.split.seen else 0][
                held
            ] + epoch * size * bool(problem.horizon)
            choices[group], means = (
                problem.actions.index(own.action),
                own.belief[held] @ seen.extra_costs[states],
            )
            losses[group], prices[group] = (
                np.maximum(means - means[choices[group]], 1e-12 * abs(solution.value)),
                own.belief[held] @ seen.prices[states],
            )
            losses[group, choices[group]] = 0
    details = [estimates(problem, own, problem.mdp.failed is not None) for own in (*found, None)]
    return Fleet(
        rows,
        np.where([own is not None for own in found], np.arange(len(rows)), -1),
        flags,
        choices,
        losses,
        prices,
        details,
    )
