"""A policy: one action for each state, answering by name or coordinate."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import policy_file
from .arrays import Array, real_array
from .errors import InputError
from .states import Categorical, Grid, Label, as_grid

if TYPE_CHECKING:
    import pandas as pd


class Policy:
    """`np.asarray(policy)` gives the action indices, in the order of the states.

    A solver's policy also has `values`, and `extra_costs`: an (S, A) array of what it costs to take
    each action once in place of the policy's own, infinite where the action is not available.
    """

    def __init__(
        self,
        choices: Any,
        *,
        actions: Iterable[Label],
        states: Any = None,
        values: Any = None,
        extra_costs: Any = None,
    ) -> None:
        self.states = as_grid(states, np.size(choices))
        self.actions = Categorical("action", actions).labels
        self._choices = action_indices(choices, self.states, self.actions)
        self._choices.flags.writeable = False
        self.values = _shaped(values, "values", (len(self),))
        self.extra_costs = _shaped(extra_costs, "extra_costs", (len(self), len(self.actions)))

    def action(self, state: Any = None, /, **coordinates: Any) -> Label:
        """The action at the nearest state: `action("worn")`, or `action(rho=0.3, theta=0.5, last=2)`."""
        return self.actions[self._choices[self._index(state, coordinates)]]

    def value(self, state: Any = None, /, **coordinates: Any) -> float:
        """The expected discounted cost, or reward, from the nearest state."""
        if self.values is None:
            raise InputError("This policy has no values; `solvers.evaluate` gives one that has.")
        return float(self.values[self._index(state, coordinates)])

    @cached_property
    def second_best(self) -> tuple[Array, Array]:
        """For each state, the best other action and its extra cost; -1 and NaN where there is none."""
        if self.extra_costs is None:
            return np.full(len(self), -1), np.full(len(self), np.nan)
        others = self.extra_costs.copy()
        others[np.arange(len(self)), self._choices] = np.inf
        extra = others.min(axis=1)
        exists = np.isfinite(extra)
        return np.where(exists, others.argmin(axis=1), -1), np.where(exists, extra, np.nan)

    def to_pandas(self) -> pd.DataFrame:
        import pandas as pd

        names = np.array([*self.actions, None], dtype=object)
        second, extra = self.second_best
        columns = {"action": names[self._choices], "second_best": names[second], "extra_cost": extra}
        values = {} if self.values is None else {"value": self.values}
        return pd.DataFrame(columns | values, index=self.states.to_pandas())

    def save(self, path: str | os.PathLike[str]) -> Path:
        arrays = {"choices": self._choices, "values": self.values, "extra_costs": self.extra_costs}
        return policy_file.write(path, self.states, self.actions, arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Policy:
        return policy_file.read(path, cls)

    def _index(self, state: Any, coordinates: Mapping[str, Any]) -> int:
        if state is not None and coordinates:
            raise InputError("Give the state either by its name or by its coordinates, not both.")
        return self.states.index(coordinates if state is None else state)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._choices, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self._choices)

    def __iter__(self) -> Iterator[int]:
        return iter(self._choices.tolist())

    def __getitem__(self, index: Any) -> Any:
        return self._choices[index]

    def __repr__(self) -> str:
        return f"<Policy over {', '.join(self.states.names)}: {self._choices}>"


def action_indices(policy: Any, states: Grid, actions: Sequence[Label]) -> Array:
    """A `Policy`, action indices, action names or {state: action name}, as one index for each state."""
    names = Categorical("action", actions)
    if isinstance(policy, Policy):
        return _transferred(policy, states, names)
    if isinstance(policy, Mapping):
        chosen = np.full(states.size, -1)
        for state, action in policy.items():
            where = dict(zip(states.names, state, strict=False)) if isinstance(state, tuple) else state
            chosen[states.index(where)] = names.position(action)
        if chosen.min() < 0:
            raise InputError(f"The policy has no action for {states.describe(int(chosen.argmin()))}.")
        return chosen
    given = np.asarray(policy)
    if given.shape not in ((states.size,), states.shape):
        raise InputError(f"The policy has shape {given.shape}; expected {states.size} actions, one a state.")
    given = given.ravel()
    if given.dtype.kind not in "biuf":
        return np.array([names.position(action) for action in given])
    wrong = ~((given >= 0) & (given < names.size) & (given == np.floor(given)))
    if wrong.any():
        state = int(wrong.argmax())
        raise InputError(
            f"The policy has {given[state]} for {states.describe(state)}; "
            f"action indices are whole numbers from 0 to {names.size - 1}."
        )
    return given.astype(np.int64)


def _transferred(policy: Policy, states: Grid, names: Categorical) -> Array:
    """A policy from another problem: states and actions match by name, coordinates by nearness."""
    chosen = np.array(policy)
    if policy.states is not states:
        if _is_unnamed(policy.states) or _is_unnamed(states):
            chosen = action_indices(chosen, states, policy.actions)
        else:
            chosen = chosen[policy.states.nearest_states(states)]
    if isinstance(policy.actions, range) or isinstance(names.labels, range):
        return action_indices(chosen, states, names.labels)
    used, inverse = np.unique(chosen, return_inverse=True)
    return np.array([names.position(policy.actions[action]) for action in used])[inverse]


def _is_unnamed(states: Grid) -> bool:
    return states.names == ("state",) and getattr(states.axes[0], "labels", None) == range(states.size)


def _shaped(given: Any, what: str, shape: tuple[int, ...]) -> Array | None:
    if given is None:
        return None
    array = real_array(given, what)
    if array.shape != shape:
        raise InputError(f"{what} has shape {array.shape}; expected {shape}.")
    return array
