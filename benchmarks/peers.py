"""The other solvers. Each loader takes a problem in, untimed, and returns a function that solves it.

`accuracy` is the absolute error allowed, which the peers are told in advance.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp
from problems import Problem

Solver = Callable[..., Any]
MOST_HIIVE_STATES = 5000  # it makes dense matrices


def quantecon(problem: Problem, accuracy: float) -> Solver:
    from quantecon.markov import DiscreteDP

    states, actions = np.indices(problem.rewards.shape).reshape(2, -1)
    model = DiscreteDP(
        problem.rewards.ravel(), sp.csr_matrix(problem.matrix), problem.discount, states, actions
    )
    model.solve("mpi", max_iter=2, k=1)  # compiles
    # Its values are within half of epsilon.
    return lambda **setting: model.solve(epsilon=2 * accuracy, max_iter=10**7, **setting).v


def stormpy(problem: Problem, accuracy: float) -> Solver:
    """Its discounted query runs value iteration in place. The loosest precision that passes is used."""
    import stormpy as storm

    entries, (states, actions) = problem.matrix.tocoo(), problem.rewards.shape
    builder = storm.datastructures.SparseMatrixBuilder[float](*entries.shape, entries.nnz, True, True, states)
    groups = list(range(0, states * actions, actions))
    builder.add_next_values(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), groups)
    labels = storm.models.StateLabeling(states)
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    rewards = {"reward": storm.models.SparseRewardModel[float](None, problem.rewards.ravel().tolist())}
    parts = storm.models.SparseModelComponents[float](builder.build(), labels, rewards)
    model = storm.models.SparseMdp[float](parts)
    query = storm.parse_properties(f"Rmax=? [Cdiscount={problem.discount}]")[0]

    def solve(precision: float) -> Any:
        environment = storm.Environment()
        environment.solver().min_max().precision = storm.Rational(precision)
        result = storm.model_checking(model, query, environment=environment)
        return map(result.get_value, range(states))  # read after the clock stops

    return solve


def mdpsolver(problem: Problem, accuracy: float) -> Solver:
    from mdpsolver import model as new_model

    actions = problem.rewards.shape[1]

    def nested(entries: np.ndarray) -> list[Any]:
        flat = entries.tolist()
        rows = [flat[start:stop] for start, stop in pairwise(problem.matrix.indptr.tolist())]
        return [rows[first : first + actions] for first in range(0, len(rows), actions)]

    model = new_model()
    model.mdp(
        discount=problem.discount,
        rewards=problem.rewards.tolist(),
        tranMatProbs=nested(problem.matrix.data),
        tranMatColumns=nested(problem.matrix.indices),
    )

    def solve(**setting: Any) -> Any:
        model.solve(tolerance=accuracy, makeFinalCheck=False, **setting)
        return model.getValueVector()

    return solve


def hiive(problem: Problem, accuracy: float) -> Solver:
    """Policy iteration, the one method of its own that returns true values."""
    from hiive.mdptoolbox.mdp import PolicyIteration

    actions = problem.rewards.shape[1]
    matrices = [sp.csr_matrix(problem.matrix[action::actions]) for action in range(actions)]
    model = PolicyIteration(matrices, problem.rewards, problem.discount, skip_check=True)

    def solve() -> Any:
        model.run()
        return model.V

    return solve


SETTINGS: dict[Callable[[Problem, float], Solver], list[dict[str, Any]]] = {
    quantecon: [*({"method": "mpi", "k": sweeps} for sweeps in (20, 5, 2, 60, 150)), {"method": "pi"}],
    stormpy: [{"precision": precision} for precision in (1e-2, 1e-3, 5e-5, 1e-6)],
    mdpsolver: [
        {"algorithm": "mpi", "parIterLim": 10},
        {"algorithm": "mpi", "parIterLim": 100},
        {"algorithm": "mpi", "parIterLim": 10, "parallel": False},
        {"algorithm": "mpi", "update": "gs", "parallel": False},
        {"algorithm": "vi"},
    ],
    hiive: [{}],
}
