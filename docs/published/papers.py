"""Decision tables that the sources print, and how many of their cells ours agree with."""

from collections.abc import Callable, Iterator
from itertools import product

from wearplan import mdp

NOTHING, ONE, ALL, BUY = "nothing", "change one", "change all", "buy"

# Castanier (2012), section 7.4, after treatment 1: rho from 0.9 down to 0+ and none, theta from 0.03 to 0.9.
ROAD = ["2223333444", "2223333434", *["1223333334"] * 2, *["1123333334"] * 5, "0012333333", "0012223333"]

Cell = tuple[dict[str, object], str]


def road_cells() -> Iterator[Cell]:
    for rho, line in zip([0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, "0+", "none"], ROAD, strict=True):
        for column, code in enumerate(line):
            state = {"last": 1, "rho": rho, "theta": max(column / 10, 0.03)}
            yield state, f"treatment {code}" if int(code) else NOTHING


def _usual(stock: int, broken: int, buy_from: int, one_from: int = 1) -> str:
    """The pattern that most columns of the spares tables follow."""
    if 2 <= broken <= stock:
        return ALL
    if broken >= buy_from:
        return BUY
    return ONE if stock and broken >= (one_from if stock == 1 else 2) else NOTHING


def _first_table(newest: int, in_use: int, i: int, stock: int, broken: int) -> str | None:
    """Nguyen, Yeung and Castanier (2012). It counts epochs from 1; None is the cell that it lists twice."""
    match newest, in_use:
        case 1, 1:
            return _usual(stock, broken, 5 if stock else 2)
        case 2, 2:
            return _usual(stock, broken, 5 if stock else 1 if i <= 5 else 2)
        case 3, 3 if stock >= 8 and broken == 1:
            return ONE if stock > 8 else None
        case 3, 3:
            return _usual(stock, broken, 5 if stock else 1)
        case 3, 1:
            return ALL if 3 <= broken <= stock else BUY
        case 2, 1 if stock >= 11 and broken <= 1:
            return BUY if i <= {11: (4, 3), 12: (8, 6)}.get(stock, (10, 10))[broken] else NOTHING
        case 2, 1:
            return _usual(stock, broken, 1 if stock == 0 or (stock == 1 and i <= 3) else 2)
        case _ if stock >= 14 and broken <= 1:
            return NOTHING if (stock, broken) == (14, 1) and i >= 4 else BUY
    return _usual(stock, broken, 4 if stock else 1)


def spares_cells() -> Iterator[Cell]:
    for newest, in_use in [(1, 1), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3)]:
        yield from _spares_column(newest, in_use, lambda *at, pair=(newest, in_use): _first_table(*pair, *at))


def faster_change_cells(quiet_chance: float) -> Iterator[Cell]:
    """The same paper's second table, for generation 1 in use and 3 on the market."""
    buy_from, one_from = {0.8: ([2, 3, 4, 4, 5], 1), 0.6: ([3, 4, 5, 5, 5], 2)}[quiet_chance]
    return _spares_column(
        3, 1, lambda i, stock, broken: _usual(stock, broken, buy_from[min(stock, 4)], one_from)
    )


def _spares_column(newest: int, in_use: int, printed: Callable[..., str | None]) -> Iterator[Cell]:
    purchase = f"upgrade to {newest}" if newest > in_use else "replace"
    for i, stock, broken in product(range(newest, 11), range(21), range(6)):
        if action := printed(i, stock, broken):
            state = {"epoch": i - 1, "newest": newest, "in_use": in_use, "stock": stock, "broken": broken}
            yield state, purchase if action == BUY else action


def disagreements(policy: mdp.Policy, cells: Iterator[Cell]) -> tuple[list[dict[str, object]], int]:
    """The states where the policy differs, and how many were compared."""
    printed = list(cells)
    return [state for state, action in printed if policy.action(state) != action], len(printed)
