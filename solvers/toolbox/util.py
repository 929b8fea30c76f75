"""The toolbox's checks. Memory follows the non-zeros, and rows may miss 1 by rounding."""

from typing import Any

import numpy as np

from ...mdp import InputError
from ...mdp.storage.inputs import as_csr, cost_table, row_tolerance
from .error import InvalidError, NonNegativeError, SquareError, StochasticError


def isSquare(matrix: Any) -> bool:
    try:
        shape = np.shape(matrix)
    except ValueError:
        return False
    return len(shape) == 2 and shape[0] == shape[1]


def isStochastic(matrix: Any) -> bool:
    return bool(_misses(matrix).max() <= row_tolerance(matrix))


def isNonNegative(matrix: Any) -> bool:
    return bool(np.all((matrix.tocsr().data if hasattr(matrix, "tocsr") else np.asarray(matrix)) >= 0))


def checkSquareStochastic(matrix: Any) -> None:
    if not isSquare(matrix):
        raise SquareError
    if not isStochastic(matrix):
        row = int(_misses(matrix).argmax())
        raise StochasticError(f"Row {row} sums to {as_csr(matrix, 'P')[[row]].sum():.10g}, not 1.")
    if not isNonNegative(matrix):
        raise NonNegativeError


def check(P: Any, R: Any) -> None:
    """Raise one of the toolbox's errors unless these are the transitions and rewards of a problem."""
    try:
        shapes = {np.shape(matrix) for matrix in P}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 2:
            raise InputError("P must be one or more matrices of one shape, one for each action.")
        cost_table(R, "R", shape[0], len(P))
    except (TypeError, ValueError) as fault:
        raise InvalidError(str(fault)) from None
    for action, matrix in enumerate(P):
        try:
            checkSquareStochastic(matrix)
        except (SquareError, StochasticError, NonNegativeError) as fault:
            raise type(fault)(f"P[{action}]: {fault}") from None


def getSpan(array: Any) -> Any:
    return np.max(array) - np.min(array)


def _misses(matrix: Any) -> np.ndarray:
    return np.abs(as_csr(matrix, "P").sum(axis=1) - 1)
