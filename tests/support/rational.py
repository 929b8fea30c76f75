"""Small problems whose costs and chances differ by many orders, solved in rational arithmetic."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np

from wearplan import mdp

CRITERIA = ["discounted", "average", "total", "finite"]


def lopsided(seed, criterion, rare=True):
    """The arguments of an `MDP`: ordinary costs in some unit, a few huge ones, and a few rare moves."""
    rng = np.random.default_rng(seed)
    states, actions = rng.integers(3, 6), rng.integers(2, 4)
    weights = rng.random((actions, states, states)) * (rng.random((actions, states, states)) < 0.4)
    if rare:
        weights[:, :, -1] *= 10.0 ** -rng.choice([0, 5, 10], (actions, states))
    weights[0, :-1, -1] = 0  # the last state is the costly one, and the first action avoids it
    weights[:, :, 0] += 0.2 if criterion != "discounted" else 0.2 * (weights.sum(axis=2) < 0.1)
    costs = rng.uniform(1, 10, (states, actions)) * rng.choice([1, 1, 1, -1])
    costs[-1] *= 10.0 ** rng.choice([6, 9, 12, 20]) * rng.choice([1, 1, -1])
    costs[1, -1] = abs(costs[1, -1]) * 10.0 ** rng.choice([0, 9, 15])
    arguments = {
        "discounted": {"discount": rng.choice([0.5, 0.95, 0.999])},
        "average": {"average": True, "durations": rng.uniform(0.5, 4, costs.shape) ** rng.integers(2)},
        "total": {"discount": 1},
        "finite": {"horizon": int(rng.integers(2, 9)), "discount": rng.choice([0.9, 1])},
    }[criterion]
    if criterion == "total":
        weights, costs = np.pad(weights, [(0, 0), (0, 1), (0, 1)]), np.pad(costs, [(0, 1), (0, 0)])
        weights[:, [0, -1], -1] = 0.05
    transitions = weights / weights.sum(axis=2, keepdims=True)
    return {"transitions": transitions, "costs": costs * 10.0 ** rng.integers(-9, 4), **arguments}


def wild(seed):
    """Sparse and nearly periodic, with every cost, chance and duration at a magnitude of its own."""
    rng, criterion = np.random.default_rng(seed), CRITERIA[seed % 4]
    states, actions = rng.integers(2, 8), rng.integers(1, 4)
    shape, table = (actions, states, states), (states, actions)
    weights = (rng.random(shape) < rng.choice([0, 0.2, 0.5])) * 10.0 ** -rng.choice([0, 0, 0, 3, 6, 9], shape)
    weights *= rng.random(shape)
    for matrix in weights:
        matrix[np.arange(states), rng.integers(states, size=states)] += 1
    costs = rng.random(table) * 10.0 ** rng.choice([-9, -3, 0, 0, 0, 6, 12], table)
    costs *= (rng.random(table) < rng.choice([0.5, 1])) * rng.choice([1, -1])
    arguments = {"discount": rng.choice([0.3, 0.9, 0.9999]), "horizon": 6 if criterion == "finite" else None}
    if criterion == "average":
        weights[:, :, 0] += 10.0 ** -rng.choice([1, 4])
        arguments = {"average": True, "durations": 10.0 ** rng.uniform(-3, 3, table)}
    if criterion == "total":
        weights[:, :, -1] += 10.0 ** -rng.choice([1, 4])
        weights[:, -1], costs[-1], arguments = np.eye(states)[-1], 0, {"discount": 1}
    return {"transitions": weights / weights.sum(axis=2, keepdims=True), "costs": costs, **arguments}


def exactly(array):
    return np.vectorize(Fraction, otypes=[object])(np.asarray(array, dtype=float))


def solved(matrix, right):
    """Gauss-Jordan elimination; None if the matrix is singular."""
    rows = np.column_stack([matrix, right]) + Fraction(0)
    for k in range(len(rows)):
        if not len(pivots := np.flatnonzero(rows[k:, k])):
            return None
        rows[[k, k + pivots[0]]] = rows[[k + pivots[0], k]]
        lead = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], lead)
        rows[k] = lead
    return rows[:, -1]


class Rational:
    """A problem that starts in its first state. A total ends in its last, and an average is unichain."""

    def __init__(self, transitions, costs, discount=1, average=False, durations=1, horizon=None):
        moves = exactly(transitions)
        self.moves, self.costs = moves / moves.sum(axis=2, keepdims=True), exactly(costs)
        self.discount, self.average, self.horizon = Fraction(float(discount)), average, horizon
        self.durations = exactly(np.broadcast_to(durations, self.costs.shape))

    def earned(self, policy, amounts=None):
        """The values, or under the average the gain as an array of one, of choices or probabilities."""
        costs, policy = self.costs if amounts is None else exactly(amounts), np.asarray(policy)
        if self.horizon:
            return self._backwards(lambda epoch, table: table[np.arange(len(table)), policy[epoch]])
        chances = exactly(policy if policy.ndim == 2 else np.eye(costs.shape[1])[policy])
        chances /= chances.sum(axis=1, keepdims=True)
        moves = (self.moves * chances.T[:, :, None]).sum(axis=0)
        system, paid = np.eye(len(costs), dtype=int) - self.discount * moves, (chances * costs).sum(axis=1)
        if self.average:
            system[:, 0] = (chances * self.durations).sum(axis=1)
            return solved(system, paid)[:1]
        system[-1, -1] += self.discount == 1
        return solved(system, paid)

    def policies(self):
        return product(range(self.costs.shape[1]), repeat=len(self.costs))

    def optimum(self):
        """By policy iteration."""
        if self.horizon:
            return self._backwards(lambda epoch, table: table.min(axis=1))
        policy, states = np.zeros(len(self.costs), dtype=int), np.arange(len(self.costs))
        while True:
            values, costs = self.earned(policy), self.costs
            if self.average:
                costs = costs - values[0] * self.durations
                system = np.eye(len(costs), dtype=int) - self.moves[policy, states]
                system[:, 0] = 1
                relative = np.append(0, solved(system, costs[states, policy])[1:])
            table = costs + self.discount * (self.moves @ (relative if self.average else values)).T
            if (stays := table[states, policy] == table.min(axis=1)).all():
                return values
            policy = np.where(stays, policy, table.argmin(axis=1))

    def under_one_limit(self, amounts, most):
        """The least cost of any mixture of two policies, or None if none keeps the limit."""
        points = {(self.earned(p, amounts)[0] - Fraction(most), self.earned(p)[0]) for p in self.policies()}
        front = [a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points)]
        costs = [cost for excess, cost in front if excess <= 0]
        costs += [
            (a[1] * b[0] - b[1] * a[0]) / (b[0] - a[0]) for a, b in combinations(front, 2) if a[0] * b[0] < 0
        ]
        return min(costs, default=None)

    def _backwards(self, choose):
        values = [0 * self.costs[:, 0]]
        for epoch in reversed(range(self.horizon)):
            values.insert(0, choose(epoch, self.costs + self.discount * (self.moves @ values[0]).T))
        return np.ravel(values)


def worst_error(solution: mdp.Solution, truth):
    """The largest error, each as a share of the larger of the figure and its own value."""
    ours = exactly([solution.gain] if solution.gain is not None else np.ravel(solution.values))
    return float(max(np.abs(ours - truth) / np.maximum(np.abs(truth), abs(truth[0]))))


def with_a_rare_limit(seed, average):
    """The arguments of an `MDP`, the amounts that count its failures, and a limit on those."""
    rng = np.random.default_rng(seed)
    weights = rng.random((2, 4, 4)) * (rng.random((2, 4, 4)) < 0.6)
    weights[:, :, 0] += 0.2
    risks = 10.0 ** -rng.uniform(0, rng.choice([2, 7, 12]), (2, 4))
    weights[:, :, -1] = risks
    weights[:, -1, -1] = 0
    costs = (rng.uniform(1, 3, (4, 2)) - np.log10(risks.T)) * 10.0 ** rng.integers(-9, 13)
    criterion = {"average": True, "durations": rng.uniform(1, 3, (4, 2))} if average else {"discount": 0.95}
    arguments = {"transitions": weights / weights.sum(axis=2, keepdims=True), "costs": costs, **criterion}
    amounts, exact = np.outer([0, 0, 0, 1], [1, 1]), Rational(**arguments)
    reach = np.log([float(exact.earned(policy, amounts)[0]) for policy in exact.policies()])
    return arguments, amounts, float(np.exp(reach.min() + rng.uniform(-0.1, 0.7) * np.ptp(reach)))
