"""Act, then choose when to look next."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from ...mdp import Action, Categorical, Continuous, DecayModel, Rule, State
from ...mdp.arrays import Array

_MOST_WAITS = 200
_END_SHARES = {"upper": 1.0, "midway": 0.5, "lower": 0.0}


class Inspected(DecayModel):
    """A failure stays unseen until a visit. An action is some `work`, with the wait until the next visit.

    The asset decays in periods of length `step`. With `blind_replacement`, the next visit may be booked
    as a replacement, which needs no inspection.
    """

    average: Literal[True] = True
    discount: None = None
    horizon: None = None

    step: PositiveFloat = 1.0
    wait_step: PositiveFloat = 1.0
    longest_wait: PositiveFloat
    blind_replacement: bool = False
    inspections: bool = True

    inspection_cost: NonNegativeFloat
    preventive_cost: NonNegativeFloat
    corrective_cost: NonNegativeFloat
    downtime_cost: NonNegativeFloat
    inspection_billed: Literal["always", "unless failed", "unless work is done"]
    downtime_count: Literal["upper", "midway", "lower"]
    """The period in which the asset fails counts in full, by half, or not at all."""

    @model_validator(mode="after")
    def _waits_fit(self) -> Self:
        for name, unit in (("wait_step", "step"), ("longest_wait", "wait_step")):
            ratio = getattr(self, name) / getattr(self, unit)
            if not 0.5 < ratio < 1e9 or abs(ratio - round(ratio)) > 1e-6:
                raise ValueError(
                    f"{name} must be a whole multiple of {unit}, which is {getattr(self, unit):g}"
                )
        if not (self.inspections or self.blind_replacement):
            raise ValueError("with no inspections, blind_replacement must be true")
        if self.longest_wait / self.wait_step > _MOST_WAITS + 0.5:
            raise ValueError(f"that makes more than the limit of {_MOST_WAITS} waits; raise wait_step")
        return self

    @abstractmethod
    def condition_axes(self) -> Sequence[Categorical | Continuous]: ...

    @abstractmethod
    def work(self, state: State) -> Sequence[Action]:
        """First, to do nothing; last, to replace all. An action with `wait=0` is offered as it is."""

    @property
    def waits(self) -> list[float]:
        count = round(self.longest_wait / self.wait_step)
        return [float(f"{self.wait_step * k:.12g}") for k in range(1, count + 1)]

    def axes(self) -> list[Categorical | Continuous]:
        visit = Categorical("visit", ["inspection", "replacement"], description="visit booked as")
        return [visit, *self.condition_axes()] if self.blind_replacement else list(self.condition_axes())

    def actions(self, state: State) -> list[Action]:
        jobs, actions, is_booked = self.work(state), list[Action](), self.is_booked(state)
        for job in jobs:
            billed = self.is_billed(state, is_work=job is not jobs[0]) & ~is_booked
            job = replace(
                job,
                cost={"inspection": self.inspection_cost * billed, **(job.cost or {})},
                allowed=job.allowed & (~is_booked | (job is jobs[-1])),
            )
            if not job.wait:
                actions.append(job)
                continue
            for blind in range(1 + self.blind_replacement):
                booking = {"visit": ("inspection", "replacement")[blind]} if self.blind_replacement else {}
                effect = {**job.effect, **booking}
                own = replace(job, effect=effect, allowed=job.allowed & bool(blind or self.inspections))
                actions += [
                    replace(own, name=_name(job.name, wait, blind), wait=round(wait / self.step))
                    for wait in reversed(self.waits)
                ]
        return actions

    def is_booked(self, state: State) -> Array:
        return (
            state.is_at("visit", "replacement")
            if self.blind_replacement
            else np.zeros(len(state), dtype=bool)
        )

    def is_billed(self, state: State, is_work: bool) -> Array:
        if self.inspection_billed == "unless failed":
            return ~self.has_failed(state)
        return np.full(len(state), self.inspection_billed == "always" or not is_work)

    def replacement_cost(self, failed: Array) -> dict[str, Array]:
        return {"preventive": self.preventive_cost * ~failed, "corrective": self.corrective_cost * failed}

    def duration(self, state: State) -> float:
        return self.step

    def downtime(self, state: State, then: State) -> Array:
        share = _END_SHARES[self.downtime_count]
        return self.step * ((1 - share) * self.has_failed(state) + share * self.has_failed(then))

    def running_cost(self, state: State, then: State) -> dict[str, Array]:
        return {"downtime": self.downtime_cost * self.downtime(state, then)}

    def choice(self, work: Any, wait: Any, blind: Any = False) -> Array:
        """For a rule: the number of an action, from that of its work, and the nearest wait on offer."""
        count = len(self.waits)
        nearest = np.clip(np.rint(np.asarray(wait) / self.wait_step), 1, count).astype(int)
        return (np.asarray(work, dtype=int) * (1 + self.blind_replacement) + blind + 1) * count - nearest

    def block_rules(self) -> list[Rule]:
        def block(state: State, every: float) -> Array:
            """Replace at fixed dates, and never inspect."""
            return self.choice(self.is_booked(state) | self.has_failed(state), every, blind=True)

        return [Rule("block", block, every=self.waits)] if self.blind_replacement else []


def _name(work: Any, wait: float, blind: int) -> str:
    return f"{work}, " * (work != "nothing") + f"wait {wait:g}" + ", then replace" * blind
