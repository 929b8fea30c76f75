"""How far a discretised problem's value is from its continuous model's."""

import statistics
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from ..mdp import Solution, WearplanError
from ..mdp.discretiser import Discretisation
from ..mdp.states import Grid

_SEEDS = 8

Solver = Callable[[Grid, int], Solution]
"""Solves the same model on a grid, with a seed."""


def with_grid_error(solution: Solution, origin: Discretisation, solve_on: Solver) -> Solution:
    """Richardson's extrapolation from a second grid and, for sampled laws, the spread over seeds."""
    grids = origin.other_grids()
    seeds = range(origin.seed + 1, origin.seed + 1 + _SEEDS) if origin.sampled else []
    try:
        others = [solve_on(grid, origin.seed) for grid, _ in grids]
        reseeded = [solve_on(grids[0][0] if grids else origin.grid, seed) for seed in seeds]
    except WearplanError as error:  # a limit may be out of a coarser grid's reach, for one
        return replace(
            solution, message=f"Converged, but no grid error is known. On the second grid: {error}"
        )
    if not all(other.converged for other in others + reseeded):
        return replace(solution, message="Converged, but not on the second grid: no grid error is known.")
    if reseeded:
        solution = replace(solution, sampling_error=statistics.stdev(other.value for other in reseeded))
    if not grids:
        return solution
    # Two grids can agree by chance, as a limit between actions falls on or off a node; a third guards that.
    points = [(1.0, solution.value), *((ratio, o.value) for (_, ratio), o in zip(grids, others, strict=True))]
    corrections = [
        (value - next_value) / (next_ratio - ratio)
        for (ratio, value), (next_ratio, next_value) in pairwise(points)
    ]
    return replace(
        solution, grid_error=max(map(abs, corrections)), extrapolated=solution.value + corrections[0]
    )
