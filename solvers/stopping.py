"""When to stop, and what to say about it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..mdp import InputError
from ..mdp.arrays import is_real, is_whole
from .bellman import Backup

MOST_ITERATIONS = 250_000
_PATIENCE = 10  # iterations at the level of rounding before giving up


class Outcome(NamedTuple):
    backup: Backup
    iterations: int
    converged: bool
    message: str


class Stopping:
    """Stop once error_bound <= tol * max|true values| is proven, or at a limit."""

    def __init__(self, tol: float, max_iter: int | None, time_limit: float | None) -> None:
        if not is_real(tol) or not 0 < tol < 1:
            raise InputError(f"`tol` must be a number between 0 and 1; got {tol!r}.")
        if max_iter is not None and (not is_whole(max_iter) or max_iter < 1):
            raise InputError(f"`max_iter` must be a whole number from 1 up; got {max_iter!r}.")
        if time_limit is not None and not (is_real(time_limit) and time_limit > 0):
            raise InputError(f"`time_limit` must be a positive number of seconds; got {time_limit!r}.")
        self.tol, self.max_iter = tol, max_iter or MOST_ITERATIONS
        self._deadline = time.monotonic() + (time_limit or math.inf)

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self._deadline

    def enough_span(self, backup: Backup) -> float:
        """A span of changes that is small enough to stop, with room to spare."""
        return max(self.tol * backup.magnitude * (1 - backup.discount) / 2, backup.floor / 4)

    def run(self, backups: Iterator[Backup], report: Callable[[float], None]) -> Outcome:
        """Follow a method's backups to the first that is good enough, or else keep the best."""
        best, least, at_floor = None, math.inf, 0
        reason = "rounding limits the accuracy; ask for a larger tol"
        for iterations, backup in enumerate(backups, start=1):
            error, magnitude = backup.error_bound, backup.magnitude
            if error <= self.tol * (magnitude - error):
                report(1.0)
                return Outcome(backup, iterations, True, "Converged.")
            if best is None or error < least:
                best, least = backup, error
                report(math.log(error / magnitude) / math.log(self.tol) if error < magnitude else 0.0)
            at_floor += backup.span <= 2 * backup.floor
            if at_floor > _PATIENCE:
                break
            if iterations >= self.max_iter:
                reason = f"the limit of {self.max_iter:,} iterations was reached"
                break
            if self.out_of_time:
                reason = "the time limit was reached"
                break
        assert best is not None
        message = f"Not converged: {reason}. The values may be off by up to {least:.3g}."
        return Outcome(best, iterations, False, message)
