"""What a solver returns for a POMDP."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..policy import Policy
from .policy import BeliefPolicy
from .pomdp import POMDP

if TYPE_CHECKING:
    from ..findings.doubt import Doubt


@dataclass(frozen=True, kw_only=True, eq=False)
class BeliefSolution:
    """An interval that holds the optimum from the start, and a policy whose value lies in it."""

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
    doubt: Doubt | None = field(default=None, repr=False)
    cautions: tuple[str, ...] = ()
    """All four from the problem with nothing hidden."""

    @property
    def error_bound(self) -> float:
        return max(self.upper - self.value, self.value - self.lower)

    def summary(self) -> dict[str, Any]:
        """The figures that apply to this solution, ready for JSON."""
        problem, names = (
            self.problem.mdp,
            ["value", "lower", "upper", "error_bound", "simulated", "converged"],
        )
        names += ["perfect", "grid_error", "extrapolated", "message", "method", "iterations"]
        return {
            "objective": "reward" if problem.maximise else "cost",
            "criterion": problem.criterion,
            **{name: figure for name in names if (figure := getattr(self, name)) is not None},
            **({"cautions": list(self.cautions)} if self.cautions else {}),
            "states": problem.n_states,
            "hidden_states": self.problem.split.n_hidden,
        }
