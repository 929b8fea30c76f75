"""The T, O and R entries of a `.pomdp` file, held sparsely."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...mdp import TooLargeError
from ...mdp.arrays import Array, Sparse

MOST_ENTRIES = 20_000_000
_TOLERANCE = 1e-5

Row = tuple[int, int]  # an action and a state


class Chances:
    def __init__(self, actions: int, states: int, width: int) -> None:
        self._actions, self._states, self.width, self.written = actions, states, width, 0
        self._rows: dict[Row, dict[int, float]] = {}
        self._lines: dict[Row, int] = {}

    def set_rows(self, rows: Sequence[Row], entries: dict[int, float], line: int) -> None:
        for row in rows:
            self._rows[row], self._lines[row] = dict(entries), line

    def set_entries(self, rows: Sequence[Row], columns: range, chance: float, line: int) -> None:
        if len(columns) == self.width:
            self.set_rows(rows, dict.fromkeys(columns, chance) if chance else {}, line)
            return
        for row in rows:
            self._rows.setdefault(row, {})[columns[0]], self._lines[row] = chance, line

    def matrices(self) -> list[Sparse]:
        rows = [
            self._rows.get((action, state), {})
            for action in range(self._actions)
            for state in range(self._states)
        ]
        data = np.fromiter(chain.from_iterable(row.values() for row in rows), float)
        arrays = data, np.fromiter(chain.from_iterable(rows), np.int32), np.cumsum([0, *map(len, rows)])
        every = sp.csr_array(arrays, shape=(len(rows), self.width))
        every.eliminate_zeros()
        return [every[first : first + self._states] for first in range(0, len(rows), self._states)]

    def first_wrong_sum(self, matrices: list[Sparse]) -> tuple[int, int, float, int | None] | None:
        """Its action, state, sum, and the line that last changed it."""
        for action, matrix in enumerate(matrices):
            if (wrong := np.abs((sums := matrix.sum(axis=1)) - 1) > _TOLERANCE).any():
                state = int(wrong.argmax())
                return action, state, sums[state], self._lines.get((action, state))
        return None


class Reward(NamedTuple):
    places: list[int | None]
    """The action, the state, and perhaps the next state and the observation. None is any."""
    amounts: Array
    """Over what the places leave out."""


def expected_rewards(
    rewards: Sequence[Reward], transitions: list[Sparse], observations: list[Sparse]
) -> Array:
    """(S, A). A reward is looked up only for what can happen."""
    by_reading = any(len(places) < 4 or places[3] is not None for places, _ in rewards)
    size, means = transitions[0].shape[0], []
    own: list[list[Reward]] = [[] for _ in transitions]
    for reward in rewards:
        for listed in own if reward.places[0] is None else [own[reward.places[0]]]:
            listed.append(reward)
    for moves, senses, listed in zip(transitions, observations, own, strict=True):
        steps = moves.tocoo()
        senses = senses if by_reading else sp.csr_array(np.ones((size, 1)))
        if (counts := np.diff(senses.indptr)[steps.col]).sum() > MOST_ENTRIES:
            raise TooLargeError(f"the rewards cover more than {MOST_ENTRIES:,} outcomes of one action")
        seen = senses[steps.col]
        states, targets, readings = steps.row.repeat(counts), steps.col.repeat(counts), seen.indices
        starts, amounts = np.searchsorted(states, np.arange(size + 1)), np.zeros(len(states))
        for (_, state, *rest), given in listed:
            at = np.arange(len(states)) if state is None else np.arange(starts[state], starts[state + 1])
            for wanted, found in zip(rest, (targets, readings), strict=False):
                at = at if wanted is None else at[found[at] == wanted]
            amounts[at] = given[tuple(found[at] for found in (targets, readings)[len(rest) :])]
        chances = steps.data.repeat(counts) * seen.data
        means.append(np.bincount(states, chances * amounts, size) / np.bincount(states, chances, size))
    return np.column_stack(means)
