"""The toolbox's errors, which are wearplan's errors of input too."""

from ...mdp import InputError


class Error(InputError):
    """The base of the others."""

    def __init__(self, msg: str | None = None) -> None:
        self.message = msg or self.__doc__
        super().__init__(self.message)


class InvalidError(Error):
    """The problem's arrays do not fit together."""


class NonNegativeError(Error):
    """A transition probability is negative."""


class SquareError(Error):
    """A transition matrix is not square."""


class StochasticError(Error):
    """A row of a transition matrix does not sum to 1."""
