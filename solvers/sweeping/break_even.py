"""Where two policies change places along a curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from ...mdp.arrays import is_real
from ...mdp.findings import BreakEven, Point
from .design import Setting

_PRECISION = 1e-4  # of the range swept
_MOST_ROUNDS = 20

Work = Callable[[Sequence[Setting]], list[Point]]


def break_evens(
    curves: Mapping[str, list[Point]], policies: Sequence[str], sign: int, whole: set[str], work: Work
) -> list[BreakEven]:
    """All crossings are narrowed together, a round at a time, so that the points run in parallel."""
    crossings = [
        crossing
        for name, curve in curves.items()
        if all(is_real(point.parameters[name]) for point in curve)
        for pair in combinations(policies, 2)
        for crossing in _crossings(name, curve, pair, sign, name in whole)
    ]
    for _ in range(_MOST_ROUNDS):
        if open_ones := [crossing for crossing in crossings if not crossing.closed]:
            for crossing, point in zip(open_ones, work([c.next_setting() for c in open_ones]), strict=True):
                crossing.narrow(point)
    return [crossing.result() for crossing in crossings]


@dataclass
class _Crossing:
    """The Illinois form of regula falsi. `leads` is by how much the better at `low` is so, at each end."""

    name: str
    setting: Setting
    pair: tuple[str, str]
    sign: int
    ends: list[float]
    leads: list[float]
    tolerance: float
    whole: bool
    closed: bool = False
    _last_side: int | None = None

    def next_setting(self) -> Setting:
        low, high = self.ends
        return self.setting | {self.name: int(low + high) // 2 if self.whole else self._root()}

    def narrow(self, point: Point) -> None:
        at, lead = point.parameters[self.name], _lead(point, self.pair, self.sign)
        if lead is None:
            self.closed = True
            return
        side = 0 if lead > 0 else 1
        self.ends[side], self.leads[side] = at, lead
        if side == self._last_side:
            self.leads[1 - side] /= 2
        self._last_side = side
        self.closed = self.ends[1] - self.ends[0] <= self.tolerance or (not lead and not self.whole)

    def result(self) -> BreakEven:
        """For a whole parameter, the first value at which the order has changed."""
        at = self.ends[1] if self.whole else round(self._root(), 1 - math.floor(math.log10(self.tolerance)))
        return BreakEven(self.name, at, *self.pair)

    def _root(self) -> float:
        (low, high), (first, last) = self.ends, self.leads
        return float(f"{low + (high - low) * first / (first - last):.12g}")


def _crossings(
    name: str, curve: list[Point], pair: tuple[str, str], sign: int, whole: bool
) -> Iterator[_Crossing]:
    decided = [(point, lead) for point in curve if (lead := _lead(point, pair, sign))]
    tolerance = 1 if whole else _PRECISION * (curve[-1].parameters[name] - curve[0].parameters[name])
    for (low, first), (high, last) in pairwise(decided):
        if first * last < 0:
            order = pair if first > 0 else (pair[1], pair[0])
            ends, leads = [low.parameters[name], high.parameters[name]], [abs(first), -abs(last)]
            closed = ends[1] - ends[0] <= tolerance
            yield _Crossing(name, low.parameters, order, sign, ends, leads, tolerance, whole, closed)


def _lead(point: Point, pair: tuple[str, str], sign: int) -> float | None:
    """How much better the first is than the second; 0 if that is within their errors."""
    if not all(name in point.values for name in pair):
        return None
    lead = sign * (point.values[pair[1]] - point.values[pair[0]])
    return lead if abs(lead) > sum(point.error_bounds[name] for name in pair) else 0.0
