import numpy as np
import papers
import pytest

from wearplan import mdp, models, solvers, tables

LIMIT = 5254


def simulated_costs(policy, paths, periods=170):
    """The continuous road, written out from the equations, under a policy's nearest-node answers."""
    rng, table = np.random.default_rng(0), np.asarray(policy).reshape(policy.states.shape)
    grid = table.shape[2] - 1
    factors, prices, keeps = (
        np.array([3, 1.75, 1.33, 1]),
        np.array([0, 200, 450, 1080, 2950]),
        np.array([1, 0.6, 0.3, 0]),
    )
    rho, theta, last = np.zeros(paths), np.full(paths, 0.03), np.full(paths, 3)
    cracked, total = np.zeros(paths, dtype=bool), np.zeros(paths)

    def shape(rho, theta):
        return factors[last] * 1.5 * theta * 1.8 * (1 - rho) / (1 + (rho - 1 + theta) ** 2)

    for period in range(periods):
        nodes = np.rint([cracked * (1 + rho * grid), (theta - 0.03) / 0.97 * grid]).astype(int)
        action = table[last, *nodes]
        treated = action > 0
        theta = np.where(treated, np.clip(keeps[action - 1] * theta * (1 + rho / 2), 0.03, theta), theta)
        rho, cracked, last = rho * ~treated, cracked & ~treated, np.where(treated, action - 1, last)

        cracked |= rng.exponential(size=paths) < factors[last] * 1.2 * theta * 1.8
        grown = np.minimum(1, rho + cracked * rng.gamma(shape(rho, theta), 1 / 2.5))
        seen = np.clip((grown - rho) / 1.8, 0.03, 1)
        up, down = (cracked * 40 * shape(level, seen) / (2 * 2.5 * 1.8) for level in (grown, rho))
        theta = np.clip(theta + (rng.gamma(0.72 * factors[last] + up) - rng.gamma(down)) / 40, 0.03, 1)
        total += 0.97 ** (1.8 * period) * (100 + prices[action] + 1200 * 1.8 * (rho + grown) / 2)
        rho = grown
    return total


@pytest.mark.parametrize(("grid", "cost"), [(10, 4976.2), (20, 5177.0), (40, 5233.1), (60, 5245.0)])
def test_cost_matches_a_separate_implementation(grid, cost):
    assert solvers.solve(models.Road(grid=grid), second_grid=False).value == pytest.approx(cost, abs=0.1)


def test_errors_at_the_default_grid(road):
    assert road.value == pytest.approx(LIMIT, rel=0.006)
    assert road.extrapolated == pytest.approx(LIMIT, rel=0.0015)
    assert 0.5 < road.grid_error / (LIMIT - road.value) < 2
    assert road.dropped_mass < 1e-9


def test_the_table_earns_the_extrapolated_cost_on_the_continuous_road(road):
    costs = simulated_costs(road.policy, paths=40_000)
    assert costs.mean() == pytest.approx(road.extrapolated, abs=3 * costs.std() / 200)


def test_it_shows_the_findings_of_the_source(road):
    table = np.asarray(road.policy).reshape(4, 42, 41)
    assert len(set(table[0, 20])) > 1, "at one rho the action depends on theta"
    assert np.diff(table, axis=1).min() == np.diff(table, axis=2).min() == 0, "actions grow heavier"
    assert road.policy.action(rho="none", theta=0.8, last=4) != "nothing"
    assert (table[3] == 0).sum() > (table[0] == 0).sum(), "after a renewal the table waits longer"
    assert 1 not in table


def test_a_coarse_table_costs_a_little_more_on_a_finer_grid(road):
    coarse = solvers.solve(models.Road(grid=10)).policy
    assert 1 < solvers.evaluate(road.problem, coarse).value / road.value < 1.01


def test_the_printed_data_do_not_give_the_printed_policy():
    solution = solvers.solve(models.Road2012(), second_grid=False)
    first = tables.Report(solution).tables[0].choices[1:, :-1]
    assert set(solution.policy) == {0, 1}
    assert (first == [list(map(int, row)) for row in papers.ROAD]).sum() == 14


def test_one_function_can_be_replaced_alone():
    class Uncrackable(models.Road):
        def shape(self, rho, theta, ageing):
            return 0 * rho

    inspections_alone = 100 / (1 - 0.97**1.8)
    assert solvers.solve(Uncrackable(grid=10)).value == pytest.approx(inspections_alone, rel=1e-5)


def test_any_number_of_treatments():
    model = models.Road(grid=8, treatment_costs=[500, 3000], ageing_factors=[2, 1], potential_kept=[0.5, 0])
    assert [table.where for table in tables.Report(solvers.solve(model)).tables] == [{"last": 1}, {"last": 2}]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"inspecton_cost": 1}, "inspecton_cost: is unknown; did you mean 'inspection_cost'"),
        ({"discount": 1.1}, "discount: should be less than or equal to 1"),
        ({"period": float("nan")}, "period: should be a finite number"),
        ({"grid": True}, "grid: must be a number"),
        ({"ageing_factors": [3, -1, 1, 1]}, r"ageing_factors\.2: should be greater than 0"),
        ({"treatment_costs": [1, 2]}, "ageing_factors has 4 entries and treatment_costs has 2"),
        ({"potential_kept": [1]}, "potential_kept has 1 entries"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(mdp.InputError, match=message):
        models.Road(**parameters)
