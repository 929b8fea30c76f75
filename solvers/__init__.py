"""Algorithms: solve a problem; score, simulate, tune and compare policies; sweep parameters."""

from .front import evaluate, solve
from .scoring.front import compare, simulate, tune
from .sweeping.front import sweep

__all__ = ["compare", "evaluate", "simulate", "solve", "sweep", "tune"]
