"""Built-in models under huge costs and steep laws. All the figures are invented."""

import math

import numpy as np
import pytest
from scipy import stats

from wearplan import mdp, models, solvers

HUGE = 1e12


def exactly(value):
    return pytest.approx(value, rel=2e-6, abs=0)


def test_a_rare_failure_of_gamma_wear():
    """The unit must be renewed each period, and wears through in one with a chance of 2.5e-12."""
    model = models.Wear(
        increment={"law": "gamma", "shape": 1, "rate": 1},
        failure_level=26.7,
        repairs=[{"name": "renew", "cost": 0}],
        failure_cost=HUGE,
        average=True,
        grid=10,
    )
    assert solvers.solve(model, second_grid=False).value == exactly(HUGE * math.exp(-26.7))


def test_a_rare_failure_of_a_weibull_life():
    model = models.Lifetime(
        shape=3, scale=7000, oldest=3, replacement_cost=1, failure_cost=HUGE, average=True
    )
    assert solvers.solve(model).value == exactly(1 + HUGE / 7000**3)


def test_a_rare_failure_of_a_repaired_unit():
    model = models.QuasiRenewal(life={"scale": 1e3, "shape": 4}, corrective_cost=HUGE, preventive_cost=1)
    assert model.expected_cycle(stage=1, age=1).costs["corrective"] == exactly(1)


def test_a_rare_failure_of_a_gear():
    """Three stages of one rate make an Erlang life, and the part is replaced at each inspection."""
    model = models.CompetingRisks(
        wear_rates=[2e-4] * 3,
        crack_rates=[0, 0],
        wait_step=1,
        longest_wait=1,
        inspection_cost=0,
        replacement_cost=0,
        failure_cost=HUGE,
    )
    value = solvers.evaluate(model.problem(), np.ones(6, dtype=int)).value
    assert value == exactly(HUGE * stats.gamma.cdf(2e-4, 3))


def test_a_life_with_no_spread():
    """Hazards overflow and underflow. The part fails in its eleventh period, so it is replaced at 10."""
    part = models.Lifetime(shape=900, scale=10.5, oldest=30, replacement_cost=1, failure_cost=9, average=True)
    assert solvers.solve(part).value == exactly(1 / 10)
    life = models.QuasiRenewal(life={"scale": 1, "shape": 900}).life
    assert life.mean_up_to(np.array([0.1, 9])) == pytest.approx([0.1, math.gamma(1 + 1 / 900)])


def test_an_asset_that_is_abandoned_to_spare_a_huge_repair_is_pointed_out():
    with pytest.warns(mdp.WearplanWarning, match="abandoning the asset"):
        solution = solvers.solve(models.Crack(grid=12, wait_step=10, corrective_cost=1e9))
    assert solution.value == pytest.approx(250)


@pytest.mark.parametrize("exponent", [2, 3])
def test_a_crack_with_the_exponent_of_a_steel(exponent):
    """It spends most of its life small. A grid that suits the example put the cost at under half."""
    model = models.Crack(exponent=exponent, grid=16, wait_step=10)
    solution = solvers.solve(model, second_grid=False, tol=0.2)
    earned = solvers.simulate(model, solution.policy, paths=300).value
    assert solution.value == pytest.approx(earned.mean, rel=0.06)


def test_the_range_in_which_a_roads_period_is_tuned_holds_its_own():
    assert [models.Road(period=period).tunable()["period"] for period in (0.25, 2, 6)] == [
        mdp.Between(0.25, 3),
        mdp.Between(1, 3),
        mdp.Between(1, 6),
    ]


class TestAVoyageOnWhichFailureIsRuinous:
    """As good as new after each of n equal legs, a voyage of 60 has n (60 / n / 500)² failures."""

    def voyage(self, date_step):
        missions = [{"duration": 60, "severities": [0, 0]}]
        return models.Missions(
            missions=missions, qualities=[1], failure_cost=HUGE, date_step=date_step, grid=50
        )

    def cost(self, legs):
        return 1000 + 500 * (legs - 1) + HUGE * legs * (60 / legs / 500) ** 2

    def test_the_step_between_dates_is_said_to_bind(self):
        with pytest.warns(mdp.WearplanWarning, match="date_step binds"):
            assert solvers.solve(self.voyage(2)).value == exactly(self.cost(30))

    def test_the_greedy_rule_keeps_to_that_step(self):
        with pytest.warns(mdp.WearplanWarning, match="date_step binds"):
            comparison = solvers.compare(self.voyage(2), ["greedy"], paths=0)
        assert comparison["greedy"].value == exactly(self.cost(30))

    def test_a_plan_of_many_dates_is_small(self):
        assert self.voyage(0.04).problem().transitions.n_entries < 10_000
