"""The work for a register of assets, and what a budget does to it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..states import Label
from .simulation import Estimate

if TYPE_CHECKING:
    import pandas as pd

OUR_PLAN, WORST_FIRST = "this plan", "worst first"


class Outlook(NamedTuple):
    """The fleet's discounted cost, where the budget comes back each period."""

    cost: Estimate
    worst_first: Estimate
    bound: float
    """Lagrangian: no way to keep the budgets costs less."""
    unlimited: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Funding:
    budget: float
    spent: float
    saving: float
    """Over doing only the work that cannot wait."""
    saving_bound: float
    """Lagrangian: no choice within the budget saves more."""
    outlook: Outlook | None
    projection: dict[str, dict[str, list[float]]] = field(repr=False)
    """For each way to spend: by period, the `time`, `spending`, `backlog`, `failed` and `condition`."""
    condition: str
    """What that measures."""
    notes: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class WorkList:
    """The register's own `cells`, and for each row one of some `outcomes`, under the `added` headings."""

    headings: list[str]
    cells: Array = field(repr=False)
    added: list[str]
    outcomes: list[list[Any]] = field(repr=False)
    codes: Array = field(repr=False)
    actions: dict[Label, tuple[int, float]]
    """How many assets get each, and what that costs."""
    flags: dict[str, int]
    funding: Funding | None
    notes: list[str]
    separator: str = ","
    decimal: str = "."

    def __len__(self) -> int:
        return len(self.codes)

    def to_pandas(self) -> pd.DataFrame:
        import pandas as pd

        ours = pd.DataFrame(self.outcomes, columns=self.added).take(self.codes).reset_index(drop=True)
        return pd.concat([pd.DataFrame(np.asarray(self.cells), columns=self.headings), ours], axis=1)
