"""The road model by grid: building and solving apart, with quantecon's solver beside ours.

    python benchmarks/road.py [GRID ...]

Each grid runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import resource
import sys
import time

import numpy as np

from wearplan import mdp, models, solvers

# The peer needs one row for each state and action, which past this takes minutes and many GB.
MOST_PEER_ENTRIES = 30_000_000


def peer_seconds(problem: mdp.MDP, solution: mdp.Solution) -> float:
    """Modified policy iteration on the same problem, at its best number of partial sweeps."""
    from quantecon.markov import DiscreteDP

    pairs = np.arange(problem.costs.size)
    states, actions = np.divmod(pairs, problem.n_actions)
    peer = DiscreteDP(
        -problem.costs.ravel(), problem.transitions.rows(pairs), problem.discount, states, actions
    )
    scale = np.abs(solution.values).max()
    times = []
    for sweeps in (5, 5, 20, 50):  # the first run compiles
        started = time.perf_counter()
        result = peer.solve("modified_policy_iteration", epsilon=2e-6 * scale, k=sweeps)
        times.append(time.perf_counter() - started)
        if np.abs(result.v + solution.values).max() > 2e-6 * scale:
            raise RuntimeError("the two solvers disagree")
    return min(times[1:])


def measure(grid: int) -> str:
    solvers.solve(models.Road(grid=4))  # compiles
    started = time.perf_counter()
    problem = models.Road(grid=grid).problem()
    built = time.perf_counter()
    solution = solvers.solve(problem, second_grid=False)
    solving = time.perf_counter() - built
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    entries = problem.transitions.n_entries
    ratio = f"{peer_seconds(problem, solution) / solving:.1f}" if entries <= MOST_PEER_ENTRIES else "not run"
    return (
        f"| {grid} | {problem.n_states:,} | {entries / 1e6:.1f} M | {solution.value:.1f} "
        f"| {built - started:.2f} | {solving:.2f} | {peak / 1e9:.2f} | {ratio} |"
    )


if __name__ == "__main__":
    print("| grid | states | non-zeros | cost | build, s | solve, s | peak, GB | times quantecon's speed |")
    print("| --- " * 8 + "|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for line in pool.imap(measure, map(int, sys.argv[1:] or [20, 40, 60, 100])):
            print(line, flush=True)
