import json

import numpy as np
import pytest
from scipy.linalg import expm
from sheets import assert_simulates_to, scored, solved

from wearplan import mdp, models, solvers, tables
from wearplan.models.renewal import chains


class TestMinimalRepair:
    @pytest.mark.parametrize(
        ("rule", "settings", "cost"),
        [
            ("age", {"age": 19.25}, 7.0925),
            ("repair-while-young", {"until": 11, "age": 19}, 6.2735),
            ("repair-while-unworn", {"limit": 17, "age": 17}, 6.4658),
        ],
    )
    def test_the_thesiss_rules(self, rule, settings, cost):
        assert scored(models.MinimalRepair(), rule, **settings).value == pytest.approx(cost, rel=1e-3)
        assert_simulates_to(cost, models.MinimalRepair(grid=10), (rule, settings), paths=500)

    def test_the_optimum(self):
        with pytest.warns(mdp.WearplanWarning, match="repair a unit only to replace it"):
            solution = solvers.solve(models.MinimalRepair())
        assert (solution.value, solution.extrapolated) == pytest.approx((6.156, 6.156), rel=1e-3)
        assert_simulates_to(6.156, solution.problem, solution)

    def test_a_short_cap_binds(self):
        assert (
            "longest_plan binds"
            in solved(models.MinimalRepair(longest_plan=10, grid=40, repair_cost=60)).cautions[0]
        )


class TestQuasiRenewal:
    @pytest.mark.parametrize(
        ("limit", "best", "stage", "rule"),
        [
            ({}, 2.92531, 12, 2.968615),
            ({"availability_floor": 0.95}, 2.92731, 11, 2.979473),
            ({"availability_floor": 0.96}, 3.17059, 8, 3.191611),
            ({"availability_floor": 0.97}, 4.15297, 4, 4.426272),
            ({"availability_floor": 0.98}, 6.53143, 2, 7.388116),
            ({"budget": 3}, 0.955545, 11, 0.952146),
            ({"budget": 4}, 0.969065, 5, 0.968759),
        ],
    )
    def test_the_optimum_and_the_best_rule(self, limit, best, stage, rule):
        model = models.QuasiRenewal(**limit)
        assert solved(model).value == pytest.approx(best, rel=3e-6)
        score = scored(model, "repairs-then-age")
        assert (score.parameters["stage"], score.value) == (stage, pytest.approx(rule, rel=3e-4))
        assert all(standing.met for standing in score.constraints)

    def test_a_floor_that_no_rule_keeps(self):
        assert solved(models.QuasiRenewal(availability_floor=0.99)).value == pytest.approx(9.93848, rel=1e-5)

    @pytest.mark.parametrize(
        ("stage", "age", "cost", "availability"),
        [
            (11.5115, 0.26969, 2.971874, 0.95),
            (4.58414, 1.53350, 4.132832, 0.97),
            (2.36519, 2.709, 6.475241, 0.98),
        ],
    )
    def test_the_published_real_stages(self, stage, age, cost, availability):
        cycle = models.QuasiRenewal().expected_cycle(stage, age)
        assert (cycle.cost / cycle.duration, 1 - cycle.downtime / cycle.duration) == pytest.approx(
            (cost, availability), rel=1e-5
        )
        with pytest.raises(mdp.InputError, match="is no policy"):
            solvers.simulate(
                models.QuasiRenewal(age_step=1), ("repairs-then-age", {"stage": stage, "age": age})
            )

    def test_free_downtime_is_a_trap(self):
        assert "Downtime is free" in solved(models.QuasiRenewal(age_step=0.1)).cautions[0]
        cycle = models.QuasiRenewal().expected_cycle(115, 1)
        assert cycle.cost / cycle.duration == pytest.approx(2.957, abs=1e-3)
        assert (
            "stages binds" in solved(models.QuasiRenewal(stages=3, age_step=0.1, downtime_cost=1)).cautions[0]
        )

    @pytest.mark.parametrize(
        ("floor", "best", "stage", "every", "rule"),
        [(0.94, 0.20360, 2, 7.650, 0.233263), (None, 0.15282, 7, 5.696, 0.157965)],
    )
    def test_model_2(self, floor, best, stage, every, rule):
        model = models.QuasiRenewalPeriodic(availability_floor=floor)
        solution, score = solved(model), scored(model, "repairs-then-periodic", stage=range(2, 15))
        assert (solution.value, score.value) == pytest.approx((best, rule), rel=1e-4)
        assert score.parameters == pytest.approx({"stage": stage, "every": every}, abs=0.02)
        assert_simulates_to(best, solution.problem, solution, slack=0)
        assert_simulates_to(rule, solution.problem, score.tuning.rule, slack=0, paths=500)

    def test_model_2s_published_point(self):
        cycle = models.QuasiRenewalPeriodic().expected_cycle(2.441986, 8.957487)
        assert (cycle.cost / cycle.duration, cycle.downtime / cycle.duration) == pytest.approx(
            (0.24969, 0.06), abs=1e-5
        )

    @pytest.mark.parametrize(
        ("limit", "best"), [({"availability_floor": 0.97}, 4.15297), ({"budget": 4}, 0.969065)]
    )
    def test_the_random_optimum_simulates_to_its_value(self, limit, best):
        solution = solved(models.QuasiRenewal(**limit))
        assert_simulates_to(best, solution.problem, solution, slack=0)


WEAR, CRACK = (1e-4, 5e-4, 15e-4), (3e-4, 1e-4)


class TestCompetingRisks:
    @pytest.mark.parametrize(
        ("dependence", "costs"), [(1, (11.363036, 9.624144, 7.419852)), (5, (11.404695, 9.646654, 7.422677))]
    )
    def test_the_rule_and_the_optimum(self, dependence, costs):
        model = models.CompetingRisks(dependence=dependence)
        found = scored(model, "periodic", every=1000), scored(model, "periodic"), solved(model)
        assert [1000 * each.value for each in found] == pytest.approx(costs, rel=2e-6)
        assert found[2].policy.action(wear=1, crack=0) == "replace, wait 500"
        assert_simulates_to(costs[2] / 1000, model, found[2], slack=0, paths=10_000)

    @pytest.mark.parametrize(
        ("dependence", "figures"), [(1, (0.979303, 0.623862, 7690.972)), (5, (0.979245, 0.623548, 7688.802))]
    )
    def test_the_chain(self, dependence, figures):
        live = chains.generator(WEAR, CRACK, dependence)[:6, :6]
        found = [
            *(expm(live * hours)[0].sum() for hours in (1000, 5000)),
            np.linalg.solve(-live, np.ones(6))[0],
        ]
        assert found == pytest.approx(figures, rel=1e-6)

    def test_reliability_under_inspection(self):
        found = [
            chains.wear_reliability(WEAR, np.array([10_000.0]), period)[0]
            for period in (500, 1000, 2000, 4000, np.inf)
        ]
        assert found == pytest.approx([0.811996, 0.710152, 0.610429, 0.557016, 0.490169], abs=1e-6)
        assert chains.wear_reliability(WEAR, np.array([3500.0]), 1000) == pytest.approx(0.930798, abs=1e-6)

    def test_intrinsic_rates_from_field_rates(self):
        model = models.CompetingRisks(field_period=1000)
        assert model.intrinsic_rates == pytest.approx([2.339e-4, 2.339e-4, 31.66e-4], rel=5e-3)
        assert sum(1 / rate for rate in model.intrinsic_rates) == pytest.approx(8865, rel=1e-3)
        assert "cannot tell the first two apart" in solved(model).cautions[0]

    def test_a_limit_on_failures_is_kept(self):
        (standing,) = solved(models.CompetingRisks(failure_limit=6e-6)).constraints
        assert standing.achieved == pytest.approx(6e-6)
        with pytest.raises(mdp.InfeasibleError):
            solved(models.CompetingRisks(failure_limit=1e-7))


class TestPipeline:
    @pytest.mark.parametrize(
        ("price", "first", "final", "period", "cost"),
        [
            (300, 0, 1, 4.47, 150.73),
            (300, 0, 0.75, 4.45, 162.02),
            (300, 0, 0.5, 4.68, 178.28),
            (300, 0.5, 1, 5.49, 122.57),
            (300, 0.5, 0.75, 5.57, 128.33),
            (300, 0.5, 0.5, 5.94, 136.12),
            (300, 0.75, 1, 6.19, 106.64),
            (300, 0.75, 0.75, 6.28, 109.48),
            (300, 1, 1, 6.96, 89.34),
            (370, 0.9, 0.95, 7.61, 106.24),
            (340, 0.6, 0.95, 6.31, 123.67),
            (310, 0.3, 0.95, 5.14, 137.72),
            (270, 0.6, 0.95, 5.35, 111.89),
            (240, 0.3, 0.95, 4.30, 123.12),
            (210, 0.1, 0.95, 3.66, 125.78),
        ],
    )
    def test_the_best_period(self, price, first, final, period, cost):
        summary = solved(
            models.Pipeline(inspection_cost=price, first_detection=first, final_detection=final)
        ).summary()
        assert (summary["decisions"]["period"], summary["value"]) == (
            pytest.approx(period, abs=0.03),
            pytest.approx(cost, abs=0.01),
        )

    def test_given_periods(self):
        cycle = models.Pipeline().expected_cycle(period=4.6)
        assert (cycle.duration, cycle.failures) == pytest.approx((106.94, 1 - 0.4416), rel=2e-4)
        assert solved(models.Pipeline(period=20)).value == pytest.approx(187.7, abs=0.05)
        assert scored(models.Pipeline(), "no-inspection").value == pytest.approx(181.5, abs=0.05)
        assert_simulates_to(150.77, models.Pipeline(), ("periodic", {"period": 4.6}), slack=0)

    def test_the_output_says_that_it_is_a_tuned_rule(self, run):
        assert "a tuned rule, not an optimum over all policies" in " ".join(
            run("solve", "pipeline").stdout.split()
        )
        assert "tuned rule" in json.loads(run("compare", "pipeline", "--json", "--paths", 0).stdout)["remark"]
        with pytest.raises(mdp.InputError, match="period is not set"):
            models.Pipeline().problem()

    def test_a_sweep_keeps_the_nominal_period(self):
        (point,) = solvers.sweep(models.Pipeline(), {"inspection_cost": [100]}).points
        assert point.values["nominal table"] == pytest.approx(
            solved(models.Pipeline(inspection_cost=100, period=4.47)).value
        )
        assert point.regret > 1


class SeenForFree(mdp.DecayModel):
    """The control chart's unit, with its wear and its failures always in sight."""

    average: bool = True
    failure_cost: float

    def axes(self):
        return [
            mdp.Categorical("unit", ["working", "failed"]),
            mdp.Categorical("since", range(12)),
            mdp.Continuous("wear", 0, 2, 100, above="failed"),
        ]

    def actions(self, state):
        failed, new = self.has_failed(state), {"unit": "working", "wear": 0}
        price = np.where(failed, self.failure_cost, 30)
        return [
            mdp.Action("keep", effect={"since": np.minimum(state.since + 1, 11)}, allowed=~failed),
            mdp.Action("serve", cost=4, effect={"since": 0}, allowed=~failed),
            mdp.Action("replace", cost=price, effect=new | {"since": 1}),
            mdp.Action("replace and serve", cost=price + 4, effect=new | {"since": 0}),
        ]

    def decay(self, state):
        def unit(then):
            spared = (0.691462 + 0.308538 * 0.96) * np.exp(-0.05 * then.wear - 0.025 * state.since)
            return mdp.Mixture((spared, "working"), (1 - spared, "failed"))

        return {"wear": state.wear + mdp.Gamma(1, 5), "unit": unit}


class TestControlChart:
    @pytest.mark.parametrize(
        ("count", "limit", "costs", "failure_cost"),
        [
            ("lower", 1.06, (12.287, 12.287, 12.786, 14.635, 12.425, 10.916), 100),
            ("upper", 0.95, (13.885, 13.886, 14.266, 17.702, 13.992, 12.468), 125),
        ],
    )
    def test_the_sheets_table(self, count, limit, costs, failure_cost):
        solution, point = (
            solved(models.ControlChart(downtime_count=count)),
            {"period": 3, "limit": 1.0, "alarm": 10},
        )
        decisions = solution.summary()["decisions"]
        assert (decisions["period"], decisions["service_period"], decisions["limit"]) == (
            3,
            2,
            pytest.approx(limit, abs=0.02),
        )
        model = models.ControlChart(downtime_count=count, service_period=2)
        found = [
            solution,
            *(scored(model, rule) for rule in ("always-check", "no-chart", "chart-only")),
            scored(model, "chart", **point),
        ]
        assert [
            each.value for each in (*found, solved(SeenForFree(failure_cost=failure_cost)))
        ] == pytest.approx(costs, abs=2e-3)
        assert_simulates_to(costs[4], model, ("chart", point), slack=0)

    def test_the_reliability_with_no_maintenance(self):
        working = models.ControlChart().courses(10**9, 2, 10**9)[0]
        assert working[:5] == pytest.approx([0.9537, 0.8781, 0.7796, 0.6657, 0.5440], abs=1e-4)

    def test_a_failure_that_is_never_found_is_refused(self):
        with pytest.raises(mdp.InputError, match="may go unfound"):
            scored(
                models.ControlChart(period=3, limit=1, alarm=9, service_period=2, drift=0),
                "chart-only",
                alarm=20,
            )


@pytest.mark.parametrize(
    "model",
    [models.Pipeline(period=5), models.QuasiRenewal(age_step=0.5, downtime_cost=9)],
    ids=["cycle", "steps"],
)
def test_a_comparison_is_reported_in_every_format(model):
    comparison = solvers.compare(model, paths=200)
    assert not any(score.disagrees for score in comparison.scores)
    assert all(tables.ComparisonReport(comparison).export(kind) for kind in ("html", "xlsx", "csv", "json"))


@pytest.mark.parametrize(
    ("model", "length", "step"),
    [
        (models.CompetingRisks, "longest_wait", "wait_step"),
        (models.MinimalRepair, "longest_plan", "plan_step"),
        (models.QuasiRenewal, "oldest", "age_step"),
    ],
)
@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_too_many_steps_or_less_than_one_are_refused(model, length, step, size):
    with pytest.raises(mdp.InputError, match=f"{length} must be from 1 to [0-9,]+ times {step}"):
        model(**{step: size})
