"""A grid that cannot fit in memory is refused before any is taken."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from ..arrays import Array
from ..errors import InputError, TooLargeError
from ..states import Continuous, Grid

BYTES_PER_ENTRY = 12  # a probability and its column
BYTES_PER_PAIR = 130  # its jump, cost and action value, and their copies on the way
BYTES_PER_STATE = 400  # the solver's vectors, a Krylov basis included
MOST_STATES = 2**31 - 1  # states are numbered in 32 bits
_SAMPLED_STATES = 48
_RESOLVED = 500  # entries in a row, from which on they grow steadily with the grid

EntryCounter = Callable[[Grid, Array], int]
"""How many entries some states of a grid need, in all."""


def available_bytes() -> float:
    """What the machine and any container around us leave free, unless WEARPLAN_MEMORY_GB says otherwise."""
    if stated := os.environ.get("WEARPLAN_MEMORY_GB"):
        try:
            return float(stated) * 1e9
        except ValueError:
            raise InputError(f"WEARPLAN_MEMORY_GB must be a number, not {stated!r}.") from None
    limits = [psutil.virtual_memory().available]
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path(limit).read_text()))
    with suppress(AttributeError, OSError):  # not every system limits address space
        process = psutil.Process()
        if (ceiling := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            limits.append(ceiling - process.memory_info().vms)
    return float(min(limits))


def require_room(grid: Grid, count_actions: Callable[[Grid], int], count_entries: EntryCounter) -> None:
    if grid.size > 10**100:
        raise TooLargeError("The grid has far too many states for any memory. Use a coarser grid.")
    ladder = [grid]
    while any(axis.intervals > 16 for axis in ladder[0].continuous):
        ladder.insert(0, ladder[0].regridded(_halved_unless_small))
    available = available_bytes()
    if ladder[0].size > MOST_STATES:
        needed = float(grid.size) * BYTES_PER_STATE
    else:
        needed = float(grid.size) * (BYTES_PER_STATE + BYTES_PER_PAIR * count_actions(ladder[0]))
        if needed + float(grid.size) ** 2 * BYTES_PER_ENTRY > available:
            needed += grid.size * _entries_per_state(ladder, count_entries) * BYTES_PER_ENTRY
    if needed > available or grid.size > MOST_STATES:
        shape = " by ".join(f"{size:,}" for size in grid.shape)
        raise TooLargeError(
            f"A grid of {shape}, or {grid.size:,} states, needs about {_gigabytes(needed)} of memory, "
            f"and {_gigabytes(available)} is available. Use a coarser grid."
        )


def _entries_per_state(ladder: list[Grid], count_entries: EntryCounter) -> float:
    """Count on ever finer grids, while that is quick, and carry the last growth on to the finest."""
    entries, growth = 0.0, 1.0
    for rung, grid in enumerate(ladder):
        coarser, entries = entries, count_entries(grid, _spread_over(grid)) / _SAMPLED_STATES
        growth = max(entries / coarser, 1.0) if coarser else 1.0
        remaining = len(ladder) - 1 - rung
        if not remaining or (coarser and entries > _RESOLVED) or ladder[rung + 1].size > 10**7:
            break
    return min(entries * growth**remaining, ladder[-1].size)


def _spread_over(grid: Grid) -> Array:
    """States that cover each axis evenly, at the same places on every grid."""
    rng = np.random.default_rng(0)
    shares = (np.arange(_SAMPLED_STATES) + 0.5) / _SAMPLED_STATES
    positions = [(rng.permutation(shares) * size).astype(int) for size in grid.shape]
    return np.ravel_multi_index(positions, grid.shape)


def _halved_unless_small(axis: Continuous) -> Continuous:
    return axis.coarsened() if axis.intervals > 16 else axis


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if 1e10 <= size < 1e18 else f"{size / 1e9:.2g} GB"
