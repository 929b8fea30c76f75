"""A solution's value and errors, and a model's parameters, in words."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_UP, Context
from typing import Any, NamedTuple

import numpy as np

from ..mdp import Solution
from .wording import number, plain


class Figure(NamedTuple):
    name: str
    amount: float
    text: str
    meaning: str


def figures_of(solution: Solution) -> list[Figure]:
    problem = solution.problem
    (starts,) = np.nonzero(problem.start)
    start = problem.states.describe(int(starts[0])) if len(starts) == 1 else "the start"
    objective = f"Expected discounted {'reward' if problem.maximise else 'cost'}"
    proof = f"proven, on {problem.n_states:,} states" if solution.converged else solution.message
    no_estimate = (
        "" if solution.message == "Converged." or not solution.converged else f". {solution.message}"
    )
    listed = [
        (objective, solution.value, 6, f"from {plain(start)}"),
        ("Solver error", _rounded_up(solution.error_bound), 2, f"at most; {proof}{no_estimate}"),
        ("Grid error", solution.grid_error, 2, "estimated from a second grid"),
        ("Extrapolated", solution.extrapolated, 6, "the estimate for an infinitely fine grid"),
        (
            "Sampling error",
            solution.sampling_error,
            2,
            "standard error, from a law known only by its sampler",
        ),
        ("Dropped tail mass", _rounded_up(solution.dropped_mass), 2, "at most, in one period from one state"),
    ]
    return [
        Figure(name, amount, number(amount, digits), meaning)
        for name, amount, digits, meaning in listed
        if amount is not None
    ]


def _rounded_up(bound: float | None) -> float | None:
    """A bound must still hold once it is cut to two digits."""
    return None if bound is None else float(Context(2, ROUND_UP).create_decimal(repr(bound)))


def parameter_lines(parameters: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each parameter with its value. A list of tables, such as the repairs, gets a line for each."""
    for name, value in parameters.items():
        if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            yield from ((plain(f"{name}.{count}"), _text(item)) for count, item in enumerate(value, start=1))
        elif value is not None:
            yield plain(name), _text(value)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{plain(key)} = {_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return number(value, 15) if isinstance(value, float) else plain(value)
