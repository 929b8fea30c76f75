"""Numbers and names as tables show them."""

import math
import re
from collections.abc import Mapping

from ..mdp.states import Axis, Label

# Control characters steer a terminal, and XML has no room for them.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def number(amount: float, digits: int = 6) -> str:
    """About `digits` significant digits, with an exponent only where the number is extreme."""
    if 10**digits / 10 <= abs(amount) < 1e15:
        return f"{amount:.0f}"
    return f"{amount + 0.0:.{digits}g}" if math.isfinite(amount) else ""


def plain(label: Label) -> str:
    """A label on one line."""
    return number(label) if isinstance(label, float) else _CONTROL.sub(" ", str(label))


def shares(chances: Mapping[Label, float]) -> str:
    return ", ".join(f"{plain(action)} {number(100 * chance, 3)}%" for action, chance in chances.items())


def axis_heading(axis: Axis) -> str:
    return plain(axis.name if axis.description == axis.name else f"{axis.description} ({axis.name})")


def listed(items: list[str], most: int = 4) -> str:
    shown = items if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
