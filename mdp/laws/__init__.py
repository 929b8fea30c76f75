"""Laws of increments, and the ways to combine them."""

from .bilateral import BilateralGamma
from .families import Gamma, InverseGaussian, Wiener
from .foreign import Distribution, Sampled
from .law import Law
from .mixture import Mixture, where

__all__ = [
    "BilateralGamma",
    "Distribution",
    "Gamma",
    "InverseGaussian",
    "Law",
    "Mixture",
    "Sampled",
    "Wiener",
    "where",
]
