"""QMDP: act as if everything were to be seen from the next visit on. And the cost of any belief policy."""

from __future__ import annotations

import numpy as np

from ...mdp import POMDP, BeliefPolicy, Solution
from ...mdp.arrays import Array
from ...mdp.findings import Estimate
from ...mdp.hidden.visit import OnBeliefs
from ..simulation.chain import ChainProcess
from ..simulation.estimates import Sampler
from ..simulation.hidden import HiddenProcess

_PATHS = 2_000


def belief_policy(problem: POMDP, **arrays: Array) -> BeliefPolicy:
    hidden = np.isin(problem.states.names, problem.split.hidden.names)
    return BeliefPolicy(
        states=problem.states, actions=problem.actions, horizon=problem.horizon, hidden=hidden, **arrays
    )


def from_plans(problem: POMDP, homes: Array, actions: Array, vectors: Array) -> BeliefPolicy:
    starts = np.searchsorted(homes, np.arange(problem.split.n_seen * (problem.horizon or 1) + 1))
    return belief_policy(problem, vectors=vectors, choices=actions, starts=starts)


def qmdp(problem: POMDP, perfect: Solution) -> tuple[float, BeliefPolicy]:
    """Its floor, and its policy. `perfect` is the solution with nothing hidden."""
    extra = _extra_costs(perfect)[:, problem.split.state_of].transpose(0, 1, 3, 2)
    extra = extra.reshape(-1, *extra.shape[2:])
    homes, actions = np.nonzero(np.isfinite(extra[:, :, 0]))
    seen, chances, beliefs = problem.starts()
    # A long-run rate owes nothing to the first decision.
    first = (
        0
        if perfect.gain is not None
        else sum(
            chance * (extra[x][np.isfinite(extra[x, :, 0])] @ belief).min()
            for x, chance, belief in zip(seen, chances, beliefs, strict=True)
        )
    )
    floor = _cost(perfect) + first - 3 * perfect.error_bound
    return float(floor), from_plans(problem, homes, actions, extra[homes, actions])


def simulated_cost(problem: POMDP, perfect: Solution, policy: BeliefPolicy, seed: int) -> Estimate:
    """On the problem's own chain.

    A policy costs the perfect value, plus the extra cost of each action that it takes. Only those are
    simulated, as means under the belief, which leaves little noise.
    """
    process = HiddenProcess(problem, ChainProcess(problem.mdp), _extra_costs(perfect))
    process.maximise = False
    found = Sampler(_PATHS, None, seed).simulate(process, OnBeliefs("the policy", policy)).value
    base = _cost(perfect)
    return Estimate(base + found.mean, found.standard_error, base + found.low, base + found.high)


def _cost(solution: Solution) -> float:
    return -solution.value if solution.problem.maximise else solution.value


def _extra_costs(perfect: Solution) -> Array:
    """By epoch, state and action."""
    assert perfect.policy.extra_costs is not None
    return perfect.policy.extra_costs.reshape(-1, *perfect.problem.costs.shape)
