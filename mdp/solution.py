"""What a solver returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .arrays import Array
from .policy import Policy
from .problem import MDP

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """Values and a policy, with their errors. Costs come back as costs, and rewards as rewards."""

    problem: MDP = field(repr=False)
    policy: Policy
    values: Array = field(repr=False)
    value: float
    """The value of the problem's start."""
    error_bound: float
    """Proven: no entry of `values` is further from the true one, nor from what `policy` earns."""
    converged: bool
    message: str
    method: str
    iterations: int
    gain: float | None = None
    """The long-run cost per unit time. A discounted problem has none."""
    grid_error: float | None = None
    """An estimate, from a second grid, of how far `value` is from the continuous model's."""
    extrapolated: float | None = None
    """An estimate, from both grids, of the continuous model's value."""
    dropped_mass: float | None = None
    """The most probability that the discretiser dropped from one state's move."""
    sampling_error: float | None = None
    """The standard error of `value`, where a law is known only through its sampler."""

    def summary(self) -> dict[str, Any]:
        """The figures that apply to this solution, ready for JSON."""
        figures = {
            "objective": "reward" if self.problem.maximise else "cost",
            "value": self.value,
            "error_bound": self.error_bound,
            "converged": self.converged,
            "grid_error": self.grid_error,
            "extrapolated": self.extrapolated,
            "dropped_mass": self.dropped_mass,
            "sampling_error": self.sampling_error,
            "message": self.message,
            "method": self.method,
            "iterations": self.iterations,
            "states": self.problem.n_states,
        }
        return {name: figure for name, figure in figures.items() if figure is not None}

    def to_pandas(self) -> pd.DataFrame:
        """One row for each state: its action, the second-best one, that one's extra cost, and its value."""
        return self.policy.to_pandas()
