"""Actions that wait for several periods, or for none."""

import numpy as np
import pytest
from scipy import stats

from wearplan import mdp, solvers


class Lamp(mdp.DecayModel):
    """Fails in each period with chance 0.1. A visit that finds it failed repairs it."""

    average: bool = True
    wait: int = 3
    repair_time: float = 0

    def axes(self):
        return [mdp.Categorical("lamp", ["lit", "failed"])]

    def actions(self, state):
        repair = mdp.Action(
            "repair",
            cost={"parts": 7},
            effect={"lamp": "lit"},
            wait=0,
            duration=self.repair_time,
            allowed=self.has_failed(state),
        )
        return [mdp.Action("wait", cost=1, wait=self.wait, allowed=~self.has_failed(state)), repair]

    def decay(self, state):
        lit = 0.9 * ~self.has_failed(state)
        return {"lamp": mdp.Mixture((lit, "lit"), (1 - lit, "failed"))}

    def running_cost(self, state, then):
        return 5 * self.has_failed(then)

    def duration(self, state):
        return 2


@pytest.mark.parametrize(("wait", "repair_time"), [(1, 0), (3, 0), (7, 1.5)])
def test_the_rate_is_that_of_the_renewal_cycle(wait, repair_time):
    lost = 1 - 0.9 ** np.arange(1, wait + 1)
    rate = (1 + 5 * lost.sum() + 7 * lost[-1]) / (2 * wait + repair_time * lost[-1])
    model = Lamp(wait=wait, repair_time=repair_time)
    solution = solvers.solve(model)
    assert solution.value == pytest.approx(rate, rel=1e-6)
    simulation = solvers.simulate(model, solution, paths=1000)
    assert simulation.value.mean == pytest.approx(rate, abs=4 * simulation.value.standard_error)
    assert set(simulation.kinds) == {"wait", "parts", "running"}


def test_a_wait_needs_the_average_and_a_whole_number():
    with pytest.raises(mdp.InputError, match="needs the average criterion"):
        Lamp(average=False, discount=0.9).problem()
    with pytest.raises(mdp.InputError, match="the wait of 'wait' must be a whole number"):
        Lamp(wait=-1).problem()


def test_the_lognormal_law_lands_as_scipys_does():
    class Grows(mdp.DecayModel):
        law: object

        def axes(self):
            return [mdp.Continuous("x", 0, 8, 16, above="failed")]

        def actions(self, state):
            return [mdp.Action("nothing")]

        def decay(self, state):
            return {"x": state.x + self.law}

    own, scipys = (
        Grows(law=law, discount=0.5).problem().transitions.decay.toarray()
        for law in (mdp.Lognormal(-1, 2), mdp.Distribution(stats.lognorm(2, scale=np.exp(-1))))
    )
    assert own == pytest.approx(scipys, abs=1e-8)
    assert np.log(mdp.Lognormal(-1, 2).sample(np.random.default_rng(0), 40_000)).std() == pytest.approx(
        2, rel=0.02
    )
