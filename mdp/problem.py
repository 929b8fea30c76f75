"""The finite Markov decision process that every solver takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .arrays import Array, Sparse, is_real, is_whole, real_array
from .errors import InputError
from .inputs import as_csr, cost_table
from .policy import Policy, action_indices
from .states import Categorical, Grid, Label, as_grid
from .transitions import Transitions

if TYPE_CHECKING:
    import pandas as pd

    from .discretiser import Discretisation

LARGEST_VALUE = 1e150  # its square, which Krylov norms take, is still a float


class MDP:
    """A discounted problem with S states and A actions, checked as it is built.

    transitions: an (A, S, S) array, A matrices, one (S*A, S) matrix with row `s*A + a` for state s
        and action a, or a `PostDecision`.
    costs or rewards: (S,), (S, A) or (A, S, S). An infinite cost bars the action.
    allowed: an (S, A) mask. Whatever is given for a barred action is ignored.
    states, actions: names. `states` may also be a list of axes.
    start: a state or a distribution over states; the first state by default.
    """

    discretisation: Discretisation | None = None
    """How the problem was made, if from a continuous model."""

    def __init__(
        self,
        transitions: Any,
        *,
        costs: Any = None,
        rewards: Any = None,
        discount: float | None = None,
        allowed: Any = None,
        states: Any = None,
        actions: Iterable[Label] | None = None,
        start: Any = None,
    ) -> None:
        if (costs is None) == (rewards is None):
            raise InputError("Give exactly one of `costs` and `rewards`.")
        if discount is None or not is_real(discount) or not 0 <= discount < 1:
            raise InputError(f"`discount` must be a number from 0 up to, but not, 1; got {discount!r}.")
        self.discount = float(discount)
        self.maximise = costs is None

        stored = Transitions.read(transitions)
        self.n_states, self.n_actions = stored.n_states, stored.n_actions
        self.states = as_grid(states, self.n_states)
        self.actions = Categorical("action", range(self.n_actions) if actions is None else actions).labels
        if len(self.actions) != self.n_actions:
            raise InputError(
                f"`actions` names {len(self.actions)} actions, but the transitions have {self.n_actions}."
            )
        self.start = self._start_distribution(start)
        self.transitions, self.costs = self._checked(stored, rewards if self.maximise else costs, allowed)

    @classmethod
    def from_pairs(
        cls,
        pairs: Sequence[tuple[Label, Label]],
        transitions: Any,
        *,
        costs: Any = None,
        rewards: Any = None,
        states: Any = None,
        actions: Iterable[Label] | None = None,
        **options: Any,
    ) -> MDP:
        """A problem from its available (state, action) pairs, with one row and one cost for each."""
        rows = as_csr(transitions, "transitions")
        if rows.shape[0] != len(pairs):
            raise InputError(f"There are {len(pairs)} pairs, but {rows.shape[0]} rows of transitions.")
        grid = as_grid(states, rows.shape[1])
        if actions is None:
            seen = list(dict.fromkeys(action for _, action in pairs))
            actions = sorted(seen) if all(is_whole(action) for action in seen) else seen
        names = Categorical("action", actions)
        listed_at = np.full((grid.size, names.size), -1)
        for row, (state, action) in enumerate(pairs):
            pair = grid.index(state), names.position(action)
            if listed_at[pair] >= 0:
                raise InputError(f"The pair of {grid.describe(pair[0])}, action {action!r} is listed twice.")
            listed_at[pair] = row
        for name, amounts in (("costs", costs), ("rewards", rewards)):
            if amounts is not None:
                amounts = real_array(amounts, name)
                if amounts.shape != (len(pairs),):
                    raise InputError(f"{name} has shape {amounts.shape}; expected one for each pair.")
                options[name] = amounts[listed_at]
        padded = sp.vstack([rows, sp.csr_array((1, grid.size))], format="csr")  # row -1 is empty
        spread = padded[listed_at.ravel()]
        return cls(spread, allowed=listed_at >= 0, states=grid, actions=names.labels, **options)

    @property
    def allowed(self) -> Array:
        return np.isfinite(self.costs)

    def choices(self, policy: Any) -> Array:
        """The index of the action that a policy takes in each state, checked to be available."""
        chosen = action_indices(policy, self.states, self.actions)
        pairs = np.arange(self.n_states) * self.n_actions + chosen
        barred = np.isinf(self.costs.ravel()[pairs])
        if barred.any():
            raise InputError(f"The policy picks what is not available: {self._pair(pairs[barred.argmax()])}.")
        return chosen

    def chain(self, policy: Policy | Any) -> Chain:
        """The Markov chain that a policy induces."""
        pairs = np.arange(self.n_states) * self.n_actions + self.choices(policy)
        return Chain(self.states, self.transitions.rows(pairs))

    def _checked(self, stored: Transitions, amounts: Any, allowed: Any) -> tuple[Transitions, Array]:
        """The transitions, and the (S, A) costs to minimise, infinite where an action is barred."""
        what, sign = ("reward", -1) if self.maximise else ("cost", 1)
        shape = (self.n_states, self.n_actions)
        table = sign * cost_table(amounts, f"{what}s", *shape)
        mask = np.ones(shape, dtype=bool) if allowed is None else _mask(allowed, shape)
        if sp.issparse(table):
            # A row that is infinite throughout bars its action, even with no transitions to weigh it.
            mask = mask & ((table == np.inf).sum(axis=1) < self.n_states).reshape(shape)
            stored = stored.checked(mask, self._pair)
            table = stored.expectation(table)
        else:
            stored = stored.checked(mask & (table != np.inf), self._pair)
        table[~mask] = np.inf

        absurd = ~(np.abs(table) < LARGEST_VALUE * (1 - self.discount)) & (table != np.inf)
        if absurd.any():
            pair = int(absurd.argmax())
            amount = sign * table.flat[pair]
            fault = "NaN" if np.isnan(amount) else f"{amount:g}, too large to compute with"
            raise InputError(f"The {what} of {self._pair(pair)} is {fault}.")
        stuck = table.min(axis=1) == np.inf
        if stuck.any():
            raise InputError(f"No action is available in {self.states.describe(int(stuck.argmax()))}.")
        return stored, table

    def _pair(self, pair: int) -> str:
        state, action = divmod(int(pair), self.n_actions)
        return f"{self.states.describe(state)}, action {self.actions[action]!r}"

    def _start_distribution(self, start: Any) -> Array:
        if start is None or isinstance(start, Mapping) or np.isscalar(start):
            chances = np.zeros(self.n_states)
            chances[self._start_state(start)] = 1
            return chances
        chances = real_array(start, "`start`")
        if chances.shape != (self.n_states,) or not (chances.min() >= 0 and abs(chances.sum() - 1) < 1e-4):
            raise InputError(f"`start` must be a state, or {self.n_states} probabilities that sum to 1.")
        return chances / chances.sum()

    def _start_state(self, start: Any) -> int:
        try:
            return 0 if start is None else self.states.index(start)
        except InputError as error:
            # Where no label is a number, a whole number can only be an index.
            numbered = any(is_real(label) for label in self.states.coordinates(0).values())
            if is_whole(start) and not numbered and 0 <= int(start) < self.n_states:
                return int(start)
            raise InputError(f"`start`: {error}") from None

    def __repr__(self) -> str:
        return f"<MDP: {self.n_states:,} states, {self.n_actions} actions, discount {self.discount:g}>"


class Chain(NamedTuple):
    """A Markov chain: its states, and its sparse matrix of transition probabilities."""

    states: Grid
    matrix: Sparse

    def to_pandas(self) -> pd.DataFrame:
        """One row for each possible move: its states, by name, and its probability."""
        import pandas as pd

        moves, names = self.matrix.tocoo(), self.states.to_pandas().to_flat_index()
        return pd.DataFrame({"from": names[moves.row], "to": names[moves.col], "probability": moves.data})


def _mask(allowed: Any, shape: tuple[int, int]) -> Array:
    mask = real_array(allowed.toarray() if sp.issparse(allowed) else allowed, "`allowed`")
    if mask.shape != shape:
        raise InputError(f"`allowed` has shape {mask.shape}; expected {shape}, states by actions.")
    if not np.all((mask == 0) | (mask == 1)):
        raise InputError("`allowed` must hold only True and False.")
    return mask == 1
