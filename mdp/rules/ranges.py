"""The values that a free parameter may take: `Between` two numbers, or those of a `range` or a list."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import is_real
from ..errors import InputError


@dataclass(frozen=True)
class Between:
    """Any number from `low` to `high`; any whole one, in place of a parameter that must be whole."""

    low: float
    high: float

    def __post_init__(self) -> None:
        if not (is_real(self.low) and is_real(self.high) and -math.inf < self.low < self.high < math.inf):
            raise InputError(f"A range needs two numbers, the lower first; got {self.low} and {self.high}.")

    def whole(self) -> range:
        if not (numbers := range(math.ceil(self.low), math.floor(self.high) + 1)):
            raise InputError(f"There is no whole number from {self.low:g} to {self.high:g}.")
        return numbers


Free = Between | Sequence[Any]


def is_free(value: Any) -> bool:
    return isinstance(value, Between | range | list)


def like(value: Any, former: Any) -> Any:
    """A range that stands in for whole numbers is one of those; an array in place of a number is a list."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and not isinstance(former, np.ndarray):
        return value.tolist()
    return value.whole() if isinstance(value, Between) and isinstance(former, range) else value
