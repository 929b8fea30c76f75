import numpy as np
import pytest
import scipy.sparse as sp
from reference import METHODS, all_policies, policy_gains
from storages import STORAGES, stored_problem

from wearplan import mdp, solvers

each_method = pytest.mark.parametrize("method", METHODS)


@each_method
@pytest.mark.parametrize("storage", STORAGES)
def test_the_gain_is_within_its_bound_of_brute_force_or_is_refused_as_varying(method, storage):
    refused = 0
    for seed in range(24):
        rng = np.random.default_rng(seed)
        stored, plain, costs = stored_problem(storage, seed, density=[0, 0, 0.2, 1][seed % 4])
        costs[:, 1:][rng.random(costs[:, 1:].shape) < 0.3] = np.inf
        durations = rng.uniform(0.5, 4, costs.shape) ** (seed % 3 > 0)
        problem = mdp.MDP(stored, costs=costs, average=True, durations=durations)
        best = np.min(
            [policy_gains(plain, costs, durations, policy) for policy in all_policies(costs)], axis=0
        )
        if np.ptp(best) > 1e-9:
            refused += 1
            with pytest.raises(mdp.InputError, match="recurrent classes"):
                solvers.solve(problem, method)
            continue
        solution = solvers.solve(problem, method)
        assert solution.error_bound <= 1e-6 * abs(best[0])
        for truth in (best, policy_gains(plain, costs, durations, solution.policy)):
            assert np.abs(truth - solution.gain).max() <= solution.error_bound + 1e-14
        assert solvers.evaluate(problem, solution.policy, method).gain == pytest.approx(best[0], rel=2e-6)
    assert 0 < refused < 18


@each_method
def test_a_periodic_chain_converges(method):
    solution = solvers.solve(mdp.MDP([[[0, 1], [1, 0]]], rewards=[[1], [0]], average=True), method)
    assert solution.value == solution.gain == pytest.approx(0.5)
    assert solution.gain_bounds[0] <= 0.5 <= solution.gain_bounds[1]
    assert solution.values == pytest.approx([0, -0.5], abs=1e-5)


@each_method
def test_two_classes_are_named_with_their_gains(method):
    problem = mdp.MDP([[[1, 0], [0, 1]]], rewards=[[1], [0]], average=True, states=["up", "down"])
    with pytest.raises(
        mdp.InputError, match="2 recurrent classes: about 1 in state 'up'; about 0 in state 'down'"
    ):
        solvers.solve(problem, method)


def test_classes_of_equal_gain_need_no_refusal():
    assert solvers.solve(
        mdp.MDP([np.eye(3)], costs=[2, 4, 6], durations=[1, 2, 3], average=True)
    ).gain == pytest.approx(2)


@each_method
def test_a_gain_of_zero_converges(method):
    solution = solvers.solve(mdp.MDP([[[0.5, 0.5], [0, 1]]], costs=[3, 0], average=True), method)
    assert solution.converged
    assert solution.gain == pytest.approx(0, abs=1e-12)


def test_a_slowly_mixing_queue():
    # A symmetric walk between two walls is everywhere equally often.
    walk = sp.diags_array(
        [np.full(2999, 0.5), np.eye(3000)[[0, -1]].sum(axis=0) / 2, np.full(2999, 0.5)], offsets=[-1, 0, 1]
    )
    solution = solvers.solve(mdp.MDP([walk], costs=np.arange(3000), average=True))
    assert solution.gain == pytest.approx(2999 / 2)


def test_a_solve_cut_short_keeps_its_bounds():
    _, plain, costs = stored_problem("plain", 0, 1)
    best = min(policy_gains(plain, costs, np.ones((4, 3)), policy)[0] for policy in all_policies(costs))
    with pytest.warns(mdp.ConvergenceWarning):
        solution = solvers.solve(mdp.MDP(plain, costs=costs, average=True), "value_iteration", max_iter=2)
    assert solution.gain_bounds[0] < best < solution.gain_bounds[1]


def test_extra_costs_charge_for_time_at_the_gain():
    problem = mdp.MDP([[[1]], [[1]]], costs=[[6, 5]], durations=[[3, 1]], average=True)
    assert solvers.solve(problem).policy.extra_costs == pytest.approx(np.array([[0, 5 - 2 * 1]]))


@each_method
def test_howards_car_replacement(method, textbook):
    car = textbook("howard_automobile")
    ages = np.arange(41)
    decay = np.zeros((41, 40))
    decay[ages, np.minimum(ages, 39)] = car["survival"]
    decay[:, -1] += 1 - np.array(car["survival"])
    after = np.column_stack([ages[1:], np.tile(ages[:40], (40, 1))])
    trades = np.array(car["price"])[after] - np.array(car["trade_in"])[1:, None]
    costs = np.array(car["operating_cost"])[after] + trades * (ages > 0)
    solution = solvers.solve(
        mdp.MDP(mdp.PostDecision(after, decay), costs=costs, average=True), method, tol=1e-9
    )
    expected = car["recomputed"]["average"]
    assert solution.gain == pytest.approx(150.945836, abs=1e-6)
    assert list(solution.policy) == expected["policy"]
    assert solution.values - solution.values[-1] == pytest.approx(
        expected["relative_values_last_state_zero"], abs=1e-4
    )


@each_method
def test_tijms_preventive_repair(method, textbook):
    unit = textbook("tijms_maintenance")
    transitions = [[row or [0] * 6 for row in matrix] for matrix in unit["transition"]]
    costs = np.nan_to_num(np.array(unit["cost"], dtype=float).T, nan=np.inf)
    problem = mdp.MDP(transitions, costs=costs, average=True)
    solution = solvers.solve(problem, method, tol=1e-9)
    assert solution.gain == pytest.approx(0.43378995, abs=1e-8)
    assert list(solution.policy) == unit["published"]["policy"]
    assert solvers.evaluate(problem, [0, 0, 0, 0, 2, 2], method).gain == pytest.approx(0.51282051)
