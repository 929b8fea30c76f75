"""What a solver returns for a POMDP."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..grid_figures import continuous_range, grid_figures
from ..policy import Policy
from .policy import BeliefPolicy
from .pomdp import POMDP

if TYPE_CHECKING:
    from ..findings.doubt import Doubt


@dataclass(frozen=True, kw_only=True, eq=False)
class BeliefSolution:
    """An interval that holds the optimum from the start, and a policy whose value lies in it.

    For a continuous model, that is so on the grid alone; `continuous_range` allows for the grid too.
    """

    problem: POMDP = field(repr=False)
    policy: BeliefPolicy
    table: Policy = field(repr=False)
    """The policy at some typical beliefs, for decision tables."""
    lower: float
    upper: float
    value: float
    """What the policy is proven to achieve or, if it was simulated, its mean."""
    simulated: bool
    """Whether the policy's end of the interval is from a simulation, 3.5 standard errors out."""
    converged: bool
    message: str
    method: str
    iterations: int
    perfect: float
    """The value with nothing hidden."""
    grid_error: float | None = None
    extrapolated: float | None = None
    grid_order: float | None = None
    grid_too_coarse: bool = False
    doubt: Doubt | None = field(default=None, repr=False)
    cautions: tuple[str, ...] = ()
    """These, from `grid_error` on, are from the problem with nothing hidden."""

    @property
    def error_bound(self) -> float:
        return max(self.upper - self.value, self.value - self.lower)

    @property
    def continuous_range(self) -> tuple[float, float] | None:
        """Where the continuous model's optimum is likely to lie. It allows for the grid, and is no proof."""
        return continuous_range(self, self.lower, self.upper)

    def summary(self) -> dict[str, Any]:
        """The figures that apply to this solution, ready for JSON."""
        problem, names = (
            self.problem.mdp,
            ["value", "lower", "upper", "error_bound", "simulated", "converged"],
        )
        names += ["perfect", "message", "method", "iterations"]
        return {
            "objective": "reward" if problem.maximise else "cost",
            "criterion": problem.criterion,
            **{name: figure for name in names if (figure := getattr(self, name)) is not None},
            **grid_figures(self),
            **({"cautions": list(self.cautions)} if self.cautions else {}),
            "states": problem.n_states,
            "hidden_states": self.problem.split.n_hidden,
        }
