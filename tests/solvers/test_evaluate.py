import numpy as np
import pytest
from reference import METHODS, policy_values, random_problem

from wearplan import mdp, solvers

P, COSTS = random_problem(0, 3, 2)
STATES, ACTIONS = ["new", "worn", "failed"], ["wait", "replace"]
PROBLEM = mdp.MDP(
    P, costs=COSTS, discount=0.95, states=STATES, actions=ACTIONS, allowed=[[1, 0], [1, 1], [1, 1]]
)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("post_decision", [False, True])
def test_any_policy_gets_the_values_of_its_linear_system(method, post_decision):
    effects, rewards = random_problem(1, 40, 4, density=0.03)
    decay = random_problem(2, 40, 1, density=0.03)[0][0]
    policy = np.random.default_rng(0).integers(4, size=40)
    stored = mdp.PostDecision(effects, decay) if post_decision else effects @ decay
    scored = solvers.evaluate(mdp.MDP(stored, rewards=rewards, discount=0.98), policy, method)
    assert scored.converged
    assert (
        np.abs(scored.values - policy_values(effects @ decay, rewards, 0.98, policy)).max()
        <= scored.error_bound
    )
    assert np.array_equal(scored.policy, policy)


@pytest.mark.parametrize(
    "policy",
    [
        [0, 0, 1],
        np.array([0.0, 0.0, 1.0]),
        ["wait", "wait", "replace"],
        {"failed": "replace", "new": "wait", "worn": "wait"},
        mdp.Policy([0, 0, 1], actions=range(2)),
        mdp.Policy([0, 1, 1], states=STATES[::-1], actions=ACTIONS[::-1]),
    ],
)
def test_every_form_of_policy_gives_one_answer(policy):
    scored = solvers.evaluate(PROBLEM, policy, tol=1e-9)
    assert scored.values == pytest.approx(policy_values(P, COSTS, 0.95, [0, 0, 1]))


def test_a_better_action_shows_as_a_negative_extra_cost():
    problem = mdp.MDP([[[1]], [[1]]], costs=[[5, 2]], discount=0.5)
    assert solvers.evaluate(problem, [0]).policy.extra_costs.tolist() == [[0, -3]]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ([1, 0, 0], "not available: state 'new', action 'replace'"),
        ([0, 2, 0], "has 2 for state 'worn'"),
        ([0, -1, 0], "has -1 for state 'worn'"),
        ([0, 0.5, 0], r"has 0\.5"),
        ([0, np.nan, 0], "has nan"),
        ([0, 0], "expected 3 actions"),
        (["wait", "wait", "replase"], "did you mean 'replace'"),
        ({"new": "wait"}, "no action for state 'worn'"),
    ],
)
def test_a_bad_policy_is_refused(policy, message):
    with pytest.raises(mdp.InputError, match=message):
        solvers.evaluate(PROBLEM, policy)
