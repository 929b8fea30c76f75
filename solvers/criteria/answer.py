"""What a criterion's solver is given, and what it returns. Costs are minimised throughout."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...mdp.arrays import Array
from ...mdp.states import Grid
from ..engine.methods import Method
from ..stopping import Status, Stopping


class Task(NamedTuple):
    method: Method
    stopping: Stopping
    states: Grid
    """For naming states in messages."""
    start_value: Callable[[Array], float]
    sign: int
    """-1 if the costs are rewards in disguise."""

    def name(self, states: Array, most: int = 6) -> str:
        names = [self.states.describe(state) for state in states[:most].tolist()]
        return ", ".join(names) + (f" and {len(states) - most:,} more" if len(states) > most else "")


@dataclass(frozen=True)
class Answer:
    values: Array
    policy: Array
    value: float
    status: Status
    gain: float | None = None
