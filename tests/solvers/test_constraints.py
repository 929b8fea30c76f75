import numpy as np
import pytest
from reference import all_policies, policy_gains, policy_values
from scipy import special
from scipy.optimize import linprog
from storages import STORAGES, stored_problem

from wearplan import mdp, solvers, tables

# One state: work earns 10 and emits 4; rest earns 1 and emits nothing.
WORK = {"transitions": [[[1]], [[1]]], "rewards": [[10, 1]], "actions": ["work", "rest"], "average": True}


def emissions(**bounds):
    return mdp.Constraint("emissions", [[4, 0]], **bounds)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("count", [1, 2])
def test_the_optimum_is_the_best_mixture_of_deterministic_policies(storage, average, count):
    for seed in range(5):
        stored, plain, costs = stored_problem(storage, seed, density=1 if average else 0.2)
        rng = np.random.default_rng(seed)
        amounts, durations = rng.random((count, *costs.shape)), rng.uniform(1, 3, costs.shape)

        def measure(table, policy, plain=plain, durations=durations):
            return (
                policy_gains(plain, table, durations, policy)[0]
                if average
                else policy_values(plain, table, 0.9, policy)[0]
            )

        points = np.array(
            [[measure(table, policy) for policy in all_policies(costs)] for table in (costs, *amounts)]
        )
        limits = points[1:].mean(axis=1) * 1.001
        hull = linprog(points[0], points[1:], limits, np.ones((1, points.shape[1])), [1])
        constraints = [mdp.Constraint(f"c{k}", amounts[k], at_most=limits[k]) for k in range(count)]
        criterion = {"average": True, "durations": durations} if average else {"discount": 0.9}
        problem = mdp.MDP(stored, costs=costs, constraints=constraints, **criterion)
        solution = solvers.solve(problem)

        assert solution.value == pytest.approx(hull.fun, abs=solution.error_bound + 1e-8)
        assert [standing.shadow_price for standing in solution.constraints] == pytest.approx(
            hull.ineqlin.marginals, abs=1e-5
        )
        assert len(solution.policy.randomised) <= count
        scored = solvers.evaluate(problem, solution.policy)
        assert scored.value == pytest.approx(solution.value, abs=2e-5)
        assert all(standing.met for standing in scored.constraints)
        if count == 1 and solution.deterministic:
            assert measure(amounts[0], solution.deterministic.policy) <= limits[0]
            assert measure(costs, solution.deterministic.policy) == pytest.approx(
                solution.deterministic.value, abs=1e-4
            )


def test_a_random_decision_comes_with_its_price_and_a_deterministic_alternative(tmp_path):
    problem = mdp.MDP(**WORK, constraints=[emissions(at_most=3)])
    solution = solvers.solve(problem)
    assert solution.gain == pytest.approx(0.75 * 10 + 0.25)
    assert solution.constraints[0].shadow_price == pytest.approx(9 / 4)
    assert (solution.deterministic.policy.action(0), solution.deterministic.gain) == (
        "rest",
        pytest.approx(1),
    )
    assert solution.policy.extra_costs.tolist() == [[0, 0]]
    loaded = mdp.Policy.load(solution.policy.save(tmp_path / "policy.npz"))
    assert loaded.chances(0) == pytest.approx({"work": 0.75, "rest": 0.25})
    assert (
        solvers.evaluate(problem, loaded).gain
        == solvers.evaluate(problem, [[0.75, 0.25]]).gain
        == pytest.approx(7.75)
    )
    assert not solvers.evaluate(problem, ["work"]).constraints[0].met

    report = tables.Report(solution)
    assert all(
        words in " ".join(str(report).split())
        for words in ("work 75%, rest 25%", "shadow price 2.25", "Deterministic")
    )
    assert report.to_pandas()["probability"].tolist() == pytest.approx([0.75])
    assert report.to_dict()["randomised"][0]["deterministic"] == "rest"


def test_a_slack_limit_changes_nothing():
    solution = solvers.solve(mdp.MDP(**WORK, constraints=[emissions(at_least=1, at_most=5)]))
    assert (solution.gain, solution.constraints[0].shadow_price) == (pytest.approx(10), 0)
    assert (solution.policy.randomised, solution.deterministic) == ({}, None)


def test_where_no_deterministic_policy_keeps_the_limit_the_alternative_says_so():
    solution = solvers.solve(mdp.MDP(**WORK, constraints=[emissions(at_least=1, at_most=2)]))
    assert not solution.deterministic.constraints[0].met


def test_an_infeasible_limit_is_answered_with_the_range_that_can_be_reached():
    with pytest.raises(mdp.InfeasibleError, match="at least 5, but can only range from 0 to 4") as refusal:
        solvers.solve(mdp.MDP(**WORK, constraints=[emissions(at_least=5)]))
    assert refusal.value.reachable == {"emissions": pytest.approx((0, 4))}
    together = [emissions(at_most=1), mdp.Constraint("output", [[1, 0]], at_least=0.5)]
    with pytest.raises(mdp.InfeasibleError, match=r"output .* from 0 to 0\.25, with the other limits kept"):
        solvers.solve(mdp.MDP(**WORK, constraints=together))


def test_states_that_the_programme_never_visits_lead_to_those_that_it_does():
    # At the limit's price, idling in the second state ties with the optimum, but breaks the limit.
    stay, go = np.eye(2), [[1, 0], [1, 0]]
    output = mdp.Constraint("output", [[0, 1], [0, 0]], at_least=1)
    problem = mdp.MDP([stay, go], costs=[[0, 4], [0, 9]], average=True, constraints=[output], start=1)
    solution = solvers.solve(problem)
    assert (solution.gain, list(solution.policy)) == (pytest.approx(4), [1, 1])


@pytest.mark.parametrize(("floor", "cost"), [(0.95, 2.92731), (0.97, 4.15297), (0.99, 9.93848)])
def test_an_availability_floor_on_a_unit_that_each_repair_weakens(floor, cost):
    """Merlano (2008), model 1, as a semi-Markov problem; the costs are a separate implementation's."""
    stages, ages = np.arange(30)[:, None], np.append(np.arange(1, 401) / 100, np.inf)
    scale = 0.95**stages
    survives, uptime = np.exp(-((ages / scale) ** 2)), scale * np.sqrt(np.pi) / 2 * special.erf(ages / scale)
    transitions = np.zeros((802, 30, 30))
    transitions[:, :, 0] = np.vstack([survives.T, np.ones((401, 30))])
    transitions[:401, np.arange(29), np.arange(1, 30)] = 1 - survives.T[:, :29]
    costs = np.hstack([10 * survives + (1 - survives) * repair for repair in (1 + 0.06 * stages, 12)])
    costs[-1, :401] = np.inf
    durations = np.hstack([uptime + (1 - survives) * 0.03 * 1.05**stages, uptime])
    availability = mdp.Constraint("availability", np.hstack([uptime, uptime]), at_least=floor)
    solution = solvers.solve(
        mdp.MDP(transitions, costs=costs, average=True, durations=durations, constraints=[availability])
    )
    assert solution.gain == pytest.approx(cost, abs=1e-5)
    assert solution.constraints[0].achieved == pytest.approx(floor)


@pytest.mark.parametrize("bounds", [{}, {"at_most": np.nan}, {"at_least": 2, "at_most": 1}])
def test_a_constraint_needs_sound_bounds(bounds):
    with pytest.raises(mdp.InputError, match="emissions"):
        emissions(**bounds)


def test_a_measure_cut_short_does_not_pass_for_a_kept_limit():
    # The true total is about 50, and one step's bounds are wide enough to reach down to the limit.
    swapping = mdp.Constraint("visits", [1, 0], at_most=10)
    problem = mdp.MDP([[[0, 1], [1, 0]]], costs=[1, 1], discount=0.99, constraints=[swapping])
    with pytest.warns(mdp.ConvergenceWarning):
        scored = solvers.evaluate(problem, [0, 0], max_iter=1)
    assert not scored.constraints[0].met
