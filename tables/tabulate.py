"""From a policy to its tables. Nothing is smoothed: each cell is the policy's own answer."""

from functools import reduce
from itertools import pairwise, product

import numpy as np

from ..mdp import Policy
from ..mdp.arrays import Array
from ..mdp.states import Axis, Continuous, Label
from .layout import Plan, Point
from .table import Table
from .trends import find_trend
from .wording import number, plain


def tabulate(policy: Policy, plan: Plan) -> list[Table]:
    combinations = product(*(plan.points[axis.name] for axis in plan.others))
    return [_table(policy, plan, dict(zip(plan.others, points, strict=True))) for points in combinations]


def _table(policy: Policy, plan: Plan, fixed: dict[Axis, Point]) -> Table:
    strides = policy.states.strides
    axes = [plan.rows, plan.columns] if plan.columns else [plan.rows]
    corner = sum(point.position * strides[axis.name] for axis, point in fixed.items())
    states = corner + reduce(np.add.outer, [np.arange(axis.size) * strides[axis.name] for axis in axes])
    choices = np.ravel(policy)[states]

    spans = None
    if plan.as_intervals:
        rows, spans = _intervals(plan.rows, choices, np.isin(states, list(policy.randomised)))
    else:
        upward = plan.columns and isinstance(plan.rows, Continuous)  # as on a plot
        rows = plan.points[plan.rows.name][:: -1 if upward else 1]
    columns = plan.points[plan.columns.name] if plan.columns else [Point("action", 0)]
    cells = np.ix_([point.position for point in rows], [point.position for point in columns])
    shown = np.reshape(states, (plan.rows.size, -1))[cells]
    second_best, extra_costs = policy.second_best
    return Table(
        title=", ".join(f"{plain(axis.description)}: {plain(point.label)}" for axis, point in fixed.items()),
        where={axis.name: point.label for axis, point in fixed.items()},
        rows=[point.label for point in rows],
        columns=[point.label for point in columns],
        spans=spans,
        actions=policy.actions,
        choices=np.ravel(policy)[shown],
        second_best=second_best[shown],
        extra_costs=extra_costs[shown],
        states=shown,
        trends=[find_trend(choices, axes, along) for along in range(len(axes))],
        random=_random_cells(policy, shown),
        row_axis=plan.rows,
        column_axis=plan.columns,
        unseen=[policy.actions[action] for action in np.setdiff1d(choices, np.ravel(policy)[shown])],
    )


def _random_cells(policy: Policy, shown: Array) -> dict[tuple[int, int], dict[Label, float]] | None:
    cells = np.argwhere(np.isin(shown, list(policy.randomised))).tolist()
    found = {(row, column): policy.randomised[shown[row, column]] for row, column in cells}
    return found if policy.randomised else None


def _intervals(axis: Axis, choices: Array, is_random: Array) -> tuple[list[Point], list[tuple[Label, Label]]]:
    """Runs of one action, each with its middle position. A named or random state is a run of its own."""
    cuts = {0, axis.size, *(np.flatnonzero(np.diff(choices)) + 1).tolist()}
    apart = [
        *np.flatnonzero(is_random).tolist(),
        *(axis.named.values() if isinstance(axis, Continuous) else []),
    ]
    cuts |= {position + side for position in apart for side in (0, 1)}
    points, spans = [], []
    for first, stop in pairwise(sorted(cuts)):
        low, high = _ends(axis, first, stop - 1)
        points.append(
            Point(low if low == high else f"{plain(low)} to {plain(high)}", (first + stop - 1) // 2)
        )
        spans.append((low, high))
    return points, spans


def _ends(axis: Axis, first: int, last: int) -> tuple[Label, Label]:
    """A node answers for the numbers nearest to it, so an interval ends midway to the next node."""
    if not isinstance(axis, Continuous) or first in axis.named.values():
        return axis.label(first), axis.label(last)
    values = axis.values
    low = (values[max(first - 1, 0)] + values[first]) / 2
    high = (values[last] + values[min(last + 1, axis.size - 1)]) / 2
    return float(number(low, 12)), float(number(high, 12))
