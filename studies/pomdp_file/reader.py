"""Read a `.pomdp` file. Later lines override earlier ones, and what is never given is 0."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...mdp import POMDP, TooLargeError
from ...mdp.arrays import Array
from ...mdp.errors import suggest
from ...mdp.states import Label
from ..files.text import decode, read_bytes
from .entries import MOST_ENTRIES, Chances, Reward, expected_rewards
from .tokens import HEADINGS, Tokens

MOST_BYTES = 200 * 10**6
MOST_PAIRS = 1_000_000  # states times actions; also the most observations


def read_pomdp(
    path: str | os.PathLike[str],
    *,
    discount: float | None = None,
    horizon: int | None = None,
    start: Any = None,
) -> POMDP:
    """The arguments override the file's. A file with a discount of 1 needs one of the first two."""
    reader = _Reader(Tokens(decode(read_bytes(Path(path), MOST_BYTES), Path(path)), str(path)))
    return reader.problem(discount, horizon, start)


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._lines = tokens, dict[str, int]()
        self._names: dict[str, Sequence[Label]] = {}
        self._positions: dict[str, dict[Label, int]] = {}
        self._discount, self._kind = 1.0, "rewards"
        while tokens.ahead in HEADINGS[:-1]:
            self._heading(tokens.take())
        for heading in ("discount", "states", "actions", "observations"):
            if heading not in self._lines:
                raise tokens.unexpected(f"'{heading}:' before the rest")
        size, count, readings = (len(self._names[kind]) for kind in ("states", "actions", "observations"))
        self._start = self._start_belief(size) if tokens.skip("start") else np.full(size, 1 / size)
        self._tables = {"T": Chances(count, size, size), "O": Chances(count, size, readings)}
        self._rewards: list[Reward] = []
        while tokens.ahead:
            if tokens.ahead not in ("T", "O", "R"):
                raise tokens.unexpected(
                    "the next T, O or R" + " (is the row above too long?)" * tokens.at_number()
                )
            tokens.expect(":", letter := tokens.take())
            self._reward() if letter == "R" else self._chances(letter)

    def problem(self, discount: float | None, horizon: int | None, start: Any) -> POMDP:
        tokens, discount = self._tokens, self._discount if discount is None else discount
        if discount == 1 and horizon is None:
            cause = "with a discount of 1, the total has no limit; set a horizon, or a discount below 1"
            raise tokens.fault(cause, self._lines["discount"])
        matrices = {}
        for letter, table in self._tables.items():
            matrices[letter] = table.matrices()
            if (wrong := table.first_wrong_sum(matrices[letter])) is not None:
                action, state, total, line = wrong
                names = f"{letter}: {self._names['actions'][action]} : {self._names['states'][state]}"
                cause = f"the probabilities of {names} sum to {total:.7g}, not 1"
                raise tokens.fault(cause if line else f"the file ends, and {names} was never given", line)
        try:
            amounts = expected_rewards(self._rewards, matrices["T"], matrices["O"])
        except TooLargeError as error:
            raise tokens.fault(str(error), kind=TooLargeError) from None
        return POMDP(
            matrices["T"],
            matrices["O"],
            observation_names=self._names["observations"],
            states=self._names["states"],
            actions=self._names["actions"],
            discount=discount,
            horizon=horizon,
            start=self._start if start is None else start,
            **{self._kind: amounts},
        )

    def _heading(self, heading: str) -> None:
        tokens = self._tokens
        if heading in self._lines:
            raise tokens.fault(f"'{heading}' is also given on line {self._lines[heading]}")
        self._lines[heading] = tokens.line
        tokens.expect(":", heading)
        if heading == "discount":
            (self._discount,) = tokens.numbers(1, "the discount").tolist()
            if not 0 <= self._discount <= 1:
                raise tokens.fault(f"the discount must be from 0 to 1; got {self._discount:g}")
        elif heading == "values":
            if tokens.ahead not in ("reward", "cost"):
                raise tokens.unexpected("'reward' or 'cost'")
            self._kind = f"{tokens.take()}s"
        else:
            self._declare(heading)

    def _declare(self, kind: str) -> None:
        tokens, positions = self._tokens, dict[Label, int]()
        if _is_count(tokens.ahead):
            count = int(word) if len(word := tokens.take()) < 20 else MOST_PAIRS + 1
            self._names[kind] = range(min(count, MOST_PAIRS + 1))
        else:
            while tokens.at_name() and not tokens.at_number() and len(positions) <= MOST_PAIRS:
                if (name := tokens.take()) in positions:
                    raise tokens.fault(f"the name {name!r:.40} is given twice")
                positions[name] = len(positions)
            if not positions:
                raise tokens.unexpected(f"a count or names for the {kind}")
            self._names[kind] = list(positions)
        self._positions[kind] = positions
        if not self._names[kind]:
            raise tokens.fault(f"there must be one or more {kind}")
        pairs = len(self._names.get("states", [0])) * len(self._names.get("actions", [0]))
        if max(pairs, len(self._names[kind])) > MOST_PAIRS:
            cause = f"too many {kind}: states times actions, and observations, may be up to {MOST_PAIRS:,}"
            raise tokens.fault(cause, kind=TooLargeError)

    def _start_belief(self, size: int) -> Array:
        tokens = self._tokens
        form = tokens.take() if tokens.ahead in ("include", "exclude") else None
        tokens.expect(":", form or "start")
        weights = np.zeros(size)
        if form:
            while tokens.at_name():
                weights[self._one("states")] = 1
            weights = weights if form == "include" else 1 - weights
        elif tokens.skip("uniform"):
            weights += 1
        elif not tokens.at_number():
            weights[self._one("states")] = 1
        else:
            first = tokens.take()
            if _is_count(first) and not tokens.at_number() and (size > 1 or first == "0"):
                weights[self._position("states", first)] = 1  # a state, by its number
            else:
                weights = np.append(
                    float(first), tokens.numbers(size - 1, "the rest of the start", chances=True)
                )
                if not (weights[0] >= 0 and abs(weights.sum() - 1) <= 1e-4):
                    raise tokens.fault(f"the start's probabilities must sum to 1; got {weights.sum():.7g}")
        if not weights.any():
            raise tokens.fault("no state is left to start in")
        return weights / weights.sum()

    def _chances(self, letter: str) -> None:
        tokens, table, line = self._tokens, self._tables[letter], self._tokens.line
        actions, *given = self._places(["actions", "states", "states" if letter == "T" else "observations"])
        size, width = len(self._names["states"]), table.width
        rows = list(product(actions, given[0] if given else range(size)))
        if len(given) == 2:
            (chance,) = tokens.numbers(1, "the probability", chances=True).tolist()
            self._require_room(table, len(rows) * len(given[1]) * bool(chance))
            table.set_entries(rows, given[1], chance, line)
        elif letter == "T" and not given and tokens.skip("identity"):
            for row in rows:
                table.set_rows([row], {row[1]: 1.0}, line)
        elif given or tokens.ahead == "uniform":
            if tokens.skip("uniform"):
                values = np.full(width, 1 / width)
            else:
                is_reset = letter == "T" and tokens.skip("reset")
                values = self._start if is_reset else tokens.numbers(width, "the row", chances=True)
            self._require_room(table, len(rows) * int(np.count_nonzero(values)))
            table.set_rows(rows, _sparse(values), line)
        else:
            for state in range(size):
                values = tokens.numbers(width, f"row {state + 1} of {size}", chances=True)
                self._require_room(table, len(actions) * int(np.count_nonzero(values)))
                table.set_rows([(action, state) for action in actions], _sparse(values), tokens.line)

    def _reward(self) -> None:
        kinds = ["actions", "states", "states", "observations"]
        if len(places := self._places(kinds)) < 2:
            raise self._tokens.unexpected("':' and a state, after the action of a reward")
        shape = [len(self._names[kind]) for kind in kinds[len(places) :]]
        amounts = self._tokens.numbers(int(np.prod(shape)), "the reward").reshape(shape)
        self._rewards.append(Reward([place[0] if len(place) == 1 else None for place in places], amounts))

    def _places(self, kinds: list[str]) -> list[range]:
        found: list[range] = []
        while len(found) < len(kinds) and (not found or self._tokens.skip(":")):
            kind = kinds[len(found)]
            first = 0 if (is_wild := self._tokens.skip("*")) else self._one(kind)
            found.append(range(first, len(self._names[kind]) if is_wild else first + 1))
        return found

    def _one(self, kind: str) -> int:
        if not self._tokens.at_name():
            raise self._tokens.unexpected(f"one of the {kind}")
        return self._position(kind, self._tokens.take())

    def _position(self, kind: str, word: str) -> int:
        count, positions = len(self._names[kind]), self._positions[kind]
        if (
            position := int(word) if _is_count(word) and len(word) < 20 else positions.get(word, count)
        ) < count:
            return position
        mend = (
            suggest(word, positions)
            if positions and not _is_count(word)
            else f"they run from 0 to {count - 1}"
        )
        raise self._tokens.fault(f"there is no {kind[:-1]} {word!r:.40}; {mend}")

    def _require_room(self, table: Chances, entries: int) -> None:
        table.written += entries
        if table.written > MOST_ENTRIES:
            raise self._tokens.fault(
                f"this makes more than {MOST_ENTRIES:,} probabilities", kind=TooLargeError
            )


def _is_count(word: str) -> bool:
    return word.isascii() and word.isdecimal()


def _sparse(values: Array) -> dict[int, float]:
    (columns,) = np.nonzero(values)
    return dict(zip(columns.tolist(), values[columns].tolist(), strict=True))
