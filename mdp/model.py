"""The model protocol. Built-in models and users' own are written in the same way."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import reduce
from operator import or_
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from .arrays import is_whole
from .constraints import Constraint
from .errors import InputError
from .hidden.pomdp import POMDP
from .laws import Law, Mixture
from .parameters import Parameters
from .problem import MDP
from .rules import Rule
from .rules.ranges import Free
from .rules.standard import standard_rules
from .solution import Solution
from .states import Axis, Grid, Label, State

Moves = Mapping[str, Any]
"""Where axes go, in order; the others stay. A move is a label, a number or array, a law or a
`Mixture`. A chained move is a function that takes the state as moved so far and returns one of those."""

LONGEST_WAIT = 10_000  # periods

Progress = Callable[[str, float], None]
"""Called during long work, with the name of a task and the share of it that is done."""


@dataclass(frozen=True)
class Action:
    """One choice, for a batch of states: `cost`, `allowed` and `duration` may have an entry for each.

    A `cost` that is a dict names the kinds of cost. The last two fields are for the average criterion.
    """

    name: Label
    _: KW_ONLY
    cost: Any = 0.0
    effect: Moves = field(default_factory=dict)
    allowed: Any = True
    wait: int = 1
    """The periods of decay before the next visit. With 0, another action is chosen at once."""
    duration: Any = 0.0
    """The mean time that the work takes, during which the asset is down and does not decay."""


class Model(Parameters):
    """Anything that makes a problem from parameters. Its fields are those parameters."""

    merges_epochs: ClassVar[bool] = False
    """Whether, by default, epochs in a row that have one decision table share it."""

    @abstractmethod
    def problem(self, *, seed: int = 0, progress: Progress | None = None) -> MDP | POMDP:
        """The problem to solve. `seed` is for models that draw random numbers to make it."""

    def rules(self, problem: MDP) -> Sequence[Rule]:
        """The rules that people use on this asset, which `compare` sets beside the optimum."""
        return standard_rules(problem)

    def tunable(self) -> Mapping[str, Free]:
        """The parameters that are the owner's to choose, each with its usual range."""
        return {}

    def cautions(self, solution: Solution) -> Sequence[str]:
        """Warnings about an optimum that is not what its user may think."""
        return []

    def looser_caps(self, solution: Solution) -> Mapping[str, float]:
        """A looser value for each cap that an optimum reaches. `solve` tries it, and warns if it matters."""
        return {}


class Objective(Parameters):
    """The parameters that choose a model's criterion. `average` sets the discount aside."""

    discount: float | None = Field(default=None, ge=0, le=1)
    average: bool = False
    horizon: PositiveInt | None = None

    @model_validator(mode="after")
    def _has_a_criterion(self) -> Self:
        if self.discount is None and self.horizon is None and not self.average:
            raise ValueError("give a discount, a horizon, or average = true")
        if self.average and self.horizon:
            raise ValueError("give average = true or a horizon, not both")
        return self

    def discount_factor(self) -> float:
        """The discount over one period."""
        return 1.0 if self.discount is None else self.discount

    def criterion(self) -> dict[str, Any]:
        """As arguments of `MDP`."""
        return (
            {"average": True}
            if self.average
            else {"discount": self.discount_factor(), "horizon": self.horizon}
        )


class DecayModel(Model, Objective):
    """An asset that is visited once a period: act, then decay.

    Methods get a `State`, a batch of states, and work on its arrays. One period is worth

        visit_cost(state) + action.cost + running_cost(after, then) + discount_factor() * value(then)

    where the action's effect leads from `state` to `after`, and `decay` from there to `then`.
    """

    profit: ClassVar[bool] = False
    """Whether values are reported as profits. Revenue is then stated as a negative cost."""

    independent: ClassVar[bool] = False
    """Whether each axis decays by its own place alone. The product of their laws is then never formed."""

    weights: Literal["mean", "nearest", "lower"] = "mean"
    """How a move is put on the grid: shared between two nodes so as to keep its mean, or binned."""
    tail: float = Field(default=1e-12, ge=1e-14, le=1e-4)
    """Transitions less likely than this are dropped."""

    @abstractmethod
    def axes(self) -> Sequence[Axis]:
        """What a state is made of, and the grid to solve on."""

    @abstractmethod
    def actions(self, state: State) -> Sequence[Action]:
        """The same actions for every batch, best listed from the lightest to the heaviest."""

    @abstractmethod
    def decay(self, state: State) -> Moves:
        """One period of decay from the state that an action has left."""

    def visit_cost(self, state: State) -> Any:
        """Paid at each visit, whatever is decided. A dict names the kinds of cost."""
        return 0.0

    def running_cost(self, state: State, then: State) -> Any:
        """Paid for a period that begins at `state`, after the action, and ends at `then`. Or a dict."""
        return 0.0

    def has_failed(self, state: State) -> Any:
        """By default, whether any axis is in its `above` or `below` state, or in one called "failed"."""
        return reduce(or_, (state.is_at(*failure) for failure in state._grid.failures), False)

    def downtime(self, state: State, then: State) -> Any:
        """The time out of service in a period. By default, half of it for each end that is failed."""
        return self.duration(state) * (0.5 * self.has_failed(state) + 0.5 * self.has_failed(then))

    def start(self) -> Mapping[str, Any]:
        """The state whose value is reported. By default, the lowest on each axis. It may be random."""
        return Grid(self.axes()).coordinates(0)

    def duration(self, state: State) -> Any:
        """The length of the period that begins at `state`, after the action."""
        return 1.0

    def terminal_cost(self, state: State) -> Any:
        """Paid at the horizon, if there is one."""
        return 0.0

    def sequel(self) -> DecayModel | None:
        """A model on the same axes that takes over at the horizon, in place of a terminal cost."""
        return None

    def futures(self, state: State) -> Sequence[Moves]:
        """The best and the worst that may happen once a forecast ends, for the forecast horizon."""
        return []

    def designs(self) -> Sequence[Action]:
        """Ways to build the asset: each has a cost, and an effect that changes the start."""
        return []

    def is_possible(self, state: State) -> Any:
        """False for combinations that mean nothing, which tables then leave out."""
        return True

    def constraints(self, state: State) -> Sequence[Constraint]:
        """Limits, whose amounts are an array over the states, or a (states, actions) one."""
        return []

    def problem(self, *, seed: int = 0, progress: Progress | None = None) -> MDP:
        return self._on_grid(Grid(self.axes()), seed, progress)

    def _on_grid(self, grid: Grid, seed: int, progress: Progress | None) -> MDP:
        from .discretiser import discretise

        return discretise(self, grid, seed, progress)

    def _offered(self, state: State) -> Sequence[Action]:
        actions = checked_actions(self.actions(state))
        if not self.average and any(action.wait != 1 or np.any(action.duration) for action in actions):
            raise InputError("an action with a `wait` or a `duration` needs the average criterion.")
        return actions


def checked_actions(given: Any) -> Sequence[Action]:
    if not (isinstance(given, Sequence) and given and all(isinstance(action, Action) for action in given)):
        raise InputError("expected a list of one or more mdp.Action.")
    for action in given:
        if not (is_whole(action.wait) and 0 <= action.wait <= LONGEST_WAIT):
            raise InputError(
                f"the wait of {action.name!r} must be a whole number from 0 to {LONGEST_WAIT:,}."
            )
    return given


def checked_moves(given: Any) -> Moves:
    if not isinstance(given, Mapping):
        raise InputError(f"expected a dict from axis names to moves, not {type(given).__name__}.")
    return given


def checked_start(given: Any, grid: Grid) -> Moves:
    """Unlike a move, a start outside an axis is a mistake."""
    grid.require_every_axis(start := checked_moves(given))
    for name, place in start.items():
        if not isinstance(place, Law | Mixture):
            grid.axis(name).position(place)
    return start


def any_problem_of(
    given: MDP | POMDP | Model, *, seed: int = 0, progress: Progress | None = None
) -> MDP | POMDP:
    """A problem as it is, or the one that a model makes."""
    problem = given.problem(seed=seed, progress=progress) if isinstance(given, Model) else given
    if not isinstance(problem, MDP | POMDP):
        raise InputError(f"Expected an mdp.MDP, or a model that makes one; got {type(problem).__name__}.")
    return problem


def problem_of(given: MDP | POMDP | Model, *, seed: int = 0, progress: Progress | None = None) -> MDP:
    """The same, for work that needs the whole state to be seen."""
    if isinstance(problem := any_problem_of(given, seed=seed, progress=progress), POMDP):
        raise InputError(
            "Part of the state is hidden, so a policy can only be simulated; use `simulate` or `compare`. "
            "The problem with nothing hidden is the POMDP's `mdp`."
        )
    return problem
