"""Our time beside the fastest peer's, at its best setting, on each problem."""

import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import peers
import problems
from problems import PROBLEMS, Problem

from wearplan import mdp, solvers

TOL = 1e-6
RUNS = 7
PATIENCE = 1.2  # a setting is stopped at this multiple of the best peer's time
FIRST_LIMIT = 60.0
TARGETS = {"garnet": 1.5, "forest": 5, "gamma": 6, "two_component": 6, "grid": 4}
VARIATIONS = {
    "garnet, 20,000 states, 4 actions, 0.999, another seed": partial(problems.garnet, 20_000, 4, 0.999, 1),
    "forest, 400,000 states, 0.95": partial(problems.forest, 400_000, 0.95),
    "gamma, 2,000 levels, 0.99": partial(problems.gamma, 2000, 0.99),
    "gamma, 12,000 levels, 0.9995": partial(problems.gamma, 12_000, 0.9995),
    "two_component, 60 levels, 0.99": partial(problems.two_component, 60, 0.99),
    "grid, side 60, 0.99": partial(problems.grid, 60, 0.99),
    "grid, side 450, 0.9995": partial(problems.grid, 450, 0.9995),
}


def ours(problem: Problem, transitions: Any = None, tol: float = TOL) -> np.ndarray:
    given = problem.matrix if transitions is None else transitions
    return solvers.solve(mdp.MDP(given, rewards=problem.rewards, discount=problem.discount), tol=tol).values


def certified(problem: Problem) -> np.ndarray:
    """Reference values. Wherever they come from, their own Bellman residual vouches for them."""
    values = ours(problem, tol=1e-9)
    if problem.error_bound(values) > 2e-9 * np.abs(values).max():
        raise RuntimeError("the reference values fail their check")
    return values


def timed(solve: Callable[[], Any], reference: np.ndarray) -> float:
    """Seconds; infinite if the answer is not accurate enough."""
    started = time.perf_counter()
    values = solve()
    seconds = time.perf_counter() - started
    error = np.abs(np.fromiter(values, float) - reference).max()
    return seconds if error <= TOL * np.abs(reference).max() else np.inf


def timed_apart(solve: Callable[[], Any], reference: np.ndarray, limit: float) -> float:
    """In a forked process, which can be stopped, and which leaves no warm start behind."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe()
    process = context.Process(target=lambda: sender.send(timed(solve, reference)))
    process.start()
    seconds = receiver.recv() if receiver.poll(limit + 0.3) else np.inf
    process.kill()
    process.join()
    return seconds


def row(name: str, problem: Problem, forms: dict[str, tuple[Any, float | None]]) -> Iterator[list[str]]:
    reference = certified(problem)
    best: dict[str, float] = {}
    winner, label, least = None, "", FIRST_LIMIT
    for load, settings in peers.SETTINGS.items():
        if load is peers.hiive and len(reference) > peers.MOST_HIIVE_STATES:
            continue
        solve = load(problem, TOL * np.abs(reference).max())
        times = []
        for setting in settings:
            times.append(timed_apart(partial(solve, **setting), reference, PATIENCE * least))
            if times[-1] < least:
                least, winner = times[-1], partial(solve, **setting)
                label = f"{load.__name__} ({', '.join(f'{key} {value}' for key, value in setting.items())})"
                keeps_state = load in (peers.mdpsolver, peers.hiive)
        best[load.__name__] = min(times)
    assert winner is not None
    others = ", ".join(
        f"{peer} {f'{s:.2f}' if s < np.inf else 'stopped'}" for peer, s in best.items() if peer not in label
    )

    # In turn, so that both meet the same load on the machine.
    rival = partial(timed_apart, limit=FIRST_LIMIT) if keeps_state else timed
    own = {form: partial(ours, problem, given) for form, (given, _) in forms.items()}
    rounds = [
        [rival(winner, reference), *(timed(run, reference) for run in own.values())] for _ in range(RUNS)
    ]
    peer_time, *own_times = map(statistics.median, zip(*rounds, strict=True))
    for (form, (_, target)), seconds in zip(forms.items(), own_times, strict=True):
        yield [
            name + form,
            f"{seconds:.3f}",
            f"{peer_time:.3f}",
            f"{peer_time / seconds:.1f}",
            str(target or ""),
            label,
            others,
        ]


HEADER = ["problem", "ours, s", "fastest peer, s", "times faster", "target", "that peer", "other peers, s"]


def targets() -> Iterator[list[str]]:
    yield HEADER
    for name, make in PROBLEMS.items():
        problem, forms = make(), {"": (None, TARGETS[name])}
        if name == "two_component":
            forms[", as factors"] = (mdp.Independent(*problems.units()[0]), 20)
        yield from row(name, problem, forms)
        yield from row(f"{name}, shuffled", problem.shuffled(), {"": (None, 1.5)})


def variations() -> Iterator[list[str]]:
    yield HEADER
    for name, make in VARIATIONS.items():
        yield from row(name, make(), {"": (None, None)})
