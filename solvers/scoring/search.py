"""Minimise over a few parameters, whole, real or named: scan them all, then refine the best hollows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from ...mdp import Between, InputError, Rule
from ...mdp.arrays import is_real
from ...mdp.findings.tuning import NEAR, Tuning
from ...mdp.rules.ranges import Free

Place = tuple[float, ...]
"""A number for a real parameter, and a position in its list for any other."""
Cost = Callable[[dict[str, Any]], float]

_MOST_ALONG, _FEWEST_ALONG = 41, 5
_HOLLOWS = 4
_HOPEFUL = 0.5  # a hollow that is further above the best is not refined
AS_GOOD = 1e-3  # a grid puts ripples of about this size in a flat cost
_TIE = 1e-9
_FLAT = 1e-6


class Effort(NamedTuple):
    scan: int
    """About how many settings to scan."""
    precision: float
    """As a share of a real parameter's range."""


THOROUGH = Effort(400, 1e-3)


class Found(NamedTuple):
    best: dict[str, Any]
    cost: float
    near_best: dict[str, Any]
    on_edge: list[str]
    scan: dict[str, list[tuple[Any, float]]]

    def as_tuning(self, sign: int, exact: bool, rule: Rule | None) -> Tuning:
        scan = {name: [(at, sign * cost) for at, cost in curve] for name, curve in self.scan.items()}
        return Tuning(
            best=self.best,
            value=sign * self.cost,
            exact=exact,
            near_best=self.near_best,
            on_edge=self.on_edge,
            scan=scan,
            rule=rule,
        )


class _Dimension:
    def __init__(self, name: str, free: Free, precision: float) -> None:
        self.name, self.options = name, None if isinstance(free, Between) else free
        if isinstance(free, Between):
            self.low, self.high, self.least_step = free.low, free.high, precision * (free.high - free.low)
            self.numeric = self.ordered = True
            return
        if not free:
            raise InputError(f"{name}: has no values to choose from.")
        self.low, self.high, self.least_step = 0, len(free) - 1, 1
        self.numeric = isinstance(free, range) or all(map(is_real, free))
        self.options = sorted(free) if self.numeric and isinstance(free, list) else free
        self.ordered = self.numeric or len(free) > _MOST_ALONG

    def value(self, at: float) -> Any:
        return at if self.options is None else self.options[int(at)]

    def within(self, at: float) -> float:
        at = min(max(at, self.low), self.high)
        return float(f"{at:.12g}") if self.options is None else round(at)

    def rounded(self, at: float, slack: float) -> float:
        return self.within(round(at, math.ceil(-math.log10(max(slack, self.least_step)))))

    def marks(self, count: int) -> list[float]:
        count = count if self.ordered else _MOST_ALONG
        places = np.linspace(self.low, self.high, count)
        if isinstance(self.options, range) and len(self.options) > count:
            # In a count, the step from 1 to 2 matters more than the one from 101 to 102.
            places = np.union1d(places[::2], np.geomspace(1, len(self.options), count // 2 + 1) - 1)
        return sorted({self.within(at) for at in places.tolist()})


def search(cost: Cost, free: Mapping[str, Free], effort: Effort, rough: Cost | None = None) -> Found:
    """`rough`, a cheaper likeness of the cost, takes its place until the last refinement."""
    dimensions = [_Dimension(name, values, effort.precision) for name, values in free.items()]
    marks = _marks(dimensions, effort.scan)
    steps = [max((b - a for a, b in pairwise(along)), default=1) for along in marks]
    fine = _Landscape(cost, dimensions, steps)
    coarse = _Landscape(rough, dimensions, steps) if rough else fine

    scanned = {place: coarse.cost(place) for place in _scan(marks, effort.scan)}
    ends = _leading(
        {coarse.descend(start) for start in _hollows(scanned, marks, dimensions)}, coarse.cost, NEAR
    )
    best = min((fine.descend(end) for end in ends[:2]) if rough else ends, key=fine.cost)
    if not all(map(math.isfinite, scanned.values())):
        best = fine.along_the_limit(best, scanned)
    numeric = [k for k, d in enumerate(dimensions) if d.numeric and math.isfinite(fine.cost(best))]
    for k in numeric:
        best = fine.centred(best, k)
    return Found(
        fine.settings(best),
        fine.cost(best),
        {dimension.name: fine.near(best, k) for k, dimension in enumerate(dimensions)},
        [dimensions[k].name for k in numeric if fine.is_on_edge(best, k)],
        {dimension.name: _profile(scanned, k, dimension) for k, dimension in enumerate(dimensions)},
    )


class _Landscape:
    def __init__(self, cost: Cost, dimensions: Sequence[_Dimension], steps: Sequence[float]) -> None:
        self._dimensions, self._steps = dimensions, steps
        self.cost: Callable[[Place], float] = cache(lambda place: cost(self.settings(place)))

    def settings(self, place: Place) -> dict[str, Any]:
        return {d.name: d.value(at) for d, at in zip(self._dimensions, place, strict=True)}

    def descend(self, place: Place, held: int | None = None) -> Place:
        """A pattern search, which needs no slope: on a grid, a limit's cost is a staircase."""
        steps = {k: self._steps[k] for k, d in enumerate(self._dimensions) if d.ordered and k != held}
        while math.isfinite(here := self.cost(place)):
            nearby = []
            for trial in self._neighbours(place, steps):
                nearby.append(self.cost(trial))
                if nearby[-1] < here - _TIE * abs(here):
                    place = trial
                    break
            else:
                finer = {k: max(step / 2, self._dimensions[k].least_step) for k, step in steps.items()}
                if finer == steps or max(nearby, default=here) <= here + _FLAT * abs(here):
                    break
                steps = finer
        return place

    def along_the_limit(self, best: Place, scanned: Mapping[Place, float]) -> Place:
        """Beside settings that are ruled out, a whole step may pay only once the others have moved far."""
        for k, dimension in enumerate(self._dimensions):
            for sign in (1, -1) if dimension.options is not None and dimension.numeric else ():
                while (at := dimension.within(best[k] + sign)) != best[k]:
                    starts = {_with(place, k, at) for place in (best, *scanned) if place[k] in (at, best[k])}
                    if not self.cost(
                        other := self.descend(min(sorted(starts), key=self.cost), k)
                    ) < self.cost(best):
                        break
                    best = other
        return best

    def span(self, place: Place, k: int, share: float, first_step: float) -> tuple[float, float]:
        """How far one parameter can go each way while the cost rises by no more than a share."""
        dimension, level = self._dimensions[k], self.cost(place) + share * abs(self.cost(place))

        def reach(step: float, end: float) -> float:
            inside = place[k]
            while inside != end:
                outside = dimension.within(inside + step)
                if self.cost(_with(place, k, outside)) > level:
                    break
                inside, step = outside, 1.5 * step
            while inside != end and abs(outside - inside) > 1.001 * dimension.least_step:
                middle = dimension.within((inside + outside) / 2)
                inside, outside = (
                    (inside, middle) if self.cost(_with(place, k, middle)) > level else (middle, outside)
                )
            return inside

        return reach(-first_step, dimension.low), reach(first_step, dimension.high)

    def is_on_edge(self, place: Place, k: int) -> bool:
        """Whether one end of the range is as good as the best. If both are, the parameter has no effect."""
        dimension, least = self._dimensions[k], self.cost(place)
        low, high = (self.cost(_with(place, k, end)) - least for end in (dimension.low, dimension.high))
        return any((low <= share * abs(least)) != (high <= share * abs(least)) for share in (_TIE, AS_GOOD))

    def centred(self, place: Place, k: int) -> Place:
        """The middle of a real parameter's step, where the grid is fairest to it, in few digits."""
        dimension = self._dimensions[k]
        if dimension.options is not None:
            return place
        level = self.cost(place) + _FLAT * abs(self.cost(place))
        low, high = self.span(place, k, _TIE, dimension.least_step)
        middle = dimension.rounded((low + high) / 2, (high - low) / 20)
        stays = low == high and low in (dimension.low, dimension.high)
        return _with(place, k, middle) if not stays and self.cost(_with(place, k, middle)) <= level else place

    def near(self, place: Place, k: int) -> Any:
        dimension, level = self._dimensions[k], self.cost(place) + NEAR * abs(self.cost(place))
        if not dimension.ordered:
            return [
                dimension.value(at) for at in dimension.marks(0) if self.cost(_with(place, k, at)) <= level
            ]
        ends = self.span(place, k, NEAR, self._steps[k])
        return tuple(dimension.value(at if at == place[k] else dimension.rounded(at, 0)) for at in ends)

    def _neighbours(self, place: Place, steps: Mapping[int, float]) -> Iterator[Place]:
        """Along each axis, and then across each two, to follow a slanting valley."""
        for count in (1, 2):
            for axes, signs in product(combinations(steps, count), product((1, -1), repeat=count)):
                trial = place
                for k, sign in zip(axes, signs, strict=True):
                    trial = _with(trial, k, self._dimensions[k].within(place[k] + sign * steps[k]))
                yield trial


def _marks(dimensions: Sequence[_Dimension], budget: int) -> list[list[float]]:
    """As many marks along each range as the budget allows. A short list is scanned whole."""
    for count in range(_MOST_ALONG, _FEWEST_ALONG - 1, -1):
        marks = [dimension.marks(count) for dimension in dimensions]
        if math.prod(map(len, marks)) <= budget:
            break
    return marks


def _scan(marks: list[list[float]], budget: int) -> list[Place]:
    """Every combination or, of too many, an even sample. The first parameters change the least often."""
    if math.prod(map(len, marks)) <= 4 * budget:
        return list(product(*marks))
    from scipy.stats import qmc

    sample = qmc.Halton(len(marks), rng=0).integers(
        [0] * len(marks), u_bounds=list(map(len, marks)), n=4 * budget
    )
    return sorted({tuple(along[at] for along, at in zip(marks, row, strict=True)) for row in sample})


def _hollows(
    scanned: Mapping[Place, float], marks: list[list[float]], dimensions: Sequence[_Dimension]
) -> list[Place]:
    def is_hollow(place: Place) -> bool:
        for k, along in enumerate(marks):
            at = along.index(place[k])
            for other in along[max(at - 1, 0) : at + 2] if dimensions[k].ordered else ():
                if scanned.get(_with(place, k, other), math.inf) < scanned[place]:
                    return False
        return True

    return _leading(set(filter(is_hollow, scanned)), scanned.__getitem__, _HOPEFUL)[:_HOLLOWS]


def _leading(places: set[Place], cost: Callable[[Place], float], share: float) -> list[Place]:
    """Those within a share of the best, from the best on. Of several that tie, the last stands for all."""
    costs = dict(sorted({cost(place): place for place in sorted(places)}.items()))
    least = next(iter(costs))
    return [place for found, place in costs.items() if found <= least + share * abs(least)]


def _profile(scanned: Mapping[Place, float], k: int, dimension: _Dimension) -> list[tuple[Any, float]]:
    least: dict[float, float] = {}
    for place, cost in scanned.items():
        least[place[k]] = min(cost, least.get(place[k], math.inf))
    return [(dimension.value(at), cost) for at, cost in sorted(least.items()) if math.isfinite(cost)]


def _with(place: Place, k: int, at: float) -> Place:
    return (*place[:k], at, *place[k + 1 :])
