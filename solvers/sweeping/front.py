"""The front door for sweeps."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...mdp import InputError, Model, Rule, WearplanWarning
from ...mdp.changes import changed, must_be_whole
from ...mdp.findings import NOMINAL_TABLE, Sweep
from ...mdp.hidden.visit import OnBeliefs
from ...mdp.model import Progress
from ...mdp.rules import Lookup
from ..scoring.bench import Bench, checked_seed
from ..simulation.estimates import sampler_for
from ..workers import pool
from .break_even import break_evens
from .design import design
from .logbook import Logbook
from .luggage import Luggage
from .survey import Survey


def sweep(
    model: Model,
    ranges: Mapping[str, Any],
    policies: Any = (),
    *,
    steps: int | None = None,
    samples: int | None = None,
    one_at_a_time: bool = False,
    keep: str | os.PathLike[str] | None = None,
    paths: int | None = None,
    seed: int = 0,
    workers: Any = 1,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """Solve a model at many settings, and score there its nominal table and any other policies.

    ranges: for each parameter, by its dotted name, a list of values or an `mdp.Between`.
    policies: as in `compare`. Rules are tuned again at each point.
    steps: how many values to take from each `Between`.
    samples, one_at_a_time: in place of every combination, a Latin hypercube, or each parameter alone.
    keep: a folder for the finished points, from which an interrupted sweep resumes.
    The others are as in `compare`; only a rule with no score on the grid is simulated.
    """
    if not isinstance(model, Model):
        raise InputError(f"A sweep needs a model, with parameters to vary; got {type(model).__name__}.")
    plan = design(model, ranges, steps, samples, one_at_a_time, checked_seed(seed))
    changed(model, plan.nominal)  # a model that cannot be copied should not fail every point
    bench = Bench(model, seed, progress, **options)
    sampler_for(bench.process({}), paths, None, seed)  # a mistake there should not fail every point
    roster = bench.roster()
    first, *others = roster.portable(policies).items()
    if NOMINAL_TABLE in dict(others):
        raise InputError(f"The name {NOMINAL_TABLE!r} is taken; give that policy another.")
    table = _nominal_table(bench)
    named = dict([first, (NOMINAL_TABLE, table), *others])
    survey = Survey(model, named, Luggage(model, plan.curves), paths, seed, options)
    sign, report = bench.sign, bench.progress
    del bench, roster  # the points need the memory

    with pool(workers) as run:
        logbook = Logbook(survey, None if keep is None else Path(keep), run, report)
        work = partial(logbook.points, task="Sweeping")
        nominal, *_ = work(
            [plan.nominal, *plan.points, *(s for curve in plan.curves.values() for s in curve)]
        )
        curves = {name: work(curve) for name, curve in plan.curves.items()}
        whole = {name for name in ranges if must_be_whole(model, name)}
        crossings = break_evens(curves, list(named), sign, whole, partial(logbook.points, task="Break-even"))
        result = Sweep(
            points=work(plan.points),
            nominal=nominal,
            curves=curves,
            break_evens=crossings,
            policies=list(named),
            design="samples" if samples else "one at a time" if one_at_a_time else "grid",
            maximise=sign < 0,
            resumed=logbook.resumed,
        )
    if failures := result.failures:
        where = ", ".join(f"{name} = {value}" for name, value in failures[0].parameters.items())
        if all(point.error for point in result.points):
            raise InputError(f"Every point failed, the first at {where}: {failures[0].error}")
        count = "1 point" if len(failures) == 1 else f"{len(failures):,} points"
        warnings.warn(
            f"{count} failed, the first at {where}: {failures[0].error}", WearplanWarning, stacklevel=2
        )
    return result


def _nominal_table(bench: Bench) -> Rule:
    if bench.hidden:
        return OnBeliefs(NOMINAL_TABLE, bench.case({}).belief_optimum().policy)
    choice = bench.problem.choice
    return choice.rule if choice else Lookup.of(NOMINAL_TABLE, bench.case({}).optimum().policy)
