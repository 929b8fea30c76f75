"""Numbers as people write them: decimal commas, grouped thousands, percentages, currency signs."""

import re
from collections.abc import Callable

_DECORATION = re.compile(r"[€$£¥]|\b(?:EUR|USD|GBP|CHF)\b")
_NARROWED = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width digits and marks
_PLAIN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_FRACTION = re.compile(r"(\d+) ?/ ?([1-9]\d*)")
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}([ '\u2019{other}])(?:\d{{2,3}}\1)*\d{{3}}(?:[{mark}]\d*)?")
    for mark, other in ((".", ","), (",", "."))
}


class AmbiguousNumberError(ValueError):
    pass


def plain_number(text: str, mark: str | None) -> float | None:
    """The quick way, for digits with at most the known decimal mark."""
    digits = text.replace(mark, "", 1) if mark else text
    return float(text.replace(",", ".")) if digits.isascii() and digits.isdecimal() else None


def parse_number(text: str, decimal_mark: Callable[[], str | None]) -> float:
    """Raises ValueError with the cause. `decimal_mark` is asked only about the likes of "1,234"."""
    sign, digits, scale = _parts(text)
    if fraction := _FRACTION.fullmatch(digits):
        return sign * float(fraction[1]) / float(fraction[2]) / scale
    marks = [".", ","]
    if _EITHER_WAY.fullmatch(digits):
        if (mark := decimal_mark()) is None:
            raise AmbiguousNumberError(
                f"{text!r} could be {float(digits.replace(',', '.')):g} or {re.sub('[.,]', '', digits)}; "
                'say which, with decimal = "." or decimal = ","'
            )
        marks = [mark]
    for mark in marks:
        if (number := _read(digits, mark)) is not None and number != float("inf"):
            return sign * number / scale
    raise ValueError(f"{text!r} is not a number")


def decimal_mark_of(text: str) -> str | None:
    """The decimal mark that a number gives away, if it can be read in only one way."""
    digits = _parts(text)[1]
    readable = [mark for mark in ".," if _read(digits, mark) is not None]
    return readable[0] if len(readable) == 1 else None


def _parts(text: str) -> tuple[int, str, int]:
    text = (
        _DECORATION.sub("", text.translate(_NARROWED)).replace("\u2212", "-").replace("\u2013", "-").strip()
    )
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    if text.startswith("(") and text.endswith(")"):  # as accountants write a negative
        return -1, text[1:-1].strip(), scale
    if text.endswith("-"):
        return -1, text[:-1].strip(), scale
    return (
        -1 if text.startswith("-") else 1,
        (text[1:] if text.startswith(("+", "-")) else text).strip(),
        scale,
    )


def _read(digits: str, mark: str) -> float | None:
    if grouped := _GROUPED[mark].fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    elif mark == "," and "." in digits:
        return None
    digits = digits.replace(mark, ".")
    return float(digits) if _PLAIN.fullmatch(digits) else None
