from itertools import combinations, permutations

import numpy as np
import pytest
from sheets import assert_simulates_to, scored, solved

from wearplan import mdp, models


def by_hand(model, order, dates, quality):
    """The sheet's recursion, one whole day at a time."""
    age = kept = failures = 0.0
    days = [
        mission
        for number in order
        for mission in [model.missions[number]] * int(model.missions[number].duration)
    ]
    for day, mission in enumerate(days):
        if day in dates:
            age = kept = (
                (1 - quality) * age
                if model.maintenance == "ARA-infinity"
                else kept + (1 - quality) * (age - kept)
            )
        speed = np.exp(np.dot(model.effects, mission.severities) / (model.shape - 1))
        failures += ((age + speed) ** model.shape - age**model.shape) / speed / model.scale**model.shape
        age += speed
    return 5000 * failures + len(dates) * (100 + (20 * quality) ** 2) + 1000


def plan_of(solution):
    decisions = solution.summary()["decisions"]
    return (
        [int(number) - 1 for number in decisions["order"].split("-")],
        decisions["dates"],
        decisions["quality"],
    )


@pytest.mark.parametrize(
    ("qualities", "order", "dates", "cost"),
    [
        ([0.1], "1-2-4-3", (), 3080.68),
        ([0.3], "1-2-4-3", (119, 159, 188), 2830.53),
        ([0.7], "1-2-4-3", (115, 190), 2679.56),
        ([0.1, 0.7, 0.8, 0.9], "1-4-2-3", (141,), 2639.19),
    ],
)
def test_the_best_plan(qualities, order, dates, cost):
    summary = solved(models.Missions(qualities=qualities)).summary()
    assert summary["value"] == pytest.approx(cost, abs=0.02)
    assert (summary["decisions"]["order"], summary["decisions"]["dates"]) == (
        order,
        pytest.approx(dates, abs=1),
    )


@pytest.mark.parametrize(
    ("order", "row"),
    [
        ("1-2-3-4", (3278, 3378, 3178, 3066, 2877, 2854, 2922, 2752, 2748, 2861)),
        ("1-2-4-3", (3081, 3215, 3038, 2949.37, 2785, 2765, 2835, 2701, 2713, 2774)),
        ("3-4-2-1", (4028, 3967, 3646, 3471, 3210, 3136, 3185, 2947, 2957, 3038)),
    ],
)
def test_rows_of_the_published_table(order, row):
    problem = models.Missions(qualities=[0.9], grid=20).problem()
    greedy = [scored(problem, "greedy", order=order, quality=tenths / 10).value for tenths in range(1, 10)]
    assert [scored(problem, "none-at-sea", order=order).value, *greedy] == pytest.approx(row, abs=0.55)


def test_the_papers_best_plans():
    score = scored(models.Missions(grid=50), "greedy")
    assert (score.parameters, score.value) == (
        {"order": "1-2-4-3", "quality": 0.7},
        pytest.approx(2700.51, abs=0.01),
    )
    fixed = scored(models.Missions(grid=50), "periodic", order=1243, quality=0.7, every=112.908)
    assert fixed.value == pytest.approx(2711.84, abs=0.01)
    assert (
        24
        < scored(models.Missions(grid=50, maintenance="ARA1"), "greedy", **score.parameters).value - 2701
        < 376
    )


@pytest.mark.parametrize("maintenance", ["ARA-infinity", "ARA1"])
@pytest.mark.parametrize("shape", [1.6, 3])
def test_a_small_voyage_agrees_with_trying_every_plan(maintenance, shape):
    missions = [{"duration": days, "severities": rest} for days, *rest in ((2, 2, 0), (3, 0, 1), (2, 1, 1))]
    model = models.Missions(
        missions=missions, scale=12, shape=shape, maintenance=maintenance, qualities=[0.6], grid=4000
    )
    plans = [
        (order, dates)
        for order in permutations(range(3))
        for count in range(7)
        for dates in combinations(range(1, 7), count)
    ]
    solution = solved(model)
    assert solution.value == pytest.approx(min(by_hand(model, *plan, 0.6) for plan in plans), rel=1e-6)
    assert plan_of(solution)[1]


def test_ten_missions_get_a_plan_that_no_swap_improves():
    rng = np.random.default_rng(0)
    missions = [
        {"duration": int(rng.integers(8, 20)), "severities": rng.integers(3, size=2).tolist()}
        for _ in range(10)
    ]
    model = models.Missions(missions=missions, scale=250, qualities=[0.7])
    order, dates, quality = plan_of(solution := solved(model))
    assert solution.value == pytest.approx(by_hand(model, order, dates, quality))
    for first, second in combinations(range(10), 2):
        swapped = list(order)
        swapped[first], swapped[second] = order[second], order[first]
        assert by_hand(model, swapped, dates, quality) > solution.value - 0.2


def test_the_plan_simulates_to_its_cost():
    model = models.Missions(qualities=[0.9])
    assert_simulates_to(2639.19, model, solved(model), slack=0, paths=10_000)
    assert_simulates_to(
        2700.51, model, ("greedy", {"order": "1-2-4-3", "quality": 0.7}), slack=0, paths=100_000
    )


@pytest.mark.parametrize(
    ("how", "two", "three"),
    [("added", (1, 0.3826), (1.2491, 0.6192)), ("maximum", (1, 0.3564), (1.1756, 0.8077))],
)
def test_the_fuzzy_merging(how, two, three):
    missions = [
        {"duration": days, "severities": rest} for days, *rest in ((40, 1, 1), (76, 1, 0), (11, 2, 0))
    ]
    first, both = (models.Missions(missions=missions[:count]).merged(how) for count in (2, 3))
    assert (*first.severities, *both.severities) == pytest.approx((*two, *three), abs=2e-4)
    assert (first.duration, both.duration) == (58, 34.5)
    assert models.Missions(missions=missions).merged("weighted").severities == pytest.approx(
        (1.087, 0.315), abs=1e-3
    )


def test_mistakes_are_explained():
    with pytest.raises(mdp.InputError, match="name each mission once"):
        scored(models.Missions(grid=10), "none-at-sea", order="1-2-2-3")
    with pytest.raises(mdp.InputError, match="mission 1 needs 2 severities"):
        models.Missions(missions=[{"duration": 3, "severities": [1]}])
    with pytest.raises(mdp.TooLargeError, match="longer date_step"):
        models.Missions(date_step=1e-6).problem()
