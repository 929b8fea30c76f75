"""Q-learning. It draws from NumPy's global generator in mdptoolbox-hiive's order, so seeds carry over."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .base import Recording, or_discount, require

_EPISODE = 100  # steps, unless a callback says when to start again


class QLearning(Recording):
    """What it learns is an estimate, with no bound on its error."""

    @or_discount
    def __init__(
        self,
        transitions: Any,
        reward: Any,
        gamma: float,
        alpha: float = 0.1,
        alpha_decay: float = 0.99,
        alpha_min: float = 0.001,
        epsilon: float = 1.0,
        epsilon_min: float = 0.1,
        epsilon_decay: float = 0.99,
        n_iter: int = 10000,
        skip_check: bool = False,
        iter_callback: Callable[[int, int, int], Any] | None = None,
        run_stat_frequency: int | None = None,
    ) -> None:
        if alpha >= 100:  # no rate of learning: in pymdptoolbox, the fourth argument is n_iter
            alpha, n_iter = 0.1, int(alpha)
        require(n_iter >= 10_000, "n_iter must be at least 10000.")
        super().__init__(transitions, reward, None, None, n_iter, skip_check)
        self.R = reward
        shares = np.clip(
            [gamma, alpha, alpha_decay, alpha_min, epsilon, epsilon_decay, epsilon_min], 0, 1
        ).tolist()
        self.gamma, self.alpha, self.alpha_decay, self.alpha_min = shares[:4]
        self.epsilon, self.epsilon_decay, self.epsilon_min = shares[4:]
        self.alpha_start, self.epsilon_start = self.alpha, self.epsilon
        self.iter_callback = iter_callback
        self.Q = np.zeros((self.S, self.A))
        self._rows.sum_duplicates()
        self._start_recording(run_stat_frequency)

    @property
    def mean_discrepancy(self) -> list[float]:
        """pymdptoolbox's name for `error_mean`."""
        return self.error_mean

    def run(self) -> list[dict[str, Any]]:
        self._clear()
        rows, by_move = self._rows, sp.issparse(self._rewards)
        # A reward for each stored move, or for each pair.
        earned = self._rewards[rows.tocoo().coords] if by_move else self._rewards.ravel()
        values, policy = self.Q.max(axis=1), self.Q.argmax(axis=1)
        state, restart = np.random.randint(self.S), False
        for step in range(1, self.max_iter + 1):
            if restart or (self.iter_callback is None and step % _EPISODE == 0):
                state = np.random.randint(self.S)
            action = np.random.randint(self.A) if np.random.random() < self.epsilon else int(policy[state])
            pair = state * self.A + action
            entry = self._draw_entry(pair)
            following = self.S - 1 if entry is None else int(rows.indices[entry])
            reward = (0.0 if entry is None else earned[entry]) if by_move else earned[pair]

            change = self.alpha * (reward + self.gamma * values[following] - self.Q[state, action])
            self.Q[state, action] += change
            values[state], policy[state] = self.Q[state].max(), self.Q[state].argmax()
            if step % self.run_stat_frequency == 0 or step == self.max_iter:
                seen = {"State": state, "Action": action, "Reward": reward}
                self._record(
                    step,
                    abs(change),
                    values,
                    policy,
                    **seen,
                    Alpha=self.alpha,
                    Epsilon=self.epsilon,
                    Gamma=self.gamma,
                )

            restart = bool(self.iter_callback and self.iter_callback(state, action, following))
            state = following
            self.alpha = max(self.alpha * self.alpha_decay, self.alpha_min)
            self.epsilon = max(self.epsilon * self.epsilon_decay, self.epsilon_min)
        self.iter = self.max_iter
        return self._finish(values, policy)

    def _draw_entry(self, pair: int) -> int | None:
        """None for what a row lacks of 1, which the toolbox sends to the last state."""
        first, stop = self._rows.indptr[pair : pair + 2]
        entry = first + np.searchsorted(np.cumsum(self._rows.data[first:stop]), np.random.random())
        return int(entry) if entry < stop else None
