import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from hiive.mdptoolbox.mdp import PolicyIteration
from hypothesis import given
from hypothesis import strategies as st
from reference import METHODS, brute_force, dense, exact_policy_values, maze, policy_values, random_problem

from wearplan import mdp, solvers
from wearplan.solvers.engine import threads

each_method = pytest.mark.parametrize("method", METHODS)


@each_method
@given(
    seed=st.integers(0, 10**6),
    states=st.integers(1, 5),
    actions=st.integers(1, 3),
    density=st.sampled_from([0, 0.3, 1]),
    discount=st.sampled_from([0, 0.3, 0.9, 0.99]),
    tol=st.sampled_from([0.1, 1e-3, 1e-9]),
    post_decision=st.booleans(),
)
def test_values_and_policy_are_within_the_bound_of_brute_force(
    method, seed, states, actions, density, discount, tol, post_decision
):
    rng = np.random.default_rng(seed)
    transitions, costs = random_problem(seed, states, actions, density)
    costs[:, 1:][rng.random((states, actions - 1)) < 0.3] = np.inf
    stored = transitions
    if post_decision:
        decay = random_problem(seed + 1, states, 1, density)[0][0]
        stored, transitions = mdp.PostDecision(transitions, decay), transitions @ decay
    solution = solvers.solve(mdp.MDP(stored, costs=costs, discount=discount), method, tol)

    best = brute_force(transitions, costs, discount)
    assert solution.converged
    assert solution.error_bound <= tol * np.abs(best).max()
    for truth in (best, policy_values(transitions, costs, discount, solution.policy)):
        assert np.abs(solution.values - truth).max() <= solution.error_bound


@each_method
@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_the_policy_iteration_of_mdptoolbox(method, seed):
    transitions, rewards = random_problem(seed, 60, 7, density=0.05)
    peer = PolicyIteration(transitions, rewards, 0.97)
    peer.run()
    solution = solvers.solve(mdp.MDP(transitions, rewards=rewards, discount=0.97), method, tol=1e-9)
    assert solution.values == pytest.approx(peer.V, rel=1e-8)
    assert tuple(solution.policy) == peer.policy


@each_method
@pytest.mark.parametrize("discount", [0.9, 0.999999])
def test_the_bound_holds_in_exact_arithmetic_when_tol_is_out_of_reach(method, discount):
    transitions, costs = random_problem(4, 6, 1)
    problem = mdp.MDP(transitions, costs=costs + 1e6, discount=discount)
    with pytest.warns(mdp.ConvergenceWarning):
        solution = solvers.solve(problem, method, tol=1e-17, max_iter=2000)
    truth = exact_policy_values(transitions, costs + 1e6, discount, solution.policy)
    assert not solution.converged
    assert (
        max(abs(Fraction(ours) - true) for ours, true in zip(solution.values, truth, strict=True))
        <= solution.error_bound
    )


@each_method
def test_it_gives_up_at_the_level_of_rounding(method):
    transitions, costs = random_problem(5, 20, 3)
    with pytest.warns(mdp.ConvergenceWarning, match="rounding"):
        solution = solvers.solve(mdp.MDP(transitions, costs=costs, discount=0.9), method, tol=1e-18)
    assert solution.iterations < 400
    assert solution.error_bound < 1e-11


@each_method
@pytest.mark.parametrize("limit", [{"max_iter": 1}, {"time_limit": 1e-9}])
def test_a_solve_cut_short_says_so_and_its_bound_still_holds(method, limit):
    matrices, costs = maze(8)
    problem = mdp.MDP(matrices, costs=costs, discount=0.99)
    with pytest.warns(mdp.ConvergenceWarning, match="limit"):
        solution = solvers.solve(problem, method, **limit)
    peer = PolicyIteration(dense(matrices), -1.0 * costs, 0.99, max_iter=30)
    peer.run()
    assert not solution.converged
    assert 1e-3 < np.abs(solution.values + peer.V).max() <= solution.error_bound


@each_method
def test_a_long_periodic_chain_numbered_at_random(method):
    order = np.random.default_rng(0).permutation(500)
    cycle = sp.csr_array((np.ones(500), (order, np.roll(order, -1))))
    solution = solvers.solve(mdp.MDP([cycle], costs=np.arange(500) == order[0], discount=0.995), method)
    expected = 0.995 ** (-np.arange(500) % 500) / (1 - 0.995**500)
    assert solution.values[order] == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("method", ["auto", "policy_iteration"])
def test_a_discount_very_near_one(method):
    matrices, costs = maze(10)
    solution = solvers.solve(mdp.MDP(matrices, costs=costs, discount=0.999999), method)
    table = np.tile(costs[:, None], 4).astype(float)
    assert solution.values == pytest.approx(
        policy_values(dense(matrices), table, 0.999999, solution.policy), abs=1e-4
    )
    assert solution.iterations < 50


def test_a_huge_penalty_that_is_never_paid_does_not_spoil_the_bound():
    transitions, costs = random_problem(6, 4, 3)
    costs[:, 2] = 1e30
    solution = solvers.solve(mdp.MDP(transitions, costs=costs, discount=0.9))
    assert solution.values == pytest.approx(brute_force(transitions[:2], costs[:, :2], 0.9), abs=1e-5)


def test_extra_costs_are_differences_of_true_action_values():
    transitions, costs = random_problem(7, 5, 3)
    best = brute_force(transitions, costs, 0.9)
    expected = costs + 0.9 * (transitions @ best).T - best[:, None]
    for objective in ({"costs": costs}, {"rewards": -costs}):
        policy = solvers.solve(mdp.MDP(transitions, discount=0.9, **objective), tol=1e-9).policy
        assert policy.extra_costs == pytest.approx(expected, abs=1e-7)


def test_threads_do_not_change_the_result(monkeypatch):
    transitions, costs = random_problem(8, 90, 4)
    problem = mdp.MDP(transitions, costs=costs, discount=0.95)
    alone = solvers.solve(problem).values
    monkeypatch.setattr(threads, "LEAST_WORK", 10)
    monkeypatch.setattr(threads, "_thread_count", lambda: 3)
    with ThreadPoolExecutor(4) as callers:
        for solution in callers.map(solvers.solve, [problem] * 8):
            assert np.array_equal(solution.values, alone)


def test_the_library_prints_nothing_and_reports_progress_on_request(capsys):
    matrices, costs = maze(6)
    shares = []
    with warnings.catch_warnings(action="error"):
        solvers.solve(
            mdp.MDP(matrices, costs=costs, discount=0.9), progress=lambda task, share: shares.append(share)
        )
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gaus-siedel"}, "did you mean 'gauss_seidel'"),
        ({"tol": 0}, "`tol`"),
        ({"tol": np.nan}, "`tol`"),
        ({"max_iter": 0}, "`max_iter`"),
        ({"time_limit": -1}, "`time_limit`"),
        ({"problem": np.eye(2)}, "Expected an mdp.MDP"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(mdp.InputError, match=message):
        solvers.solve(**{"problem": mdp.MDP([[[1]]], costs=[1], discount=0.5)} | options)
