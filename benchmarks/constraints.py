"""The time of a solve under constraints, in plain solves of the same problem."""

import statistics
import time
from collections.abc import Iterator

import numpy as np
import problems

from wearplan import mdp, models, solvers

RUNS = 3
TARGET = 25


def _road(grid: int) -> tuple[dict, dict[str, np.ndarray]]:
    problem = models.Road(grid=grid).problem()
    cracked = mdp.State(problem.states, np.arange(problem.n_states)).rho
    arguments = {"transitions": problem.transitions, "costs": problem.costs, "start": problem.start}
    return arguments | {"discount": problem.discount}, {"cracking": cracked, "spending": problem.prices(0)}


def _two_component(levels: int, discount: float) -> tuple[dict, dict[str, np.ndarray]]:
    problem, wear = problems.two_component(levels, discount), np.indices((levels, levels)).reshape(2, -1)
    arguments = {"transitions": problem.matrix, "rewards": problem.rewards, "discount": discount}
    visits = np.broadcast_to(np.arange(9) > 0, problem.rewards.shape)
    return arguments, {"failures": (wear == levels - 1).any(axis=0), "visits": visits}


CASES = {
    "road, grid 40": lambda: _road(40),
    "two_component": lambda: _two_component(100, 0.999),
    "road, grid 28": lambda: _road(28),
    "two_component, 70 levels, 0.99": lambda: _two_component(70, 0.99),
}


def _seconds(problem: mdp.MDP) -> tuple[float, mdp.Solution]:
    started = time.perf_counter()
    solution = solvers.solve(problem)
    return time.perf_counter() - started, solution


def constraints() -> Iterator[list[str]]:
    """Each limit lies part of the way from what the free optimum incurs to the least that any policy does."""
    yield ["problem", "limit on", "part of the way", "s", "times a plain solve", "target", "columns"]
    for name, make in CASES.items():
        arguments, measures = make()
        plain = mdp.MDP(**arguments)
        free = solvers.solve(plain).policy
        for measure, amounts in measures.items():
            table = np.where(plain.allowed, np.reshape(amounts, (plain.n_states, -1)), np.inf)
            counting = mdp.MDP(**arguments | {"costs": table, "rewards": None})
            most, least = solvers.evaluate(counting, free).value, solvers.solve(counting).value
            for part in (0.1, 0.5, 0.9):
                limit = mdp.Constraint(measure, amounts, at_most=most + part * (least - most))
                limited = mdp.MDP(**arguments, constraints=[limit])
                rounds = [(_seconds(plain)[0], *_seconds(limited)) for _ in range(RUNS)]
                unit, seconds = (statistics.median(run[k] for run in rounds) for k in (0, 1))
                solution = rounds[0][2]
                if not (solution.converged and solution.constraints[0].met):
                    raise RuntimeError(solution.message)
                cells = f"{part:g}", f"{seconds:.2f}", f"{seconds / unit:.1f}", TARGET, solution.iterations
                yield [name, measure, *map(str, cells)]
