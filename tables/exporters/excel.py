"""An Excel workbook: a coloured sheet for each table, and a summary."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from ...mdp import TooLargeError
from ...mdp.arrays import is_real
from ..wording import number, plain
from .blocks import Block, Cell
from .page import Page, Section

if TYPE_CHECKING:
    from ..findings.document import Document
    from ..report import Report

_LONGEST_NAME = 31
_MOST_COLUMNS = 16_384


def to_excel(report: Report) -> bytes:
    page = Page(report)
    book = Workbook()
    summary = _Sheet(book.active, "Summary")
    summary.heading(page.title)
    summary.rows(
        [
            [
                Cell(f.name),
                Cell(f.text, number=f.amount if math.isfinite(f.amount) else None),
                Cell(f.meaning),
            ]
            for f in page.figures
        ]
    )
    if page.parameters:
        summary.heading("Parameters")
        summary.rows([[Cell(name), Cell(value)] for name, value in page.parameters])
    for heading, block in page.overviews.items():
        summary.heading(heading)
        summary.block(block)
    for count, section in enumerate(page.sections, start=1):
        _fill(_Sheet(book.create_sheet(), _sheet_name(count, section, book.sheetnames)), section, page)
    return _saved(book)


def document_to_excel(document: Document) -> bytes:
    """A sheet for each chapter, and then the data."""
    book, first = Workbook(), True
    for chapter in document._chapters():
        if items := [item for item in chapter.items if isinstance(item, str | Block)]:
            sheet = _Sheet(book.active if first else book.create_sheet(), chapter.heading[:_LONGEST_NAME])
            sheet.heading(plain(document.title) if first else chapter.heading)
            first = False
            for item in items:
                sheet.block(item) if isinstance(item, Block) else sheet.remark(plain(item))
    for name, records in document._listings().items():
        header, *rows = ([_datum(value) for value in record] for record in records)
        _Sheet(book.create_sheet(), name).block(Block("", header, rows, "l"))
    return _saved(book)


def _datum(value: Any) -> Cell:
    if is_real(value) and math.isfinite(value):
        return Cell(number(value), number=value)
    return Cell("" if value is None else plain(str(value)))


def _saved(book: Any) -> bytes:
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: _Sheet, section: Section, page: Page) -> None:
    if len(section.decisions.header) > _MOST_COLUMNS:
        raise TooLargeError(f"Excel has {_MOST_COLUMNS:,} columns; pick fewer points with `show`.")
    sheet.heading(section.heading or page.title)
    sheet.block(section.decisions)
    sheet.remark(section.table.note)
    for code, name in page.legend:
        sheet.row([code, Cell(name)], fit=False)
    sheet.row([])
    for block in section.details:
        sheet.block(block)


class _Sheet:
    """Writes down a worksheet, line by line."""

    def __init__(self, sheet: Any, name: str) -> None:
        self._sheet, self._line = sheet, 0
        sheet.title = name
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight = 0

    def heading(self, text: str) -> None:
        self.row([Cell(text)], fit=False)[0].font = Font(bold=True, size=13)

    def remark(self, text: str) -> None:
        self.row([Cell(text)], fit=False)[0].font = Font(italic=True)

    def block(self, block: Block) -> None:
        if block.caption:
            self.remark(block.caption)
        for count, cells in enumerate([block.header, *block.rows]):
            written = self.row(cells)
            for column, target in enumerate(written):
                target.alignment = Alignment(
                    horizontal=block.side(column) if block.align != "c" else "center"
                )
            for target in written[:1] if count else written:
                target.font = Font(bold=True)
        self.row([])

    def rows(self, rows: Sequence[Sequence[Cell]]) -> None:
        for cells in [*rows, []]:
            self.row(cells)

    def row(self, cells: Sequence[Cell], fit: bool = True) -> list[Any]:
        self._line += 1
        return [self._write(column, cell, fit) for column, cell in enumerate(cells, start=1)]

    def _write(self, column: int, cell: Cell, fit: bool) -> Any:
        target = self._sheet.cell(
            self._line, column, (cell.text or None) if cell.number is None else cell.number
        )
        if cell.number is None and cell.text:
            target.data_type = "s"  # never a formula
        elif cell.text:
            digits, percent, _ = cell.text.partition("%")
            fixed = f"0.{'0' * len(digits.partition('.')[2])}".rstrip(".") + percent
            target.number_format = "0.0E+00" if "e" in digits else fixed
            target.alignment = Alignment(horizontal="center")
        if cell.colour:
            target.fill, target.font = (
                PatternFill("solid", fgColor=cell.colour.fill),
                Font(color=cell.colour.ink),
            )
        if fit:
            size = self._sheet.column_dimensions[get_column_letter(column)]
            size.width = min(max(len(cell.text) + 3, 7, size.width if size.bestFit else 0), 60)
            size.bestFit = True
        return target


def _sheet_name(count: int, section: Section, taken: list[str]) -> str:
    """Excel's names are short, unique whatever their case, and free of some characters."""
    name = ", ".join(f"{axis} {label}" for axis, label in section.table.where.items())
    name = re.sub(r"_from (\S+), \w+_to (\w+)", r" \1-\2", name, count=1) or "Policy"
    name = re.sub(r"[^\w ,.+=()-]", " ", name)[:_LONGEST_NAME].strip()
    if not name or name.casefold() in map(str.casefold, taken):
        return f"{name[: _LONGEST_NAME - 6]} #{count}"
    return name
