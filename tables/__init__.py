"""Decision tables, and reports of them, of comparisons and of sweeps, in several formats."""

from .findings.comparison import ComparisonReport
from .findings.sweep import SweepReport
from .report import Report
from .table import Table

__all__ = ["ComparisonReport", "Report", "SweepReport", "Table"]
