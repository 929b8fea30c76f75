"""One HTML file, with no script and nothing to fetch."""

from __future__ import annotations

from importlib.resources import files
from typing import TYPE_CHECKING

from jinja2 import Environment, StrictUndefined

from .page import Page

if TYPE_CHECKING:
    from ..report import Report


def to_html(report: Report) -> str:
    source = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined
    )
    return environment.from_string(source).render(page=Page(report))
