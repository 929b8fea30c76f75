"""A finite horizon, by backward induction. Only one epoch's transitions are held at a time."""

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ...mdp import MDP
from ...mdp.arrays import Array
from ...mdp.storage.transitions import EPSILON
from ..engine.bellman import Bellman
from ..engine.methods import find_method
from ..stopping import OUT_OF_TIME, ROUNDING, Status, Stopping
from .answer import Answer, Task
from .stationary import Stationary

_MARGIN = 1000  # so that a sequel's error neither uses up the tolerance nor leaves a forecast's ties open
_SEQUELS: WeakKeyDictionary[MDP, dict[float, tuple[Array, float]]] = WeakKeyDictionary()


def solve_finite(problem: MDP, task: Task, fixed: Array | None = None) -> Answer:
    """`values` has a row for each epoch and one for the end. With `fixed`, that policy is scored."""
    assert problem.horizon is not None
    values = np.empty((problem.horizon + 1, problem.n_states))
    policy = np.empty((problem.horizon, problem.n_states), dtype=np.int32)
    (values[-1], error), chosen = terminal_costs(problem, task.stopping.tol), None
    worst, failure = error, None
    for epoch, bellman in _operators(problem):
        if fixed is None:
            backup = bellman.backup(values[epoch + 1], chosen)
            policy[epoch] = chosen = backup.policy
        else:
            problem.require_available(fixed[epoch], bellman.costs, epoch)
            backup, policy[epoch] = bellman.following(fixed[epoch]).backup(values[epoch + 1]), fixed[epoch]
        values[epoch] = backup.image + bellman.discount * backup.level
        error = bellman.discount * error + backup.noise + 2 * EPSILON * (abs(backup.level) + backup.slack)
        worst = max(worst, error)
        task.stopping.report(1 - epoch / problem.horizon)
        if epoch and task.stopping.seconds_left < 0:
            values[:epoch], policy[:epoch] = values[epoch], policy[epoch] if fixed is None else fixed[:epoch]
            worst, failure = np.inf, OUT_OF_TIME
            break
    if not failure and worst > task.stopping.tol * (np.abs(values).max() - worst):
        failure = ROUNDING
    status = Status.of(worst, problem.horizon - epoch, failure)
    return Answer(values, policy, task.start_value(values[0]), status)


def terminal_costs(problem: MDP, tol: float = 1e-6) -> tuple[Array, float]:
    """What is paid at the horizon, and a bound on its error. A sequel is solved once for each tolerance."""
    if (sequel := problem.sequel) is None:
        assert problem.terminal is not None
        return problem.terminal, 0.0
    known = _SEQUELS.setdefault(sequel, {})
    if tol not in known:
        stopping = Stopping(max(tol / _MARGIN, 1e-14), None, None, None)
        answer = Stationary.of(sequel).solve(
            Task(find_method("auto"), stopping, sequel.states, sequel.start_value, 1)
        )
        known[tol] = answer.values, answer.status.error_bound
    return known[tol]


def action_values_by_epoch(problem: MDP, values: Array) -> Array:
    """(N, S, A). They are seldom needed and large, so they are worked out again rather than kept."""
    table = np.empty((len(values) - 1, problem.n_states, problem.n_actions))
    for epoch, bellman in _operators(problem):
        table[epoch] = bellman.action_values(values[epoch + 1])
    return table


def _operators(problem: MDP) -> Iterator[tuple[int, Bellman]]:
    bellman, source = None, None
    for epoch in reversed(range(problem.horizon or 0)):
        transitions, costs = problem.stage(epoch)
        if bellman is None or transitions.decay is not source or transitions.jump is not None:
            bellman, source = Bellman.of(transitions, costs, problem.discount), transitions.decay
        yield epoch, replace(bellman, costs=costs)
