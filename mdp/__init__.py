"""What a problem is: axes, laws, models, problems, policies and solutions."""

from .errors import ConvergenceWarning, InputError, TooLargeError, WearplanError, WearplanWarning
from .laws import BilateralGamma, Distribution, Gamma, InverseGaussian, Law, Mixture, Sampled, Wiener, where
from .model import Action, DecayModel, Model
from .policy import Policy
from .problem import MDP
from .solution import Solution
from .states import Categorical, Continuous, State
from .transitions import PostDecision

__all__ = [
    "MDP",
    "Action",
    "BilateralGamma",
    "Categorical",
    "Continuous",
    "ConvergenceWarning",
    "DecayModel",
    "Distribution",
    "Gamma",
    "InputError",
    "InverseGaussian",
    "Law",
    "Mixture",
    "Model",
    "Policy",
    "PostDecision",
    "Sampled",
    "Solution",
    "State",
    "TooLargeError",
    "WearplanError",
    "WearplanWarning",
    "Wiener",
    "where",
]
