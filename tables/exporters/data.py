"""CSV and JSON: one record for each cell, with unrounded numbers."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..report import Report


def records(report: Report) -> Iterator[list[Any]]:
    """A header, then the cells."""
    yield [*report.tables[0]._place_names(), *next(report.tables[0]._cells())[1]]
    for table in report.tables:
        for place, content in table._cells():
            yield [*place, *content.values()]


def to_csv(report: Report) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, record) for record in records(report))
    # Excel needs the byte-order mark to see UTF-8; plain ASCII is friendlier without it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def to_json(report: Report) -> str:
    return json.dumps(report.to_dict(), allow_nan=False) + "\n"


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
    )
