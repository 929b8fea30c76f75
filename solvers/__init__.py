"""Algorithms: solve a problem; score, simulate, tune and compare policies; sweep parameters."""

from .forecasting import forecast_horizon
from .front import evaluate, solve
from .hidden.tracking import track
from .scoring.front import compare, simulate, tune
from .sweeping.front import sweep

__all__ = ["compare", "evaluate", "forecast_horizon", "simulate", "solve", "sweep", "track", "tune"]
