"""What the simulator needs of an asset, whatever describes it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ...mdp import State
from ...mdp.arrays import Array
from ...mdp.rules import Visit
from ...mdp.states import Categorical, Grid
from .draws import Draws


class Period(NamedTuple):
    """From one visit to the next. Amounts are costs, with an entry for each path."""

    left: State | None
    """What the action left, if that is a state."""
    then: Any
    action_costs: Array
    other_costs: dict[str, Array]
    duration: Any
    failures: Array | None
    downtime: Array | None


Advance = Callable[[Array, Draws], Period]
"""Takes the index of each path's action."""


class Process(Protocol):
    grid: Grid
    actions: Categorical
    maximise: bool
    criterion: str
    discount: float
    horizon: int | None

    def start(self, count: int, draws: Draws) -> Any: ...

    def visit(self, state: Any, epoch: int) -> tuple[Visit, Advance]: ...

    def terminal_costs(self, state: Any) -> Array: ...

    def period(self) -> float:
        """The time between visits, for equivalents per unit of time."""
        ...
