"""The bootstrap particle filter, which needs no grid for the state."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...mdp import POMDP, Continuous, HiddenModel, InputError, Law, Mixture
from ...mdp.arrays import Array, is_whole
from ...mdp.discretiser.weights import land_law, land_numbers
from ...mdp.memory import require_memory
from ...mdp.states import Axis
from ..simulation.continuous import ContinuousProcess
from ..simulation.draws import Draws
from .history import Step


def filtered(problem: POMDP, steps: list[Step], count: int, seed: int) -> Array:
    """The share of the particles that is nearest to each state."""
    origin, seen = problem.mdp.discretisation, problem.split.seen
    if not (origin and isinstance(origin.model, HiddenModel)) or (seen and seen.continuous):
        raise InputError("The particle filter needs a model whose seen axes are all categorical.")
    if not (is_whole(count) and count >= 1):
        raise InputError(f"`particles` must be a whole number from 1 up; got {count!r}.")
    require_memory(
        min(count * 32 * (problem.observations.size + len(problem.actions)), 10**300),
        f"{count:,} particles",
        "Use fewer.",
    )
    process, draws, rng = (
        ContinuousProcess(origin.model),
        Draws.of(seed, range(count)),
        np.random.default_rng(seed),
    )
    state = process.start(count, draws.about(0))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for epoch, step in enumerate(steps):
            visit, advance = process.visit(state, epoch)
            assert step.action is not None
            if not visit._allowed[step.action].all():
                raise step.not_available(problem)
            state, weights = advance(np.full(count, step.action), draws.about(epoch + 1)).then, np.ones(count)
            for name, position in step.found.items():
                weights *= state._positions(name) == position
            if step.reading is not None:
                weights *= _chance(
                    origin.model.reading(state), problem.observations, step.reading, np.arange(count), count
                )
            if not weights.any():
                raise step.impossible()
            ladder = np.cumsum(weights)  # systematic resampling
            state = state._take(
                np.searchsorted(ladder, (rng.random() + np.arange(count)) / count * ladder[-1])
            )
    return np.bincount(state._nearest(), minlength=problem.mdp.n_states) / count


def _chance(move: Any, axis: Axis, position: int, rows: Array, count: int) -> Array:
    """That a reading falls at a position, for some of the particles."""
    found = np.zeros(len(rows))
    if isinstance(move, Mixture):
        for chance, branch in move.branches:
            if (taken := (own := np.broadcast_to(chance, count)[rows]) > 0).any():
                found[taken] += own[taken] * _chance(branch, axis, position, rows[taken], count)
        return found
    if isinstance(move, Law):
        law = move._mapped(lambda array: np.broadcast_to(array, count)[rows, None] if array.ndim else array)
        landings = list(
            land_law(axis if isinstance(axis, Continuous) else axis.as_nodes(), law, len(rows), "nearest")
        )
    elif isinstance(axis, Continuous) and np.asarray(move).dtype.kind in "biuf":
        landings = [land_numbers(axis, np.broadcast_to(move, count)[rows].astype(float), "nearest")]
    else:
        return np.array(
            [axis.position(label) == position for label in np.broadcast_to(move, count)[rows].tolist()]
        )
    for first, chances in landings:
        found += (chances * (first[:, None] + np.arange(chances.shape[1]) == position)).sum(axis=1)
    return found
