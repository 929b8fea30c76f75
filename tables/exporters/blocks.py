"""Cells and blocks of cells, which every exporter can lay out."""

from typing import NamedTuple


class Colour(NamedTuple):
    """Hexadecimal RGB."""

    fill: str
    ink: str


class Cell(NamedTuple):
    text: str
    colour: Colour | None = None
    number: float | None = None
    """The unrounded value, for spreadsheets."""


class Block(NamedTuple):
    """The first cell of each row is its heading."""

    caption: str
    header: list[Cell]
    rows: list[list[Cell]]
    align: str = "c"
    """For the columns in turn, l, c or r; the last letter serves the rest."""

    def side(self, column: int) -> str:
        letter = self.align[min(column, len(self.align) - 1)]
        return {"l": "left", "c": "center" if column else "right", "r": "right"}[letter]
