"""Transition and cost tables, square or long, as lists of entries that know their place."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...mdp import InputError
from .sheet import Row, Sheet, heading_key

_HEADINGS = {
    "action": {"action", "actions", "decision"},
    "state": {"state", "states", "from", "fromstate", "currentstate", "statefrom", "fromto"},
    "next state": {"to", "next", "nextstate", "tostate", "stateto"},
    "probability": {"probability", "prob", "p", "chance"},
    "costs": {"cost", "costs"},
    "rewards": {"reward", "rewards"},
    "durations": {"duration", "durations"},
    "amounts": {"amount", "amounts"},
}
_TOTALS = {"total", "sum", "rowsum"}
_DASHES = {"", "-", "--", "\u2013", "\u2014"}
_NOT_AVAILABLE = {"na", "x", "notavailable", "notallowed"}


class Name(NamedTuple):
    """Names match whatever their case."""

    key: str
    text: str

    @classmethod
    def of(cls, text: str) -> Name:
        return cls(text.casefold(), text)


class Entry(NamedTuple):
    """A probability, or a cost. A cost with no action holds for all; an infinite one bars its action."""

    sheet: Sheet
    row: Row
    state: Name
    action: Name | None
    next_state: Name | None
    amount: float


class Moves(NamedTuple):
    states: list[Name]
    """Those that the file lists, in order."""
    probabilities: list[Entry]
    amounts: dict[str, list[Entry]]
    """The "costs" or "rewards" of single transitions."""


def read_moves(sheet: Sheet, action: str | None) -> Moves:
    """The transitions of one action or, if none is given, of those that the sheet names."""
    required = ["state", "next state", "probability", *(["action"] if action is None else [])]
    if found := sheet.find_header(_HEADINGS, required):
        return _long_moves(sheet, *found, action)
    if partial := sheet.find_header(_HEADINGS, ["state", "next state"]):
        missing = " and ".join(name for name in required if name not in partial[1])
        raise sheet.fault(partial[0], f"a table in long form also needs a column for the {missing}")
    return _square_moves(sheet, action)


def read_amounts(sheet: Sheet, kind: str) -> list[Entry]:
    """Costs, or the like: by state and action in long form, by state alone, or as states by actions."""
    if found := sheet.find_header(_HEADINGS, ["state", kind]):
        header, columns = found
        _require_headings(sheet, header, set(columns.values()))
        return [
            Entry(sheet, row, _name(sheet, row, columns["state"]), action, None, amount)
            for row in _records(sheet, header)
            for action in [_name(sheet, row, columns["action"]) if "action" in columns else None]
            for amount in _amount(sheet, row, columns[kind])
        ]
    other = "rewards" if kind == "costs" else "costs"
    if found := sheet.find_header(_HEADINGS, ["state", other]):
        raise sheet.fault(found[0], f"this table holds {other}, but the study gives it as {kind}")
    header = sheet.widest_header()
    states = _label_column(sheet, header, "state")
    actions = _column_names(sheet, header, {states})
    return [
        Entry(sheet, row, _name(sheet, row, states), action, None, amount)
        for row in _records(sheet, header)
        for column, action in actions.items()
        for amount in _amount(sheet, row, column)
    ]


def _long_moves(sheet: Sheet, header: Row, columns: dict[str, int], action: str | None) -> Moves:
    moves = Moves([], [], {kind: [] for kind in ("costs", "rewards") if kind in columns})
    _require_headings(sheet, header, set(columns.values()))
    for row in _records(sheet, header):
        state, next_state = (_name(sheet, row, columns[name]) for name in ("state", "next state"))
        taken = _name(sheet, row, columns["action"]) if action is None else Name.of(action)
        entry = Entry(sheet, row, state, taken, next_state, sheet.number(row, columns["probability"]))
        moves.states.append(state)
        moves.probabilities.append(entry)
        for kind, entries in moves.amounts.items():
            entries.append(entry._replace(amount=sheet.number(row, columns[kind])))
    return moves


def _square_moves(sheet: Sheet, action: str | None) -> Moves:
    header = sheet.widest_header()
    if action is None:
        action_column, state_column = _label_columns(sheet, header)
    elif _is_bare(sheet, header):
        return _bare_moves(sheet, header, Name.of(action))
    else:
        action_column, state_column = -1, _label_column(sheet, header, "state")
    targets = _column_names(sheet, header, {action_column, state_column} - {-1})
    entries = []
    for row in sheet.below(header):
        # An action's name holds for the rows under it, as in merged cells.
        action = row.text(action_column) or action
        if _is_record(row):
            if action is None:
                raise sheet.fault(row, "the action's name is missing", action_column)
            entries += _row_entries(sheet, row, _name(sheet, row, state_column), Name.of(action), targets)
    return Moves(list(targets.values()), entries, {})


def _label_columns(sheet: Sheet, header: Row) -> tuple[int, int]:
    """The columns of the action and of the state, where the matrices of all actions are stacked."""
    action = _label_column(sheet, header, "action")
    state = _label_column(sheet, header, "state", beside=action)
    state_is_known = state != action and (state == _headed(header, "state") or state not in header.cells)
    if _headed(header, "action") is None and not state_is_known:
        raise sheet.fault(
            header,
            "expected the columns action, state, next state and probability; or action, state and one "
            'for each next state. If this is one action\'s matrix, write transitions = { name = "file" }',
        )
    return action, state


def _label_column(sheet: Sheet, header: Row, name: str, beside: int | None = None) -> int:
    """The column with that heading, or else the leftmost that is free."""
    if (headed := _headed(header, name)) is not None:
        return headed
    left = _left_edge(sheet, header)
    return left + 1 if left == beside else left


def _headed(header: Row, name: str) -> int | None:
    return next((at for at in header.cells if heading_key(header.text(at)) in _HEADINGS[name]), None)


def _is_bare(sheet: Sheet, first: Row) -> bool:
    """Whether this is a matrix with no names. Numbers as names would not sum to 1 with the corner filled."""
    rows = [first, *_records(sheet, first, repeats=True)]
    try:
        total = sum(sheet.number(first, column) for column in first.cells)
    except InputError:
        return False
    return (
        len(first.cells) == len(rows)
        and abs(total - 1) < 0.5
        and min(first.cells) == _left_edge(sheet, first)
    )


def _bare_moves(sheet: Sheet, first: Row, action: Name) -> Moves:
    states = {column: Name.of(str(count)) for count, column in enumerate(first.cells, start=1)}
    rows = [first, *_records(sheet, first, repeats=True)]
    entries = [
        entry
        for row, state in zip(rows, states.values(), strict=True)
        for entry in _row_entries(sheet, row, state, action, states)
    ]
    return Moves(list(states.values()), entries, {})


def _row_entries(sheet: Sheet, row: Row, state: Name, action: Name, targets: dict[int, Name]) -> list[Entry]:
    return [
        Entry(sheet, row, state, action, targets[column], chance)
        for column in row.cells
        if column in targets and row.text(column) not in _DASHES and not _is_barred(row, column)
        if (chance := sheet.number(row, column))
    ]


def _column_names(sheet: Sheet, header: Row, labels: set[int]) -> dict[int, Name]:
    """The headings of the columns of numbers: not those of labels, totals or remarks."""
    _require_headings(sheet, header, labels)
    names: dict[int, Name] = {}
    seen = set()
    for column in header.cells:
        if (
            column in labels
            or heading_key(header.text(column)) in _TOTALS
            or _is_remarks(sheet, header, column)
        ):
            continue
        names[column] = Name.of(header.text(column))
        if names[column].key in seen:
            raise sheet.fault(header, f"{names[column].text!r} heads two columns", column)
        seen.add(names[column].key)
    return names


def _is_remarks(sheet: Sheet, header: Row, column: int) -> bool:
    """Whether a column has words and no figures. Were it data, the checks would show what is missing."""
    filled = (row for row in _records(sheet, header) if row.text(column) not in _DASHES)
    wordy = (not (any(map(str.isdigit, row.text(column))) or _is_barred(row, column)) for row in filled)
    return next(wordy, False) and all(wordy)


def _require_headings(sheet: Sheet, header: Row, labels: set[int]) -> None:
    """A cell with no heading means that a row has slipped, as it does at a stray decimal comma."""
    for row in _records(sheet, header):
        if stray := [
            column
            for column in row.cells.keys() - header.cells.keys()
            if column > min(labels) and column not in labels
        ]:
            cause = f"this column has no heading on line {header.line}; look for a comma inside a number"
            raise sheet.fault(row, cause, min(stray))


def _records(sheet: Sheet, header: Row, repeats: bool = False) -> Iterator[Row]:
    rows = (row for row in sheet.rows if row.line > header.line) if repeats else sheet.below(header)
    return filter(_is_record, rows)


def _is_record(row: Row) -> bool:
    """Not a row of totals, nor a lone remark. Were that data, the sums would show what is missing."""
    return len(row.cells) > 1 and row.text(min(row.cells)).casefold().rstrip(":s") not in _TOTALS


def _left_edge(sheet: Sheet, header: Row) -> int:
    return min(min(row.cells) for row in (header, *_records(sheet, header)))


def _name(sheet: Sheet, row: Row, column: int) -> Name:
    if column not in row.cells:
        raise sheet.fault(row, "a name is missing", column)
    return Name.of(row.text(column))


def _amount(sheet: Sheet, row: Row, column: int) -> list[float]:
    """Nothing for a blank or a dash, which could mean "free" as well as "not available"."""
    if row.text(column) in _DASHES:
        return []
    return [float("inf") if _is_barred(row, column) else sheet.number(row, column)]


def _is_barred(row: Row, column: int) -> bool:
    text = row.text(column)
    return not text.startswith("#") and heading_key(text) in _NOT_AVAILABLE  # "#N/A" is a failed look-up
