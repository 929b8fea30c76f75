"""The words of a `.pomdp` file, each with its line."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from ...mdp import InputError
from ...mdp.arrays import Array

HEADINGS = ("discount", "values", "states", "actions", "observations", "start")
RESERVED = {*HEADINGS, "T", "O", "R", "uniform", "identity", "reset", "include", "exclude", "reward", "cost"}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WORD = re.compile(r"[:*]|[^\s:*]+")


class Tokens:
    """Reads one word ahead, and no further, so that a bad header is found at once."""

    def __init__(self, text: str, source: str) -> None:
        self._words, self._source = _words(text), source
        self.line = 1
        """Of the word last taken."""
        self.ahead, self._line_ahead = next(self._words, ("", 1))
        """Empty at the end."""

    def take(self) -> str:
        word, self.line = self.ahead, self._line_ahead
        self.ahead, self._line_ahead = next(self._words, ("", self.line))
        return word

    def skip(self, word: str) -> bool:
        return self.ahead == word and bool(self.take())

    def expect(self, word: str, after: str) -> None:
        if not self.skip(word):
            raise self.unexpected(f"{word!r} after {after!r}")

    def at_number(self) -> bool:
        return bool(_NUMBER.fullmatch(self.ahead))

    def at_name(self) -> bool:
        return self.ahead not in RESERVED and self.ahead not in ("", ":", "*")

    def numbers(self, count: int, what: str, *, chances: bool = False) -> Array:
        found: list[float] = []
        while len(found) < count:
            if not self.at_number():
                raise self.unexpected(
                    f"{count:,} numbers for {what}, and after {len(found):,}"
                    if count > 1
                    else f"a number for {what}"
                )
            found.append(number := float(word := self.take()))
            if not math.isfinite(number) or (chances and not 0 <= number <= 1 + 1e-5):
                raise self.fault(f"{word:.30} is {'not a probability' if chances else 'too large'}")
        return np.array(found)

    def unexpected(self, wanted: str) -> InputError:
        found = f"{self.ahead!r:.40}" if self.ahead else "the end of the file"
        hint = "; write numbers with a decimal point" if re.fullmatch(r"-?\d+,\d+", self.ahead) else ""
        joint = " " if "and after" in wanted else ", but "
        return self.fault(f"expected {wanted}{joint}found {found}{hint}", self._line_ahead)

    def fault(self, cause: str, line: int | None = None, kind: type[InputError] = InputError) -> InputError:
        return kind(
            f"{self._source}, line {line or self.line}: {cause}{'' if cause.endswith(('.', '?')) else '.'}"
        )


def _words(text: str) -> Iterator[tuple[str, int]]:
    for number, line in enumerate(re.finditer(r"([^\n#]*)[^\n]*\n?", text), start=1):
        for word in _WORD.finditer(line[1]):
            yield word[0], number
