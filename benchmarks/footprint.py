"""Memory, the cost of a sweep, and the time to a first answer."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce
from typing import Any

import numpy as np
import problems
from speed import ours

from wearplan import mdp, solvers
from wearplan.solvers.engine.bellman import Bellman

SIZES = {
    "garnet": (100_000, 1_000_000),
    "forest": (100_000, 1_000_000),
    "gamma": (5000, 50_000),
    "two_component": (100, 316),
    "grid": (300, 949),
}


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, whose peak memory is its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def peak_gigabytes() -> float:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def fastest(function: Callable[[], Any], runs: int = 7) -> float:
    return min(timeit.repeat(function, number=1, repeat=runs))


def bandwidth() -> float:
    """Bytes a second that all the cores together can read from an array far larger than the cache."""
    parts = np.array_split(np.ones(2**27, dtype=np.int64), os.cpu_count() or 1)
    with ThreadPoolExecutor(len(parts)) as pool:
        return 2**30 / fastest(lambda: list(pool.map(np.bitwise_or.reduce, parts)))


def _bytes_of(matrix: Any) -> int:
    return matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes


def scaling() -> Iterator[list[str]]:
    machine = bandwidth()
    yield [
        "problem",
        "non-zeros",
        "matrix, MB",
        "extra memory, times the matrix",
        "sweep, ms",
        "ns an entry",
        f"share of {machine / 1e9:.0f} GB/s",
    ]
    for name, sizes in SIZES.items():
        ours(problems.PROBLEMS[name](sizes[0] // 3))  # compiles
        small, large = map(problems.PROBLEMS[name], sizes)
        for label, problem in (
            (name, small),
            (f"{name}, shuffled", small.shuffled()),
            (f"{name}, ten times", large),
        ):
            tracemalloc.start()
            values = ours(problem)
            extra = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            built = mdp.MDP(problem.matrix, rewards=problem.rewards, discount=problem.discount)
            bellman = Bellman.of(built.transitions, built.costs, built.discount)
            seconds = fastest(partial(bellman.backup, -values, bellman.backup(-values).policy))
            read = _bytes_of(bellman.matrix) + _bytes_of(bellman.decay) + built.costs.nbytes
            size, entries = _bytes_of(problem.matrix), problem.matrix.nnz
            figures = [
                f"{size / 1e6:.0f}",
                f"{extra / size:.2f}",
                f"{seconds * 1e3:.1f}",
                f"{seconds / entries * 1e9:.2f}",
            ]
            yield [label, f"{entries / 1e6:.1f} M", *figures, f"{read / seconds / machine:.0%}"]


def _three_units(criterion: dict[str, Any]) -> list[str]:
    matrices, costs = zip(*(problems.unit(100, 12, step) for step in (2.0, 2.5, 3.0)), strict=True)
    units = [[matrix[0::3], matrix[2::3]] for matrix in matrices]  # leave, or replace
    joint = reduce(np.add.outer, [cost[:, ::2] for cost in costs]).transpose(0, 2, 4, 1, 3, 5).reshape(-1, 8)
    joint[:, 1:] += 30
    started = time.perf_counter()
    solution = solvers.solve(mdp.MDP(mdp.Independent(*units), costs=joint, **criterion))
    seconds = time.perf_counter() - started
    return [solution.problem.criterion, str(solution.converged), f"{seconds:.1f}", f"{peak_gigabytes():.2f}"]


def million() -> Iterator[list[str]]:
    yield ["criterion", "converged", "seconds", "peak, GB"]
    for criterion in ({"discount": 0.999}, {"average": True}, {"horizon": 20}):
        yield apart(_three_units, criterion)


def first_answer() -> Iterator[list[str]]:
    yield ["command", "cold cache, s", "warm cache, s"]
    for study in ("condition-states", "road"):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", "from wearplan.studies.cli import app; app()", "solve", study]
            options = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "cwd": cache}
            run = partial(subprocess.run, command, check=True, capture_output=True, **options)
            yield [f"`wearplan solve {study}`", f"{fastest(run, 1):.1f}", f"{fastest(run, 3):.1f}"]
