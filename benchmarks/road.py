"""The road model by grid: building and solving apart, with quantecon's solver beside ours."""

import time
from collections.abc import Iterator
from functools import partial

from footprint import apart, fastest, peak_gigabytes

from wearplan import mdp, models, solvers

# The peer needs one row for each state and action, which past this takes minutes and many GB.
MOST_PEER_ENTRIES = 30_000_000


def _peer_seconds(problem: mdp.MDP, solution: mdp.Solution) -> float:
    from quantecon.markov import DiscreteDP

    accuracy = 1e-6 * abs(solution.values).max()
    solve = partial(DiscreteDP(**problem.to_quantecon()).solve, "mpi", epsilon=2 * accuracy)
    if abs(solve().v + solution.values).max() > 2 * accuracy:
        raise RuntimeError("the two solvers disagree")
    return min(fastest(partial(solve, k=sweeps), 1) for sweeps in (5, 20, 50))


def _measure(grid: int) -> list[str]:
    solvers.solve(models.Road(grid=8))  # compiles
    started = time.perf_counter()
    problem = models.Road(grid=grid).problem()
    built = time.perf_counter()
    solution = solvers.solve(problem, second_grid=False)
    solving, peak = time.perf_counter() - built, peak_gigabytes()
    entries = problem.transitions.n_entries
    ratio = f"{_peer_seconds(problem, solution) / solving:.1f}" if entries <= MOST_PEER_ENTRIES else "not run"
    sizes = [str(grid), f"{problem.n_states:,}", f"{entries / 1e6:.1f} M"]
    return [*sizes, f"{solution.value:.1f}", f"{built - started:.2f}", f"{solving:.2f}", f"{peak:.2f}", ratio]


def road() -> Iterator[list[str]]:
    yield [
        "grid",
        "states",
        "non-zeros",
        "cost",
        "build, s",
        "solve, s",
        "peak, GB",
        "times faster than quantecon",
    ]
    for grid in (20, 40, 60, 100):
        yield apart(_measure, grid)
