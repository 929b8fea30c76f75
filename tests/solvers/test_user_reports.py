"""Faults that users have reported in other MDP packages, each cut down to one input."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from reference import METHODS, brute_force, dense, forest, linear_programme, maze

from wearplan import mdp, solvers, tables

each_method = pytest.mark.parametrize("method", METHODS)
FOREST, REWARDS = forest()
FOREST_VALUES = pytest.approx([74.650, 78.106, 82.106], abs=1e-3)


def test_rows_that_sum_to_one_only_within_rounding():
    thirds = mdp.MDP([[[0.333333333333] * 3] * 3], rewards=[1, 1, 1], discount=0.9)
    assert solvers.solve(thirds).values == pytest.approx(10)
    single = np.random.default_rng(0).random((2, 400, 400), dtype=np.float32)
    single /= single.sum(axis=2, keepdims=True)
    assert solvers.solve(mdp.MDP(single, rewards=np.ones(400), discount=0.9)).values == pytest.approx(10)
    with pytest.raises(mdp.InputError, match=r"state 1, action 0 sum to 0\.9"):
        mdp.MDP([[[1, 0], [0.5, 0.4]]], rewards=[1, 1], discount=0.9)


@each_method
def test_actions_that_some_states_lack(method):
    transitions = [[[0.5, 0.5], [0, 1]], [[0, 0], [1, 0]]]
    for barring in (
        {"rewards": [[2, 99], [0, -1]], "allowed": [[1, 0], [1, 1]]},
        {"rewards": [[2, -np.inf], [0, -1]]},
    ):
        solution = solvers.solve(mdp.MDP(transitions, discount=0.5, **barring), method)
        assert list(solution.policy) == [0, 1]
        assert solution.values == pytest.approx([2.8, 0.4], abs=1e-5)
    with pytest.raises(mdp.InputError, match="`allowed`"):
        mdp.MDP(transitions, rewards=[[2, 99], [0, -1]], discount=0.5)


@pytest.mark.parametrize("side", [5, 10, 20])
@pytest.mark.parametrize("tol", [1e-6, 1e-11])
def test_ties_do_not_make_policy_iteration_cycle(side, tol):
    matrices, costs = maze(side)
    solution = solvers.solve(mdp.MDP(matrices, costs=costs, discount=0.99), "policy_iteration", tol)
    assert solution.converged
    assert solution.iterations <= 2 * side


@each_method
def test_sparse_input_stays_sparse(method):
    def solve(states):
        matrices, rewards = forest(states)
        return solvers.solve(mdp.MDP(matrices, rewards=rewards, discount=0.96), method)

    solve(50)  # compiles
    tracemalloc.start()
    assert solve(5000).converged
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # one dense matrix would take 200e6


@pytest.mark.parametrize("kind", [np.asarray, sp.csr_matrix, sp.csr_array])
@pytest.mark.parametrize(
    "rewards",
    [
        [0, 1, 4],
        np.array([[0, 0], [1, 1], [4, 4]]),
        sp.csr_matrix([[0, 0], [1, 1], [4, 4]]),
        [np.array([0, 1, 4])] * 2,
        np.array([[[0] * 3, [1] * 3, [4] * 3]] * 2),
        [sp.csr_array([[0] * 3, [1] * 3, [4] * 3])] * 2,
    ],
)
def test_mixed_inputs_and_reward_shapes(kind, rewards):
    problem = mdp.MDP([kind(matrix) for matrix in dense(FOREST)], rewards=rewards, discount=0.9)
    expected = -brute_force(dense(FOREST), -np.array([[0.0, 0], [1, 1], [4, 4]]), 0.9)
    assert solvers.solve(problem).values == pytest.approx(expected)


def test_max_iter_is_kept():
    matrices, rewards = forest(30)
    with pytest.warns(mdp.ConvergenceWarning):
        solution = solvers.solve(
            mdp.MDP(matrices, rewards=rewards, discount=0.9), "value_iteration", max_iter=5
        )
    assert (solution.iterations, solution.converged) == (5, False)


@each_method
def test_no_early_stop_with_wrong_values(method):
    assert solvers.solve(mdp.MDP(FOREST, rewards=REWARDS, discount=0.96), method).values == FOREST_VALUES


@each_method
def test_no_low_default_cap(method):
    solution = solvers.solve(mdp.MDP(FOREST, rewards=REWARDS, discount=0.999), method)
    assert solution.values[0] == pytest.approx(3233.52, abs=0.01)


@each_method
def test_flat_rewards_and_identical_rows(method):
    flat = solvers.solve(mdp.MDP(FOREST, rewards=np.zeros(3), discount=0.96), method)
    assert (flat.values.tolist(), flat.iterations, flat.converged) == ([0, 0, 0], 1, True)
    alike = mdp.MDP(np.full((2, 2, 2), 0.5), rewards=[[1, 0], [0, 3]], discount=0.5)
    assert solvers.solve(alike, method).values == pytest.approx([3, 5])


@each_method
def test_every_method_agrees_with_the_linear_programme(method):
    matrices, rewards = forest(7)
    solution = solvers.solve(mdp.MDP(matrices, rewards=rewards, discount=0.96), method)
    assert solution.values == pytest.approx(-linear_programme(dense(matrices), -rewards, 0.96), rel=1e-5)


def test_malformed_state_action_lists():
    with pytest.raises(mdp.InputError, match="state 1, action 0 is listed twice"):
        mdp.MDP.from_pairs(
            [(1, 0), (1, 0), (0, 0), (0, 1)], np.full((4, 2), 0.5), rewards=np.ones(4), discount=0.9
        )
    with pytest.raises(mdp.InputError, match="No action is available in state 1"):
        mdp.MDP.from_pairs([(0, 0), (0, 1)], np.full((2, 2), 0.5), rewards=np.ones(2), discount=0.9)


def test_names_reach_the_policy_the_chain_and_exports():
    names = {"states": ["new", "worn", "failed"], "actions": ["wait", "replace"]}
    problem = mdp.MDP(FOREST, costs=[[0, 5], [1, 5], [50, 5]], discount=0.9, **names)
    solution = solvers.solve(problem)
    assert solution.policy.action("failed") == "replace"
    assert problem.chain(solution.policy).to_pandas().iloc[-1].tolist() == ["failed", "new", 1]
    assert b"failed,replace,wait," in tables.Report(solution).export("csv")
