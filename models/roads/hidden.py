"""Roads whose cracking potential is only estimated, after Castanier (2012), section 8.3."""

from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field, NonNegativeFloat, PositiveInt

from ...mdp import Continuous, HiddenModel, Law, State, Wiener
from .cracking import Cracking
from .milling import RoadMilling
from .resurfacing import Road


class _Estimated(Cracking, HiddenModel):
    """An inspection sees the cracks, and reads the potential with normal `noise`."""

    hidden: ClassVar[Sequence[str]] = ("theta",)
    noise: NonNegativeFloat = 0.1

    def reading_axis(self) -> Continuous:
        return Continuous("estimate", nodes=self.condition_axes()[1].nodes)

    def reading(self, state: State) -> Law:
        return state.theta + Wiener(0, self.noise)


class RoadHidden(Road, _Estimated):
    grid: PositiveInt = 16
    tail: float = Field(default=1e-7, ge=1e-14, le=1e-4)  # each rare outcome is one more belief to weigh


class RoadMillingHidden(RoadMilling, _Estimated):
    grid: PositiveInt = 8
    tail: float = Field(default=1e-7, ge=1e-14, le=1e-4)
