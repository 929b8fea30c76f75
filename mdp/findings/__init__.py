"""What simulations, tunings, comparisons and sweeps find. `solvers` makes these, and `tables` shows them."""

from .comparison import OPTIMUM, Comparison, Differences, Score
from .simulation import Estimate, Simulation, Trace
from .sweep import NOMINAL_TABLE, BreakEven, Point, Sweep
from .tuning import Tuning

__all__ = [
    "NOMINAL_TABLE",
    "OPTIMUM",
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
