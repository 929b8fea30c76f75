"""Each asset's history in a register, for a model whose condition is hidden.

A row is a visit: what it read and saw, and the work that was then done.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...mdp import POMDP, Continuous, InputError
from ...mdp.arrays import Array
from ...mdp.findings.tracking import Tracking
from ...mdp.states import Label
from ...solvers.hidden.history import Step
from ...solvers.hidden.tracking import Tracker
from ..files.places import Names
from .headings import NO_WORK, unrecognised
from .register import Flags, Register

_LONGEST_GAP = 2_000  # periods


class Tracked(NamedTuple):
    rows: Array
    """Of the register: each asset's last."""
    found: list[Tracking | None]
    epochs: list[int]
    flags: Flags


def tracked(register: Register, tracker: Tracker) -> Tracked:
    table, problem = register.table, tracker.problem
    hidden = [register.axes.pop(name) for name in problem.split.hidden.names if name in register.axes]
    asset, reading, time, work = map(register.role, ("asset", "reading", "time", "work"))
    reading = hidden[0] if reading is None and hidden else reading
    if asset is None or reading is None:
        raise unrecognised("asset" if asset is None else "reading", table.headings)
    row_flags, (assets, names), axis = Flags(len(table)), table.texts(asset), problem.observations
    is_read = table.texts(reading).each() != ""
    readings = register.positions(axis, reading, row_flags)
    row_flags.codes[~is_read] = 0
    places = {
        name: np.full(len(table), problem.states.axis(name).position(value))
        for name, value in register.assumed.items()
    }
    for name, column in register.axes.items():
        before, is_given = row_flags.codes.copy(), table.texts(column).each() != ""
        places[name] = register.positions(problem.states.axis(name), column, row_flags)
        row_flags.codes[~is_given] = before[~is_given]
    times, works = (
        None if time is None else register.times(time),
        None if work is None else table.texts(work).each(),
    )

    def steps(rows: list[int]) -> list[Step]:
        def visit(action: int | None, row: int) -> Step:
            found = {name: int(own[row]) for name, own in places.items() if own[row] >= 0}
            return Step(
                action,
                int(readings[row]) if readings[row] >= 0 else None,
                found,
                table.place(table.lines[row]),
            )

        if times is not None and np.isnan(times[rows]).any():
            raise InputError(
                f"{table.place(table.lines[rows[int(np.isnan(times[rows]).argmax())]])}: the time is missing"
            )
        history = [visit(None, rows[0])] if readings[rows[0]] >= 0 else []
        for row, later in pairwise(rows):
            first, *idle = _actions(
                problem,
                "" if works is None else works[row],
                None if times is None else times[later] - times[row],
                visit(None, row).place,
            )
            *unseen, last = first, *idle
            history += [
                *(Step(action, None, {}, visit(None, row).place) for action in unseen),
                visit(last, later),
            ]
        return history

    assets = np.where(np.array(names)[assets] == "", len(names) + np.arange(len(table)), assets)
    order = np.lexsort((np.arange(len(table)) if times is None else times, assets))
    groups = np.split(order, np.flatnonzero(np.diff(assets[order])) + 1)
    flags, found, epochs = Flags(len(groups)), list[Tracking | None](), []
    for number, rows in enumerate(groups):
        causes, history = (
            list(dict.fromkeys(row_flags.texts[code] for code in row_flags.codes[rows] if code)),
            [],
        )
        if works is not None and works[rows[-1]].casefold() not in NO_WORK:
            causes.append("the last row's own action is not counted")
        try:
            found.append(tracker.following(history := steps(rows.tolist())))
        except InputError as error:
            found.append(None)
            causes.append(str(error).rstrip("."))
        epochs.append(sum(step.action is not None for step in history))
        if causes:
            flags.codes[number] = len(flags.texts)
            flags.texts.append("; ".join(causes))
    return Tracked(np.array([rows[-1] for rows in groups]), found, epochs, flags)


def estimates(problem: POMDP, found: Tracking | None, has_life: bool) -> dict[str, float | Label | None]:
    """The columns that a work list gains."""
    columns: dict[str, float | Label | None] = {}
    for axis in problem.split.hidden.axes:
        own = found and found.estimates[axis.name]
        if isinstance(axis, Continuous):
            columns |= {
                f"{axis.name}_{end}".replace("mean", "estimate"): getattr(own, end, None)
                for end in ("mean", "low", "high")
            }
        else:
            likeliest = max(own.items(), key=lambda pair: pair[1]) if isinstance(own, dict) else (None, None)
            columns |= dict(zip((f"{axis.name}_estimate", f"{axis.name}_chance"), likeliest, strict=True))
    return columns | {
        f"life_{end}": getattr(found and found.life, end, None)
        for end in ("median", "low", "high")
        if has_life
    }


def _actions(problem: POMDP, text: str, span: float | None, place: str) -> list[int]:
    """The work that was done, and then as many idle periods as fill the time to the next row.

    Work may be named without its wait, as "replace" for "replace, wait 1".
    """
    full, waits = (
        problem.mdp,
        np.ones(len(problem.actions)) if problem.mdp.waits is None else problem.mdp.waits,
    )
    jobs = {
        str(problem.actions[at]).partition(", ")[0]: at
        for at in np.argsort(-waits, kind="stable").tolist()
        if ", then " not in str(problem.actions[at])
    }
    names = Names("action", [*jobs.items(), *((name, at) for at, name in enumerate(problem.actions))], float)
    try:
        action = full.idle if text.casefold() in NO_WORK and names.find(text) is None else names.require(text)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if span is None:
        return [action]
    if (idle := round((span - waits[action]) / waits[full.idle])) < 0 or span == 0 or idle > _LONGEST_GAP:
        raise InputError(
            f"{place}: the next row comes {span:.3g} later, and the model's step is {waits[action]:g}"
        )
    return [action, *[full.idle] * idle]
