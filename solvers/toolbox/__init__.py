"""The interface of mdptoolbox-hiive and pymdptoolbox, on wearplan's solvers. Its names are theirs."""

from . import error, example, mdp, util

__all__ = ["error", "example", "mdp", "util"]
