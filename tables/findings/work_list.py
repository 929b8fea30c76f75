"""A work list, as files and as a report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...mdp import InputError
from ...mdp.findings.fit import Panel, Series
from ...mdp.findings.fleet import OUR_PLAN, Funding, Outlook, WorkList
from ..exportable import JSON_VERSION, for_json
from ..exporters import WORK_LIST_EXPORTERS
from ..wording import number
from .document import Chapter, Document, Plot, cell, column, listing, margin

_ROWS_SHOWN = 15
_TITLES = {"spending": "Spending", "backlog": "Work put off", "failed": "Assets found failed"}


class WorkListReport(Document):
    """CSV, Excel and JSON have every asset. The terminal and HTML have a summary."""

    _exporters = WORK_LIST_EXPORTERS

    def __init__(self, work: WorkList, *, title: str = "Work list") -> None:
        if not isinstance(work, WorkList):
            raise InputError(f"Expected what `studies.decide` returns, not {type(work).__name__}.")
        self.work, self.title = work, title

    def to_dict(self) -> dict[str, Any]:
        work, records = self.work, self._records()
        header = next(records)
        return for_json(
            {
                "version": JSON_VERSION,
                "title": self.title,
                "actions": [
                    {"action": name, "assets": count, "cost": cost}
                    for name, (count, cost) in work.actions.items()
                ],
                "cost": sum(cost for _, cost in work.actions.values()),
                **(_funding(work.funding) if work.funding else {}),
                "flags": work.flags,
                "notes": work.notes,
                "assets": [dict(zip(header, row, strict=True)) for row in records],
            }
        )

    def to_pandas(self) -> Any:
        return self.work.to_pandas()

    def _records(self, rows: Any = slice(None)) -> Iterator[list[Any]]:
        work = self.work
        yield [*work.headings, *work.added]
        for cells, code in zip(work.cells[rows].tolist(), work.codes[rows].tolist(), strict=True):
            yield cells + work.outcomes[code]

    def _chapters(self) -> list[Chapter]:
        work = self.work
        totals: list[Any] = [[name, count, cost] for name, (count, cost) in work.actions.items()]
        unplaced = len(work) - sum(count for count, _ in work.actions.values())
        totals += [["(none: see the flags)", unplaced, None]] * bool(unplaced)
        totals.append(["in all", len(work), sum(cost for _, cost in work.actions.values())])
        return [
            Chapter("Work", [listing("", ["action", "assets", "cost"], totals)]),
            Chapter("Warnings", work.notes, in_terminal=False),
            self._most_urgent(),
            *(_budget_chapters(work.funding) if work.funding else ()),
        ]

    def _most_urgent(self) -> Chapter:
        work = self.work
        urgency = np.array([outcome[3] or 0 for outcome in work.outcomes])[work.codes]
        count = min(np.count_nonzero(urgency > 0) or len(work), _ROWS_SHOWN)
        header, *rows = self._records(np.argsort(-urgency, kind="stable")[:count])
        shown = [
            at
            for at in range(len(header))
            if (at < 4 or at >= len(work.headings)) and any(row[at] is not None for row in rows)
        ]
        cells = [
            [
                "cannot wait" if row[at] == np.inf and at == len(work.headings) + 3 else _short(row[at])
                for at in shown
            ]
            for row in rows
        ]
        caption = f"{len(rows)} of {len(work):,} assets, by the cost of putting their work off for one period"
        return Chapter("The most urgent", [listing(caption, [header[at] for at in shown], cells, "l")])


def _short(value: Any) -> Any:
    if isinstance(value, float):
        return cell(value, 4)
    return "" if value is None else str(value).removesuffix(" 00:00:00")[:60]


def _funding(funding: Funding) -> dict[str, Any]:
    figures = {key: getattr(funding, key) for key in ("budget", "spent", "saving", "saving_bound")}
    if outlook := funding.outlook:
        figures["outlook"] = outlook._asdict() | {
            "cost": outlook.cost._asdict(),
            "worst_first": outlook.worst_first._asdict(),
            "gap": outlook.cost.mean - outlook.bound,
        }
    return (
        figures
        | {"gap": funding.saving_bound - funding.saving}
        | ({"projection": funding.projection} if funding.projection else {})
    )


def _budget_chapters(funding: Funding) -> Iterator[Chapter]:
    gap = funding.saving_bound - funding.saving
    line = (
        f"The list spends {number(funding.spent)} of {number(funding.budget)}, and saves "
        f"{number(funding.saving, 5)} over doing only what cannot wait. By a Lagrangian bound, "
    ) + (
        f"the best choice saves at most {number(gap, 3)} more."
        if gap > 1e-9 * funding.saving
        else "no choice saves more."
    )
    yield Chapter("The budget", [line, *([_outlook(funding.outlook)] if funding.outlook else [])])
    if not funding.projection:
        return
    times, *measures = funding.projection[OUR_PLAN]
    titles = {key: _TITLES.get(key, funding.condition[0].upper() + funding.condition[1:]) for key in measures}
    header = ["time", *(heading for key in measures for heading in (key, "worst first"))]
    largest = {key: np.abs([own[key] for own in funding.projection.values()]).max() for key in measures}
    columns = [
        column(own[key], 4, largest[key] and max(largest[key], 1e-3))
        for key in measures
        for own in funding.projection.values()
    ]
    caption = (
        "Means of simulated fleets, each beside worst first. The backlog is the table's work that is put "
        f"off; condition is the {funding.condition}."
    )
    panels = [
        Panel(
            titles[key],
            "time",
            "",
            [
                Series("dashes" if colour else "line", name, np.array(own[times]), np.array(own[key]), colour)
                for colour, (name, own) in enumerate(funding.projection.items())
            ],
            from_zero=key != "condition",
        )
        for key in measures
    ]
    block = listing(caption, header, zip(funding.projection[OUR_PLAN][times], *columns, strict=True))
    yield Chapter(
        "The coming periods",
        [block, Plot.of("Spending and condition, beside worst first", "panels.draw", panels)],
    )


def _outlook(outlook: Outlook) -> Any:
    def over(amount: float) -> str:
        return f"{100 * (amount - outlook.bound) / (abs(outlook.bound) or 1):.2f}%"

    rows = [
        ["with no limit", cell(outlook.unlimited), "", ""],
        ["Lagrangian bound", cell(outlook.bound), "", ""],
        [OUR_PLAN, *margin(outlook.cost), over(outlook.cost.mean)],
        ["worst first", *margin(outlook.worst_first), over(outlook.worst_first.mean)],
    ]
    return listing(
        "The fleet's discounted cost, with a budget in every period",
        ["", "cost", "±", "gap to the bound"],
        rows,
    )
