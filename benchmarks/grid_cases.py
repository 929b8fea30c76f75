"""Models with parameters drawn at random, and their true values, for the study of the grid error."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from wearplan import mdp, models, solvers


class Case(NamedTuple):
    model: Callable[..., mdp.Model]
    """Takes `grid`."""
    grids: tuple[int, ...]
    """Those that a user might ask for."""
    truth: Callable[[], float]


class Draw:
    def __init__(self, *seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def __call__(self, low: float, high: float) -> float:
        """Even in the logarithm, to four digits."""
        return float(f"{np.exp(self._rng.uniform(np.log(low), np.log(high))):.4g}")

    def near(self, model: type[mdp.Model], *names: str, factor: float = 1.6) -> dict[str, float]:
        return {name: model.model_fields[name].default * self(1 / factor, factor) for name in names}

    def pick(self, *choices: Any) -> Any:
        return choices[self._rng.integers(len(choices))]

    def criterion(self) -> dict[str, Any]:
        return self.pick({"discount": 1 - self(0.01, 0.12)}, {"average": True})

    def increment(self, mean: float, variation: float, *laws: str) -> dict[str, Any]:
        """With this mean, and this ratio of the standard deviation to it."""
        shape, log_variance = variation**-2, np.log1p(variation**2)
        rate = 1.5 * shape / mean
        known = {
            "gamma": {"shape": shape, "rate": shape / mean},
            "inverse-gaussian": {"mean": mean, "shape": mean * shape},
            "wiener": {"drift": mean, "volatility": mean * variation},
            "bilateral-gamma": {"up": 1.25 * mean * rate, "down": 0.25 * mean * rate, "rate": rate},
            "lognorm": {"s": np.sqrt(log_variance), "scale": mean * np.exp(-log_variance / 2)},
        }
        law = self.pick(*laws or known)
        return {"law": law, **known[law]}


def best_limit(model: models.Wear) -> float:
    """By the renewal formula, for gamma or inverse Gaussian wear and one repair, which renews."""
    own, discount = model.increment.model_dump(), 1 if model.average else model.discount

    def after(periods: int) -> Any:
        if own["law"] == "gamma":
            return stats.gamma(own["shape"] * periods, scale=1 / own["rate"])
        return stats.invgauss(own["mean"] / own["shape"] / periods, scale=own["shape"] * periods**2)

    # The discounted number of visits that find less wear than each limit, and of failures that follow them.
    limits = np.linspace(0, model.failure_level, 20_001)
    visits, periods = np.ones(len(limits)), 1
    while after(periods).cdf(model.failure_level) * discount**periods > 1e-12:
        low, high = np.searchsorted(
            limits, [after(periods).mean() + k * after(periods).std() for k in (-9, 40)]
        )
        visits[low:high] += discount**periods * after(periods).cdf(limits[low:high])
        visits[high:] += discount**periods
        periods += 1
    fatal = after(1).sf(model.failure_level - np.append(0, (limits[1:] + limits[:-1]) / 2))
    failures = discount * np.cumsum(fatal * np.diff(visits, prepend=0))
    renewals = 1 - (1 - discount) * visits
    costs = model.inspection_cost * visits + model.failure_cost * failures + model.repairs[0].cost * renewals
    return float((costs / (visits if model.average else 1 - renewals)).min())


def on_fine_grids(model: Callable[..., mdp.Model], finest: int, order: int) -> float:
    """From two grids that `solve` never tries, and the order that the model is known to have."""
    other = round(0.7 * finest)
    fine, coarse = (
        solvers.solve(
            getattr(made := model(grid=grid).problem(), "mdp", made), tol=1e-9, second_grid=False
        ).value
        for grid in (finest, other)
    )
    return fine + (fine - coarse) / ((finest / other) ** order - 1)


def _case(
    kind: type[mdp.Model], given: dict[str, Any], grids: tuple[int, ...], finest: int, order: int = 2
) -> Case:
    def model(**changes: Any) -> mdp.Model:
        return kind(**given | changes)

    def plain(grid: int) -> mdp.Model:
        return model(grid=grid, **{"weights": "mean"} if "weights" in given else {})

    return Case(model, grids, lambda: on_fine_grids(plain, finest, order))


def _one_repair(draw: Draw, life: float, variation: float, **options: Any) -> Case:
    given = {
        "increment": draw.increment(10 / life, variation, "gamma", "inverse-gaussian"),
        "failure_level": 10,
        "inspection_cost": draw(1, 20),
        "failure_cost": draw(100, 5000),
        "repairs": [{"name": "replace", "cost": 260}],
        **draw.criterion(),
        **options,
    }
    case = _case(models.Wear, given, (draw.pick(25, 30, 50, 75), 100, 200), 0)
    return case._replace(truth=lambda: best_limit(models.Wear(**given)))


def wear(draw: Draw) -> Case:
    return _one_repair(draw, draw(4, 40), draw(0.2, 1.5))


def steady_wear(draw: Draw) -> Case:
    return _one_repair(draw, draw(4, 30), draw(0.02, 0.2))


def binned_wear(draw: Draw) -> Case:
    return _one_repair(draw, draw(4, 30), draw(0.1, 1.2), weights=draw.pick("nearest", "lower"))


def _repaired(draw: Draw, *laws: str) -> dict[str, Any]:
    patch = {"name": "patch", "cost": draw(25, 90), "removes": draw(1, 3), "ageing": draw(1.1, 1.8)}
    overhaul = {"name": "overhaul", "cost": draw(100, 200), "keeps": draw(0.15, 0.5)}
    return {
        "increment": draw.increment(10 / draw(5, 25), draw(0.15, 1.2), *laws),
        "failure_level": 10,
        "inspection_cost": 5,
        "failure_cost": draw(200, 2000),
        "running_costs": [[0, 0], [5, draw(2, 20)], [10, draw(20, 100)]],
        "repairs": [draw.pick(patch, overhaul), {"name": "replace", "cost": 260}],
    }


def wear_with_repairs(draw: Draw) -> Case:
    criterion = draw.pick(draw.criterion(), draw.criterion(), {"horizon": round(draw(10, 40))})
    return _case(models.Wear, _repaired(draw) | criterion, (draw.pick(25, 30, 50, 75), 100, 200), 2_300)


def limited_wear(draw: Draw) -> Case:
    increment = draw.increment(10 / draw(5, 20), draw(0.4, 1), "gamma")
    least = stats.gamma(increment["shape"], scale=1 / increment["rate"]).sf(10)  # if always replaced
    given = {
        "increment": increment,
        "failure_level": 10,
        "repairs": [{"name": "replace", "cost": 260}],
        "failure_limit": least + draw(3e-4, 5e-3),
        "average": True,
    }
    return _case(models.Wear, given, (25, 50, 100), 580)


def ageing_wear(draw: Draw) -> Case:
    given = _repaired(draw, "gamma") | draw.criterion() | {"age_power": draw(1.05, 1.4), "oldest": 12}
    return _case(models.AgeingWear, given | {"repairs": given["repairs"][1:]}, (25, 50, 100), 900)


class _FinelyAged(models.AgeingWear):
    def axes(self) -> list[Any]:
        *others, age = super().axes()
        return [*others, mdp.Continuous("age", 0, age.high, age.intervals * self.grid // 5)]


def ageing_wear_with_overhauls(draw: Draw) -> Case:
    """They leave an age that is no whole number of periods."""
    given = _repaired(draw, "gamma") | draw.criterion() | {"age_power": draw(1.1, 1.8), "oldest": 12}
    given["repairs"][0] = {"name": "overhaul", "cost": draw(60, 130), "keeps": draw(0.15, 0.5)}
    given["increment"] = draw.increment(10 / draw(6, 12) ** given["age_power"], draw(0.4, 1), "gamma")
    case = _case(models.AgeingWear, given, (25, 50, 100), 0)
    return case._replace(truth=lambda: on_fine_grids(lambda grid: _FinelyAged(**given, grid=grid), 150, 2))


_COSTS = ("inspection_cost", "preventive_cost", "downtime_cost")


def inspection(draw: Draw) -> Case:
    given = draw.near(models.Inspection, *_COSTS, "wear_shape") | {
        "wear_rate": draw(2, 10),
        "longest_wait": 4,
    }
    return _case(models.Inspection, given | {"downtime_cost": draw(25, 80)}, (25, 50, 200), 1_300)


def two_unit(draw: Draw) -> Case:
    given = draw.near(models.TwoUnit, *_COSTS, "setup_cost") | {"downtime_cost": draw(40, 100)}
    return _case(
        models.TwoUnit, given | {"units": [{"wear_rate": draw(2, 6)} for _ in "12"]}, (12, 25, 50), 230
    )


def shocks(draw: Draw) -> Case:
    given = draw.near(models.Shocks, *_COSTS, "wear_shape", "wear_rate", "high_shock_rate")
    given |= {"shock_level": draw.pick(15, 18, 20, 21, 24), "wait_step": 4}
    return _case(models.Shocks, given, (30, 60, 120), 700, order=1)


def minimal_repair(draw: Draw) -> Case:
    given = draw.near(models.MinimalRepair, "wear_shape", "wear_rate", "low_shock_rate", "diagnosis_cost")
    return _case(models.MinimalRepair, given | {"plan_step": 4}, (25, 50, 100), 590)


def crack(draw: Draw) -> Case:
    given = draw.near(models.Crack, *_COSTS, "growth", "growth_variance", factor=1.3) | {"wait_step": 5}
    return _case(models.Crack, given, (25, 50, 100), 900)


def road(draw: Draw) -> Case:
    given = draw.near(models.Road, "quality_cost", "growth_factor", "hazard_factor", "crack_rate", "drift")
    return _case(models.Road, given | {"tail": 1e-9}, (8, 16, 30), 70)


def road_milling(draw: Draw) -> Case:
    given = draw.near(models.RoadMilling, "quality_cost", "crack_rate", "drift", "laying_cost")
    return _case(models.RoadMilling, given | {"step": 10, "tail": 1e-9}, (8, 14, 20), 54)


def technology(draw: Draw) -> Case:
    given = draw.near(models.Technology, "wear_shape", "wear_rate", "price", "repair_removes", "repair_cost")
    return _case(models.Technology, given | {"horizon": 10, "generations": 2}, (25, 50, 100), 900)


def leap(draw: Draw) -> Case:
    given = draw.near(models.Leap, "decay_shape", "decay_rate", "price", "repair_gain", "repair_cost")

    def model(grid: int) -> mdp.Model:
        return models.Leap(**given, horizon=4, grid=12 * grid, price_grid=grid)

    return Case(model, (4, 8), lambda: on_fine_grids(model, 30, 2))


def market_study(draw: Draw) -> Case:
    given = draw.near(models.MarketStudy, "wear_shape", "wear_rate", "price", "repair_cost")
    return _case(models.MarketStudy, given, (10, 20, 40), 700)


def control_chart(draw: Draw) -> Case:
    given = {"period": draw.pick(2, 3, 5), "limit": draw(0.8, 1.7), "alarm": 11, "service_period": 4}
    return _case(models.ControlChart, given | {"wear_rate": draw(3, 20)}, (50, 100, 200), 3_100)


def pipeline(draw: Draw) -> Case:
    given = draw.near(models.Pipeline, "hole_rate", "leak_scale", "leak_rate", "notice_shape")
    return _case(
        models.Pipeline, given | {"notice_scale": draw(0.1, 4), "period": draw(2, 8)}, (2_000, 8_000), 90_000
    )


FAMILIES: dict[Callable[[Draw], Case], int] = {
    wear: 20,
    steady_wear: 20,
    binned_wear: 12,
    wear_with_repairs: 12,
    limited_wear: 4,
    ageing_wear: 4,
    inspection: 5,
    two_unit: 4,
    shocks: 5,
    minimal_repair: 4,
    crack: 3,
    road: 3,
    road_milling: 2,
    technology: 4,
    leap: 2,
    market_study: 4,
    control_chart: 4,
    pipeline: 3,
    ageing_wear_with_overhauls: 4,
}
"""With the number of models that are drawn."""
