"""How a table holds up within the uncertainty of its model's parameters."""

from dataclasses import dataclass, field

from ..arrays import Array
from ..policy import Policy


@dataclass(frozen=True, kw_only=True, eq=False)
class Doubt:
    policy: Policy = field(repr=False)
    """For each state, every action that some draw takes, as in "nothing or replace"."""
    agreement: Array = field(repr=False)
    """For each state, the share of the draws that take the table's own action."""
    draws: int
    values: tuple[float, float]
    """The least and the greatest optimum."""
    regret: float | None
    """The most that keeping the table loses, in any draw."""

    @property
    def changing(self) -> int:
        return int((self.agreement < 1).sum())
