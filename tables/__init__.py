"""Decision tables, and the reports that hold them."""

from .report import Report
from .table import Table

__all__ = ["Report", "Table"]
