"""The one reader of users' CSV files and Excel workbooks."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ...mdp import InputError, TooLargeError
from ...mdp.errors import suggest
from .sheet import MOST_CELLS, Sheet, heading_key
from .text import decode, read_bytes

MOST_BYTES = 50 * 10**6
MOST_UNPACKED_BYTES = 300 * 10**6
_SEPARATORS = "\t;|,"  # a comma comes last, since it may be a decimal mark


def read_sheet(path: Path, role: str, *, encoding: str | None = None, decimal: str | None = None) -> Sheet:
    """A CSV file, or a sheet of a workbook: "book.xlsx#Sheet", the one named `role`, or the only table."""
    return _read(path, role, encoding, decimal)[0]


def read_sheets(path: Path, encoding: str | None = None, decimal: str | None = None) -> list[Sheet]:
    """A CSV file, "book.xlsx#Sheet", or every visible sheet of a workbook."""
    return _read(path, None, encoding, decimal)


def _read(path: Path, role: str | None, encoding: str | None, decimal: str | None) -> list[Sheet]:
    named = re.fullmatch(r"(.*\.xls[xm]?)#(.+)", path.name, re.IGNORECASE)
    path, sheet = (path.with_name(named[1]), named[2]) if named else (path, None)
    content = read_bytes(path, MOST_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: is an old or password-protected workbook. Save it as plain .xlsx or as CSV."
        )
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, path, sheet, role, decimal)
    return [_read_csv(decode(content, path, encoding), path, decimal)]


def _read_csv(text: str, path: Path, decimal: str | None) -> Sheet:
    if stated := re.match(r'"?sep=(.)"?[,;]*(?=\n)', text, re.IGNORECASE):
        text = text[stated.end() :]
    separator = stated[1] if stated else _separator(text)
    if text.count(separator) > MOST_CELLS:
        raise TooLargeError(f"{path}: has more than the limit of {MOST_CELLS:,} cells.")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        lines = ((reader.line_num, cells) for cells in reader)
        return Sheet(str(path), lines, decimal=decimal, usual_decimal="." if separator == "," else None)
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}; look for a quote that is not closed."
        ) from None


def _separator(text: str) -> str:
    """The first separator that stands on most of the lines that any stands on."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in islice(io.StringIO(text[: 10**6]), 200)]
    counts = {mark: sum(mark in line.strip() for line in lines) for mark in _SEPARATORS}
    return next((mark for mark, count in counts.items() if count > max(counts.values()) / 2), " ")


def _read_workbook(
    content: bytes, path: Path, wanted: str | None, role: str | None, decimal: str | None
) -> list[Sheet]:
    from openpyxl import load_workbook

    def read(name: str) -> Sheet:
        source = f"{path}, sheet {name!r}"
        return Sheet(source, _cells(values[name], formulas[name], source), line_word="row", decimal=decimal)

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise TooLargeError(
                    f"{path}: unpacks to more than the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB."
                )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which play no part
            values, formulas = (
                load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
            )
            names = [sheet.title for sheet in values.worksheets]
            if wanted is not None:
                match = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
                if not match:
                    raise InputError(f"{path}: has no sheet {wanted!r}; {suggest(wanted, names)}")
                return [read(match[0])]
            shown = [name for name in names if values[name].sheet_state == "visible"]
            sheets = [
                read(name)
                for name in [name for name in names if role and heading_key(name) == heading_key(role)]
                or shown
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise InputError(
            f"{path}: cannot be read as an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from None
    if role is None:
        return sheets
    tables = [sheet for sheet in sheets if sum(len(row.cells) > 1 for row in sheet.rows) > 1] or sheets
    if len(tables) != 1:
        raise InputError(
            f'{path}: has the sheets {names}; name the one for {role}, as in "{path.name}#{names[0]}".'
        )
    return tables


def _cells(values: Any, formulas: Any, source: str) -> Iterator[tuple[int, list[Any]]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size
    for line, (results, written) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        for result, cell in zip(results, written, strict=True):
            # A formula whose result is empty text is marked as text; one never worked out is not.
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise InputError(
                    f"{source}, cell {cell.coordinate}: the formula has no stored result. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
        yield line, [result.value for result in results]
