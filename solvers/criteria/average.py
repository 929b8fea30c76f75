"""Long-run average cost per unit of time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ...mdp import InputError
from ...mdp.arrays import Array
from ...mdp.storage.inputs import as_csr
from ...mdp.storage.transitions import EPSILON
from ..engine.bellman import Backup, Bellman
from ..engine.graph import Graph
from .answer import Answer, Task
from .undiscounted import Round, rounds

_CLASSES_NAMED = 5


@dataclass(frozen=True)
class _Gain:
    """For any h, the best gain from every state, and the greedy policy's, lie in the range of T h - h."""

    backup: Backup
    tick: float
    """The length of one step."""

    @property
    def middle(self) -> float:
        return (self.backup.low + self.backup.high) / 2 / self.tick

    @property
    def error_bound(self) -> float:
        return (self.backup.span / 2 + self.backup.noise) / self.tick

    @property
    def at_floor(self) -> bool:
        return self.backup.span <= 8 * self.backup.noise

    @property
    def magnitude(self) -> float:
        # No relative error can be proven for a gain of zero; being zero to rounding has to do.
        is_zero = self.at_floor and abs(self.middle) <= self.error_bound
        return max(abs(self.middle), is_zero * max(-self.backup.least, self.backup.most) / self.tick)


def solve_average(bellman: Bellman, task: Task, durations: Array) -> Answer:
    tick = float(durations[np.isfinite(bellman.costs)].min())
    clocked = _on_one_clock(bellman, np.minimum(tick / durations, 1))
    tol = task.stopping.tol

    def goal(backup: Backup) -> float:
        # The relative values are less accurate than the gain, so go further where that comes cheap.
        share = 1e-4 if task.method.solves_systems else 0.1
        return share * tol * max(backup.low, -backup.high, backup.span / 100)

    def estimates() -> Iterator[_Gain]:
        gain = None
        for latest in rounds(clocked, task.method, goal):
            if latest.stalled:
                _refuse_unequal_classes(clocked, latest, task, tick)
            if gain is None or gain.backup is not latest.backup:
                gain = _Gain(latest.backup, tick)
            yield gain

    gain, status = task.stopping.run(estimates())
    values = gain.backup.start - task.start_value(gain.backup.start)
    return Answer(values, gain.backup.policy, gain.middle, status, gain.middle)


def _on_one_clock(bellman: Bellman, pace: Array) -> Bellman:
    """Schweitzer's transformation: a longer step is a short one that mostly stays put."""
    pace = np.where(np.isfinite(bellman.costs), pace, 1.0)
    if pace.min() == 1:
        return bellman
    pairs = np.arange(pace.size)
    own = bellman.n_outcomes + pairs // pace.shape[1]
    staying = sp.csr_array((1 - pace.ravel(), (pairs, own)), shape=bellman.matrix.shape)
    matrix = as_csr(sp.diags_array(pace.ravel()) @ bellman.matrix + staying, "transitions")
    return replace(
        bellman, matrix=matrix, costs=bellman.costs * pace, rounding=bellman.rounding + 4 * EPSILON
    )


def _refuse_unequal_classes(bellman: Bellman, latest: Round, task: Task, tick: float) -> None:
    """The gain is proven to vary if a set that no action leaves is dearer than some recurrent class."""
    backup, changes = latest.backup, latest.changes
    closed = Graph(bellman).closed_classes()
    recurrent = Graph(bellman, bellman.pairs(backup.policy)).closed_classes()
    lows, _ = class_ranges(closed, changes)
    own_lows, highs = class_ranges(recurrent, changes)
    if lows.max() - highs.min() <= task.stopping.tol * max(-backup.low, backup.high) + 2 * backup.noise:
        return
    gains = (own_lows + highs) / 2
    ranked = np.argsort(gains)
    shown = ranked if len(ranked) <= _CLASSES_NAMED else np.append(ranked[: _CLASSES_NAMED - 1], ranked[-1])
    lines = [
        f"about {gain:.4g} in {task.name(np.flatnonzero(recurrent == number))}"
        for number, gain in zip(shown, task.sign * gains[shown] / tick + 0.0, strict=True)
    ]
    raise InputError(
        f"The long-run average depends on the start, for there are {len(gains):,} recurrent classes: "
        f"{'; '.join(lines)}. Solve each class apart, add a way between them, or use a discount."
    )


def class_ranges(classes: Array, amounts: Array) -> tuple[Array, Array]:
    """The least and the greatest amount in each class."""
    members = np.flatnonzero(classes >= 0)
    lows, highs = np.full(classes.max() + 1, np.inf), np.full(classes.max() + 1, -np.inf)
    np.minimum.at(lows, classes[members], amounts[members])
    np.maximum.at(highs, classes[members], amounts[members])
    return lows, highs
