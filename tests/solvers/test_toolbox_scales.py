"""The toolbox's classes where values span many orders of magnitude, and its less usual inputs."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hiive.mdptoolbox import example as their_example
from hiive.mdptoolbox import mdp as their_mdp

from wearplan import mdp as core
from wearplan.solvers.toolbox import error, example, mdp, util

DISCOUNTED = ["PolicyIteration", "PolicyIterationModified", "ValueIteration", "ValueIterationGS"]
P, R = example.forest()
FOREST_VALUES = [74.6496, 78.1056, 82.1056]


def ran(solver):
    solver.run()
    return solver


def corridor(size):
    """Action 1 moves on with chance 1/2, and action 0 goes back. Only the last step pays."""
    back, on = np.eye(size, k=-1), (np.eye(size) + np.eye(size, k=1)) / 2
    back[0, 0], back[-1], on[-1] = 1, np.eye(size)[-1], np.eye(size)[-1]
    rewards = np.zeros((size, 2))
    rewards[-2, 1] = 0.5
    return np.array([back, on]), rewards


@pytest.mark.parametrize("name", DISCOUNTED)
@pytest.mark.parametrize(("size", "discount"), [(60, 0.3), (120, 0.999)])
def test_states_far_from_the_reward_have_their_own_value_and_action(name, size, discount):
    solver = ran(getattr(mdp, name)(*corridor(size), discount))
    expected = (discount / (2 - discount)) ** np.arange(size - 2, -1, -1) / (2 - discount)
    assert solver.V[:-1] == pytest.approx(expected, rel=1e-11, abs=0)
    assert (solver.policy, solver.converged) == ((1,) * (size - 1) + (0,), True)


def test_policy_iteration_takes_the_toolboxs_steps_and_keeps_to_max_iter():
    ours, theirs = (ran(module.PolicyIteration(*corridor(40), 0.3)) for module in (mdp, their_mdp))
    assert (ours.iter, ours.policy) == (theirs.iter, theirs.policy)
    with pytest.warns(core.ConvergenceWarning, match="limit of 9 iterations"):
        assert not ran(mdp.PolicyIteration(*corridor(40), 0.3, max_iter=9)).converged


@pytest.mark.parametrize("name", DISCOUNTED)
@pytest.mark.parametrize("penalty", [1e9, 1e30])
def test_a_huge_penalty_that_can_be_avoided_changes_nothing(name, penalty):
    """A first action leads to a fourth state, which is never left."""
    transitions = np.array([np.eye(4)[[3] * 4], *(sp.block_diag([own, [[1]]]).toarray() for own in P)])
    rewards = np.vstack([np.column_stack([np.zeros(3), R]), [-penalty] * 3])
    solver = ran(getattr(mdp, name)(transitions, rewards, 0.96))
    assert pytest.approx([*FOREST_VALUES, -25 * penalty], rel=1e-12) == solver.V
    assert solver.policy == (1, 1, 1, 0)


def test_a_finite_horizon_with_values_of_every_size():
    transitions, rewards = corridor(40)
    rewards[-1] = 1e-40, -1e20
    ours, theirs = (ran(module.FiniteHorizon(transitions, rewards, 0.3, 50)) for module in (mdp, their_mdp))
    assert pytest.approx(theirs.V, rel=1e-12, abs=0) == ours.V
    assert np.array_equal(ours.policy, theirs.policy)


LABELLED = [pd.DataFrame(own, list("yxz"), list("yxz")).sort_index(axis=1) for own in P]


@pytest.mark.parametrize(
    ("transitions", "rewards"),
    [
        ({1: P[1], 0: P[0]}, R),
        ({0: sp.dok_matrix(P[0]), 1: P[1]}, {1: R[:, 1], 0: R[:, 0]}),
        ([own.view(np.matrix) for own in P], R.view(np.matrix)),
        (np.ma.array(P), np.ma.array(R)),
        (LABELLED, pd.DataFrame(R, list("yxz")).sort_index()),
    ],
)
def test_dicts_tables_and_subclasses_of_arrays(transitions, rewards):
    util.check(transitions, rewards)
    solver = mdp.ValueIteration(transitions, rewards, 0.96, initial_value=np.ones((3, 1)).view(np.matrix))
    assert pytest.approx(FOREST_VALUES) == ran(solver).V


def test_a_missing_entry_is_refused():
    for arrays in (
        (np.ma.masked_equal(P, 0.1), R),
        (P, np.ma.masked_equal(R, 4)),
        ({0: P[0], 1: P[1]}, {0: R[:, 0]}),
    ):
        with pytest.raises(error.Error):
            mdp.PolicyIteration(*arrays, 0.9)


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("form", [np.array, sp.csr_matrix])
def test_a_mask_with_an_empty_row_gives_the_toolboxs_problem(is_sparse, form):
    mask = [[1, 1, 0], [0, 0, 0], [0, 1, 1]]
    np.random.seed(0)
    ours = example.rand(3, 3, is_sparse, form(mask))
    np.random.seed(0)
    for own, theirs in zip(ours, their_example.rand(3, 3, is_sparse, np.array(mask)), strict=True):
        assert (
            abs(sp.vstack(list(map(sp.csr_array, own))) - sp.vstack(list(map(sp.csr_array, theirs)))).max()
            < 1e-15
        )
