"""Each model beside its equations, written out as a plain recursion, and beside its own simulation."""

from functools import cache
from itertools import pairwise
from math import exp

import numpy as np
import papers
import pytest
from scipy import integrate, special, stats

from wearplan import mdp, models, solvers, studies, tables


@pytest.fixture(scope="module")
def spares():
    return solvers.solve(models.Spares())


def hat_weights(survival, nodes):
    """The chance of landing on each node, when a value is shared between its two neighbours."""
    reach = [integrate.quad(survival, low, high)[0] / (high - low) for low, high in pairwise(nodes)]
    return -np.diff([1, *reach, 0])


@pytest.mark.parametrize("name", ["spares", "technology", "leap", "road-milling"])
def test_an_example_states_its_models_defaults(name):
    model = studies.load(name).model
    assert model.model_dump() == type(model)().model_dump()


@pytest.mark.parametrize("model", [models.Spares(horizon=40), models.Technology(), models.Leap()], ids=type)
def test_a_model_earns_its_value_in_simulation(model):
    solution = solvers.solve(model, second_grid=False)
    found = solvers.simulate(model, solution, paths=10_000).value
    assert found.mean == pytest.approx(solution.value, abs=4 * found.standard_error + 5e-4 * solution.value)
    assert found.standard_error < 2e-3 * solution.value


class TestSpares:
    def test_the_value_and_the_first_table(self, spares):
        assert spares.value == pytest.approx(8740.2027, abs=1e-4)
        miss = {"epoch": 2, "newest": 3, "in_use": 2, "stock": 13, "broken": 0}
        assert papers.disagreements(spares.policy, papers.spares_cells()) == ([miss], 6544)

    def test_a_tiny_case_by_brute_force(self):
        last, generations, store, cargo = 5, 3, 4, 3

        def price(i, h):
            return 300 * 0.998 ** (i - 1) * 1.2 ** (h - 1)

        @cache
        def run(i, x, k, j, s):
            fails, arrives = (
                1 - exp(-9 * 0.9 ** (j - 1) * 2 / 52),
                (k < generations) * (1 - 0.6 * 0.999 ** (i - k)),
            )
            later = sum(
                stats.binom.pmf(n, 5 - x, fails) * chance * best(i + 1, x + n, k + step, j, s)
                for n in range(6 - x)
                for step, chance in enumerate((1 - arrives, arrives))
                if chance
            )
            return (x < 4) * (415 - 15 * exp(x)) * (1.5 - exp(0.05 * (1 - j))) - s + 0.98 * later

        @cache
        def best(i, x, k, j, s):
            if i > last:
                return 0
            life = sum(1 / n for n in range(2, 6 - x)) / sum(1 / n for n in range(2, 6))
            sale = 0.7 * 0.8 ** (k - j) * price(i, j) * life
            options = [run(i, x, k, j, s)]
            options += [run(i, x - n, k, j, s - n) - cost for n, cost in ((1, 80), (x, 120)) if x and s >= n]
            stocks = {h: min(store, s + cargo) if h == j else cargo for h in range(j, k + 1)}
            return max(*options, *(run(i, 0, k, h, left) + sale - price(i, h) for h, left in stocks.items()))

        sizes = {"horizon": last, "generations": generations, "capacity": store, "delivery": cargo}
        policy = solvers.solve(models.Spares(**sizes, price=300, failure_rate=9, quiet_chance=0.6)).policy
        for x, k, j, s in np.ndindex(6, generations + 1, generations + 1, store + 1):
            if 1 <= j <= k:
                assert policy.value(epoch=0, broken=x, newest=k, in_use=j, stock=s) == pytest.approx(
                    best(1, x, k, j, s)
                )

    def test_there_is_a_map_for_each_pair_of_generations_and_each_run_of_equal_epochs(self, spares):
        found = tables.Report(spares).tables
        pairs = [(k, j) for k in range(1, 6) for j in range(1, k + 1)]
        assert [(table.where["newest"], table.where["in_use"]) for table in found[:15]] == pairs
        choices = np.reshape(spares.policy, spares.policy.states.shape)
        for k, j in pairs:
            own = [table for table in found if (table.where["newest"], table.where["in_use"]) == (k, j)]
            lengths = [table.where["epoch_to"] + 1 - table.where["epoch_from"] for table in own]
            assert np.array_equal(
                np.repeat([t.choices for t in own], lengths, axis=0), choices[..., k - 1, j - 1]
            )
            assert not any(np.array_equal(a.choices, b.choices) for a, b in pairwise(own))

    def test_ignoring_change_earns_what_a_world_with_one_generation_does_but_for_resale(self):
        model = models.Spares(horizon=30, obsolescence=1, quiet_chance=0.8)
        found = solvers.compare(model, ["no-new-generation", "no-foresight"], paths=0)
        assert found["no-new-generation"].exact == pytest.approx(
            solvers.solve(models.Spares(horizon=30, generations=1)).value
        )
        assert 0 < found.gap("no-foresight") < found.gap("no-new-generation")

    def test_it_has_no_average(self):
        with pytest.raises(mdp.InputError, match="changes with time"):
            models.Spares(average=True)


class TestTechnology:
    def test_a_tiny_case_by_brute_force(self):
        nodes = np.arange(0.0, 13, 3)  # and one more position, failed

        def life(x):
            return (
                integrate.quad(lambda time: special.gammainc(time, 1.5 * (12 - x)), 0, 80)[0] if x < 12 else 0
            )

        @cache
        def wear_law(at, j):
            if at == 5:
                return np.eye(6)[5]
            law = stats.gamma(4.5 * 0.6 ** (j - 1), loc=nodes[at], scale=1 / 1.5)
            return np.append(hat_weights(law.sf, nodes) - np.eye(5)[4] * law.sf(12), law.sf(12))

        @cache
        def run(epoch, at, k, j):
            arrives = (k < 2) * (1 - 0.8 * 0.97 ** (epoch + 1 - k))
            later = sum(
                chance * p * best(epoch + 1, to, min(k + step, 2), j)
                for step, chance in enumerate((1 - arrives, arrives))
                for to, p in enumerate(wear_law(at, j))
            )
            return (120 * (1 - nodes[at] / 12) if at < 5 else -20) + 0.93 * later

        @cache
        def best(epoch, at, k, j):
            if epoch == 4:
                return 0
            x, prices = nodes[min(at, 4)], {h: 90 * 0.98**epoch * 1.1 ** (h - 1) for h in range(j, k + 1)}
            sale = 0.3 * 0.7 ** (k - j) * prices[j] * life(x) / life(0)
            options = [
                run(epoch, at, k, j),
                *(run(epoch, 0, k, h) + sale - price for h, price in prices.items()),
            ]
            return max(options + ([run(epoch, max(at - 1, 0), k, j) - 20 - 5 * x] if at < 5 else []))

        policy = solvers.solve(
            models.Technology(horizon=4, generations=2, grid=4, failure_level=12, price=90)
        ).policy
        for k, j in ((1, 1), (2, 1), (2, 2)):
            for at, wear in enumerate([0, 3, 6, 9, "12-", "failed"]):
                assert policy.value(epoch=0, newest=k, in_use=j, wear=wear) == pytest.approx(
                    best(0, at, k, j), rel=1e-5
                )

    def test_the_sources_findings(self):
        solution = solvers.solve(models.Technology(), second_grid=False)
        today = {(t.where["newest"], t.where["in_use"]): t for t in reversed(tables.Report(solution).tables)}
        actions = [solution.policy.actions[action] for action in today[1, 1].choices[:-1, 0]]
        assert actions == ["nothing", "repair", "nothing", "replace"]
        assert today[3, 1].spans[-2][0] < today[1, 1].spans[-2][0], (
            "a better generation brings the purchase forward"
        )


class TestLeap:
    def test_a_tiny_case_by_brute_force(self):
        rates, offers = np.arange(0.0, 11, 2), np.array([10.0, 22, 34])
        decay = [
            [
                hat_weights(lambda x, g=g, shape=shape: stats.gamma.cdf(g - x, shape, scale=1 / 3), rates)
                for g in rates
            ]
            for shape in (3, 1.8)
        ]

        def backup(later):
            """Values go by technology in use, rate, and offer; offer 0 is none yet."""
            run = np.array([[1], [1.15]])[..., None] * rates[:, None] + 0.9 * np.einsum(
                "tgh,tho->tgo", decay, later
            )
            options = run, run[:, [1, 2, 3, 4, 5, 5]] - 3, run[0, 5] - 16, run[1, 5] - [np.inf, *offers]
            return np.max(np.broadcast_arrays(*options), axis=0)

        values = np.zeros((2, 6, 4))
        for _ in range(400):
            values = backup(values)
        for epoch in (2, 1, 0):
            odds, time = 1.15**epoch / 9, epoch + 1
            law = stats.lognorm(0.3 * time**0.5, scale=20 * exp((-0.01 - 0.045) * time))
            values[..., 0] = (values[..., 0] + odds * values[..., 1:] @ hat_weights(law.sf, offers)) / (
                1 + odds
            )
            values = backup(values)
        solution = solvers.solve(
            models.Leap(horizon=3, grid=5, price_grid=2, price_volatility=0.3), second_grid=False
        )
        assert solution.values[0] == pytest.approx(values.ravel(), rel=1e-6)

    def test_no_forecast_beyond_n_overturns_a_settled_action(self):
        base = {"grid": 20, "price_grid": 3, "horizon": 25}
        forecast = solvers.solve(models.Leap(**base), second_grid=False).forecast
        assert (forecast.settled[0] < 0).any()
        assert (forecast.settled[-1][forecast.problem.possible] >= 0).all()
        changed = 0
        for length in (2, 5, 8, forecast.horizon):
            settled, firsts = forecast.settled[length - 1], []
            for chance, price in ((0, 20), (1, 10), (0.3, 34), (0.6, 15)):

                class Surprised(models.Leap):
                    def arrival(self, epoch, length=length, chance=chance):
                        return super().arrival(epoch) if epoch < length else chance

                    def price_law(self, epoch, length=length, price=price):
                        return super().price_law(epoch) if epoch <= length else price

                    def futures(self, state):
                        return []

                firsts.append(solvers.solve(Surprised(**base), second_grid=False).policy[0])
                assert np.array_equal(firsts[-1][settled >= 0], settled[settled >= 0])
            changed += np.ptp(firsts, axis=0).sum()
        assert changed, "none of these futures mattered, so the test could not fail"

    def test_solve_shows_the_forecast(self, run, folder):
        result = run(
            "solve", "leap", "--set", "grid=20", "--out", "out", "--format", "csv,json,html,xlsx,md,tex"
        )
        assert "undecided" in result.stdout
        assert "Forecast horizon" in result.stdout
        assert (
            (folder / "out/forecast.csv")
            .read_text()
            .startswith("forecast_from,forecast_to,in_use,offer,rate_from")
        )
        for name in ("tables.json", "report.html", "tables.md", "tables.tex"):
            assert "undecided" in (folder / "out" / name).read_text()
