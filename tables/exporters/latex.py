"""A whole LaTeX document. Its tables need only the packages longtable and xcolor."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .blocks import Block, Cell
from .page import Page

if TYPE_CHECKING:
    from ..report import Report

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage[table]{xcolor}
\usepackage{longtable}
\setlength{\parindent}{0pt}
\setlength{\LTleft}{0pt}
\begin{document}"""

_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
)


def to_latex(report: Report) -> str:
    page = Page(report)
    parts = [_PREAMBLE, rf"\section*{{{_escape(page.title)}}}"]
    if page.figures:
        rows = [[Cell(figure.name), Cell(figure.text), Cell(figure.meaning)] for figure in page.figures]
        parts.append(_table("lrp{9cm}", rows))
    for heading, block in page.overviews.items():
        parts += [rf"\subsection*{{{heading}}}", rf"{{\footnotesize {_block(block)}}}"]
    if page.legend:
        parts.append(_table("cl", [[code, Cell(name)] for code, name in page.legend]))
    for section in page.sections:
        parts += [rf"\subsection*{{{_escape(section.heading or 'Policy')}}}", _escape(section.table.note)]
        parts += map(_block, [section.decisions, *section.details])
    if page.parameters:
        parts += [
            r"\subsection*{Parameters}",
            _table("lp{12cm}", [map(Cell, line) for line in page.parameters]),
        ]
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _block(block: Block) -> str:
    width = len(block.header)
    caption = (
        rf"\multicolumn{{{width}}}{{l}}{{\rlap{{\emph{{{_escape(block.caption)}}}}}}} \\"
        if block.caption
        else ""
    )
    head = f"{caption}\n{_row(block.header)} \\\\ \\hline \\endhead"
    # A short table stays on one page.
    return _table("r|" + "c" * (width - 1), block.rows, head, r" \\*" if len(block.rows) <= 30 else r" \\")


def _table(columns: str, rows: Iterable[Iterable[Cell]], head: str = "", row_end: str = r" \\") -> str:
    body = f"{row_end}\n".join(map(_row, rows))
    return "\n".join(
        filter(None, [rf"\begin{{longtable}}{{{columns}}}", head.strip(), body, r"\end{longtable}"])
    )


def _row(cells: Iterable[Cell]) -> str:
    return " & ".join(map(_cell, cells))


def _cell(cell: Cell) -> str:
    if cell.colour is None:
        return _escape(cell.text)
    fill, ink = cell.colour
    return rf"\cellcolor[HTML]{{{fill}}}\textcolor[HTML]{{{ink}}}{{{_escape(cell.text)}}}"


def _escape(text: str) -> str:
    return text.translate(_ESCAPES)
