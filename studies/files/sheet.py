"""A sheet of cells, whether it came from CSV or from Excel."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from ...mdp import InputError, TooLargeError
from .numbers import decimal_mark_of, parse_number

MOST_CELLS = 10_000_000
_LINES_ABOVE_A_HEADER = 50

Value = str | float


class _Numeral(str):
    """The text of a cell that holds a number, whose point is never a mark of thousands."""


class Row(NamedTuple):
    line: int
    cells: dict[int, Value]
    """By column, from 0. Blank cells are left out."""

    def text(self, column: int) -> str:
        value = self.cells.get(column, "")
        return value if isinstance(value, str) else _Numeral(f"{value:.15g}")


class Sheet:
    """Rows that are neither blank nor comments.

    `decimal` is the decimal mark if the user stated it, and `usual_decimal` the one to assume when
    the numbers do not give it away.
    """

    def __init__(
        self,
        source: str,
        lines: Iterable[tuple[int, Iterable[Any]]],
        *,
        line_word: str = "line",
        decimal: str | None = None,
        usual_decimal: str | None = None,
    ) -> None:
        self.source, self._line_word = source, line_word
        self._stated_decimal, self._usual_decimal = decimal, usual_decimal
        self.rows: list[Row] = []
        count = 0
        for line, given in lines:
            values = list(given)
            if (count := count + len(values)) > MOST_CELLS:
                raise TooLargeError(f"{source}: has more than the limit of {MOST_CELLS:,} cells.")
            cells = {column: value for column, value in enumerate(map(_tidy, values)) if value != ""}
            if cells and not re.match(r"#( |$)", str(next(iter(cells.values())))):
                self.rows.append(Row(line, cells))

    def find_header(
        self, spellings: Mapping[str, Collection[str]], required: Collection[str]
    ) -> tuple[Row, dict[str, int]] | None:
        """The first row that has the required headings, and the column of each heading that it has."""
        for row in self.rows[:_LINES_ABOVE_A_HEADER]:
            found = [
                (name, column)
                for column in row.cells
                for name, words in spellings.items()
                if heading_key(row.text(column)) in words
            ]
            columns = dict(found)
            if set(required) <= set(columns):
                for name, column in found:
                    if columns[name] != column:
                        raise self.fault(row, f"two columns could be the {name}; remove or rename one")
                return row, columns
        return None

    def widest_header(self) -> Row:
        """The first row that reaches the right edge of the table, which a title does not."""
        wide = [row for row in self.rows if len(row.cells) > 1]
        if not wide:
            raise InputError(f"{self.source}: holds no table of two or more columns.")
        edge = max(max(row.cells) for row in wide)
        return next(row for row in wide if max(row.cells) == edge)

    def below(self, header: Row) -> Iterator[Row]:
        """The rows under a header, without its repeats."""
        return (row for row in self.rows if row.line > header.line and row.cells != header.cells)

    def number(self, row: Row, column: int) -> float:
        value = row.cells.get(column, "")
        try:
            return self.parse(value) if isinstance(value, str) else value
        except ValueError as error:
            raise self.fault(row, str(error) if value else "a number is missing", column) from None

    def parse(self, text: str, mark: str | None = None) -> float:
        """Raises ValueError with the cause. `mark` is the decimal mark to assume if the sheet has none."""
        return (
            float(text) if isinstance(text, _Numeral) else parse_number(text, lambda: self._decimal or mark)
        )

    def place(self, row: Row) -> str:
        return f"{self.source}, {self._line_word} {row.line}"

    def fault(self, row: Row, cause: str, column: int | None = None) -> InputError:
        within = "" if column is None else f", column {column + 1}"
        return InputError(f"{self.place(row)}{within}: {cause}{'' if cause.endswith(('.', '?')) else '.'}")

    @cached_property
    def _decimal(self) -> str | None:
        texts = {value for row in self.rows for value in row.cells.values() if isinstance(value, str)}
        marks = set(map(decimal_mark_of, texts)) - {None}
        return self._stated_decimal or (
            marks.pop() if len(marks) == 1 else None if marks else self._usual_decimal
        )


def heading_key(text: str) -> str:
    """A heading without its case, spacing, punctuation or unit: "Cost (EUR)" is "cost"."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", text).casefold()


def _tidy(value: Any) -> Value:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = unicodedata.normalize("NFC", str(value)).replace("\u200b", "").replace("\ufeff", "")
    text = " ".join(text.split())
    # Spreadsheets keep text from being run or rounded with a leading apostrophe, or as ="007".
    return re.sub(r"""^'(?=[-=+@\d])|^="(.*)"$""", r"\1", text)
