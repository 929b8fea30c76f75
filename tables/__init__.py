"""Decision tables, and reports of them, of comparisons and of sweeps, in several formats."""

from .findings.comparisons.report import ComparisonReport
from .findings.fit import FitReport
from .findings.sweep import SweepReport
from .findings.work_list import WorkListReport
from .report import Report
from .table import Table

__all__ = ["ComparisonReport", "FitReport", "Report", "SweepReport", "Table", "WorkListReport"]
