"""POMDPs for tests, and their optimum by trying every history."""

import numpy as np

from wearplan import mdp


def tiger(accuracy=0.85, **criterion):
    hears = [[accuracy, 1 - accuracy], [1 - accuracy, accuracy]]
    anew = np.full((2, 2), 0.5)
    return mdp.POMDP(
        [np.eye(2), anew, anew],
        [hears, anew, anew],
        rewards=[[-1, -100, 10], [-1, 10, -100]],
        states=["left", "right"],
        actions=["listen", "open left", "open right"],
        observation_names=["left", "right"],
        **(criterion or {"discount": 0.95}),
    )


def random_arrays(seed, seen=2, hidden=3, actions=2, readings=2):
    """Transitions, observations, costs, and a start in the first seen state."""
    rng, size = np.random.default_rng(seed), seen * hidden
    start = np.append(rng.dirichlet(np.ones(hidden)), np.zeros(size - hidden))
    moves = rng.dirichlet(np.full(size, 0.3), (actions, size))
    return (
        moves,
        rng.dirichlet(np.full(readings, 0.5), (actions, size)),
        rng.uniform(-3, 10, (size, actions)),
        start,
    )


def random_problem(seed, seen=2, hidden=3, **criterion):
    moves, senses, costs, start = random_arrays(seed, seen, hidden)
    axes = [mdp.Categorical("x", range(seen)), mdp.Categorical("y", range(hidden))]
    return mdp.POMDP(moves, senses, costs=costs, states=axes, hidden="y", start=start, **criterion)


def tree_search(moves, senses, costs, joint, hidden, depth, discount=1.0):
    """The least cost from `joint`, which need not sum to 1."""
    if not depth:
        return 0.0
    parts = np.arange(len(joint)) // hidden == np.arange(len(joint) // hidden)[:, None]
    return min(
        joint @ costs[:, action]
        + discount
        * sum(
            tree_search(
                moves, senses, costs, joint @ moves[action] * reading * part, hidden, depth - 1, discount
            )
            for reading in senses[action].T
            for part in parts
        )
        for action in range(len(moves))
    )
