"""One invented problem in many labelled forms. The plain arrays, in the order typed, are the reference."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from wearplan import mdp, solvers


def matrix(given):
    return np.asarray(given).view(np.matrix)


STATES, ACTIONS = ["new", "worn", "failed"], ["wait", "replace"]
P = np.array([[[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]], [[1, 0, 0]] * 3])
C = np.array([[0.0, 50], [5, 50], [200, 250]])
AFTER = np.array([[0, 0], [1, 0], [2, 0]])
NAMES = {"states": STATES, "actions": ACTIONS}
VALUE = 201.3423  # of waiting while new and replacing otherwise: 9.6 / (0.232 - 0.18432)
WAIT, REPLACE = (pd.DataFrame(own, STATES, STATES) for own in P)
COSTS = pd.DataFrame(C, STATES, ACTIONS)
BY_PAIR = pd.concat({"wait": WAIT, "replace": REPLACE})


def mixed(table):
    """Sorted, as pivot() leaves a table; so neither states nor actions are in their order."""
    return table.sort_index() if table.ndim == 1 else table.sort_index().sort_index(axis=1)


def by_state(*values):
    return mixed(pd.Series(values, STATES))


def build(**changes):
    return mdp.MDP(**{"transitions": P, "costs": C, "discount": 0.96, **NAMES} | changes)


def assert_is_the_problem(problem):
    assert list(problem.states.to_pandas()) == STATES
    assert list(problem.actions) == ACTIONS
    assert problem.transitions.rows(np.arange(6)).toarray() == pytest.approx(P.swapaxes(0, 1).reshape(6, 3))
    assert problem.costs == pytest.approx(C)


TRANSITIONS = {
    "a list": [mixed(WAIT), REPLACE.iloc[::-1]],
    "a frame and an array": [mixed(WAIT), P[1]],
    "an array of frames": np.array([mixed(WAIT), REPLACE, None], dtype=object)[:2],
    "no labels": [pd.DataFrame(own) for own in P],
    "a dict": {"replace": sp.csr_array(P[1]), "wait": mixed(WAIT)},
    "a dict of arrays": {"replace": P[1], "wait": P[0]},
    "action and state": mixed(BY_PAIR),
    "state and action": mixed(BY_PAIR.swaplevel()),
    "tuples": BY_PAIR.set_axis(BY_PAIR.index.to_flat_index()),
    "to and from": [WAIT.T.rename_axis(index="to", columns="from"), REPLACE],
    "nullable": [mixed(WAIT).astype("Float64"), REPLACE.convert_dtypes()],
    "decay": mdp.PostDecision(AFTER, mixed(WAIT)),
    "row numbers": mdp.PostDecision(mixed(pd.DataFrame(AFTER, STATES, ACTIONS)), P[0]),
    "row names": mdp.PostDecision(mixed(pd.DataFrame(np.array(STATES)[AFTER], STATES, ACTIONS)), mixed(WAIT)),
    "rows of their own": mdp.PostDecision(
        pd.DataFrame({"replace": [7] * 3, "wait": [7, 1, 2]}, STATES), mixed(WAIT.set_axis([7, 1, 2]))
    ),
    "uncertain effects": mdp.PostDecision(
        {"replace": mixed(pd.DataFrame(np.eye(4)[[3] * 3], STATES, list("dcba"))), "wait": np.eye(4)[:3]},
        pd.DataFrame([*P[0], P[1, 0]], list("dcba"), STATES).sort_index(axis=1),
    ),
    "matrices": [matrix(own) for own in P],
    "a stacked matrix": matrix(P.swapaxes(0, 1).reshape(6, 3)),
    "nothing masked": np.ma.array(P),
}
WITH_DECAY_AFTER_REPLACING = ("decay", "row numbers", "row names", "rows of their own")


@pytest.mark.parametrize("form", TRANSITIONS)
def test_transitions(form):
    problem = build(transitions=TRANSITIONS[form])
    expected = np.array([P[0], P[0][[0, 0, 0]]]) if form in WITH_DECAY_AFTER_REPLACING else P
    assert problem.transitions.rows(np.arange(6)).toarray() == pytest.approx(
        expected.swapaxes(0, 1).reshape(6, 3)
    )


@pytest.mark.parametrize(
    "costs",
    [
        mixed(COSTS),
        mixed(COSTS).T,
        mixed(COSTS).reset_index(drop=True).iloc[[1, 2, 0]].reset_index(drop=True),
        mixed(COSTS.stack()),
        mixed(COSTS.unstack()).to_frame("cost"),
        dict(mixed(COSTS).items()),
        [mixed(COSTS["replace"]), mixed(COSTS["wait"])],
        [row for _, row in COSTS.sort_index(axis=1).iterrows()],
        {name: mixed(pd.DataFrame(dict.fromkeys(STATES, COSTS[name]))) for name in ACTIONS[::-1]},
        mixed(pd.DataFrame(dict.fromkeys(STATES, COSTS.stack()))),
        matrix(C),
        [matrix(column).T for column in C.T],
        np.ma.array(matrix(C)),
    ],
)
def test_costs(costs):
    assert_is_the_problem(build(costs=costs))


@pytest.mark.parametrize(
    ("transitions", "costs"),
    [
        ([WAIT.sort_index(axis=1), REPLACE.sort_index(axis=1)], COSTS),
        ({"wait": WAIT, "replace": REPLACE}, mixed(COSTS).T),
        (BY_PAIR.sort_index(axis=1), mixed(COSTS)),
        (BY_PAIR.swaplevel(), mixed(COSTS.stack())),
        (P, COSTS),
        (P, COSTS.T),
        (P, COSTS.unstack()),
    ],
)
def test_labels_serve_as_names(transitions, costs):
    assert_is_the_problem(problem := mdp.MDP(transitions, costs=costs, discount=0.96))
    assert solvers.solve(problem).value == pytest.approx(VALUE, abs=1e-3)


def test_an_order_that_is_in_doubt_is_not_taken_in_silence():
    with pytest.raises(mdp.InputError, match=r"different orders.*Give `states`"):
        mdp.MDP(P, costs=COSTS, start=by_state(1, 0, 0), discount=0.9)
    with pytest.warns(mdp.WearplanWarning, match="different orders"):
        mdp.MDP([mixed(WAIT), REPLACE], costs=COSTS, discount=0.9)
    sequel = mdp.MDP([mixed(WAIT), mixed(REPLACE)], costs=COSTS, discount=0.9)
    with pytest.raises(mdp.InputError, match="same order"):
        build(horizon=2, terminal=sequel)


def test_whole_numbers_are_labels_once_they_are_shuffled():
    frames = [pd.DataFrame(own).iloc[[2, 0, 1], [1, 2, 0]] for own in P]
    for transitions in (P, frames, {1: frames[1], 0: P[0]}):
        problem = mdp.MDP(transitions, costs=pd.DataFrame(C).iloc[::-1, ::-1], discount=0.96)
        assert solvers.solve(problem).value == pytest.approx(VALUE, abs=1e-3)
    for grades in ([2, 1, 0], [1, 2, 3]):  # the headings of a CSV file are read as text
        frames = [pd.DataFrame(own, grades, list(map(str, grades))).iloc[:, [1, 2, 0]] for own in P]
        problem = mdp.MDP(frames, costs=pd.DataFrame(C, grades).iloc[[1, 0, 2]], discount=0.96)
        assert solvers.solve(problem).value == pytest.approx(VALUE, abs=1e-3)


def test_every_other_argument():
    table, mask = mixed(COSTS + 1), by_state(False, True, True)
    problem = build(
        discount=None,
        average=True,
        allowed=mixed(COSTS != 200),
        start=by_state(0.7, 0.3, 0),
        durations=table,
        prices=pd.Series({"replace": 9, "wait": 1}),
        failed=mask.astype(int),
        possible=mask,
        constraints=[mdp.Constraint("down", by_state(1, 2, 3), at_most=2)],
    )
    assert problem.allowed.tolist() == (C != 200).tolist()
    assert problem.start.tolist() == [0.7, 0.3, 0]
    assert problem.durations.tolist() == [[1, 51], [6, 51], [1, 251]]
    assert problem.prices(0).tolist() == [[1, 9], [1, 9], [0, 9]]
    assert problem.failed.tolist() == problem.possible.tolist() == [False, True, True]
    assert problem.limits[0].amounts.tolist() == [[1, 1], [2, 2], [0, 3]]
    assert build(failed=pd.Series(["worn"], [5])).failed.tolist() == [False, True, False]


def test_functions_of_the_epoch_and_the_bounds_of_a_forecast():
    problem = build(
        transitions=lambda epoch: {"replace": REPLACE, "wait": mixed(WAIT) if epoch else WAIT},
        costs=lambda epoch: mixed(COSTS).T if epoch else COSTS,
        horizon=4,
        terminal=by_state(0, 10, 90),
    )
    plain = build(horizon=4, terminal=[0, 10, 90])
    assert solvers.solve(problem).values == pytest.approx(solvers.solve(plain).values)
    ours = solvers.forecast_horizon(plain, by_state(0, 0, 900), lambda length: by_state(0, 900, 900))
    assert np.array_equal(ours.settled, solvers.forecast_horizon(plain, [0, 0, 900], [0, 900, 900]).settled)


def test_pairs():
    rows, costs = BY_PAIR.swaplevel(), COSTS.stack()
    pairs = list(rows.index)
    assert_is_the_problem(mdp.MDP.from_pairs(pairs, mixed(rows), costs=mixed(costs), discount=0.9))
    plain = rows.reset_index(drop=True).sort_index(axis=1)
    assert_is_the_problem(mdp.MDP.from_pairs(pairs, plain, costs=matrix(C.T.ravel()), discount=0.9))
    with pytest.raises(mdp.InputError, match="costs has nothing for state 'worn', action 'wait'"):
        mdp.MDP.from_pairs(pairs[1:], rows[1:], costs=costs.drop(("worn", "wait")), discount=0.9)


def test_independent_units():
    joint = np.add.outer(C, 2 * C).transpose(0, 2, 1, 3).reshape(9, 4)
    frame = pd.DataFrame(
        joint, pd.MultiIndex.from_product([STATES] * 2), pd.MultiIndex.from_product([ACTIONS] * 2)
    )
    units = mdp.Independent(
        {"wait": WAIT, "replace": REPLACE}, {"replace": mixed(REPLACE), "wait": mixed(WAIT)}
    )
    ours = solvers.solve(mdp.MDP(units, costs=frame, discount=0.96)).policy
    assert ours.value(unit_1="new", unit_2="new") == pytest.approx(3 * VALUE, abs=1e-2)
    assert ours.action(unit_1="new", unit_2="worn") == "wait, replace"
    axes = [mdp.Categorical(name, STATES) for name in ("pump", "motor")]
    costs = mixed(frame.rename_axis(["pump", "motor"]).swaplevel())
    assert solvers.solve(mdp.MDP(units, costs=costs, states=axes, discount=0.96)).policy.value(
        pump="worn", motor="new"
    ) == pytest.approx(50 + 0.96 * VALUE + 2 * VALUE, abs=1e-2)


SIGNS = pd.DataFrame([[0.9, 0.1], [0.4, 0.6], [0, 1]], STATES, ["quiet", "noisy"])


@pytest.mark.parametrize(
    "observations",
    [
        mixed(SIGNS),
        mixed(SIGNS).T,
        [mixed(SIGNS), SIGNS * 0 + 0.5],
        {"replace": SIGNS * 0 + 0.5, "wait": mixed(SIGNS)},
        mixed(pd.concat({"replace": SIGNS * 0 + 0.5, "wait": SIGNS})),
    ],
)
def test_observations_and_beliefs(observations):
    problem = mdp.POMDP(P, observations, costs=C, discount=0.9, **NAMES)
    expected = np.array([0.04, 0.24, 0.2]) / 0.48
    belief = by_state(0.5, 0.5, 0)
    assert problem.update(belief, "wait", "noisy") == pytest.approx(expected)
    for batch in ([belief, belief], pd.DataFrame([belief, belief]), pd.DataFrame([belief, belief]).T):
        assert problem.update(batch, "wait", "noisy")[1] == pytest.approx(expected)


@pytest.mark.parametrize("first", [SIGNS, SIGNS.T])
def test_observations_alone_can_name_the_states(first):
    problem = mdp.POMDP(P, {"wait": first, "replace": mixed(SIGNS)}, costs=C, discount=0.9)
    assert problem.update("new", "wait", "noisy") == pytest.approx([0.4, 0.6, 0])


BEST = by_state("wait", "replace", "replace")


@pytest.mark.parametrize(
    "policy",
    [
        BEST,
        BEST.astype("category").to_frame("choice"),
        by_state(0, 1, 1),
        BEST.rename("action").rename_axis("state").reset_index(),
        mixed(pd.DataFrame([[1, 0], [0, 1], [0, 1.0]], STATES, ACTIONS)),
        mixed(pd.DataFrame([[1, 0], [0, 1], [0, 1.0]], STATES, ACTIONS)).T,
        mdp.Policy(BEST, actions=ACTIONS),
        mdp.Policy(BEST, actions=ACTIONS, states=STATES),
        matrix([0, 1, 1]).T,
    ],
)
def test_policies(policy):
    assert solvers.evaluate(build(), policy).value == pytest.approx(VALUE, abs=1e-3)


@pytest.mark.parametrize(
    "changes", [{}, {"horizon": 3}, {"actions": [1, 0]}, {"states": None, "actions": None}]
)
def test_what_to_pandas_returns_is_a_policy(changes):
    best = solvers.solve(problem := build(**changes))
    table = best.to_pandas().iloc[::-1]
    for form in (table, table.reset_index(), table.action.unstack() if problem.horizon else table.action):
        assert np.array_equal(problem.decisions(form), best.policy)
    assert np.array_equal(
        mdp.Policy(table, actions=problem.actions, states=best.problem.states, horizon=problem.horizon),
        best.policy,
    )


def test_a_table_on_a_continuous_grid_is_a_policy(road):
    assert np.array_equal(
        road.problem.decisions(road.to_pandas().sample(frac=1, random_state=0)), road.policy
    )


def test_simulate_and_compare_read_labels():
    problem = build()
    assert (
        solvers.simulate(problem, BEST, paths=20).value
        == solvers.simulate(problem, [0, 1, 1], paths=20).value
    )
    found = solvers.compare(problem, {"mine": BEST}, paths=0).to_pandas()
    assert found.value.tolist() == pytest.approx([VALUE] * 2, abs=1e-3)


def test_the_table_of_a_random_policy_is_refused():
    table = mdp.Policy([0, 1, 1], probabilities=[[0.7, 0.3], [0, 1], [0, 1]], **NAMES).to_pandas()
    with pytest.raises(mdp.InputError, match="likeliest"):
        solvers.evaluate(build(), table)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"costs": COSTS.rename(index={"worn": "wron"})},
            "costs: There is no state 'wron'; did you mean 'worn'",
        ),
        ({"costs": COSTS.rename(columns={"wait": "idle"}).T}, "no action 'idle'"),
        ({"costs": COSTS.drop("worn")}, "nothing for state 'worn'"),
        ({"costs": COSTS[["wait"]]}, "nothing for action 'replace'"),
        ({"costs": COSTS.iloc[[0, 1, 1]]}, "state 'worn' 2 times"),
        ({"costs": pd.DataFrame(C).iloc[[2, 0, 1]]}, "no state 2"),
        ({"costs": COSTS.stack().drop(("worn", "wait"))}, "state 'worn', action 'wait' is NaN"),
        ({"costs": COSTS.convert_dtypes().mask(C == 5)}, "state 'worn', action 'wait' is NaN"),
        ({"costs": np.ma.masked_equal(C.astype(int), 5)}, "state 'worn', action 'wait' is NaN"),
        ({"costs": list(np.ma.masked_equal(C, 5))}, "state 'worn', action 'wait' is NaN"),
        ({"transitions": np.ma.masked_equal(P, 0.6)}, "state 'worn', action 'wait' is NaN"),
        ({"transitions": [WAIT.mask(WAIT == 0), REPLACE]}, "state 'new', action 'wait' is NaN"),
        ({"transitions": [WAIT, REPLACE[["new"]]]}, r"transitions\[1\]: .*nothing for state 'worn'"),
        ({"transitions": [WAIT.iloc[[0, 0, 2]]] * 2, "states": None}, "state 'new' 2 times"),
        ({"costs": COSTS.iloc[[0, 1, 1]], "states": None}, "state 'worn' 2 times"),
        ({"transitions": pd.DataFrame()}, "must hold a matrix"),
        ({"transitions": {"wait": WAIT}}, "nothing for action 'replace'"),
        ({"transitions": {"wait": WAIT, "renew": REPLACE}}, "no action 'renew'"),
        ({"transitions": BY_PAIR.drop(("wait", "worn"))}, "state 'worn', action 'wait' sum to 0"),
        (
            {"transitions": mdp.PostDecision(np.ma.masked_equal(AFTER, 1), P[0])},
            "'worn', action 'wait' sum to 0",
        ),
        ({"allowed": (COSTS > -1).astype("boolean").mask(C == 5)}, "state 'worn', action 'wait' has nan"),
        ({"failed": by_state(False, None, True)}, "nothing for state 'worn'"),
        ({"failed": np.ma.array([False, False, True], mask=[0, 1, 0])}, "nothing for state 'worn'"),
        ({"start": np.ma.array([1, 0, 0], mask=[0, 1, 0])}, "sum to 1"),
        ({"horizon": 2, "terminal": by_state(0, None, 1)}, "not finite in state 'worn'"),
    ],
)
def test_a_label_or_a_value_that_is_wrong_or_missing_is_named(changes, message):
    with pytest.raises(mdp.InputError, match=message):
        build(**changes)


@pytest.mark.parametrize(
    "policy", [BEST.drop("worn"), by_state("wait", None, "wait"), np.ma.array([0, 1, 1], mask=[0, 1, 0])]
)
def test_a_policy_with_a_gap_is_refused(policy):
    with pytest.raises(mdp.InputError, match="state 'worn'"):
        solvers.evaluate(build(), policy)


def test_a_matrix_serves_as_a_vector():
    row = matrix([0.5, 0.5, 0])
    problem = build(costs=row, start=row, horizon=1, terminal=row.T, failed=row > 0, allowed=matrix(C > -1))
    assert (
        problem.costs[:, 1].tolist() == problem.start.tolist() == problem.terminal.tolist() == [0.5, 0.5, 0]
    )
    assert problem.failed.tolist() == [True, True, False]


def test_pandas_is_not_imported_for_plain_arrays():
    script = "import sys; from wearplan import mdp; mdp.MDP({'a': [[1]]}, costs=[1], discount=0.5)"
    subprocess.run([sys.executable, "-c", f"{script}; assert 'pandas' not in sys.modules"], check=True)


def test_a_state_named_by_its_label_still_answers_to_its_index():
    names = ["new", "worn"]
    moves = [pd.DataFrame(np.eye(2)[to], names, names) for to in ([1, 1], [0, 0])]
    policy = solvers.solve(mdp.MDP(moves, costs=[[0, 3], [9, 1]], discount=0.5)).policy
    assert [policy.action(0), policy.action(1)] == [policy.action("new"), policy.action("worn")] == [0, 1]


def test_a_model_and_a_rule_look_up_a_series_by_its_labels():
    problem = mdp.MDP([np.eye(2)] * 2, costs=[1, 1], discount=0.5, states=["new", "worn"])
    backwards = pd.Series({"worn": 1, "new": 0})
    assert mdp.State(problem.states, np.arange(2)).pick("state", backwards).tolist() == [0, 1]
    assert list(solvers.evaluate(problem, lambda state: state.mean(backwards)).policy) == [0, 1]
