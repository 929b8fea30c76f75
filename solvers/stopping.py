"""When to stop, and what to say about it."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol, TypeVar

from ..mdp import InputError
from ..mdp.arrays import is_real, is_whole
from ..mdp.model import Progress

MOST_ITERATIONS = 250_000
_PATIENCE = 10  # iterations at the level of rounding before giving up


class Estimate(Protocol):
    @property
    def error_bound(self) -> float: ...
    @property
    def magnitude(self) -> float:
        """The size of what `error_bound` is about."""

    @property
    def at_floor(self) -> bool:
        """Whether rounding keeps the bound from getting much better."""


Kind = TypeVar("Kind", bound=Estimate)


class Status(NamedTuple):
    error_bound: float
    iterations: int
    converged: bool
    message: str

    @classmethod
    def of(cls, error_bound: float, iterations: int, failure: str | None = None) -> Status:
        if failure is None:
            return cls(float(error_bound), iterations, True, "Converged.")
        known = (
            f"The result may be off by up to {error_bound:.3g}."
            if error_bound < math.inf
            else "No bound is known."
        )
        return cls(float(error_bound), iterations, False, f"Not converged: {failure}. {known}")


OUT_OF_TIME = "the time limit was reached"
ROUNDING = "rounding limits the accuracy; ask for a larger tol"


class Stopping:
    """Stop once error_bound <= tol * max|true values| is proven, or at a limit."""

    def __init__(
        self,
        tol: float,
        max_iter: int | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        if not is_real(tol) or not 0 < tol < 1:
            raise InputError(f"`tol` must be a number between 0 and 1; got {tol!r}.")
        if max_iter is not None and (not is_whole(max_iter) or max_iter < 1):
            raise InputError(f"`max_iter` must be a whole number from 1 up; got {max_iter!r}.")
        if time_limit is not None and not (is_real(time_limit) and time_limit > 0):
            raise InputError(f"`time_limit` must be a positive number of seconds; got {time_limit!r}.")
        self.tol, self.max_iter = tol, max_iter or MOST_ITERATIONS
        self.task = "Solving"
        self.watch: Callable[[Estimate], None] = lambda estimate: None
        self._deadline = time.monotonic() + (time_limit or math.inf)
        self._progress = progress

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def tighter(self, factor: float) -> Stopping:
        stricter = copy.copy(self)
        stricter.tol /= factor
        return stricter

    def report(self, share: float) -> None:
        if self._progress:
            self._progress(self.task, share)

    def run(self, estimates: Iterable[Kind]) -> tuple[Kind, Status]:
        """Follow a stream of estimates to the first that is good enough, or else keep the best."""
        best, least, at_floor, failure = None, math.inf, 0, ROUNDING
        for iterations, estimate in enumerate(estimates, start=1):
            self.watch(estimate)
            error, magnitude = estimate.error_bound, estimate.magnitude
            if error <= self.tol * (magnitude - error):
                self.report(1.0)
                return estimate, Status.of(error, iterations)
            at_floor += estimate.at_floor and estimate is not best
            if best is None or error <= least:
                best, least = estimate, error
                self.report(math.log(error / magnitude) / math.log(self.tol) if error < magnitude else 0.0)
            if at_floor > _PATIENCE:
                break
            if iterations >= self.max_iter:
                failure = f"the limit of {self.max_iter:,} iterations was reached"
                break
            if self.seconds_left < 0:
                failure = OUT_OF_TIME
                break
        assert best is not None
        return best, Status.of(least, iterations, failure)
