"""What a work list does with missing inputs, and with models that have no table. The data are invented."""

import numpy as np
import pandas as pd
import pytest
from sheets import quiet

from wearplan import mdp, models, solvers, studies, tables

decide, solve = quiet(studies.decide), quiet(solvers.solve)


@pytest.fixture(scope="module")
def road():
    return solve(models.RoadHidden(grid=4), "qmdp", second_grid=False)


@pytest.fixture(scope="module")
def crack():
    return solve(models.Crack(grid=12, longest_wait=3), "qmdp", second_grid=False)


def listed(solution, headings, *rows, **options):
    work = decide(solution, pd.DataFrame(rows, columns=headings.split()), **options)
    return work.to_pandas().set_index("id").fillna({"action": "", "flag": ""})


@pytest.mark.parametrize("cell", [None, "", " ", "n/a", "?", "lost"])
def test_an_asset_with_no_reading_gets_no_action(road, crack, cell):
    roads = listed(road, "id last rho reading", ("A", 4, 0.9, 0.9), ("B", 4, 0.9, cell))
    cracks = listed(crack, "id reading", ("A", 5.5), ("B", cell))
    for own in (roads, cracks):
        assert own.action["A"]
        assert (own.flag["A"], own.action["B"]) == ("", "")
        assert "no reading" in own.flag["B"]
    assert np.isnan(roads.theta_estimate["B"])


@pytest.mark.parametrize("cell", [None, "lost"])
def test_a_seen_axis_that_is_missing_is_not_taken_as_new(road, cell):
    own = listed(road, "id last rho reading", ("A", 4, 0.9, 0.9), ("B", 4, cell, 0.9), ("C", cell, 0.9, 0.9))
    assert own.action.tolist() == ["treatment 4", "", ""]
    assert "rho must be given" in own.flag["B"]
    assert "last must be given" in own.flag["C"]
    with pytest.raises(mdp.InputError, match="no column is recognised as the rho"):
        listed(road, "id last reading", ("A", 4, 0.9))


def test_a_seen_axis_may_follow_from_the_work(road):
    own = listed(road, "id rho reading work", ("A", 0.9, 0.9, "treatment 4"), ("A", "none", 0.03, ""))
    assert (own.action["A"], own.flag["A"]) == ("nothing", "")


def test_a_first_row_with_cracks_and_no_reading_is_no_new_road(road):
    own = listed(road, "id last rho reading", ("A", 4, 0.75, None), ("A", 4, 1, 0.9))
    assert (own.action["A"], own.flag["A"]) == ("treatment 4", "")


def test_blanks_in_a_history_are_flagged(crack):
    rows = [("late", 0, 3), ("late", 2, None), ("early", 5, None), ("early", 6, 0.1), (None, 0, 1)]
    own = listed(crack, "id time reading", *rows, ("never", 5, None), ("never", 6, None))
    assert "the latest row has no reading" in own.flag["late"]
    assert own.size_estimate["late"] > 2
    assert "taken as new" in own.flag["early"]
    assert "names no asset" in own.flag[""]
    assert own.action["never"] == ""


def test_what_is_taken_for_granted_is_said(crack):
    def notes(source, register, **options):
        return " ".join(decide(source, register, **options).notes)

    assert "one step apart" in notes(crack, {"id": "a", "reading": [1, 1.1]})
    assert "taken as new" in notes(crack, {"id": "a", "time": [0, 1], "reading": [None, 0.1]})
    policy = mdp.Policy([[0, 1], [0, 0]], actions=["wait", "fix"], states=["good", "bad"], horizon=2)
    assert "epoch 0" in notes(policy, {"state": ["bad"]})
    assert notes(policy, {"state": ["bad"], "epoch": 1}) == ""
    assert "'state' is not used" in notes(policy, {"state": ["bad"]}, assume={"state": "good"})


def test_the_models_own_prior_holds_until_a_reading_moves_it():
    solution = solve(models.MarketStudy(grid=4, horizon=2, prior=0.1), "qmdp", second_grid=False)
    own = listed(solution, "id in_use wear reading", ("A", "old", 0, "none"))
    assert (own.quality_estimate["A"], own.quality_chance["A"]) == ("poor", pytest.approx(0.9))


def test_the_label_for_about_to_fail_is_not_a_negative_wear():
    axis = mdp.Continuous("wear", 0, 10, 2, above="failed")
    policy = mdp.Policy([0, 0, 1, 1], actions=["wait", "fix"], states=[axis])
    assert decide(policy, {"wear": ["10-", "-10"]}).to_pandas().action.tolist() == ["fix", "wait"]


def test_work_with_no_known_price_is_not_free():
    work = decide(mdp.Policy([0, 1], actions=["wait", "fix"], states=["good", "bad"]), {"state": ["bad"]})
    assert tables.WorkListReport(work).to_dict()["cost"] is None


@pytest.mark.parametrize(
    "model",
    [
        lambda: models.Pipeline(period=4),
        lambda: models.Missions(missions=models.Missions().missions[:2], qualities=[0.5], grid=20),
    ],
)
def test_a_model_with_one_rule_or_plan_is_refused(model, folder):
    solution = solve(model())
    for source in (model(), solution, solution.policy, solution.policy.save("p.npz")):
        with pytest.raises(mdp.InputError, match=r"no table of actions by condition.*wearplan solve"):
            decide(source, {"id": ["a"], "day": [0]})


def test_a_budget_for_actions_with_no_price_is_refused():
    with pytest.raises(mdp.InputError, match="A budget means nothing"):
        decide(models.QuasiRenewal(stages=3, age_step=1, downtime_cost=1), {"stage": [1]}, budget=5)
