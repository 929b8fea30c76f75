"""Policies side by side."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..arrays import Array
from ..constraints import Standing
from ..errors import InputError, suggest
from ..hidden.solution import BeliefSolution
from ..policy import Policy
from ..problem import MDP
from ..solution import Solution
from .simulation import Estimate, Simulation
from .tuning import Tuning

if TYPE_CHECKING:
    import pandas as pd

OPTIMUM, NO_READINGS, PERFECT_READINGS = "optimum", "no readings", "perfect readings"


@dataclass(frozen=True, eq=False)
class Differences:
    """A table beside the reference, on the solver's grid. The arrays have an entry for each state."""

    policy: Policy
    reference: Policy
    extra_costs: Array
    """Of taking this table's action once, and following the reference after."""
    shares: Array | None
    """The same, weighted by how often this table meets the state. They add up to the gap."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Score:
    """One policy's part of a comparison."""

    name: str
    parameters: dict[str, Any]
    """The rule's, and any of the model's that were changed for it."""
    exact: float | None
    """The value on the grid, where the rule allows it."""
    error_bound: float | None
    constraints: tuple[Standing, ...]
    simulation: Simulation | None = field(repr=False)
    disagrees: bool
    """Whether the two scores are further apart than chance and a fair grid explain."""
    annuity: float | None
    """The steady payment, per unit of time, that is worth a value of 1."""
    tuning: Tuning | None = field(repr=False)
    differences: Differences | None = field(repr=False)
    notes: list[str]
    bounds: tuple[float, float] | None = None
    """For a POMDP's optimum: an interval that holds it, on the grid."""

    @property
    def value(self) -> float:
        """The exact value, or else the simulated one, or else the middle of the bounds."""
        if self.exact is not None:
            return self.exact
        if self.simulation is None:
            assert self.bounds is not None
            return sum(self.bounds) / 2
        return self.simulation.value.mean


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """`comparison["threshold"]` is that policy's `Score`."""

    scores: list[Score]
    against: str
    """The policy from which gaps and differences are measured."""
    solution: Solution | BeliefSolution = field(repr=False)
    """The optimum."""

    def __getitem__(self, name: str) -> Score:
        scores = {score.name: score for score in self.scores}
        if name not in scores:
            raise InputError(f"No policy {name!r} was compared; {suggest(name, scores)}")
        return scores[name]

    @property
    def problem(self) -> MDP:
        """With nothing hidden."""
        return (
            self.solution.problem.mdp if isinstance(self.solution, BeliefSolution) else self.solution.problem
        )

    @property
    def information(self) -> dict[str, float] | None:
        """For a POMDP: what the `readings` are worth over none, and `perfect_readings` over them."""
        if not isinstance(self.solution, BeliefSolution):
            return None
        blind, own, perfect = map(self.gap, (NO_READINGS, OPTIMUM, PERFECT_READINGS))
        return {"readings": blind - own, "perfect_readings": own - perfect}

    def gap(self, name: str) -> float:
        """How much worse a policy is than the reference: exactly if both allow it, or else as simulated."""
        own, reference = self[name], self[self.against]
        if own.simulation and (own.exact is None or reference.exact is None):
            return self.simulated_gap(name).mean
        return reference.value - own.value if self.problem.maximise else own.value - reference.value

    def simulated_gap(self, name: str, against: str | None = None) -> Estimate:
        """How much worse one policy is than another, on the same random numbers."""
        own, other = self[name].simulation, self[against or self.against].simulation
        if own is None or other is None:
            raise InputError("Nothing was simulated, since `paths` was 0.")
        return other.minus(own) if own.maximise else own.minus(other)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each policy, with its values and its gap."""
        import pandas as pd

        rows = [
            {"value": score.value, "gap": self.gap(score.name), "exact": score.exact}
            | (
                {"simulated": (s := score.simulation.value).mean, "low": s.low, "high": s.high}
                if score.simulation
                else {}
            )
            for score in self.scores
        ]
        return pd.DataFrame(rows, index=pd.Index([score.name for score in self.scores], name="policy"))
