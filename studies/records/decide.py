"""The front door for work lists."""

from __future__ import annotations

import os
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...mdp import BeliefPolicy, InputError, Policy, Solution, WearplanWarning
from ...mdp.arrays import Array, is_real, is_whole
from ...mdp.findings.fleet import Funding, WorkList
from ...mdp.hidden.policy import load_policy
from ...mdp.hidden.solution import BeliefSolution
from ...mdp.model import Progress
from ...mdp.states import Grid
from ..blame import blaming
from ..files.columns import Columns
from ..files.sheet import heading_key
from ..study import Study, load
from .headings import known
from .register import Flags, Register, spellings

_MOST_PERIODS, _FLAGS_NAMED = 500, 8


class _Fleet(NamedTuple):
    """Assets in groups that are alike. The tables have a row for each group, and a column for each action."""

    rows: Array
    groups: Array
    """Each asset's, or -1."""
    flags: Flags
    choices: Array
    losses: Array | None
    prices: Array | None
    details: list[dict[str, Any]]
    """For each group, and last for an asset that has none."""


def decide(
    source: Any,
    register: Any,
    *,
    budget: float | None = None,
    later_budget: float | None = None,
    periods: int = 10,
    columns: Mapping[str, str] | None = None,
    assume: Mapping[str, Any] | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> WorkList:
    """The work for each asset of a register: a CSV or Excel file, or a pandas table.

    source: a study, a model, a solution or a policy; or the path of a study or a saved policy.
    budget: for this period's work. `later_budget`, for each period after, is by default the same.
    periods: how many to project, under a budget.
    columns: the heading for each axis that is not recognised; or for asset, time, work or reading.
    assume: one value for all the assets, on an axis that has no column.
    """
    for name, amount in (("budget", budget), ("later_budget", later_budget)):
        if amount is not None and not (is_real(amount) and amount >= 0 and budget is not None):
            raise InputError(f"`{name}` must be a number from 0 up, and needs a budget; got {amount!r}.")
    if not (is_whole(periods) and 1 <= periods <= _MOST_PERIODS and is_whole(seed) and seed >= 0):
        raise InputError(
            f"`periods` must be a whole number from 1 to {_MOST_PERIODS}, and `seed` one from 0 up."
        )
    solved, given = _solved(source, progress), dict(columns or {})
    policy: Any = (
        solved.problem.mdp if isinstance(solved, BeliefSolution) else getattr(solved, "policy", solved)
    )
    grid: Grid = policy.states
    words = [*map(heading_key, given.values()), *(word for axis in grid.axes for word in spellings(axis))]
    table = Columns.read(register, "register", known(words), encoding, decimal)
    with blaming(table.source):
        own = Register(table, grid, given, assume or {}, date_format)
        fleet = _hidden_fleet(solved, own) if isinstance(solved, BeliefSolution) else _seen_fleet(policy, own)
    choices, funding = np.append(fleet.choices, -1)[fleet.groups], None
    if budget is not None and budget < np.inf:
        choices, funding = _funded(solved, fleet, budget, later_budget, periods, seed)
    work = _listed(table, fleet, choices, funding, policy)
    for note in work.notes:
        warnings.warn(note, WearplanWarning, stacklevel=2)
    return work


def _solved(source: Any, progress: Progress | None) -> Solution | BeliefSolution | Policy:
    from ...solvers import solve

    if isinstance(source, str | os.PathLike):
        source = load_policy(source) if Path(source).suffix.lower() == ".npz" else load(source)
    if isinstance(source, BeliefPolicy):
        raise InputError("A saved belief policy cannot follow a history by itself; give its study.")
    if isinstance(source, Study):
        return source.solve(progress=progress, second_grid=False, uncertainty=False)
    return (
        source
        if isinstance(source, Solution | BeliefSolution | Policy)
        else solve(source, second_grid=False, progress=progress)
    )


def _seen_fleet(policy: Policy, register: Register) -> _Fleet:
    rows, states, flags = register.placed(policy.possible)
    flags.add(
        np.isin(states, list(policy.randomised)),
        "the policy is random here, and this is its likeliest action",
    )
    return _Fleet(rows, states, flags, np.ravel(policy), policy.extra_costs, policy.prices, [])


def _hidden_fleet(solution: BeliefSolution, register: Register) -> _Fleet:
    """An action's loss is estimated as if all were seen from the next visit on."""
    from ...solvers.exact import optimise
    from ...solvers.hidden.tracking import Tracker
    from ...solvers.options import Options
    from .histories import estimates, tracked

    problem, tracker = solution.problem, Tracker(solution)
    rows, found, epochs, flags = tracked(register, tracker)
    seen, size = optimise(problem.mdp, *Options().start()).policy, problem.mdp.n_states
    assert seen.extra_costs is not None
    assert seen.prices is not None
    (losses, prices), choices = np.zeros((2, len(rows), len(problem.actions))), np.zeros(len(rows), dtype=int)
    for group, (own, epoch) in enumerate(zip(found, epochs, strict=True)):
        if own:
            held = own.belief > 0
            states = problem.split.state_of[problem.split.seen.index(own.seen) if problem.split.seen else 0][
                held
            ] + epoch * size * bool(problem.horizon)
            choices[group], means = (
                problem.actions.index(own.action),
                own.belief[held] @ seen.extra_costs[states],
            )
            losses[group], prices[group] = (
                np.maximum(means - means[choices[group]], 1e-12 * abs(solution.value)),
                own.belief[held] @ seen.prices[states],
            )
            losses[group, choices[group]] = 0
    details = [estimates(problem, own, problem.mdp.failed is not None) for own in (*found, None)]
    return _Fleet(
        rows,
        np.where([own is not None for own in found], np.arange(len(rows)), -1),
        flags,
        choices,
        losses,
        prices,
        details,
    )


def _funded(
    solved: Any, fleet: _Fleet, budget: float, later: float | None, periods: int, seed: int
) -> tuple[Array, Funding]:
    """Of assets that are alike, those listed first get the dearer work."""
    from ...solvers.fleet.funding import can_project, funded, funded_once

    if fleet.losses is None or fleet.prices is None:
        raise InputError("A budget needs the costs of actions, which this policy lacks; give its study.")
    if not len(placed := np.flatnonzero(fleet.groups >= 0)):
        raise InputError("No asset can be placed in the model, so there is nothing to fund.")
    counts = np.bincount(fleet.groups[placed], minlength=len(fleet.choices))
    held = counts > 0
    if isinstance(solved, Solution) and can_project(solved):
        taken, funding = funded(solved, counts, budget, budget if later is None else later, periods, seed)
        taken = taken[held]
    else:
        taken, funding = funded_once(fleet.losses[held], fleet.prices[held], counts[held], budget)
        if later != np.inf:
            funding.notes.append(
                "The budget holds for this period alone, with no projection. Later periods need a study "
                "with a fixed "
                "period, and with no horizon, constraint or hidden state."
            )
    dearest, choices = np.argsort(-fleet.prices[held], axis=1, kind="stable"), np.full(len(fleet.groups), -1)
    choices[placed[np.argsort(fleet.groups[placed], kind="stable")]] = dearest.ravel().repeat(
        np.take_along_axis(taken, dearest, 1).ravel()
    )
    return choices, funding


def _listed(table: Columns, fleet: _Fleet, choices: Array, funding: Funding | None, source: Any) -> WorkList:
    """`source` has the actions, their `waits`, and the `idle` one."""
    import pandas as pd

    shape = (len(fleet.choices) + 1, len(source.actions) + 1, len(fleet.flags.texts))
    codes, kinds = pd.factorize(
        np.ravel_multi_index((fleet.groups + 1, choices + 1, fleet.flags.codes), shape)
    )
    outcomes, totals, flags = [], dict[int, tuple[int, float]](), Counter[str]()
    for count, group, choice, flag in zip(
        np.bincount(codes).tolist(), *(part.tolist() for part in np.unravel_index(kinds, shape)), strict=True
    ):
        outcomes.append(
            own := _outcome(fleet, source, group - 1, choice - 1, funding is not None)
            | {"flag": fleet.flags.texts[flag] or None}
        )
        flags.update(
            dict.fromkeys(
                own["flag"].split("; ") if own["flag"] and not fleet.details else filter(None, [own["flag"]]),
                count,
            )
        )
        if choice:
            number, cost = totals.get(choice - 1, (0, 0.0))
            totals[choice - 1] = number + count, cost + count * (own["cost"] or 0)
    notes = [
        f"{count:,} of {len(codes):,} assets {'is' if count == 1 else 'are'} flagged: {cause}."
        for cause, count in flags.most_common(_FLAGS_NAMED)
    ]
    notes += [f"There are {len(flags) - _FLAGS_NAMED:,} more kinds of flag."] * (len(flags) > _FLAGS_NAMED)
    taken = {heading.casefold() for heading in table.headings}
    return WorkList(
        headings=table.headings,
        cells=table.cells if len(fleet.rows) == len(table) and not fleet.details else table.cells[fleet.rows],
        added=[
            next(name for k in range(len(taken) + 1) if (name := "planned_" * k + key) not in taken)
            for key in outcomes[0]
        ],
        outcomes=[list(own.values()) for own in outcomes],
        codes=codes,
        actions={source.actions[choice]: totals[choice] for choice in sorted(totals)},
        flags=dict(flags),
        funding=funding,
        notes=[*notes, *(funding.notes if funding else ())],
        separator=table.sheet.separator if table.sheet.separator in (";", "\t", "|") else ",",
        decimal=table.sheet.decimal or ".",
    )


def _outcome(fleet: _Fleet, source: Any, group: int, choice: int, has_budget: bool) -> dict[str, Any]:
    """Putting off is that of the listed work or, if a budget left none, of the table's."""
    own: dict[str, Any] = dict.fromkeys(
        ["action", "cost", "next_inspection", "deferral_cost", *["without_budget"] * has_budget]
    )
    if group >= 0:
        wanted = fleet.choices[group]
        own |= {
            "action": source.actions[choice],
            "next_inspection": None if source.waits is None else float(source.waits[choice]),
        }
        own |= {"without_budget": source.actions[wanted]} if has_budget else {}
        own["cost"] = None if fleet.prices is None else float(fleet.prices[group, choice])
        work = wanted if own["cost"] == 0 else choice
        if fleet.losses is not None:
            is_free = fleet.prices is not None and not fleet.prices[group, work]
            own["deferral_cost"] = (
                0.0 if is_free else float(fleet.losses[group, source.idle] - fleet.losses[group, work])
            )
    return own | (fleet.details[group] if fleet.details else {})
