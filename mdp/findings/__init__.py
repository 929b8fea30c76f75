"""What simulations, tunings, comparisons and sweeps find. `solvers` makes these, and `tables` shows them."""

from .comparison import NO_READINGS, OPTIMUM, PERFECT_READINGS, Comparison, Differences, Score
from .simulation import Estimate, Simulation, Trace
from .sweep import NOMINAL_TABLE, BreakEven, Point, Sweep
from .tuning import Tuning

__all__ = [
    "NOMINAL_TABLE",
    "NO_READINGS",
    "OPTIMUM",
    "PERFECT_READINGS",
    "BreakEven",
    "Comparison",
    "Differences",
    "Estimate",
    "Point",
    "Score",
    "Simulation",
    "Sweep",
    "Trace",
    "Tuning",
]
