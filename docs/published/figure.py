"""A published figure, and short ways to work out ours."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from wearplan import mdp, solvers


class Figure(NamedTuple):
    what: str
    published: str
    ours: str
    why: str


class Source(NamedTuple):
    examples: str
    citation: str
    figures: Callable[[], Iterator[Figure]]


def solved(model: mdp.Model) -> mdp.Solution:
    with warnings.catch_warnings(action="ignore", category=mdp.WearplanWarning):
        return solvers.solve(model, second_grid=False)


def scored(model: mdp.Model, rule: str, **settings: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=mdp.WearplanWarning):
        return solvers.compare(model, {"rule": (rule, settings)}, paths=0)["rule"]
