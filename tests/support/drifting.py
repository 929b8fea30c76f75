"""A model with one move and no choice, for looking at the discretiser's weights."""

from typing import Any

import numpy as np

from wearplan import mdp


class Drifting(mdp.DecayModel):
    discount: float = 0.9
    space: Any
    move: Any
    cost: Any = None

    def axes(self):
        return self.space if isinstance(self.space, list) else [self.space]

    def actions(self, state):
        return [mdp.Action("wait")]

    def decay(self, state):
        return self.move(state)

    def running_cost(self, state, then):
        return self.cost(state, then) if self.cost else 0


def matrix_of(space, move, **options):
    problem = Drifting(space=space, move=move, **options).problem()
    return problem.chain(np.zeros(problem.n_states, dtype=int)).matrix.toarray()
