"""Costs and chances of very different sizes in one problem. The truth is found in rational arithmetic."""

import numpy as np
import pytest
import scipy.sparse as sp
from rational import CRITERIA, Rational, lopsided, wild, with_a_rare_limit, worst_error
from reference import METHODS, dense, maze, policy_values
from storages import STORAGES, stored_problem

from wearplan import mdp, solvers, studies

each_method = pytest.mark.parametrize("method", METHODS)
WAIT = [[0.8, 0.2, 0, 0], [0, 0.7, 0.3, 0], [0, 0, 0.5, 0.5], [0, 0, 0, 1]]
REPLACE = [[1, 0, 0, 0]] * 4


def assert_right(solution, exact):
    assert solution.converged
    for truth in (exact.optimum(), exact.earned(solution.policy)):
        assert worst_error(solution, truth) <= 1e-6
        assert abs(solution.value - truth[0]) <= solution.error_bound <= 1e-6 * abs(truth[0])


@each_method
@pytest.mark.parametrize("criterion", CRITERIA)
def test_each_value_is_right_to_its_own_size_and_the_policy_earns_it(method, criterion):
    for seed in range(20 if method == "auto" else 2):
        arguments = lopsided(seed, criterion)
        assert_right(solvers.solve(mdp.MDP(**arguments), method), Rational(**arguments))


@pytest.mark.parametrize(("method", "seeds"), [("auto", range(60)), ("linear_programming", [222, 1594])])
def test_with_every_figure_at_its_own_magnitude(method, seeds):
    for arguments in map(wild, seeds):
        solution, exact = solvers.solve(mdp.MDP(**arguments), method), Rational(**arguments)
        if exact.optimum()[0]:
            assert_right(solution, exact)
        else:
            assert solution.value == 0


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_values_of_a_given_policy_are_right_to_their_own_size(criterion):
    for seed in range(8):
        arguments = lopsided(seed, criterion)
        policy = np.zeros(len(arguments["costs"]), dtype=int)
        scored = solvers.evaluate(mdp.MDP(**arguments), policy)
        assert worst_error(scored, Rational(**arguments).earned(scored.policy)) <= 1e-6


@each_method
@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e30])
@pytest.mark.parametrize("for_ever", [False, True])
def test_a_penalty_that_can_be_avoided_changes_nothing(method, penalty, for_ever):
    replace = [*REPLACE[:3], WAIT[3] if for_ever else REPLACE[3]]
    costs = [[0, 20], [2, 20], [6, 20], [penalty, penalty]]
    solution = solvers.solve(mdp.MDP([WAIT, replace], costs=costs, discount=0.95), method)
    assert solution.value == pytest.approx(50.5223, abs=1e-4)
    assert list(solution.policy)[:3] == [0, 0, 1]
    assert solution.policy.extra_costs[0, 1] == pytest.approx(20 - 0.05 * 50.5223, abs=1e-3)


@pytest.mark.parametrize("storage", STORAGES)
def test_on_every_storage(storage):
    for seed in range(4):
        stored, plain, costs = stored_problem(storage, seed, density=0)
        costs = np.abs(costs) * np.where(np.arange(len(costs)) == len(costs) - 1, 1e15, 1)[:, None]
        assert_right(solvers.solve(mdp.MDP(stored, costs=costs, discount=0.9)), Rational(plain, costs, 0.9))


@pytest.mark.parametrize(
    ("shape", "cost"), [({}, 4534.68), ({"increment.shape": 8, "increment.rate": 8}, 782.38)]
)
def test_a_failure_that_costs_a_billion(shape, cost):
    """The costs are from policy iteration with exact linear solves."""
    problem = studies.load("wear", {"failure_cost": 1e9, **shape}).model.problem()
    solution = solvers.solve(problem, second_grid=False)
    moves = problem.chain(solution.policy).matrix.toarray()
    paid = problem.costs[np.arange(problem.n_states), solution.policy]
    earned = problem.start @ np.linalg.solve(np.eye(problem.n_states) - problem.discount * moves, paid)
    assert [solution.value, earned] == pytest.approx([cost, cost], abs=0.01)
    assert solution.error_bound <= 1e-6 * cost


def test_a_prize_so_far_off_that_the_start_is_worth_next_to_nothing():
    ahead = sp.eye_array(61, k=1).tolil()
    ahead[60, 60] = 1
    solution = solvers.solve(mdp.MDP([sp.eye_array(61), ahead], rewards=np.arange(61) == 60, discount=0.4))
    assert solution.values == pytest.approx(0.4 ** np.arange(60, -1, -1) / 0.6, rel=1e-6, abs=0)
    assert set(solution.policy[:60]) == {1}


@pytest.mark.parametrize("criterion", [{"discount": 0.9}, {"discount": 1}, {"horizon": 40, "discount": 0.9}])
def test_with_a_figure_of_zero_the_smallest_cost_stands_in(criterion):
    matrices, costs = maze(4)
    solution = solvers.solve(mdp.MDP(matrices, costs=1e-9 * costs, start=15, **criterion))
    assert (solution.converged, solution.value) == (True, 0)
    if criterion == {"discount": 0.9}:
        truth = policy_values(dense(matrices), np.tile(1e-9 * costs[:, None], 4), 0.9, solution.policy)
        assert solution.values == pytest.approx(truth, rel=1e-6, abs=1e-20)


@pytest.mark.parametrize("criterion", [{"discount": 0.5}, {"discount": 1}, {"horizon": 3}])
def test_where_huge_costs_cancel_no_proof_is_claimed(criterion):
    back = -1e15 / criterion.get("discount", 1)
    problem = mdp.MDP([np.eye(3)[[1, 2, 2]]], costs=[1e15 + 1000, back, 0], **criterion)
    with pytest.warns(mdp.ConvergenceWarning, match="rounding"):
        solution = solvers.solve(problem)
    assert abs(solution.value - 1000) <= solution.error_bound


def test_a_cheap_cycle_beside_a_huge_cost_is_not_said_to_cancel():
    linger, leave = np.eye(3), [[0, 0, 1]] * 3
    solution = solvers.solve(mdp.MDP([linger, leave], costs=[[1e-3, 5], [1e15, 1e15], [0, 0]], discount=1))
    assert (solution.value, solution.policy[0]) == (pytest.approx(5), 1)


def test_a_huge_terminal_cost_elsewhere_settles_no_first_decision():
    # Whether to pay 1 now for state 1 or nothing for state 2 depends on their values, each from 0 to 5.
    moves = [np.eye(4)[[1, 1, 2, 3]], np.eye(4)[[2, 1, 2, 3]]]
    problem = mdp.MDP(moves, costs=[[1, 0], [0, 0], [0, 0], [1e12, 1e12]], horizon=1)
    assert solvers.forecast_horizon(problem, low=0, high=5).settled[0, 0] == -1


class TestRareLimits:
    RARE = mdp.MDP(
        [[[1 - 1e-9, 1e-9], [1, 0]], [[1 - 1e-11, 1e-11], [1, 0]]],
        costs=[[1, 10], [0, 0]],
        discount=0.95,
        constraints=[mdp.Constraint("failures", [0, 1], at_most=2e-9)],
        actions=["run", "guard"],
    )

    @each_method
    def test_a_limit_of_two_in_a_billion(self, method):
        running = (2e-9 / 19 - 1e-11) / (1e-9 - 1e-11)  # failures are 19 times the chance in one step
        solution = solvers.solve(self.RARE, method)
        assert solution.value == pytest.approx(20 * (10 - 9 * running))
        assert solution.policy.chances(0)["run"] == pytest.approx(running)
        assert solution.constraints[0].met
        assert solution.constraints[0].achieved == pytest.approx(2e-9, rel=1e-7, abs=0)

    def test_a_policy_that_breaks_it_is_not_said_to_keep_it(self):
        standing = solvers.evaluate(self.RARE, ["run", "run"], tol=0.5).constraints[0]
        assert (standing.met, standing.achieved) == (False, pytest.approx(1.9e-8, rel=1e-6, abs=0))

    @pytest.mark.parametrize("average", [False, True])
    def test_the_optimum_is_the_best_mixture_or_there_is_none(self, average):
        refused = 0
        for seed in range(12):
            arguments, amounts, most = with_a_rare_limit(seed, average)
            most *= 1e-9 if seed == 0 else 1
            problem = mdp.MDP(**arguments, constraints=[mdp.Constraint("failures", amounts, at_most=most)])
            exact = Rational(**arguments)
            if (best := exact.under_one_limit(amounts, most)) is None:
                refused += 1
                with pytest.raises(mdp.InfeasibleError):
                    solvers.solve(problem)
                continue
            solution = solvers.solve(problem)
            policy = solution.policy.probabilities if solution.policy.randomised else solution.policy
            assert abs(solution.value - best) <= solution.error_bound <= 1e-6 * best
            assert exact.earned(policy)[0] <= best * (1 + 1e-6)
            achieved = float(exact.earned(policy, amounts)[0])
            assert solution.constraints[0].achieved == pytest.approx(achieved, rel=1e-6, abs=0)
            assert achieved <= most * (1 + 1e-7)
        assert 0 < refused < 6

    def test_an_availability_of_nine_nines_is_judged_by_what_it_leaves(self):
        moves = [[[1 - 1e-8, 1e-8], [1, 0]], [[1 - 1e-10, 1e-10], [1, 0]]]
        floor = mdp.Constraint("availability", [1, 0], at_least=1 - 1e-9)
        problem = mdp.MDP(moves, costs=[[1, 10], [0, 0]], average=True, constraints=[floor])
        assert not solvers.evaluate(problem, [0, 0]).constraints[0].met
        assert solvers.solve(problem).gain == pytest.approx(10 - 9 * 0.9 / 9.9)

    def test_a_limit_of_zero(self):
        never = mdp.Constraint("failures", [0, 0, 0, 1], at_most=0)
        costs = [[0, 20], [2, 20], [0, 20], [1, 1]]
        solution = solvers.solve(mdp.MDP([WAIT, REPLACE], costs=costs, discount=0.95, constraints=[never]))
        assert (solution.value, solution.constraints[0].achieved) == (pytest.approx(50.5223, abs=1e-4), 0)

    def test_a_limit_just_out_of_reach_is_refused_in_plain_words(self):
        model = studies.load("wear", {"grid": 50, "failure_limit": 1e-7}).model
        with pytest.raises(mdp.InfeasibleError, match=r"at most 1e-07, but can only range from 8\.22\d*e-07"):
            solvers.solve(model)


class Hazard(mdp.DecayModel):
    """New at every visit. It fails in a period if an exponential gain passes 32."""

    wait: int = 1

    def axes(self):
        return [mdp.Continuous(name, 0, 32, 8, above="failed") for name in ("first", "second")]

    def actions(self, state):
        return [mdp.Action("renew", effect={"first": 0, "second": 0}, wait=self.wait)]

    def decay(self, state):
        return {name: getattr(state, name) + mdp.Gamma(1, 1) for name in ("first", "second")}

    def visit_cost(self, state):
        return 1 + 1e14 * state.is_at("first", "failed")


class SeparateHazards(Hazard):
    independent = True


@pytest.mark.parametrize("kind", [Hazard, SeparateHazards])
def test_a_failure_less_likely_than_the_tail_is_still_paid_for(kind):
    assert solvers.solve(kind(average=True), second_grid=False).gain == pytest.approx(1 + 1e14 * np.exp(-32))
    # Over two periods, the gain is put on the grid in between.
    coarse, fine = (kind(average=True, wait=2, tail=tail) for tail in (1e-10, 1e-14))
    gains = [2 * solvers.solve(model, second_grid=False).gain - 1 for model in (coarse, fine)]
    assert min(gains) > 2 * 1e14 * np.exp(-32)
