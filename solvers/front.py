"""The two front doors: `solve` and `evaluate`."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..mdp import MDP, ConvergenceWarning, Model, Solution
from ..mdp.arrays import Array
from ..mdp.discretiser import discretise
from ..mdp.model import Progress, problem_of
from ..mdp.states import Grid
from .accuracy import with_grid_error
from .criteria.answer import Answer, Task
from .criteria.constrained import Scored, score, solve_constrained
from .criteria.finite import action_values_by_epoch, solve_finite
from .criteria.stationary import Stationary
from .engine.methods import Method, find_method
from .forecasting import forecast_horizon
from .stopping import Stopping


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
    """The optimal policy and its values, for a problem or a model, under the problem's criterion.

    method: "auto", "policy_iteration", "value_iteration", "gauss_seidel", "modified_policy_iteration"
        or "linear_programming".
    tol: bounds max|values - true values| / max|true values|; under the average, the gain's relative error.
    max_iter, time_limit: a solve that one of these cuts short warns, and has `converged=False`.
    second_grid: whether a discretised model is solved again, for `grid_error` and `extrapolated`.
    progress: called with the name of a task and the share of it that is done.
    """
    chosen, stopping = find_method(method), Stopping(tol, max_iter, time_limit, progress)
    solution = optimise(problem_of(problem, progress=progress), chosen, stopping)
    if solution.converged and (origin := solution.problem.discretisation) and origin.futures:
        solution = replace(solution, forecast=forecast_horizon(solution.problem, progress=progress))
    return _warned(on_other_grids(solution, chosen, stopping, progress) if second_grid else solution)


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
        state, or for each epoch and state; a dict from states to action names; (S, A) probabilities;
        or a function of the state, or a rule, that has no memory.
    """
    chosen, stopping = find_method(method), Stopping(tol, max_iter, time_limit, progress)
    return _warned(follow(problem_of(problem, progress=progress), policy, chosen, stopping))


def _warned(solution: Solution) -> Solution:
    if not solution.converged:
        warnings.warn(solution.message, ConvergenceWarning, stacklevel=3)
    return solution


def follow(problem: MDP, policy: Any, method: Method, stopping: Stopping) -> Solution:
    task, decisions = task_for(problem, method, stopping), problem.decisions(policy)
    if problem.horizon:
        return _solution(problem, method, Scored(decisions, solve_finite(problem, task, decisions), ()))
    return _solution(problem, method, score(problem, Stationary.of(problem), decisions, task))


def on_other_grids(
    solution: Solution, method: Method, stopping: Stopping, progress: Progress | None
) -> Solution:
    """A discretised model's solution, with its grid error."""
    if not (solution.converged and (origin := solution.problem.discretisation)):
        return solution

    def solve_on(grid: Grid, seed: int) -> Solution:
        return optimise(discretise(origin.model, grid, seed, progress), method, stopping)

    return with_grid_error(solution, origin, solve_on)


def optimise(problem: MDP, method: Method, stopping: Stopping) -> Solution:
    task = task_for(problem, method, stopping)
    if not problem.limits:
        answer = solve_finite(problem, task) if problem.horizon else Stationary.of(problem).solve(task)
        return _solution(problem, method, Scored(answer.policy, answer, ()))
    best, deterministic, priced = solve_constrained(problem, Stationary.of(problem), task)
    solution = _solution(problem, method, best, priced.copy)
    alternative = _solution(problem, method, deterministic, priced.copy) if deterministic else None
    return replace(solution, method="linear_programming", deterministic=alternative)


def task_for(problem: MDP, method: Method, stopping: Stopping) -> Task:
    stopping.task = f"Solving {problem.n_states:,} states"
    return Task(method, stopping, problem.states, problem.start_value, -1 if problem.maximise else 1)


def _solution(
    problem: MDP, method: Method, scored: Scored, action_values: Callable[[], Array] | None = None
) -> Solution:
    decisions, answer, standings = scored
    sign = -1 if problem.maximise else 1
    values = 0.0 - answer.values if problem.maximise else answer.values
    choices = decisions.argmax(axis=1) if decisions.dtype.kind == "f" else decisions
    policy = problem.policy(
        decisions,
        values=values[:-1] if problem.horizon else values,
        extra_costs=partial(_extra_costs, action_values or partial(_action_values, problem, answer), choices),
    )
    origin = problem.discretisation
    return Solution(
        problem=problem,
        policy=policy,
        values=values,
        value=float(sign * answer.value + 0.0),
        gain=None if answer.gain is None else sign * answer.gain + 0.0,
        **answer.status._asdict(),
        method="backward_induction" if problem.horizon else method.name,
        constraints=standings,
        dropped_mass=origin.dropped_mass if origin else None,
    )


def _action_values(problem: MDP, answer: Answer) -> Array:
    if problem.horizon:
        return action_values_by_epoch(problem, answer.values)
    return Stationary.of(problem).action_values(answer)


def _extra_costs(action_values: Callable[[], Array], choices: Array) -> Array:
    """Worked out on first use, since it takes one more pass over every action."""
    table = action_values().reshape(choices.size, -1)
    table -= np.take_along_axis(table, choices.reshape(-1, 1), axis=1)
    return table
