"""The work at one point, wherever it runs."""

from __future__ import annotations

import sys
import traceback
from dataclasses import dataclass
from typing import Any

from ...mdp import InputError, Model, WearplanError
from ...mdp.changes import changed
from ...mdp.findings import NOMINAL_TABLE, OPTIMUM, Point
from ..scoring.assessment import assess
from ..scoring.bench import Bench
from ..simulation.estimates import sampler_for
from ..workers import is_users
from .design import Setting
from .luggage import Luggage


@dataclass(frozen=True)
class Survey:
    model: Model
    policies: dict[str, Any]
    """As `compare` takes them. A rule that is given by name is made afresh for each point's model."""
    luggage: Luggage
    paths: int | None
    seed: int
    options: dict[str, Any]

    def __call__(self, setting: Setting) -> Point:
        try:
            with self.luggage.unpacked(changed(self.model, setting)) as model:
                return self._scored(model, setting)
        except Exception as error:  # whatever the user's code does at this point, the others go on
            return Point(parameters=setting, error=_described(error))

    def _scored(self, model: Model, setting: Setting) -> Point:
        bench = Bench(model, self.seed, None, **self.options)
        roster, sampler = (
            bench.roster(),
            sampler_for(bench.process({}), self.paths, None, self.seed),
        )
        is_usable = False
        values, bounds, tuned, notes = {}, {}, dict[str, Any](), []
        for name, policy in self.policies.items():
            try:
                _, score = assess(bench, roster.contender(policy, name), sampler, always_simulate=False)
            except InputError as error:
                if name == OPTIMUM:
                    raise
                notes.append(f"{name}: could not be scored: {str(error).removeprefix(f'{name}: ')}")
                continue
            values[name] = score.value
            is_usable |= name == NOMINAL_TABLE and all(limit.met for limit in score.constraints)
            bounds[name] = (
                score.simulation.value.high - score.value if score.simulation else score.error_bound or 0.0
            )
            tuned |= {name: score.tuning.best} if score.tuning else {}
            notes += [f"{name}: {note}" for note in score.notes]
        regret = None
        if is_usable:
            regret = bench.sign * (values[NOMINAL_TABLE] - values[OPTIMUM])
            regret = regret if abs(regret) > bounds[NOMINAL_TABLE] + bounds[OPTIMUM] else 0.0
        return Point(
            parameters=setting, values=values, error_bounds=bounds, tuned=tuned, regret=regret, notes=notes
        )


def _described(error: Exception) -> str:
    if isinstance(error, WearplanError):
        return str(error).removeprefix(f"{OPTIMUM}: ")
    frames = [
        f"{frame.f_code.co_filename}, line {line}: "
        for frame, line in traceback.walk_tb(error.__traceback__)
        # Code that came by value has no module on a worker.
        if (module := frame.f_globals.get("__name__", "")) not in sys.modules
        or is_users(module)
        or module == "__main__"
    ]
    return f"{frames[-1] if frames else ''}{type(error).__name__}: {error}"
