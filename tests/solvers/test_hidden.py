import json
import warnings

import numpy as np
import pytest
from beliefs import random_arrays, random_problem, tiger, tree_search

from wearplan import mdp, solvers, tables

METHODS = ["point_based", "belief_grid", "qmdp"]
TIGER = 19.371368  # by pomdp-solve


def quietly(problem, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=mdp.ConvergenceWarning):
        return solvers.solve(problem, *arguments, **options)


@pytest.mark.parametrize("seed", range(6))
def test_every_interval_holds_the_optimum_of_a_tree_search(seed):
    moves, senses, costs, start = random_arrays(seed)
    best = tree_search(moves, senses, costs, start, 3, 4, 0.9)
    problem = random_problem(seed, horizon=4, discount=0.9)
    for method in METHODS:
        solution = quietly(problem, method, resolution=4 if method == "belief_grid" else None)
        assert solution.perfect - 1e-9 <= solution.lower <= best <= solution.upper
    assert solvers.solve(problem).value == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_discounted_interval_holds_the_optimum_at_any_time(seed):
    moves, senses, costs, start = random_arrays(seed, seen=1)
    best, rest = tree_search(moves, senses, costs, start, 3, 7, 0.3), 0.3**7 / 0.7
    for trials in (1, 2, None):
        solution = quietly(random_problem(seed, seen=1, discount=0.3), max_iter=trials)
        assert solution.lower <= best + 10 * rest
        assert solution.upper >= best - 3 * rest
    assert solution.upper - solution.lower <= 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_the_policy_earns_what_the_interval_says(method):
    problem = random_problem(7, discount=0.9)
    solution = quietly(problem, method, tol=0.01)
    found = solvers.simulate(problem, solution, seed=5).value
    assert (
        solution.lower - 4 * found.standard_error <= found.mean <= solution.upper + 4 * found.standard_error
    )


def test_the_tiger_has_its_known_value_and_thresholds():
    solution = solvers.solve(tiger())
    assert solution.lower <= TIGER <= solution.upper <= solution.lower + 1e-3
    assert solution.policy.action([[0.5, 0.5], [0.95, 0.05], [0.97, 0.03]]) == [
        "listen",
        "listen",
        "open right",
    ]
    assert solvers.solve(tiger(horizon=6, discount=0.95)).value == pytest.approx(4.428531, abs=1e-6)


def test_nested_grids_tighten_the_bound():
    bounds = [quietly(tiger(), resolution=resolution).upper for resolution in (1, 2, 8, 32, 256)]
    assert bounds == sorted(bounds, reverse=True)
    assert TIGER <= bounds[-1] < TIGER + 0.2 < bounds[0]


def test_a_vast_grid_is_refused_with_its_size_and_the_alternative():
    with pytest.raises(mdp.TooLargeError, match=r"40 hidden states has about 10\^\d+ beliefs.*point_based"):
        solvers.solve(random_problem(0, seen=1, hidden=40, discount=0.9), resolution=50)


def test_a_search_cut_short_warns_and_gives_its_interval():
    with pytest.warns(mdp.ConvergenceWarning, match="time limit.*optimum is between"):
        solution = solvers.solve(
            random_problem(0, seen=1, hidden=12, discount=0.99), tol=1e-12, time_limit=0.2
        )
    assert solution.lower <= solution.value <= solution.upper
    assert not solution.converged


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (tiger(), {"method": "value_iteration"}, "no method 'value_iteration' for a POMDP"),
        (tiger(), {"method": "qmdp", "resolution": 3}, "is for the method"),
        (tiger(average=True), {"method": "point_based"}, "only the method"),
        (tiger().mdp, {"method": "qmdp"}, "nothing is hidden"),
        (tiger().mdp, {"resolution": 3}, "nothing is hidden"),
    ],
)
def test_a_method_must_suit_the_problem(problem, options, message):
    with pytest.raises(mdp.InputError, match=message):
        solvers.solve(problem, **options)


class TestCompare:
    def test_information_is_valued_by_its_closed_forms(self):
        comparison = solvers.compare(tiger(), paths=0)
        worth = {"readings": TIGER + 1 / 0.05, "perfect_readings": 10 / 0.05 - TIGER}
        assert comparison.information == pytest.approx(worth, abs=2e-3)
        content = json.loads(tables.ComparisonReport(comparison).export("json"))
        assert content["lower"] <= TIGER <= content["upper"]
        assert content["information"] == comparison.information

    def test_a_rule_on_the_belief_is_tuned_by_simulation(self):
        def decide(state, doubt):
            return (
                "listen" if state.belief.min() > doubt else ["open right", "open left"][state.belief.argmax()]
            )

        rule = mdp.Rule("careful", decide, doubt=[0.001, 0.1, 0.3])
        comparison = solvers.compare(tiger(horizon=15), [rule], paths=400)
        assert comparison["careful"].parameters == {"doubt": 0.1}
        assert not comparison["careful"].tuning.exact
        report = tables.ComparisonReport(comparison)
        assert "The readings are worth" in str(report)
        assert b"Value of information" in report.export("html")

    def test_a_rule_on_the_belief_needs_something_hidden(self):
        with pytest.raises(mdp.InputError, match="nothing is hidden"):
            solvers.compare(tiger().mdp, [lambda state: state.belief.argmax(axis=1)])


class TestTrack:
    def test_the_history_gives_the_belief_and_the_action(self):
        growl = {"action": "listen", "reading": "left"}
        found = solvers.track(solvers.solve(tiger()), [growl, {"action": "listen"}, growl])
        assert found.estimates["state"]["left"] == pytest.approx(0.85**2 / (0.85**2 + 0.15**2))
        assert (found.action, found.life) == ("open right", None)

    def test_the_life_of_a_constant_hazard_is_geometric(self):
        moves = [[[0.9, 0.1], [0, 1]], [[1, 0], [1, 0]]]
        problem = mdp.POMDP(
            moves, np.eye(2), costs=[[0, 5], [9, 5]], states=["good", "failed"], start="good", discount=0.9
        )
        life = solvers.track(solvers.solve(problem), [{"action": 0, "reading": 0}]).life
        assert life.mean == pytest.approx(10, rel=1e-3)
        assert life[1:] == tuple(np.ceil(np.log([0.95, 0.5, 0.05]) / np.log(0.9)))

    @pytest.mark.parametrize(
        ("history", "message"),
        [
            ([{"action": "listen", "reading": side} for side in ("left", "right")], "Step 2 .*impossible"),
            ([{"action": "listen", "readng": "left"}], "Step 1 .*did you mean 'reading'"),
            ([{"reading": "left"}], "no action"),
            ("history.csv", "list of dicts"),
        ],
    )
    def test_a_bad_history_names_its_step(self, history, message):
        with pytest.raises(mdp.InputError, match=message):
            solvers.track(solvers.solve(tiger(accuracy=1)), history)
