import numpy as np
import pytest

from wearplan import mdp, models, solvers, studies, tables

BASE = {
    "increment": {"law": "gamma", "shape": 1, "rate": 3},
    "failure_level": 2,
    "discount": 0.9,
    "repairs": [{"name": "replace", "cost": 40}],
    "failure_cost": 60,
}
# Each law, with a way to draw its increment over a time.
LAWS = [
    ({"law": "gamma", "shape": 2, "rate": 2}, lambda rng, t: rng.gamma(2 * t, 1 / 2)),
    ({"law": "wiener", "drift": 1, "volatility": 0.8}, lambda rng, t: rng.normal(t, 0.8 * np.sqrt(t))),
    ({"law": "Inverse Gaussian", "mean": 1, "shape": 3}, lambda rng, t: rng.wald(t, 3 * t**2)),
    (
        {"law": "bilateral-gamma", "up": 3, "down": 1, "rate": 2},
        lambda rng, t: (rng.gamma(3 * t) - rng.gamma(t)) / 2,
    ),
    ({"law": "lognorm", "s": 0.5, "scale": 0.9}, lambda rng, t: 0.9 * t * rng.lognormal(0, 0.5, len(t))),
]


@pytest.mark.parametrize("grid", [50, 70, 100, 200, 300])
def test_exponential_wear_meets_its_closed_form(grid):
    # With limit x, a cycle has 1 + Poisson(3x) periods, and ends in failure with chance e^(-3(2 - x)).
    limits = np.linspace(0, 2, 20_001)
    cycle = 0.9 * np.exp(-3 * limits * (1 - 0.9))
    costs = cycle * (40 + 60 * np.exp(-3 * (2 - limits))) / (1 - cycle)
    solution = solvers.solve(models.Wear(**BASE, grid=grid), tol=1e-9)
    (table,) = tables.Report(solution).tables
    assert solution.value == pytest.approx(costs.min(), abs=3 * solution.grid_error)
    assert solution.grid_error < 1e-3 * solution.value
    assert table.spans[0][1] == pytest.approx(limits[costs.argmin()], abs=2 / grid)


@pytest.mark.parametrize(("increment", "draw"), LAWS, ids=[law["law"] for law, _ in LAWS])
def test_the_example_earns_its_value_in_simulation(increment, draw):
    solution = studies.load("wear", {"increment": increment, "period": 1.5, "acceleration": 0.4}).solve()
    table = np.asarray(solution.policy).reshape(3, 202)
    rng, paths = np.random.default_rng(0), 20_000
    wear, last, total = np.zeros(paths), np.full(paths, 2), np.zeros(paths)

    def cost_rate(wear):
        return np.interp(wear, [0, 5, 10], [0, 10, 60]) + 200 * (wear == 10)

    for period in range(130):
        action = table[last, np.where(wear == 10, 201, np.rint(wear * 20).astype(int))]
        cost = 5 + 400 * (wear == 10) + np.array([0, 45, 150, 260])[action]
        wear = np.choose(action, [wear, np.maximum(wear - 2, 0), 0.3 * wear, 0])
        last = np.where(action > 0, action - 1, last)
        time = 1.5 * np.array([1.6, 1.25, 1])[last] * (1 + 0.04 * wear)
        worn = np.clip(wear + draw(rng, time), 0, 10)
        total += 0.95 ** (1.5 * period) * (cost + 1.5 * (cost_rate(wear) + cost_rate(worn)) / 2)
        wear = worn
    assert total.mean() == pytest.approx(solution.extrapolated, abs=3.5 * total.std() / np.sqrt(paths))


def test_there_is_a_table_for_each_last_maintenance():
    example = studies.load("wear").solve()
    assert [table.where["last"] for table in tables.Report(example).tables] == [
        "patch",
        "overhaul",
        "replace",
    ]
    never_new_again = models.Wear(**BASE | {"repairs": [{"name": "rebuild", "cost": 40, "ageing": 2}]})
    assert [table.where["last"] for table in tables.Report(solvers.solve(never_new_again)).tables] == [
        "new",
        "rebuild",
    ]


def test_a_repair_that_cannot_fix_a_failure_is_not_offered_for_one():
    repairs = [{"name": "oil", "cost": 0, "fixes_failure": False}, *BASE["repairs"]]
    policy = solvers.solve(models.Wear(**BASE | {"repairs": repairs})).policy
    assert [policy.action(last="oil", wear=wear) for wear in (1.9, "failed")] == ["oil", "replace"]


def test_one_number_is_a_flat_running_cost():
    plain, running = (solvers.solve(models.Wear(**BASE, running_costs=cost)).value for cost in (0, 7))
    assert running - plain == pytest.approx(7 / (1 - 0.9), abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"increment": {"law": "weiner"}}, "increment: there is no law 'weiner'; did you mean 'wiener'"),
        ({"increment": {"law": "gamma", "shape": 1, "rat": 1}}, "did you mean 'rate'"),
        ({"increment": {"law": "gamma", "shape": 1}}, "also needs rate"),
        ({"increment": {"law": "gamma", "shape": 1, "rate": -1}}, "increment: rate must be positive"),
        (
            {"increment": {"law": "gamma", "shape": "one", "rate": 1}},
            r"increment\.shape: should be a valid number",
        ),
        ({"increment": {"law": "lognorm", "s": -1}}, "outside those that lognorm allows"),
        ({"increment": {"law": "describe"}}, "no law"),
        ({"repairs": []}, "repairs: must have at least 1 entry"),
        ({"repairs": [{"name": "a", "cots": 1}]}, r"^repairs\.1\.cots: is unknown; did you mean 'cost'\?$"),
        ({"repairs": BASE["repairs"] * 2}, "'replace' is taken"),
        ({"repairs": [{"name": "a", "cost": 1, "fixes_failure": False}]}, "fixes_failure"),
        ({"running_costs": [[1, 1], [0, 2]]}, "increasing wear"),
    ],
)
def test_bad_parameters_are_named(change, message):
    with pytest.raises(mdp.InputError, match=message):
        models.Wear(**BASE | change)


class TestOtherCriteria:
    """With a limit x, a cycle lasts 1 + 3x periods on average, and fails with chance e^(-3(2 - x))."""

    limits = np.linspace(0, 2, 200_001)
    lengths, failures = 1 + 3 * limits, np.exp(-3 * (2 - limits))
    rates = (40 + 60 * failures) / lengths

    def test_the_average_is_per_unit_of_time(self):
        halves = {"period": 0.5, "increment": {"law": "gamma", "shape": 2, "rate": 3}}
        solution = solvers.solve(models.Wear(**BASE | halves, average=True))
        assert solution.value == pytest.approx(self.rates.min() / 0.5, abs=3 * solution.grid_error)

    def test_a_limit_on_the_failure_rate(self):
        solution = solvers.solve(models.Wear(**BASE, average=True, failure_limit=0.015))
        assert solution.gain == pytest.approx(
            self.rates[self.failures / self.lengths <= 0.015].min(), rel=2e-4
        )
        assert solution.constraints[0].achieved == pytest.approx(0.015)
        (table,) = tables.Report(solution).tables
        assert len(table.rows) == 4, "nothing, the one node where the choice is random, replace, failed"

    def test_a_horizon(self):
        # Two visits: the unit is new at the first, and is replaced at the second only if it has failed.
        solution = solvers.solve(models.Wear(**BASE, horizon=2))
        assert solution.value == pytest.approx(0.9 * 100 * np.exp(-6))
        assert [table.where["epoch"] for table in tables.Report(solution).tables] == [0, 1]

    def test_epochs_are_merged_only_on_request(self):
        solution = solvers.solve(models.Wear(**BASE, horizon=30))
        apart, merged = (tables.Report(solution, merge_epochs=own).tables for own in (None, True))
        assert [table.where["epoch"] for table in apart] == list(range(30))
        assert len(merged) < 30
        assert [
            table.spans
            for table in merged
            for _ in range(table.where["epoch_from"], table.where["epoch_to"] + 1)
        ] == [table.spans for table in apart]
