"""Each script runs on mdptoolbox-hiive and on the adapter, with only the import changed."""

import inspect

import numpy as np
import pytest
import scipy.sparse as sp
from hiive.mdptoolbox import example as their_example
from hiive.mdptoolbox import mdp as their_mdp
from hiive.mdptoolbox import util as their_util
from quantecon.markov import DiscreteDP
from reference import brute_force, dense, random_problem
from storages import STORAGES, stored_problem

from wearplan import mdp as core
from wearplan import solvers
from wearplan.solvers.toolbox import error, example, mdp, util

ITERATING = ["ValueIteration", "ValueIterationGS", "PolicyIteration", "PolicyIterationModified"]
FOREST = example.forest()


def ran(solver):
    solver.run()
    return solver


@pytest.mark.parametrize("name", mdp.__all__)
def test_arguments_and_their_defaults_are_the_toolboxs(name):
    ours, theirs = (inspect.signature(getattr(module, name)).parameters for module in (mdp, their_mdp))
    assert [(p.name, p.default) for p in ours.values()] == [(p.name, p.default) for p in theirs.values()]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [*((name, [0.9]) for name in [*ITERATING, "QLearning"]), ("FiniteHorizon", [0.9, 3])],
)
def test_attributes_and_statistics_are_the_toolboxs(name, arguments):
    ours, theirs = (getattr(module, name)(*FOREST, *arguments) for module in (mdp, their_mdp))
    returned, expected = ours.run(), theirs.run()
    for attribute, value in vars(theirs).items():
        if isinstance(value, tuple | list | np.ndarray | str):
            assert type(getattr(ours, attribute)) is type(value), attribute
        assert hasattr(ours, attribute)
    if expected:
        assert returned is ours.run_stats
        assert returned[-1].keys() == expected[-1].keys()
        assert returned[-1]["Max V"] == pytest.approx(max(ours.V))
        assert tuple(ours.p_cumulative[-1][1]) == ours.policy
    assert hasattr(ours, "iter") == (name != "FiniteHorizon")


@pytest.mark.parametrize("name", ITERATING)
def test_true_values_where_the_toolbox_returns_wrong_ones(name):
    ours, theirs = (ran(getattr(module, name)(*FOREST, 0.96)) for module in (mdp, their_mdp))
    assert pytest.approx([74.6496, 78.1056, 82.1056]) == ours.V
    assert ours.policy == theirs.policy
    assert ours.converged
    assert (abs(theirs.V[0] - 74.6496) < 1) == (name == "PolicyIteration")


@pytest.mark.parametrize("name", ITERATING)
@pytest.mark.parametrize("is_sparse", [False, True])
def test_random_problems_agree_with_its_policy_iteration(name, is_sparse):
    np.random.seed(0)
    transitions, rewards = example.rand(25, 4, is_sparse)
    as_array = dense if is_sparse else np.asarray
    theirs = ran(their_mdp.PolicyIteration(as_array(transitions), as_array(rewards), 0.99))
    ours = ran(getattr(mdp, name)(transitions, rewards, discount=0.99))
    assert pytest.approx(theirs.V, rel=1e-7) == ours.V
    assert (ours.policy, ours.discount, ours.gamma) == (theirs.policy, 0.99, 0.99)
    assert np.array(ours.R) == pytest.approx(np.array(theirs.R))


def test_policy_iteration_takes_the_toolboxs_steps_from_a_given_policy():
    problem = example.forest(12)
    ours, theirs = (
        ran(module.PolicyIteration(*problem, 0.9, policy0=[1] * 12)) for module in (mdp, their_mdp)
    )
    assert ours.iter == theirs.iter == len(ours.run_stats)


def test_a_given_max_iter_is_kept_and_the_default_is_no_cap():
    with pytest.warns(core.ConvergenceWarning):
        capped = ran(mdp.ValueIteration(*example.forest(30), 0.9, max_iter=5))
    assert (capped.max_iter, capped.iter, capped.converged) == (5, 5, False)
    swap = ran(mdp.ValueIteration(np.array([[[0, 1], [1, 0]]]), np.array([1, 0]), 0.995))
    assert swap.iter > 1000
    assert swap.V[0] == pytest.approx(1 / (1 - 0.995**2))


def test_inputs_that_crash_the_toolbox():
    assert ran(mdp.ValueIteration(FOREST[0], np.zeros(3), 0.9)).V == (0, 0, 0)
    matrices = [sp.csr_array(matrix) for matrix in FOREST[0]]
    warm = ran(mdp.ValueIterationGS(matrices, sp.csr_array(FOREST[1]), 0.96, initial_value=np.ones(3)))
    assert warm.V[0] == pytest.approx(74.6496)


def test_rows_that_leak_under_skip_check_end_the_process():
    transitions, rewards = random_problem(0, 5, 2)
    transitions[:, 3:] *= [[0.5], [0]]
    ours, theirs = (
        ran(m.PolicyIteration(transitions, rewards, 0.9, skip_check=True)) for m in (mdp, their_mdp)
    )
    assert pytest.approx(theirs.V) == ours.V


@pytest.mark.parametrize("name", ITERATING)
def test_a_discount_of_one(name):
    assert (
        pytest.approx((-1, 0))
        == ran(getattr(mdp, name)(np.array([[[0, 1], [0, 1]]]), np.array([[-1], [0]]), 1)).V
    )
    with pytest.warns(core.ConvergenceWarning, match="no limit"):
        assert ran(getattr(mdp, name)(*FOREST, 1)).policy == (0, 0, 0)


def test_finite_horizon():
    ours, theirs = (
        ran(module.FiniteHorizon(*example.forest(6), 0.9, 8, h=np.arange(6))) for module in (mdp, their_mdp)
    )
    assert pytest.approx(theirs.V) == ours.V
    assert np.array_equal(ours.policy, theirs.policy)


def test_relative_value_iteration():
    # Waiting, the stand is oldest with probability 0.9 squared, and then earns 4.
    solver = ran(mdp.RelativeValueIteration(*FOREST))
    assert (solver.average_reward, solver.gain, solver.V[-1]) == pytest.approx([3.24] * 3)
    assert ran(
        mdp.RelativeValueIteration(np.array([[[0, 1], [1, 0]]]), np.array([1, 0]))
    ).average_reward == pytest.approx(0.5)


@pytest.mark.parametrize("problem", ["forest", "rand"])
@pytest.mark.parametrize(
    "options", [{}, {"iter_callback": lambda s, a, new: new == 0, "run_stat_frequency": 70}]
)
def test_q_learning_learns_what_the_toolbox_does_from_the_same_seed(problem, options):
    def script(mdp, example):
        np.random.seed(3)
        return ran(mdp.QLearning(*getattr(example, problem)(5, 3), 0.9, alpha_decay=0.999, **options))

    ours, theirs = script(mdp, example), script(their_mdp, their_example)
    assert pytest.approx(theirs.Q) == ours.Q
    assert ours.error_mean == pytest.approx(theirs.error_mean)
    assert np.concatenate(ours.v_mean) == pytest.approx(np.concatenate(theirs.v_mean))
    assert [step for step, _ in ours.p_cumulative] == [step for step, _ in theirs.p_cumulative]


def test_q_learning_as_pymdptoolbox_calls_it():
    solver = ran(mdp.QLearning(*FOREST, 0.9, 10_100))
    assert (solver.max_iter, len(solver.mean_discrepancy)) == (10_100, 101)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("small", []),
        ("forest", [6, 5, 3, 0.2]),
        ("forest", [2, 4, 2, 0.1, True]),
        ("rand", [6, 2, True]),
        ("rand", [3, 2, False, np.triu(np.ones((3, 3)))]),
    ],
)
def test_the_examples_are_the_toolboxs(name, arguments):
    def make(module):
        np.random.seed(1)
        return getattr(module, name)(*arguments)

    for ours, theirs in zip(make(example), make(their_example), strict=True):
        assert type(ours[0]) is type(theirs[0])
        as_array = dense if sp.issparse(ours[0]) else np.asarray
        assert as_array(ours) == pytest.approx(as_array(theirs))


@pytest.mark.parametrize(
    ("transitions", "rewards", "fault"),
    [
        (FOREST[0] * 0.9, FOREST[1], error.StochasticError),
        (np.array([[[1.5, -0.5], [0, 1]]]), np.ones(2), error.NonNegativeError),
        (np.full((2, 3, 2), 0.5), FOREST[1], error.SquareError),
        (FOREST[0][0], FOREST[1], error.InvalidError),
        (FOREST[0], np.ones(4), error.InvalidError),
    ],
)
def test_bad_arrays_raise_the_toolboxs_errors(transitions, rewards, fault):
    for check in (util.check, lambda *arrays: mdp.ValueIteration(*arrays, 0.9)):
        with pytest.raises(fault):
            check(transitions, rewards)


@pytest.mark.parametrize(
    "call",
    [
        lambda: mdp.ValueIteration(*FOREST, 1.1),
        lambda: mdp.ValueIteration(*FOREST, 0.9, epsilon=0),
        lambda: mdp.PolicyIteration(*FOREST, 0.9, policy0=[0, 0, 2]),
        lambda: mdp.FiniteHorizon(*FOREST, 0.9, 0),
        lambda: mdp.QLearning(*FOREST, 0.9, n_iter=500),
        lambda: example.forest(1),
    ],
)
def test_bad_numbers_raise_assertion_errors(call):
    with pytest.raises(AssertionError):
        call()


def test_the_small_checks():
    assert [util.isSquare(np.eye(2)), util.isSquare([[1, 0]]), util.isSquare([1])] == [True, False, False]
    assert [util.isStochastic(sp.eye_array(2)), util.isStochastic([[0.5, 0.4]])] == [True, False]
    assert [util.isNonNegative(sp.eye_array(2)), util.isNonNegative([[-1]])] == [True, False]
    assert util.getSpan(np.array([3, -1, 2])) == 4


def test_only_a_verbose_solver_prints(capsys):
    solver = ran(mdp.ValueIteration(*FOREST, 0.9))
    assert capsys.readouterr().out == ""
    solver.setVerbose()
    assert len(ran(solver).run_stats) + 2 == len(capsys.readouterr().out.splitlines())


@pytest.mark.parametrize("storage", STORAGES)
def test_a_problem_exports_to_the_arrays_of_other_packages(storage):
    stored, plain, costs = stored_problem(storage, 0, 0.5)
    costs[::2, 0] = np.inf
    problem, expected = core.MDP(stored, costs=costs, discount=0.9), -brute_force(plain, costs, 0.9)
    for sparse in (True, False):
        peer = ran(their_mdp.PolicyIteration(*problem.to_toolbox(sparse=sparse), 0.9))
        assert pytest.approx(expected) == peer.V
        assert peer.policy == tuple(solvers.solve(problem).policy)
    assert DiscreteDP(**problem.to_quantecon()).solve().v == pytest.approx(expected)


def test_long_rows_pass_the_toolboxs_strict_check_and_what_it_cannot_take_is_refused():
    transitions, costs = random_problem(0, 900, 1, density=1)
    assert (
        their_util.check(*core.MDP(transitions.astype(np.float32), costs=costs, discount=0.9).to_toolbox())
        is None
    )
    with pytest.raises(core.InputError, match="durations"):
        core.MDP([[[1]]], costs=[1], average=True, durations=2).to_quantecon()
