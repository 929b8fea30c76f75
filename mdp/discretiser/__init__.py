"""From a continuous model to a sparse problem."""

from .build import Discretisation, discretise

__all__ = ["Discretisation", "discretise"]
