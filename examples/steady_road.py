"""The road model with one function replaced. The new function is invented."""

from wearplan import models


class SteadyRoad(models.Road):
    def shape(self, rho, theta, ageing):
        """Cracks grow at the same pace, however many there are."""
        return ageing * self.growth_factor * theta * self.period
