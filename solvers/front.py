"""The two front doors: `solve` and `evaluate`."""

import warnings
from typing import Any

import numpy as np

from ..mdp import MDP, ConvergenceWarning, Model, Policy, Solution
from ..mdp.arrays import Array
from ..mdp.discretiser import discretise
from ..mdp.model import Progress, problem_of
from ..mdp.states import Grid
from .accuracy import with_grid_error
from .bellman import Bellman
from .methods import METHODS, method_name
from .stopping import Outcome, Stopping


def solve(
    problem: MDP | Model,
    method: str = "auto",
    tol: float = 1e-6,
    *,
    max_iter: int | None = None,
    time_limit: float | None = None,
    second_grid: bool = True,
    progress: Progress | None = None,
) -> Solution:
    """The optimal policy and its values, for a problem or a model.

    method: "auto", "policy_iteration", "value_iteration", "gauss_seidel" or "modified_policy_iteration".
    tol: bounds max|values - true values| / max|true values|.
    max_iter, time_limit: a solve that one of these cuts short warns, and has `converged=False`.
    second_grid: whether a discretised model is solved again, for `grid_error` and `extrapolated`.
    progress: called with the name of a task and the share of it that is done.
    """
    method, stopping = method_name(method), Stopping(tol, max_iter, time_limit)

    def optimise(finite: MDP) -> Solution:
        outcome = _run(finite, Bellman(finite), method, stopping, progress)
        return _solution(finite, method, outcome, outcome.backup.policy, outcome.backup.action_values)

    solution = optimise(problem_of(problem, progress=progress))
    if not solution.converged:
        warnings.warn(solution.message, ConvergenceWarning, stacklevel=2)
    elif second_grid and (origin := solution.problem.discretisation):

        def solve_on(grid: Grid, seed: int) -> Solution:
            return optimise(discretise(origin.model, grid, seed, progress))

        solution = with_grid_error(solution, origin, solve_on)
    return solution


def evaluate(
    problem: MDP | Model,
    policy: Any,
    method: str = "auto",
    tol: float = 1e-6,
    *,
    max_iter: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The values that a policy earns. The other arguments are those of `solve`.

    policy: a `Policy`, from this problem or from another grid; action indices or names, one for each
        state; or a dict from states to action names.
    """
    method, stopping = method_name(method), Stopping(tol, max_iter, time_limit)
    finite = problem_of(problem, progress=progress)
    choices, bellman = finite.choices(policy), Bellman(finite)
    outcome = _run(finite, bellman.following(choices), method, stopping, progress)
    if not outcome.converged:
        warnings.warn(outcome.message, ConvergenceWarning, stacklevel=2)
    return _solution(finite, method, outcome, choices, bellman.backup(outcome.backup.image).action_values)


def _run(
    problem: MDP, bellman: Bellman, method: str, stopping: Stopping, progress: Progress | None
) -> Outcome:
    task = f"Solving {problem.n_states:,} states"
    return stopping.run(
        METHODS[method](bellman, stopping), lambda share: progress(task, share) if progress else None
    )


def _solution(problem: MDP, method: str, outcome: Outcome, choices: Array, action_values: Array) -> Solution:
    values = 0.0 - outcome.backup.estimate if problem.maximise else outcome.backup.estimate
    extra_costs = action_values - action_values[np.arange(len(choices)), choices, None]
    origin = problem.discretisation
    return Solution(
        problem=problem,
        policy=Policy(
            choices, states=problem.states, actions=problem.actions, values=values, extra_costs=extra_costs
        ),
        values=values,
        value=float(problem.start @ values),
        error_bound=outcome.backup.error_bound,
        converged=outcome.converged,
        message=outcome.message,
        method=method,
        iterations=outcome.iterations,
        dropped_mass=origin.dropped_mass if origin else None,
    )
