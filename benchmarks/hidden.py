"""POMDP files, beside the intervals that SARSOP reached on them in up to 20 s."""

import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from wearplan import mdp, solvers, studies

FOLDER = Path(os.environ.get("WEARPLAN_POMDP_FILES", Path(__file__).parents[2] / "shared" / "data" / "pomdp"))

# The file, a discount in place of its own, SARSOP's bounds, and the gap that we aim for.
CASES = [
    ("tiger.95.POMDP", None, 19.3711, 19.3721, 0.001),
    ("tiger-rare-forms.POMDP", None, 19.3711, 19.3720, 0.001),
    ("shuttle.95.POMDP", None, 32.8890, 32.8897, 0.001),
    ("web-ad.POMDP", None, 0.803747, 0.804744, 0.001),
    ("bridge-repair.POMDP", 0.95, 5705.385, 5705.395, 0.001),
    ("ejs1.POMDP", 0.95, 7.86992, 7.87028, 0.001),
    ("Hallway2.pomdp", None, 0.305212, 0.920425, 0.615213),
    ("TagAvoid.pomdp", None, -6.32841, -1.36557, 4.96284),
    ("machine.POMDP", None, 344.169, 645.816, 301.647 / 4),
]


def pomdp() -> Iterator[list[str]]:
    yield ["file", "ours", "gap", "target", "s", "policy, simulated", "SARSOP's"]
    if not FOLDER.is_dir():
        yield [f"none in {FOLDER.name}; set WEARPLAN_POMDP_FILES", *[""] * 6]
        return
    solvers.solve(studies.read_pomdp(FOLDER / CASES[0][0]))  # compiles
    for name, discount, low, high, target in CASES:
        problem, started = studies.read_pomdp(FOLDER / name, discount=discount), time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=mdp.ConvergenceWarning):
            solution = solvers.solve(problem, time_limit=20)
        seconds = time.perf_counter() - started
        if max(solution.lower, low) > min(solution.upper, high):
            raise RuntimeError(f"{name}: the two intervals do not overlap")
        found = solvers.simulate(problem, solution, paths=200 if problem.mdp.discount > 0.99 else 2000).value
        yield [
            name.rpartition(".")[0],
            f"{solution.lower:.8g} to {solution.upper:.8g}",
            f"{solution.upper - solution.lower:.3g}",
            f"{target:.3g}",
            f"{seconds:.2f}",
            f"{found.mean:.4g} ± {found.high - found.mean:.2g}",
            f"{low} to {high}",
        ]
