"""Rules that are scored by one renewal cycle, and models that have nothing but such a rule."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..constraints import Limit, Standing
from ..errors import InputError
from ..problem import MDP
from ..rules import Rule
from ..states import Categorical, Grid, State
from .model import Step, StepModel

if TYPE_CHECKING:
    from ..findings import Tuning


class Cycle(Rule):
    """A rule for a `StepModel`, given by what it does from one renewal to the next.

    `expected(model, **parameters)` is the mean `Step`, and `drawn(model, rng, count, **parameters)` has
    `count` random ones.
    """

    def __init__(
        self, name: str, expected: Callable[..., Step], drawn: Callable[..., Step], /, **parameters: Any
    ):
        super().__init__(name, _no_table, **parameters)
        self._expected, self._drawn = expected, drawn

    def _score(self, model: StepModel) -> tuple[float, tuple[Standing, ...]]:
        """Its cost, and where it stands on the model's limits."""
        try:
            with np.errstate(all="ignore"):
                step = self._expected(model, **self.parameters)
        except TypeError as error:
            raise InputError(f"{self.name}: its parameters do not fit: {error}.") from None
        time = float(step.duration) if model.average else 1.0
        if not (time > 0 and np.isfinite(cost := float(sum(model.objective(step).values())) / time)):
            raise InputError(f"{self.name}: its cycle has no finite cost, or takes no time.")
        limits = [Limit(limit, np.asarray(limit.amounts)) for limit in model.constraints(step)]
        return cost, tuple(limit.standing(float(limit.amounts) / time) for limit in limits)


class Choice(NamedTuple):
    """The one policy that a problem offers, which was chosen before the problem was made."""

    rule: Cycle
    remark: str
    """How far it is known to be the best."""
    tuning: Tuning | None = None


class CycleModel(StepModel):
    """One family of rules. Its decisions are the `tunable` parameters; `solve` tunes those that are None."""

    @abstractmethod
    def expected_cycle(self, **decisions: Any) -> Step: ...

    @abstractmethod
    def drawn_cycle(self, rng: np.random.Generator, count: int, **decisions: Any) -> Step: ...

    def cycle(self, name: str, **changes: Any) -> Cycle:
        """The family as a rule, in which what is undecided is free."""
        own = {
            key: span if getattr(self, key) is None else getattr(self, key)
            for key, span in self.tunable().items()
        }
        return Cycle(name, type(self).expected_cycle, type(self).drawn_cycle, **own | changes)

    def axes(self) -> list[Categorical]:
        return [Categorical("asset", ["new"])]

    def action_names(self) -> list[str]:
        return [", ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in self._decisions().items())]

    def expected(self, grid: Grid) -> Step:
        return self.expected_cycle(**self._decisions())._replace(then=np.ones(1))

    def drawn(self, state: State, choices: Array, rng: np.random.Generator) -> Step:
        return self.drawn_cycle(rng, len(state), **self._decisions())

    def rules(self, problem: MDP) -> Sequence[Rule]:
        return [self.cycle("rule")]

    def _decisions(self) -> dict[str, Any]:
        if free := list((rule := self.cycle("rule")).free):
            raise InputError(f"{free[0]} is not set; give it, or pass the model to `solve`, which tunes it.")
        return rule.parameters


def _no_table(state: Any, **parameters: Any) -> Any:
    raise InputError("is a cycle, and no table; pass it with its model to `compare` or `simulate`.")
