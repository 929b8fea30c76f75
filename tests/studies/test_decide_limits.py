"""Work lists from random policies. The data are invented."""

import numpy as np
import pytest
from sheets import quiet

from wearplan import mdp, solvers, studies, tables

decide = quiet(studies.decide)

MOVES = np.array([[[0.8, 0.2, 0], [0, 0.9, 0.1], [1, 0, 0]], [[1, 0, 0]] * 3])
COSTS, FAILS = np.array([[0, np.inf], [2, 50], [np.inf, 80]]), np.array([0, 0, 1.0])
NAMES = {"states": ["new", "worn", "failed"], "actions": ["wait", "replace"]}


def solved(*constraints, **criterion):
    return solvers.solve(mdp.MDP(MOVES, costs=COSTS, constraints=constraints, **NAMES, **criterion))


def worn(count):
    return {"id": range(count), "state": "worn"}


def failures(share, discount=None):
    """By hand, where that share of the worn assets is replaced."""
    chain = (1 - share) * MOVES[0] + share * np.array([MOVES[0, 0], *MOVES[1, 1:]])
    if discount:
        return np.linalg.solve(np.eye(3) - discount * chain, FAILS)[0]
    return 0.1 * (1 - share) / (5 * (0.1 + 0.9 * share) + 1 + 0.1 * (1 - share))


@pytest.fixture(scope="module")
def limited():
    return solved(mdp.Constraint("failures", FAILS, at_most=0.03), average=True)


@pytest.mark.parametrize("count", [1, 3, 100, 1001])
@pytest.mark.parametrize(("discount", "most"), [(None, 0.03), (None, 0.0624999), (0.95, 0.4)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_list_has_the_least_work_that_keeps_the_limit(count, discount, most, sign):
    limit = mdp.Constraint("failures", sign * FAILS, **{"at_most" if sign > 0 else "at_least": sign * most})
    work = decide(solved(limit, discount=discount, average=not discount), worn(count))
    least = next(k for k in range(count + 1) if failures(k / count, discount) <= most)
    assert work.actions["replace"] == (least, 50 * least)
    (standing,) = tables.WorkListReport(work).to_dict()["constraints"]
    assert standing["met"]
    assert sign * standing["achieved"] == pytest.approx(failures(least / count, discount), 1e-5, 1e-12)


def test_a_limit_on_spending_is_rounded_towards_less_work():
    costs = np.array([[0, np.inf], [2, 5], [np.inf, 800]])
    limit = mdp.Constraint("replacements", [[0, 0], [0, 1], [0, 0]], at_most=0.08)
    solution = solvers.solve(mdp.MDP(MOVES, costs=costs, constraints=limit, average=True, **NAMES))
    most = max(k for k in range(11) if k / 10 / (1.6 + 4.4 * k / 10) <= 0.08)
    assert decide(solution, worn(10)).actions["replace"][0] == most == 1
    assert solution.policy.chances("worn")["replace"] > 0.19


def test_the_same_assets_get_the_work_in_any_order_of_rows(limited):
    lists = [
        decide(limited, {"id": ids, "state": "worn"}, budget=budget).to_pandas().set_index("id").action
        for budget in (None, 500)
        for ids in (range(100), np.random.default_rng(0).permutation(100))
    ]
    assert lists[0].to_dict() == lists[1].to_dict() != lists[2].to_dict() == lists[3].to_dict()


@pytest.mark.parametrize(("budget", "count"), [(1e6, 23), (1150, 23), (1100, 22), (0, 0)])
def test_a_budget_pays_for_the_share_or_says_that_the_limit_breaks(limited, budget, count):
    work = decide(limited, worn(100), budget=budget)
    assert work.funding.spent == 50 * count
    assert work.constraints[0].achieved == pytest.approx(failures(count / 100), rel=1e-5)
    assert any("The budget is too small" in note for note in work.notes) == (count < 23)
    assert work.constraints[0].met == (count == 23)
    assert ("BROKEN" in tables.WorkListReport(work).export("html").decode()) == (count < 23)


def test_work_that_only_saves_money_gives_way_to_the_limit():
    moves = np.zeros((2, 4, 4))
    moves[:, :3, :3], moves[0, 0], moves[:, 3, 0] = MOVES, [0.7, 0.2, 0, 0.1], 1
    problem = mdp.MDP(
        moves,
        costs=[*COSTS, [70, 50]],
        constraints=mdp.Constraint("failures", [*FAILS, 0], at_most=0.03),
        average=True,
        states=[*NAMES["states"], "leaking"],
        actions=NAMES["actions"],
    )
    solution, register = solvers.solve(problem), {"state": ["leaking"] * 50 + ["worn"] * 50}
    free, short = (decide(solution, register, budget=budget) for budget in (None, 2500))
    assert short.funding.spent == 2500 < free.actions["replace"][1]
    assert short.to_pandas().action[50:].tolist() == free.to_pandas().action[50:].tolist()
    assert short.constraints[0].met


def test_too_few_assets_for_a_limit_with_two_sides_are_warned_of():
    solution = solved(mdp.Constraint("failures", FAILS, at_least=0.029, at_most=0.03), average=True)
    with pytest.warns(mdp.WearplanWarning) as said:
        assert not studies.decide(solution, worn(2)).constraints[0].met
    assert any("too few assets" in str(warning.message) for warning in said)
    assert decide(solution, worn(100)).constraints[0].met


@pytest.mark.parametrize("seed", [0, 2, 4])  # in the last, no rounding up or down will do
def test_two_limits_are_kept_together(seed):
    rng = np.random.default_rng(seed)
    moves, costs, amounts = rng.dirichlet(np.ones(4), (3, 4)), rng.random((4, 3)), rng.random((2, 4, 3))

    def totals(shares):
        visits = np.linalg.inv(np.eye(4) - 0.9 * np.einsum("sa,ast->st", shares, moves))[0]
        return (amounts * shares).sum(axis=2) @ visits

    most = totals(np.full((4, 3), 1 / 3)) * 0.95
    limits = [mdp.Constraint(f"use {k}", amounts[k], at_most=most[k]) for k in range(2)]
    solution = solvers.solve(mdp.MDP(moves, costs=costs, discount=0.9, constraints=limits))
    work = decide(solution, {"state": np.arange(4).repeat(40)})
    shares = np.eye(3)[work.to_pandas().action.to_numpy(int)].reshape(4, 40, 3).mean(axis=1)
    assert solution.policy.randomised
    assert (totals(shares) <= most).all()
    assert [own.achieved for own in work.constraints] == pytest.approx(totals(shares), rel=1e-5)


def test_putting_work_off_costs_money_and_the_limits_price_is_apart(limited):
    row = decide(limited, worn(1), budget=50)
    # Relative values by hand: new is 0, and a new asset stays so for five periods.
    gain = limited.value
    waiting, replacing = 2 + 0.9 * 5 * gain + 0.1 * (80 - gain), 50
    listed = row.to_pandas()
    assert listed.deferral_cost[0] == pytest.approx(waiting - replacing, rel=1e-4)
    assert listed.deferral_penalty[0] == pytest.approx(replacing - waiting, rel=1e-4)
    assert row.funding.saving == pytest.approx(waiting - replacing, rel=1e-4)


def test_a_saved_random_policy_is_shared_out_and_says_what_it_cannot_check(limited, folder):
    work = decide(limited.policy.save("p.npz"), worn(100), budget=5000)
    assert work.actions["replace"][0] == 23
    assert work.funding.saving is None
    assert any("not checked against any" in note for note in work.notes)
    assert work.to_pandas().deferral_cost.dropna().eq(0).all()


def test_a_random_policy_with_no_limits_keeps_its_chances_under_a_budget():
    problem = mdp.MDP(MOVES, costs=COSTS, discount=0.9, **NAMES)
    work = decide(solvers.evaluate(problem, [[1, 0], [0.7, 0.3], [0, 1]]), worn(10), budget=1e4)
    assert (work.actions["replace"][0], work.funding.projection) == (3, {})


def test_a_limit_on_a_rare_failure_is_kept():
    run, guard = ([[1 - chance, chance], [1, 0]] for chance in (1e-9, 1e-11))
    limit = mdp.Constraint("failures", [0, 1], at_most=2e-9)
    solution = solvers.solve(mdp.MDP([run, guard], costs=[[1, 10], [0, 0]], discount=0.95, constraints=limit))
    work, short = (decide(solution, {"state": [0] * 100}, budget=budget) for budget in (None, 900))
    # By hand, failures are 19 times the chance in one step, so at most 9.6% of assets may run.
    assert work.actions[0][0] == 9
    assert work.constraints[0].achieved == pytest.approx(19 * (0.09e-9 + 0.91e-11), rel=1e-5, abs=0)
    assert not short.constraints[0].met
