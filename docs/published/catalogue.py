"""The figures of the models of inspection, renewal and missions."""

from collections.abc import Iterator

from figure import Figure, Source, scored, solved

from wearplan import models

TWO_UNITS = (
    "Bruno Castanier, A. Grall and C. Bérenguer, *A Condition-Based Maintenance Policy with "
    "Non-Periodic Inspections for a Two-Unit Series System* (2005)"
)
PIPELINES = "Bruno Castanier and Marvin Rausand, *Maintenance Optimization for Subsea Oil Pipelines* (2006)"
STRESS = (
    "E. Deloux, Bruno Castanier and C. Bérenguer, *Predictive Maintenance Policy for a "
    "Gradually Deteriorating System Subject to Stress* (2009)"
)
MERLANO = (
    "Arturo Merlano, *Optimisation de la disponibilité des systèmes assujettis à la maintenance "
    "imparfaite* (2008)"
)
GEAR = (
    "Aurélie Billon, Laurent Bordes, Pierre Darfeuill, Sophie Humbert and Christian Paroissin, "
    "*Modélisation de la dégradation d'un composant à partir du retour d'expérience* (our copy is undated)"
)
SHIPS = (
    "J. Schutz, N. Rezg and J.-B. Léger, *Contribution au développement d'un plan d'exploitation et de "
    "maintenance optimal, pour le domaine naval, basé sur une loi de dégradation évolutive* (our copy is "
    "undated)"
)


def thresholds() -> Iterator[Figure]:
    one = {"wait": 2, "sooner": 0.535, "limit": 1.335}
    cost = scored(models.Inspection(), "thresholds", **one).value
    yield Figure(
        "One unit, thresholds 0.54 and 1.33",
        "10.48",
        f"{cost:.3f}",
        "They agree, without a third threshold that is listed by mistake.",
    )
    for setup, printed, opportunity in ((1, "19.56", 1.34), (30, "15.69", 0.42)):
        model = models.TwoUnit(setup_cost=setup)
        rule = scored(model, "opportunistic", wait=2, sooner=0.54, limit=1.34, opportunity=opportunity).value
        yield Figure(
            f"Two units, set-up cost {setup}",
            printed,
            f"{rule:.2f}; the optimum is {solved(model).value:.2f}",
            "The published cost is below the optimum over all policies of the model as stated.",
        )


def shocks() -> Iterator[Figure]:
    shortcut = "Not established. The thesis uses an approximation outside its range."
    for what, printed, rule, settings in (
        ("Inspect every 2.5, limit 19", "4.4349", "periodic", {"every": 2.5, "limit": 19}),
        ("Block replacement every 14", "7.1099", "block", {"every": 14}),
    ):
        model = models.Shocks(wait_step=settings["every"], longest_wait=settings["every"])
        yield Figure(what, printed, f"{scored(model, rule, **settings).value:.2f}", shortcut)
    ageing = {
        "wear_shape": 0.5,
        "wear_rate": 0.5,
        "shock_level": 15,
        "shock_ageing": 0.0025,
        "inspection_cost": 5,
    }
    model = models.Shocks(
        **ageing, grid=40, step=0.5, wait_step=0.5, longest_wait=4.5, oldest=30, blind_replacement=False
    )
    cost = scored(model, "residual-life", every=4.5, life=8.5).value
    yield Figure(
        "Inspect every 4.5, residual life 8.5", "7.8416", f"{cost:.2f}", "They are within about 0.5%."
    )
    for what, printed, rule, settings in (
        ("Replace at age 19.25", "7.0918", "age", {"age": 19.25}),
        ("Repair until age 11, replace at 19", "6.2725", "repair-while-young", {"until": 11, "age": 19}),
        ("Repair below wear 17, replace at 17", "6.4621", "repair-while-unworn", {"limit": 17, "age": 17}),
    ):
        cost = scored(models.MinimalRepair(plan_step=8), rule, **settings).value
        yield Figure(what, printed, f"{cost:.2f}", "They agree, within the grid's error.")


def quasi_renewal() -> Iterator[Figure]:
    for floor, printed, stage, age in (
        (0, "2.968432", 12.150048, 0.236429),
        (0.97, "4.132808", 4.58416, 1.53349),
    ):
        model = models.QuasiRenewal(availability_floor=floor)
        yield Figure(
            f"Model 1, stage {stage:g} and age {age:g}" + f", availability {floor}" * bool(floor),
            printed,
            f"{scored(model, 'repairs-then-age', stage=stage, age=age).value:.4f}",
            f"They agree, but a stage that is not whole is no policy. The best whole one costs "
            f"{scored(model, 'repairs-then-age').value:.3f}, and the optimum {solved(model).value:.3f}.",
        )
    yield Figure(
        "Model 1, availability 0.982",
        "no solution",
        f"{solved(models.QuasiRenewal(availability_floor=0.982)).value:.3f}",
        "The source's own rule can reach 0.9829.",
    )
    cost = scored(
        models.QuasiRenewalPeriodic(age_step=1), "repairs-then-periodic", stage=2.441986, every=8.957487
    ).value
    yield Figure(
        "Model 2, stage 2.44 and period 8.96",
        "0.52408",
        f"{cost:.5f}",
        "The source probably gave negative arguments to an approximation of the normal law that takes none.",
    )


def competing_risks() -> Iterator[Figure]:
    yield Figure(
        "Cost per 1000 hours, inspecting every 1000",
        "none",
        f"{1000 * scored(models.CompetingRisks(), 'periodic', every=1000).value:.3f}",
        "The source has no costs, and its records are not published. Our costs are invented.",
    )


def missions() -> Iterator[Figure]:
    model = models.Missions()
    for what, printed, rule, settings, why in (
        (
            "No maintenance at sea",
            "3081",
            "none-at-sea",
            {},
            "They agree, with a dock cost of 1000 for the printed 100.",
        ),
        (
            "Greedy, quality 0.7",
            "2701",
            "greedy",
            {"quality": 0.7},
            "They agree, with ARA∞ where the text says ARA1.",
        ),
        (
            "Greedy, quality 0.3",
            "2869",
            "greedy",
            {"quality": 0.3},
            "The rule calls for a fourth maintenance, which the table lacks.",
        ),
    ):
        yield Figure(
            f"{what}, order 1-2-4-3",
            printed,
            f"{scored(model, rule, order='1-2-4-3', **settings).value:.1f}",
            why,
        )
    yield Figure(
        "The best plan",
        "2701",
        f"{solved(model).value:.1f}",
        "The greedy rule ignores the end of the voyage.",
    )
    three = [{"duration": days, "severities": rest} for days, *rest in ((40, 1, 1), (76, 1, 0), (11, 2, 0))]
    merged = " and ".join(
        f"{severity:.3f}" for severity in models.Missions(missions=three).merged().severities
    )
    yield Figure(
        "Severities of three merged missions",
        "1.629 and 0.618",
        merged,
        "No reading of the fuzzy rules gives both.",
    )


def pipeline() -> Iterator[Figure]:
    for first, final, printed in ((0, 1, "4.6, 146.26"), (0.5, 0.75, "5.8, 124.8"), (1, 1, "7.2, 88.6")):
        found = solved(models.Pipeline(first_detection=first, final_detection=final)).summary()
        yield Figure(
            f"Period and cost, detection from {first} to {final}",
            printed,
            f"{found['decisions']['period']:.1f}, {found['value']:.2f}",
            "The printed formulas use unconditional means; ours are exact.",
        )


def control_chart() -> Iterator[Figure]:
    lower, upper = (solved(models.ControlChart(downtime_count=count)).value for count in ("lower", "upper"))
    yield Figure(
        "The best rule",
        "12.253",
        f"{lower:.3f}",
        f"Near, for one reading of the text among eight. With `upper` downtime, {upper:.3f}.",
    )


SOURCES = [
    Source("`inspection`, `two-unit`", TWO_UNITS, thresholds),
    Source("`shocks`, `minimal-repair`", "Huynh (2011), chapters 4 to 6", shocks),
    Source("`quasi-renewal`, `quasi-renewal-periodic`", MERLANO, quasi_renewal),
    Source("`competing-risks`", GEAR, competing_risks),
    Source("`missions`", SHIPS, missions),
    Source("`pipeline`", PIPELINES, pipeline),
    Source("`control-chart`", STRESS, control_chart),
]
