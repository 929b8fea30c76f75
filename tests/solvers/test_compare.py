from itertools import product

import numpy as np
import pytest
from renewal import Unit

from wearplan import mdp, models, solvers

CRITERIA = [{"discount": 0.9}, {"average": True}]


def exact(model, policy):
    return solvers.compare(model, {"it": policy}, paths=0)["it"].exact


def arrays(seed, states=4):
    rng = np.random.default_rng(seed)
    return rng.dirichlet(np.ones(states), (2, states)), rng.uniform(0, 10, (states, 2))


def twice_running(state, seen):
    """Act on the second visit in a row to an odd state."""
    odd = state.state % 2 == 1
    return (odd & (seen == 1)).astype(int), odd & (seen == 0)


class TestRules:
    @pytest.mark.parametrize("criterion", CRITERIA)
    def test_the_standard_rules_meet_their_closed_forms(self, criterion):
        unit = Unit(grid=200, **criterion)
        assert exact(unit, ("threshold", {"limit": 3.0125})) == pytest.approx(
            unit.threshold_cost(3.0125), rel=2e-4
        )
        assert exact(unit, ("age", {"age": 4})) == pytest.approx(unit.age_cost(4), rel=2e-4)
        assert exact(unit, "run to failure") == pytest.approx(unit.threshold_cost(5), rel=2e-4)

    def test_periodic_work_keeps_its_dates_after_a_failure_and_age_does_not(self):
        for rule, settings, keeps in (("periodic", {"every": 6}, True), ("age", {"age": 6}, False)):
            trace = solvers.simulate(Unit(discount=0.7), (rule, settings), paths=2).traces[0]
            planned = [
                k for k, action in enumerate(trace.actions) if action == "replace" and not trace.failed[k]
            ]
            assert any(trace.failed)
            assert all(visit % 6 == 0 for visit in planned) == keeps

    def test_a_falling_axis_has_its_limit_from_above(self):
        class Draining(Unit):
            def axes(self):
                return [mdp.Continuous("wear", -5, 0, self.grid, below="failed")]

            def start(self):
                return {"wear": 0}

            def decay(self, state):
                return {"wear": state.wear - mdp.Gamma(1, 1)}

        unit = Draining(discount=0.9)
        assert exact(unit, ("threshold", {"limit": -3.05})) == pytest.approx(
            unit.threshold_cost(3.05), rel=2e-3
        )

    def test_a_function_of_one_state_is_as_good_as_one_of_arrays(self):
        def plain(state):
            return "replace" if state.has_failed() or state.wear > 3.05 else "run"

        def counting(state, age):
            return ("replace", 1) if age == 3 or not state.allows("run") else ("run", age + 1)

        policies = {"a": plain, "b": lambda state: state.wear > 3.05}
        policies |= {"c": mdp.Rule("c", counting, memory=0), "d": ("age", {"age": 3})}
        found = solvers.compare(Unit(discount=0.7), policies, paths=200)
        for one, other in ("ab", "cd"):
            assert found[one].exact == found[other].exact
            assert found[one].simulation.value == found[other].simulation.value

    @pytest.mark.parametrize("seed", range(3))
    @pytest.mark.parametrize("criterion", [*CRITERIA, {"horizon": 5, "discount": 0.9, "terminal": 7}])
    def test_memory_is_scored_as_the_chain_written_out_is(self, seed, criterion):
        transitions, costs = arrays(seed)
        chain, paid = np.zeros((2, 4, 2, 4)), np.zeros((2, 4))
        for seen, state in product(range(2), range(4)):
            action = int(state % 2 and seen)
            chain[seen, state, int(state % 2 and not seen)], paid[seen, state] = (
                transitions[action, state],
                costs[state, action],
            )
        written_out = solvers.solve(mdp.MDP([chain.reshape(8, 8)], costs=paid.ravel(), **criterion))
        rule = mdp.Rule("twice", twice_running, memory=0)
        assert exact(mdp.MDP(transitions, costs=costs, **criterion), rule) == pytest.approx(
            written_out.value, rel=1e-5
        )

    def test_a_memory_of_two_numbers_on_independent_units(self):
        transitions, costs = arrays(0, 3)
        joint = np.add.outer(costs, costs).transpose(0, 2, 1, 3).reshape(9, 4)
        pair = mdp.MDP(mdp.Independent(transitions, transitions), costs=joint, discount=0.8)

        def both(state, ages):
            return 2 * (ages[0] == 2) + (ages[1] == 3), (ages[0] % 2 + 1, ages[1] % 3 + 1)

        unit = mdp.MDP(transitions, costs=costs, discount=0.8)
        apart = sum(exact(unit, ("periodic", {"every": every})) for every in (2, 3))
        assert exact(pair, mdp.Rule("both", both, memory=(0, 0))) == pytest.approx(apart, rel=1e-5)

    def test_a_rule_that_remembers_too_much_is_only_simulated(self):
        def smoothed(state, mean):
            return state.has_failed() | (state.wear >= 3), 0.9 * mean + 0.1 * state.wear

        unit, rule = Unit(discount=0.7), mdp.Rule("smoothed", smoothed, memory=0)
        found = solvers.compare(unit, [rule], paths=4000)
        assert found["smoothed"].exact is None
        assert found["smoothed"].value == pytest.approx(unit.threshold_cost(3), rel=0.05)
        assert found.gap("smoothed") == found.simulated_gap("smoothed").mean
        with pytest.raises(mdp.InputError, match="remembers too much"):
            exact(unit, rule)

    def test_a_rule_may_read_the_epoch_of_a_horizon(self):
        transitions, costs = arrays(1)
        problem = mdp.MDP(transitions, costs=costs, horizon=3)
        table = np.repeat([[0], [1], [0]], 4, axis=1)
        assert exact(problem, lambda state: state.epoch == 1) == solvers.evaluate(problem, table).value

    def test_classes_that_a_rule_never_reaches_do_not_spoil_its_average(self):
        problem = mdp.MDP([np.eye(2), [[1, 0], [1, 0]]], costs=[[1, 3], [5, 3]], average=True)
        assert exact(problem, [0, 0]) == pytest.approx(1)

    def test_evaluate_takes_a_function(self):
        unit = Unit(discount=0.9)
        assert solvers.evaluate(unit, lambda state: state.wear > 3.05).value == pytest.approx(
            unit.threshold_cost(3.05), rel=2e-3
        )


class TestComparison:
    def test_with_no_list_the_usual_rules_stand_beside_the_optimum(self):
        unit = Unit(discount=0.8)
        found = solvers.compare(unit, paths=2000)
        assert list(found.to_pandas().index) == ["optimum", "run-to-failure", "age", "periodic", "threshold"]
        assert found["age"].parameters["age"] == min(range(1, 12), key=unit.age_cost)
        assert found.gap("threshold") == pytest.approx(0, abs=1e-4), "a control limit is optimal here"
        assert 0 < found.gap("age") < found.gap("periodic") < found.gap("run-to-failure")
        assert not any(score.disagrees for score in found.scores)

    def test_a_coarse_grid_is_caught_out(self):
        with pytest.warns(mdp.WearplanWarning, match="optimum: the two scores disagree: 4976"):
            optimum = solvers.compare(models.Road(grid=10), [])["optimum"]
        assert optimum.disagrees
        assert optimum.simulation.value.mean == pytest.approx(5271.4, abs=25)

    @pytest.mark.parametrize(
        "criterion",
        [*CRITERIA, {"horizon": 4, "discount": 0.9}, {"average": True, "durations": [[1, 2]] * 4}],
    )
    @pytest.mark.parametrize("amounts", ["costs", "rewards"])
    def test_the_differences_add_up_to_the_gap(self, criterion, amounts):
        transitions, costs = arrays(2)
        problem = mdp.MDP(transitions, **{amounts: costs}, **criterion)
        policies = {"a": [0, 1, 0, 1], "b": [1, 1, 0, 0]}
        values = {name: solvers.evaluate(problem, policy).value for name, policy in policies.items()}
        values["optimum"] = solvers.solve(problem).value
        for against in values:
            found = solvers.compare(problem, policies, against=against, paths=0)
            for name in values.keys() - {against}:
                gap = (values[name] - values[against]) * (1 if amounts == "costs" else -1)
                assert found.gap(name) == pytest.approx(gap, abs=1e-3)
                assert found[name].differences.shares.sum() == pytest.approx(gap, abs=1e-3)

    def test_the_differences_of_a_total(self):
        problem = mdp.MDP([[[0.5, 0.5], [0, 1]], [[0.9, 0.1], [0, 1]]], costs=[[1, 1], [0, 0]], discount=1)
        found = solvers.compare(problem, {"slow": [1, 0]}, paths=0)
        assert found["slow"].differences.shares == pytest.approx([10 - 2, 0], abs=1e-4)

    @pytest.mark.parametrize(
        ("criterion", "annuity"),
        [
            ({"discount": 0.9}, 0.1),
            ({"average": True}, 1),
            ({"horizon": 8}, 1 / 4),
            ({"horizon": 8, "discount": 0.9}, 1 / sum(0.9**year for year in range(4))),
        ],
    )
    def test_the_steady_payment_that_a_value_is_worth(self, criterion, annuity):
        law, repairs = {"law": "gamma", "shape": 1, "rate": 1}, [{"name": "replace", "cost": 1}]
        model = models.Wear(increment=law, repairs=repairs, failure_level=3, period=0.5, grid=5, **criterion)
        assert solvers.compare(model, [], paths=0)["optimum"].annuity == pytest.approx(annuity)

    def test_a_policy_may_have_its_own_prices(self):
        unit, blind = Unit(discount=0.9, grid=200), Unit(discount=0.9, inspection_cost=0)
        assert exact(unit, ("age", {"age": 3, "inspection_cost": 0})) == pytest.approx(
            blind.age_cost(3), rel=2e-4
        )

    def test_a_table_from_another_grid_and_range(self):
        table = solvers.solve(Unit(discount=0.9, level=4, grid=40)).policy
        limit = np.asarray(table).argmax() / 10 - 0.05
        unit = Unit(discount=0.9, grid=50)
        assert exact(unit, table) == pytest.approx(unit.threshold_cost(limit), rel=2e-3)

    def test_limits_are_kept_by_tuning_and_named_where_broken(self):
        law, repairs = {"law": "gamma", "shape": 1, "rate": 1}, [{"name": "replace", "cost": 10}]
        model = models.Wear(
            increment=law, repairs=repairs, failure_level=5, average=True, failure_limit=0.02, grid=50
        )
        with pytest.warns(mdp.WearplanWarning, match="run-to-failure: breaks the limit on failures: 0.166"):
            found = solvers.compare(model, ["threshold", "run-to-failure"], paths=300, periods=200)
        allowed = [x for x in np.arange(0.05, 5, 0.1) if np.exp(x - 5) / (1 + x) <= 0.02]
        assert found["threshold"].parameters["limit"] == pytest.approx(max(allowed), abs=0.02)
        assert found.gap("run-to-failure") < 0 < found.gap("threshold")
        assert found["optimum"].simulation.failures.mean == pytest.approx(0.02, rel=0.15)

    @pytest.mark.parametrize(
        ("policies", "options", "message"),
        [
            (["treshold"], {}, "no policy 'treshold'; did you mean 'threshold'"),
            ([("age", {"agee": 3})], {}, "has a parameter 'agee'; did you mean 'age'"),
            ([("age", {"age": 0})], {}, "age must be a whole number of periods"),
            ([("age", {"action": "mend", "age": 2})], {}, "no action 'mend'"),
            ([("threshold", {"limit": "high"})], {}, "the limit on wear must be a number"),
            (["age", "age"], {}, "Two policies are called 'age'"),
            ([], {"against": "today"}, "no policy 'today'"),
            ([], {"tune": {"level": None}}, "level has no usual range"),
            ([], {"toll": 1e-3}, "no option 'toll'; did you mean 'tol'"),
            (
                [mdp.Rule("odd", lambda state, age: "run", memory=0)],
                {},
                "odd: a rule with memory must return a pair",
            ),
            ([mdp.Policy([0], states=["x"], actions=["run"])], {}, "does not fit this model"),
        ],
    )
    def test_bad_input_is_named(self, policies, options, message):
        with pytest.raises(mdp.InputError, match=message):
            solvers.compare(Unit(discount=0.5, grid=5), policies, paths=0, **options)


class TestUsersFunctions:
    def test_numpy_on_one_state_is_not_taken_for_array_code(self):
        unit = Unit(discount=0.9)
        expected = exact(unit, ("threshold", {"limit": 3.05}))
        assert (
            exact(unit, lambda state: "replace" if np.max([state.wear, 0 * state.wear]) > 3.05 else "run")
            == expected
        )
        assert (
            exact(unit, lambda state: (np.linalg.norm([state.wear]) > 3.05) | state.has_failed()) == expected
        )
        assert exact(unit, lambda state: state.wear.is_integer() * 0 + (state.wear > 3.05)) == expected

    def test_further_arguments_are_parameters(self):
        def today(state, limit, margin=1):
            return state.wear > limit + margin

        unit = Unit(discount=0.9)
        assert exact(unit, (today, {"limit": 2.05})) == exact(unit, ("threshold", {"limit": 3.05}))
        assert solvers.tune(unit, today, {"limit": np.array([0.05, 2.05, 3.55])}).best == {"limit": 2.05}
        for policy in (today, (today, {"limit": np.nan})):
            with pytest.raises(mdp.InputError, match="limit needs a value"):
                exact(unit, policy)
        with pytest.raises(mdp.InputError, match="must take the state, the memory and the parameters"):
            mdp.Rule("short", lambda state: 0, memory=0)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (Unit(discount=0.9), {"average": True}),
        (Unit(discount=0.9), {"discount": [0.5, 0.9]}),
        (models.Road(grid=4, horizon=5), {"period": mdp.Between(1, 3)}),
        (models.Road2012(grid=4), {"period": 3}),
    ],
)
def test_values_that_weigh_time_differently_are_not_compared(model, settings):
    with pytest.raises(mdp.InputError, match="the values cannot be compared"):
        exact(model, ("optimum", settings))


def test_periods_of_many_lengths_have_no_steady_payment():
    class Uneven(Unit):
        def duration(self, state):
            return 1 + state.wear

    assert solvers.compare(Uneven(horizon=3), [], paths=0)["optimum"].annuity is None
