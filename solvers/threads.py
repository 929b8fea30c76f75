"""Share a kernel's rows among threads.

A plain pool serves better than numba's own: it compiles faster, survives a fork, and may be used
from several threads at once.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numba

LEAST_WORK = 150_000  # entries; for fewer, waking a thread costs more than it saves


def share(kernel: Callable[..., None], *arguments: Any, rows: int, work: int) -> None:
    """Call `kernel(*arguments, start, stop)` on pieces that cover `rows` rows, of `work` entries in all."""
    threads = _thread_count()
    # More pieces than threads, since rows differ in length.
    pieces = min(4 * threads, work // LEAST_WORK, rows)
    if threads == 1 or pieces < 2:
        kernel(*arguments, 0, rows)
        return
    bounds = pairwise(rows * piece // pieces for piece in range(pieces + 1))
    for task in [_pool(os.getpid()).submit(kernel, *arguments, *piece) for piece in bounds]:
        task.result()


def _thread_count() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(_thread_count(), thread_name_prefix="wearplan")
