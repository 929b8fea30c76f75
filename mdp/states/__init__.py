"""What a state is: named axes, the grid that they span, and the view of it that models get."""

from .axes import Axis, Categorical, Continuous, Label
from .grid import Grid, as_grid
from .state import Clock, NotMovedError, OffGrid, State

__all__ = [
    "Axis",
    "Categorical",
    "Clock",
    "Continuous",
    "Grid",
    "Label",
    "NotMovedError",
    "OffGrid",
    "State",
    "as_grid",
]
