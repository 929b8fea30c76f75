import re

import numpy as np
import pytest
from scipy import stats

from wearplan import mdp, models, solvers, tables


@pytest.fixture(scope="module")
def solution():
    return solvers.solve(models.RoadMilling(), second_grid=False)


def gains(policy, thickness, layer):
    """What each work that a table orders adds to the thickness, in cm."""
    table = np.reshape(policy, policy.states.shape)[thickness // 5 - 1, layer // 5 - 1]
    names = [policy.actions[action] for action in np.unique(table) if action]
    return {int(name.rpartition(" ")[2]) - int((re.findall(r"mill (\d+)", name) or [0])[0]) for name in names}


def test_the_papers_findings(solution):
    assert min(gains(solution.policy, 10, 10)) > 0, "thin roads get thickened"
    assert gains(solution.policy, 30, 5) == {0}, "the thickest keep their thickness"
    middling = {solution.policy.action(thickness=20, layer=10, rho=0.5, theta=theta) for theta in (0.03, 0.9)}
    assert {name.startswith("mill") for name in middling} == {False, True}, "thicker, or else newer"


def test_one_table_for_each_thickness_and_layer(solution):
    found = [tuple(table.where.values()) for table in tables.Report(solution).tables]
    assert found == [(depth, layer) for depth in range(5, 31, 5) for layer in range(5, depth + 1, 5)]


def test_the_actions_keep_the_limit_and_cost_what_the_paper_says(solution):
    problem = solution.problem
    costs = problem.costs[problem.states.index({"thickness": 20, "layer": 10, "rho": "none", "theta": 0.03})]
    offered = {name for name, cost in zip(problem.actions, costs, strict=True) if np.isfinite(cost)}
    works = [(m, laid) for m in range(0, 21, 5) for laid in range(5, 31, 5) if 20 - m + laid <= 30]
    assert offered == {"nothing", *(f"mill {m} " * (m > 0) + f"lay {laid}" for m, laid in works)}
    assert (models.RoadMilling().cost(0, 5), models.RoadMilling().cost(10, 20)) == (2750, 7700)


@pytest.mark.parametrize("growth", ["gaussian", "linear"])
def test_it_costs_its_value_in_simulation(growth, solution):
    model = models.RoadMilling(growth=growth)
    own = solution if growth == "gaussian" else solvers.solve(model, second_grid=False)
    assert solvers.simulate(model, own, paths=4000).value.mean == pytest.approx(own.value, rel=0.015)


@pytest.mark.parametrize("growth", ["gaussian", "linear"])
def test_a_tiny_case_by_brute_force(growth):
    """One period, with every work tried and the growth of the cracks integrated."""

    def period_cost(rho, theta, depth, layer):
        room = 20 - layer
        shape = 2 * (1 + 1.5 * (rho or 0) + 1.2 * theta + 1 / depth + 1 / layer)
        if growth == "gaussian":
            shape = (
                2 * 1.2 * room**2 / depth * theta**2 * np.exp(-(((rho or 0) - 1 + theta) ** 2) / (2 * room))
            )
        cracks = 1 if rho is not None else 1 - np.exp(-2 * (1 + 1.2 * theta + 1 / depth + 1 / layer))
        then = stats.gamma(shape, loc=rho or 0, scale=1 / 20).expect(lambda x: min(x, 1), points=[1], ub=30)
        return 100 + 9000 * ((rho or 0) + cracks * then)

    def best(rho, theta, depth, layer):
        options = [period_cost(rho, theta, depth, layer)]
        for milled in range(0, depth + 1, 5):
            for laid in range(5, 16 - depth + milled, 5):
                left = (
                    theta * depth / (depth - 0.1 * milled + 0.9 * laid)
                    if milled < depth
                    else 0.03 * 15 / laid
                )
                price = 900 * (milled > 0) + 1700 + 90 * milled + 210 * laid
                options.append(price + period_cost(None, max(left, 0.03), depth - milled + laid, laid))
        return min(options)

    model = models.RoadMilling(
        growth=growth, most_thickness=15, thickness=5, grid=40, horizon=1, quality_cost=9000
    )
    policy = solvers.solve(model, second_grid=False).policy
    rhos, thetas = (axis.nodes for axis in model.condition_axes())
    for depth, layer, rho, theta in ((5, 5, 3, 10), (10, 5, 30, 20), (15, 10, 39, 35), (15, 15, 12, 39)):
        state = {"thickness": depth, "layer": layer, "rho": rhos[rho], "theta": thetas[theta]}
        assert policy.value(epoch=0, **state) == pytest.approx(
            best(rhos[rho], thetas[theta], depth, layer), rel=1e-3
        )


def test_each_design_is_its_building_cost_and_the_value_of_that_new_road():
    found = solvers.solve(models.RoadMilling(grid=6), second_grid=False)
    for depth in (5, 25):
        alone = solvers.solve(models.RoadMilling(grid=6, thickness=depth), second_grid=False).value
        assert found.designs[f"{depth} cm"] == pytest.approx(1700 + 210 * depth + alone)
    assert found.summary()["best_design"] == min(found.designs, key=found.designs.get)


def test_a_road_that_cracks_slowly_is_best_built_thinner():
    slow = models.RoadMilling(grid=10, quality_cost=1500, crack_rate=100, drift=0.1)
    assert solvers.solve(slow, second_grid=False).best_design == "20 cm"


@pytest.mark.filterwarnings("ignore::wearplan.mdp.WearplanWarning")  # of edges, and of the coarse grid
def test_its_usual_rules():
    found = solvers.compare(models.RoadMilling(grid=4, most_thickness=15, thickness=10), paths=50)
    assert [score.name for score in found.scores] == [
        "optimum",
        "run-to-failure",
        "periodic",
        "overlay",
        "rebuild",
    ]
    assert min(found.gap(score.name) for score in found.scores) > -0.01


@pytest.mark.parametrize(
    ("changes", "message"), [({"thickness": 12}, "one of 5, 10"), ({"step": 1}, "1 to 12 times the step")]
)
def test_thicknesses_come_in_steps(changes, message):
    with pytest.raises(mdp.InputError, match=message):
        models.RoadMilling(**changes)
