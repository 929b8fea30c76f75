"""From a mixture of policies to one policy that is random in at most one state for each limit.

The policies of the mixture are first drawn together, by bisection on the states in which they differ. Then
one of them is taken as a base. By the performance difference lemma (Kakade and Langford, 2002), any measure
of any other policy is the base's, plus each other action's occupation measure times its advantage. That
makes a linear programme with one variable for each action in dispute, and its vertex is the policy.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import combinations

import numpy as np

from ...mdp.arrays import Array
from ..criteria.answer import Answer
from ..criteria.average import MultichainError
from ..engine.graph import Graph
from . import master
from .column_generation import ColumnGeneration
from .measures import MARGIN, Scored, along, for_a_limit
from .unichain import completed

_FEW = 2  # states in dispute, beyond one for each limit, that are quicker to price than to bisect
_NO_SAVING = 1e-3  # of the tolerance: so little is not worth a random choice
_MISSES = 3  # hybrids in a row that replace neither parent


def crossover(search: ColumnGeneration) -> Array | None:
    """(S, A) probabilities, or None if the time ran out."""
    assert search.mixture is not None
    columns = [_priced_where_unvisited(search, column) for column in search.mixture.columns]
    as_good = search.mixture.value + _NO_SAVING * search.task.stopping.tol * abs(search.mixture.value)
    alone = [column for column in columns if not column.broken and column.cost.value <= as_good]
    columns = alone[:1] or _drawn_together(search, columns)
    base, shape = columns[0], search.stationary.bellman.costs.shape
    flows = np.zeros(shape)
    flows[np.arange(shape[0]), base.policy] = 1
    offered = np.unique([search.stationary.bellman.pairs(column.policy) for column in columns])
    if not len(pairs := offered[flows.flat[offered] == 0]):
        return flows

    def linear(amounts: Array, answer: Answer) -> tuple[float, Array]:
        """A measure of the base, and what each unit of flow through each pair adds to it."""
        table = search.stationary.costing(amounts).action_values(answer)
        return answer.value, (table - along(base.policy, table)).flat[pairs]

    states, visits = np.unique(pairs // shape[1]), []
    for state in states:
        if search.task.stopping.seconds_left < 0:
            return None
        is_base = np.zeros(shape)
        is_base[state, base.policy[state]] = 1
        chain = search.stationary.following(base.policy).costing(along(base.policy, is_base))
        visits.append(linear(is_base, chain.solve(for_a_limit(search.task, 0.0))))

    rows, most = list[Array](), list[float]()
    for side, measure, allowed in zip(search.sides, base.measures, search.allowance, strict=True):
        value, slopes = linear(side.amounts, measure)
        rows.append(slopes / side.scale)
        most.append((side.most + allowed - value) / side.scale)
    for value, slopes in visits:
        size = value or np.abs(slopes).max() or 1.0
        rows.append(-slopes / size)
        most.append(value / size)
    costs = linear(search.stationary.bellman.costs, base.cost)[1]
    if not (found := master.minimise(costs, np.array(rows), np.array(most))):
        return None
    flows.flat[pairs] = found[0]
    for state, (value, slopes) in zip(states, visits, strict=True):
        left, size = value + slopes @ found[0], value + np.abs(slopes) @ found[0]
        flows[state, base.policy[state]] = left if left > 1e-12 * size else 0
    flows[np.arange(shape[0]), base.policy] += ~flows.any(axis=1)
    return flows / flows.sum(axis=1, keepdims=True)


def _priced_where_unvisited(search: ColumnGeneration, column: Scored) -> Scored:
    """In the states that it never visits, a policy is to act as is best at the final prices."""
    bellman, best = search.stationary.bellman, search.relaxation.answer.policy
    if np.array_equal(column.policy, best):
        return column
    graph, is_average = Graph(bellman, bellman.pairs(column.policy)), search.stationary.durations is not None
    visited = graph.closed_classes() >= 0 if is_average else graph.reached_from(search.task.start > 0)
    with suppress(MultichainError):
        return search.score(completed(bellman, column.policy, visited, best, is_average))
    return column


def _drawn_together(search: ColumnGeneration, columns: list[Scored]) -> list[Scored]:
    """Put a hybrid of the two policies that differ most in place of either, if that mixes as well."""
    assert search.mixture is not None
    value, rng, misses = search.mixture.value, np.random.default_rng(0), 0
    acceptable = value + MARGIN / 5 * search.task.stopping.tol * abs(value)
    while misses < _MISSES and search.task.stopping.seconds_left > 0:
        policies = np.array([column.policy for column in columns])
        if np.count_nonzero(np.ptp(policies, axis=0)) < len(columns) + _FEW:
            break
        parents = max(combinations(columns, 2), key=lambda two: np.sum(two[0].policy != two[1].policy))
        disputed, hybrid = np.flatnonzero(parents[0].policy != parents[1].policy), parents[0].policy.copy()
        half = (rng.permutation(disputed) if misses else disputed)[: len(disputed) // 2]
        hybrid[half], misses = parents[1].policy[half], misses + 1
        with suppress(MultichainError):
            child = search.score(hybrid)
            for parent in parents if len(half) else ():
                others = [column for column in columns if column is not parent]
                if (found := master.cheapest([*others, child], search.allowance, value)) and (
                    found.value <= acceptable
                ):
                    columns, misses = found.columns, 0
                    search.columns.append(child)
                    break
    return columns
