"""The methods for a discounted problem. Each is a stream of backups, which its caller cuts off."""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...mdp import InputError, WearplanError
from ...mdp.errors import suggest
from .bellman import Backup, Bellman
from .evaluation import Evaluator
from .incumbent import Incumbent
from .programme import Programme
from .sweeps import Sweeper, Trial, best_order

Goal = Callable[[Backup], float]
"""The span of Tv - v at which the caller will be content."""

_ROUGH = 0.06  # the share of its residual that a rough evaluation leaves
_SLOW = 0.75  # a step that leaves more of the span than this
_PLAIN_STEPS = 20
_SWEEPS = 12  # under a policy, between two that improve it
_ROUNDS = 4  # of those, between two backups
_PATIENCE = 20  # iterations with no better bound, after which rough evaluations give way to exact ones


def value_iteration(bellman: Bellman, backup: Backup, goal: Goal) -> Iterator[Backup]:
    while True:
        backup = bellman.backup(backup.image, backup.policy)
        yield backup


def gauss_seidel(bellman: Bellman, backup: Backup, goal: Goal) -> Iterator[Backup]:
    sweeper, vector, policy, _ = best_order(bellman, backup)
    rate = backup.high
    while True:
        backup = bellman.backup(vector[-len(policy) :], policy)
        yield backup
        vector, policy = backup.vector.copy(), backup.policy.copy()
        rate += (1 - bellman.discount) * backup.level
        for _ in range(_ROUNDS):
            sweeper.sweep(vector, rate, policy, backup.slack)


def modified_policy_iteration(bellman: Bellman, backup: Backup, goal: Goal) -> Iterator[Backup]:
    while True:
        step = _stepped(bellman.following(backup.policy), backup, goal, np.inf)
        backup = bellman.backup(step.image, backup.policy)
        yield backup


def policy_iteration(bellman: Bellman, backup: Backup, goal: Goal) -> Iterator[Backup]:
    """Each policy is evaluated to well within the tolerance of the whole solve."""
    evaluator = Evaluator(best_order(bellman, backup).sweeper)
    while True:
        vector, rate = backup.vector.copy(), (backup.low + backup.high) / 2
        evaluator.settle(vector, rate, backup.policy, 1e-12, goal(backup) / 4)
        backup = bellman.backup(vector[-bellman.n_states :], backup.policy)
        yield backup


def linear_programming(bellman: Bellman, backup: Backup, goal: Goal) -> Iterator[Backup]:
    """HiGHS works to tolerances of its own, so policy iteration finishes what it leaves."""
    programme = Programme(bellman, np.full(bellman.n_states, 1 / bellman.n_states))
    with suppress(WearplanError):
        if optimum := programme.minimise(bellman.costs, []):
            backup = bellman.backup(optimum.duals, optimum.flows.argmax(axis=1))
            yield backup
    yield from policy_iteration(bellman, backup, goal)


def auto(bellman: Bellman, backup: Backup, goal: Goal) -> Iterator[Backup]:
    """Ever stronger means, each for as long as it is seen to work. The last one always does."""
    backup = yield from _while_mixing_fast(bellman, backup, goal)
    trial = best_order(bellman, backup)
    if not trial.jumps_about:
        yield from _sweeping(bellman, backup, goal, trial)
        return
    order = trial.sweeper.schedule[::-1]
    bellman, numbers = bellman.renumbered(order), np.argsort(order)
    sweeper = Sweeper.in_order(bellman, np.arange(len(order))[::-1])
    trial = Trial(sweeper, trial.vector[order], trial.policy[order], trial.gain)
    yield from (
        each.renumbered(numbers) for each in _sweeping(bellman, backup.renumbered(order), goal, trial)
    )


def _sweeping(bellman: Bellman, backup: Backup, goal: Goal, trial: Trial) -> Iterator[Backup]:
    rate = backup.high
    backup = yield from _while_states_settle(bellman, backup, goal, trial, rate)
    backup = yield from _while_rough_evaluation_serves(bellman, backup, goal, trial, rate)
    yield from policy_iteration(bellman, backup, goal)


def _while_mixing_fast(bellman: Bellman, backup: Backup, goal: Goal) -> Generator[Backup, None, Backup]:
    """Modified policy iteration, which threads share, with action elimination."""
    incumbent = Incumbent(bellman, backup.policy)
    while (step := _stepped(incumbent.chain, backup, goal, _SLOW)).span <= max(
        _ROUGH * backup.span, goal(backup)
    ):
        before, backup = backup.span, incumbent.challenge(step)
        yield backup
        if backup.span >= _SLOW * before:
            break
        incumbent.adopt(backup.policy)
    return backup


def _stepped(chain: Bellman, backup: Backup, goal: Goal, slow: float) -> Backup:
    """Plain steps along a policy's chain, until they have done enough or are slow."""
    step = backup
    for count in range(_PLAIN_STEPS):
        before, step = step.span, chain.backup(step.image)
        if step.span <= max(_ROUGH * backup.span, goal(backup)) or (count and step.span / slow > before):
            break
    return step


def _while_states_settle(
    bellman: Bellman, backup: Backup, goal: Goal, trial: Trial, rate: float
) -> Generator[Backup, None, Backup]:
    """Sweeps alone: where paths end at a goal, states come to rest in turn, and Krylov steps add nothing."""
    sweeper, vector, policy, _ = trial
    counts: list[int] = []
    moves: list[float] = []
    while True:
        still = goal(backup)
        for _ in range(_ROUNDS):
            following = sweeper.following(policy)
            for count in range(_SWEEPS):
                settled, largest = following.sweep(vector, rate, still=still)
                if (count and not settled) or largest <= still:
                    break
            if not settled or (largest <= still and not counts):
                return backup
            slack = bellman.rounding * float(np.ptp(vector))
            counts.append(settled)
            moves.append(sweeper.sweep(vector, rate, policy, slack).largest)
            if moves[-1] <= 4 * still:
                break
        backup = bellman.backup(vector[-len(policy) :], policy)
        yield backup
        # The front between moving and resting states must move, or the moves shrink.
        recent, earlier = counts[-2 * _ROUNDS :], moves[: -2 * _ROUNDS] or moves[:1]
        front_moved = max(recent) - min(recent) > 0.05 * min(settled, len(vector) - settled) + 1
        if not front_moved and moves[-1] >= min(earlier) / 4:
            return backup


def _while_rough_evaluation_serves(
    bellman: Bellman, backup: Backup, goal: Goal, trial: Trial, rate: float
) -> Generator[Backup, None, Backup]:
    """Policy iteration with rough evaluations, and with sweeps that improve many states in a row."""
    sweeper, vector, policy, _ = trial
    evaluator = Evaluator(sweeper)
    share, least, idle, at_rest = _ROUGH, np.inf, 0, False
    while idle < _PATIENCE:
        if not at_rest:
            rate = evaluator.settle(vector, rate, policy, share, goal(backup))
        backup = bellman.backup(vector[-len(policy) :], policy)
        yield backup
        least, idle, share = (backup.span, 0, share) if backup.span < least else (least, idle + 1, share / 3)
        vector[:], policy[:] = backup.vector, backup.policy
        rate += (1 - bellman.discount) * backup.level
        for _ in range(_SWEEPS):  # more than one only while the changes stay local
            settled, largest = sweeper.sweep(vector, rate, policy, backup.slack, still=goal(backup))
            if (at_rest := largest <= goal(backup)) or settled < 0.99 * len(vector):
                break
    return backup


class Method(NamedTuple):
    name: str
    run: Callable[[Bellman, Backup, Goal], Iterator[Backup]]
    """The backups that follow a first one."""
    solves_systems: bool
    """If so, its work hardly grows as the discount nears 1."""


METHODS = {
    run.__name__: Method(run.__name__, run, run in (auto, policy_iteration, linear_programming))
    for run in (
        auto,
        policy_iteration,
        value_iteration,
        gauss_seidel,
        modified_policy_iteration,
        linear_programming,
    )
}


def find_method(given: str) -> Method:
    name = str(given).lower().replace("-", "_").replace(" ", "_")
    if name not in METHODS:
        raise InputError(f"There is no method {given!r}; {suggest(name, METHODS)}")
    return METHODS[name]
