"""From one asset's history to its belief, its remaining life, and the action to take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...mdp import MDP, POMDP, Continuous, InputError
from ...mdp.arrays import Array
from ...mdp.errors import suggest
from ...mdp.findings.tracking import Spread, Tracking
from ...mdp.hidden.solution import BeliefSolution
from ...mdp.rules import Visit
from ...mdp.rules.standard import has_reached
from ...mdp.states import Axis, Categorical, Label
from ..simulation.estimates import process_of
from .history import Step
from .particles import filtered

_LEVELS = (0.05, 0.5, 0.95)
_LONGEST_LIFE = 20_000  # periods
_GONE = 1e-6


def track(
    solution: BeliefSolution,
    history: Any,
    *,
    until: Mapping[str, Any] | None = None,
    particles: int | None = None,
    seed: int = 0,
) -> Tracking:
    """Follow an asset from the problem's start.

    history: dicts, or a pandas table. Each has an `action`, and what the next visit found: the `reading`,
        and any seen axes that do not follow from the rest. With no reading, none was taken.
    until: a limit on an axis, such as {"rho": 0.5}, at which life ends. By default, failure.
    particles: so many, in place of the filter on the grid.
    """
    if not isinstance(solution, BeliefSolution):
        raise InputError("Only the solution of a problem with something hidden has a belief to track.")
    problem, split = solution.problem, solution.problem.split
    steps = _steps(problem, history)
    if problem.horizon and len(steps) >= problem.horizon:
        raise InputError(f"The history has {len(steps)} steps, and the horizon is {problem.horizon}.")
    joint = (
        filtered(problem, steps, particles, seed) if particles is not None else _on_the_grid(problem, steps)
    )
    seen = _only_seen(problem, joint, steps[-1].place if steps else "The start")
    belief = joint[split.state_of[seen]]
    layer = seen + len(steps) * split.n_seen * bool(problem.horizon)
    shaped, axes = belief.reshape(split.hidden.shape), split.hidden.axes
    return Tracking(
        action=problem.actions[int(solution.policy.choices(np.array([layer]), belief[None])[0])],
        belief=belief,
        hidden=split.hidden,
        seen=split.describe_seen(seen),
        estimates={
            a.name: _estimate(a, np.moveaxis(shaped, k, 0).reshape(a.size, -1).sum(axis=1))
            for k, a in enumerate(axes)
        },
        life=_life(problem.mdp, joint, len(steps), until),
    )


def _steps(problem: POMDP, history: Any) -> list[Step]:
    rows = history.to_dict("records") if hasattr(history, "to_dict") else history
    if not isinstance(rows, Iterable) or isinstance(rows, str | Mapping):
        raise InputError("The history must be a list of dicts, or a table.")
    seen, steps = problem.split.seen, []
    known = ["action", "reading", *(seen.names if seen else ())]
    for number, row in enumerate(rows, start=1):
        place = getattr(row, "place", f"Step {number} of the history")
        try:
            if not isinstance(row, Mapping):
                raise InputError("must be a dict, with an action and a reading.")
            given = {name: value for name, value in row.items() if value is not None and value == value}
            for name in given.keys() - set(known):
                raise InputError(f"{name!r} is not something that a visit finds; {suggest(name, known)}")
            action = Categorical("action", problem.actions).position(given.pop("action", None))
            reading = problem.observation_number(given.pop("reading")) if "reading" in given else None
            found = {name: problem.states.axis(name).position(value) for name, value in given.items()}
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        steps.append(Step(action, reading, found, place))
    return steps


def _on_the_grid(problem: POMDP, steps: list[Step]) -> Array:
    full, joint = problem.mdp, problem.mdp.start
    states = np.arange(full.n_states)
    for epoch, step in enumerate(steps):
        if np.isinf(full.stage(epoch if full.horizon else 0).costs[joint > 0, step.action]).any():
            raise step.not_available(problem)
        joint = _advanced(full, joint, step.action, epoch)
        for name, position in step.found.items():
            joint *= full.states.positions(name, states) == position
        if step.reading is not None:
            rows = states + step.action * full.n_states * (problem.likelihoods.shape[0] > full.n_states)
            joint *= problem.likelihoods[rows][:, [step.reading]].toarray().ravel()
        if not joint.any():
            raise step.impossible()
        joint /= joint.sum()
    return joint


def _advanced(problem: MDP, joint: Array, action: int, epoch: int) -> Array:
    transitions = problem.stage(min(epoch, (problem.horizon or 1) - 1)).transitions
    (states,) = np.nonzero(joint)
    flow = sp.csr_array(
        (joint[states], states * problem.n_actions + action, [0, len(states)]), (1, problem.costs.size)
    )
    return transitions.decay.T @ (flow if transitions.jump is None else flow @ transitions.jump).toarray()[0]


def _only_seen(problem: POMDP, joint: Array, place: str) -> int:
    split = problem.split
    possible = np.flatnonzero(joint[split.state_of].sum(axis=1))
    if len(possible) > 1 and split.seen:
        open_ones = [name for name in split.seen.names if np.ptp(split.seen.positions(name, possible))]
        raise InputError(f"{place}: the present {' and '.join(open_ones)} must be given too.")
    return int(possible[0])


def _estimate(axis: Axis, chances: Array) -> Spread | dict[Label, float]:
    if isinstance(axis, Continuous):
        return _spread(axis.values, chances)
    return {axis.label(position): float(chances[position]) for position in np.flatnonzero(chances).tolist()}


def _spread(values: Array, chances: Array) -> Spread:
    quantiles = np.append(values, np.inf)[np.searchsorted(np.cumsum(chances), _LEVELS)]
    return Spread(float(values @ chances) if chances.sum() > 1 - 10 * _GONE else np.inf, *quantiles.tolist())


def _life(problem: MDP, joint: Array, epoch: int, until: Mapping[str, Any] | None) -> Spread | None:
    """None if nothing ends it, or if it may not be left alone."""
    visit = Visit.on_grid(problem, np.arange(problem.n_states))
    limits = [has_reached(visit, axis, limit) for axis, limit in (until or {}).items()]
    ended = np.any([visit.has_failed(), *limits], axis=0)
    period = process_of(problem).period() if problem.durations is None else None
    times, chances = [0.0], [joint @ ended]
    while ended.any() and (joint := joint * ~ended).sum() > _GONE and len(times) < _LONGEST_LIFE:
        if not visit._allowed[problem.idle, joint > 0].all():
            return None
        length = period or (
            1 if problem.durations is None else joint @ problem.durations[:, problem.idle] / joint.sum()
        )
        joint = _advanced(problem, joint, problem.idle, epoch + len(times) - 1)
        times.append(times[-1] + length)
        chances.append(joint @ ended)
    return _spread(np.array(times), np.array(chances)) if ended.any() else None
