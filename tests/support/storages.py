"""Random problems in each storage, beside their plain matrices."""

import numpy as np
from reference import random_problem

from wearplan import mdp

STORAGES = ["plain", "post-decision", "factored"]


def stored_problem(storage, seed, density):
    """What to give to `MDP`, the same as an (A, S, S) array, and (S, A) costs."""
    if storage == "factored":
        first, second = random_problem(seed, 2, 2, density)[0], random_problem(seed + 1, 3, 1, density)[0]
        plain = np.array([np.kron(one, other) for one in first for other in second])
        return mdp.Independent(first, second), plain, np.random.default_rng(seed).normal(size=(6, 2))
    transitions, costs = random_problem(seed, 4, 3, density)
    if storage == "plain":
        return transitions, transitions, costs
    decay = random_problem(seed + 1, 4, 1, density)[0][0]
    return mdp.PostDecision(transitions, decay), transitions @ decay, costs
