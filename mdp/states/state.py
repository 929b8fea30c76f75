"""Many states at once, as a model's functions see them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, suggest
from .axes import Label
from .grid import Grid


class NotMovedError(InputError):
    """A chained move read an axis whose own move comes later."""


class State:
    """A batch of states. `state.wear`, or `state["wear"]`, is an array with one entry for each."""

    def __init__(self, grid: Grid, indices: Array, unmoved: Collection[str] = ()) -> None:
        self._grid, self._indices, self._unmoved = grid, indices, unmoved

    def __getitem__(self, axis: str) -> Array:
        return self._grid.axis(axis).values[self._positions(axis)]

    def __getattr__(self, axis: str) -> Array:
        if axis.startswith("_"):
            raise AttributeError(axis)
        if axis not in self._grid.names:
            raise AttributeError(f"The state has no axis {axis!r}; {suggest(axis, self._grid.names)}")
        return self[axis]

    def __len__(self) -> int:
        return len(self._indices)

    def is_at(self, axis: str, label: Label) -> Array:
        """Which of the states are at a label, such as "failed"."""
        return self._positions(axis) == self._grid.axis(axis).position(label)

    def pick(self, axis: str, values: Sequence[Any] | Mapping[Any, Any]) -> Array:
        """Look up a value for each state, given one for each label of a categorical axis."""
        along = self._grid.axis(axis)
        if isinstance(values, Mapping):
            labels = [along.label(at) for at in range(along.size)]
            if missing := [label for label in labels if label not in values]:
                raise InputError(f"pick({axis!r}): no value is given for {missing[0]!r}.")
            values = [values[label] for label in labels]
        if len(values) != along.size:
            raise InputError(f"pick({axis!r}): got {len(values)} values for {along.size} labels.")
        return np.asarray(values)[self._positions(axis)]

    def _positions(self, axis: str) -> Array:
        if axis in self._unmoved:
            raise NotMovedError(f"{axis} is read before it has moved; list its move first.")
        return self._grid.positions(axis, self._indices)
