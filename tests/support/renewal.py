"""A unit with exponential wear, whose rules have costs in closed form. The figures are invented."""

import numpy as np
from scipy import stats

from wearplan import mdp


class Unit(mdp.DecayModel):
    level: float = 5
    inspection_cost: float = 1
    replacement_cost: float = 10
    failure_cost: float = 40
    grid: int = 50

    def axes(self):
        return [mdp.Continuous("wear", 0, self.level, self.grid, above="failed")]

    def actions(self, state):
        return [
            mdp.Action("run", allowed=~state.is_at("wear", "failed")),
            mdp.Action("replace", cost=self.replacement_cost, effect={"wear": 0}),
        ]

    def decay(self, state):
        return {"wear": state.wear + mdp.Gamma(1, 1)}

    def visit_cost(self, state):
        return {"inspection": self.inspection_cost, "failure": self.failure_cost * self.has_failed(state)}

    def cost_of_cycles(self, ends, failures):
        """Given the chance that a cycle ends at each visit from the first on, and that it does so failed."""
        visits, paid = (
            np.arange(1, len(ends) + 1),
            self.replacement_cost * ends + self.failure_cost * failures,
        )
        if self.average:
            return self.inspection_cost + paid.sum() / (visits @ ends)
        worth = self.discount**visits
        return self.inspection_cost / (1 - self.discount) + worth @ paid / (1 - worth @ ends)

    def age_cost(self, age):
        failures = stats.poisson.pmf(np.arange(age), self.level)
        ends = np.append(failures[:-1], 1 - failures[:-1].sum())
        return self.cost_of_cycles(ends, failures)

    def threshold_cost(self, limit):
        """The wear past the limit is exponential, whenever it is passed."""
        ends = stats.poisson.pmf(np.arange(80), limit)
        return self.cost_of_cycles(ends, ends * np.exp(limit - self.level))
