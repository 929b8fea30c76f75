"""A policy's tables, with its cost and errors, in every format."""

from __future__ import annotations

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic_core import to_jsonable_python

from ..mdp import InputError, Policy, Solution
from ..mdp.errors import suggest
from ..mdp.saving import write_whole
from .exporters import EXPORTERS
from .figures import figures_of
from .layout import Layout
from .tabulate import tabulate

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import RenderableType

JSON_VERSION = 1


class Report:
    """The decision tables of a solution or a policy.

    rows, columns: the axes of each matrix; there is one for each value of the other axes.
    intervals: in place of those, the one axis on which to give intervals for each action.
    show: for any axis, the points to show, or "all". By default about ten round numbers.
    parameters: what to list as the model's parameters. By default, the discretised model's own.
    """

    def __init__(
        self,
        source: Solution | Policy,
        *,
        rows: str | None = None,
        columns: str | None = None,
        intervals: str | None = None,
        show: Mapping[str, Any] | None = None,
        title: str = "Decision tables",
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(source, Solution | Policy):
            raise InputError(f"A report needs a solution or an mdp.Policy, not {type(source).__name__}.")
        self.solution = source if isinstance(source, Solution) else None
        self.policy = source.policy if isinstance(source, Solution) else source
        self.title = title
        if parameters is None and self.solution and (origin := self.solution.problem.discretisation):
            parameters = origin.model.model_dump()
        self.parameters = to_jsonable_python(parameters or {}, fallback=_describe, inf_nan_mode="strings")
        layout = Layout(rows=rows, columns=columns, intervals=intervals, show=dict(show or {}))
        self.tables = tabulate(self.policy, layout.plan(self.policy.states))
        self._figures = figures_of(self.solution) if self.solution else []

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a .csv, .md, .tex, .json, .xlsx, .png, .svg or .html file."""
        return write_whole(path, self.export(Path(path).suffix))

    def export(self, kind: str) -> bytes:
        """The content of such a file, by its extension."""
        kind = kind.lower().lstrip(".")
        if kind not in EXPORTERS:
            raise InputError(f"There is no format {kind!r}; {suggest(kind, EXPORTERS)}")
        module, function = EXPORTERS[kind]
        content = getattr(import_module(f".exporters.{module}", __package__), function)(self)
        return content.encode() if isinstance(content, str) else content

    def to_dict(self) -> dict[str, Any]:
        """What the JSON file holds."""
        tables = [
            {
                "where": table.where,
                "trends": [vars(trend) | {"monotone": trend.monotone} for trend in table.trends],
                "cells": [
                    {"state": dict(zip(table._place_names(), place, strict=True))} | content
                    for place, content in table._cells()
                ],
            }
            for table in self.tables
        ]
        return {
            "version": JSON_VERSION,
            "title": self.title,
            **(self.solution.summary() if self.solution else {}),
            "parameters": self.parameters,
            "actions": list(self.policy.actions),
            "tables": tables,
        }

    def to_pandas(self) -> pd.DataFrame:
        """One row for each cell of each table, as in the CSV file."""
        import pandas as pd

        from .exporters.data import records

        header, *rows = records(self)
        return pd.DataFrame(rows, columns=header)

    def __rich__(self) -> RenderableType:
        from .exporters.terminal import render

        return render(self)

    def __str__(self) -> str:
        from .exporters.terminal import plain_text

        return plain_text(self)


def _describe(value: Any) -> Any:
    """A parameter that JSON has no form for."""
    return value.tolist() if hasattr(value, "tolist") else getattr(value, "__name__", type(value).__name__)
