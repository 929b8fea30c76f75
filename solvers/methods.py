"""The methods. Each is a stream of backups; `Stopping` decides when one is good enough."""

from collections.abc import Callable, Iterator

import numpy as np

from ..mdp import InputError
from ..mdp.errors import suggest
from .bellman import Backup, Bellman
from .evaluation import settle
from .stopping import Stopping

Method = Callable[[Bellman, Stopping], Iterator[Backup]]

_PARTIAL_SWEEPS = 20
_INEXACT = 0.03  # the share of its span that `auto` leaves in a policy's values
_INEXACT_PATIENCE = 10  # iterations without a better bound, after which `auto` evaluates exactly


def value_iteration(bellman: Bellman, stopping: Stopping) -> Iterator[Backup]:
    backup = bellman.backup()
    while True:
        yield backup
        backup = bellman.backup(backup.image, backup.policy)


def gauss_seidel(bellman: Bellman, stopping: Stopping) -> Iterator[Backup]:
    """Sweeps run from the last state to the first, against the direction of wear."""
    backup = bellman.backup()
    while True:
        yield backup
        values = backup.values
        bellman.sweep(values, backward=True)
        backup = bellman.backup(values, backup.policy)


def modified_policy_iteration(bellman: Bellman, stopping: Stopping) -> Iterator[Backup]:
    backup = bellman.backup()
    while True:
        yield backup
        chain, step = bellman.following(backup.policy), backup
        for _ in range(_PARTIAL_SWEEPS):
            step = chain.backup(step.image)
            if step.span < _INEXACT * backup.span:
                break
        backup = bellman.backup(step.image, backup.policy)


def policy_iteration(bellman: Bellman, stopping: Stopping, start: Backup | None = None) -> Iterator[Backup]:
    """Each policy is evaluated to the tolerance of the whole solve."""
    backup = start or bellman.backup()
    while True:
        yield backup
        settled, _ = settle(bellman.following(backup.policy), backup.image, 0.0, stopping)
        previous, backup = backup, bellman.backup(settled.image, backup.policy)
        stuck = np.array_equal(backup.policy, previous.policy) and backup.span >= previous.span
        if stuck and not stopping.out_of_time:
            yield backup
            return


def auto(bellman: Bellman, stopping: Stopping) -> Iterator[Backup]:
    """Policy iteration that evaluates each policy only roughly, for as long as that makes progress."""
    backup = bellman.backup()
    least, idle = np.inf, 0
    while idle < _INEXACT_PATIENCE:
        yield backup
        settled, slow = settle(bellman.following(backup.policy), backup.image, _INEXACT, stopping)
        values = settled.estimate
        if slow:
            # Where news travels slowly, a sweep carries it further than a backup's single step.
            bellman.sweep(values, backward=True)
        backup = bellman.backup(values, backup.policy)
        least, idle = min(least, backup.span), 0 if backup.span < least else idle + 1
    yield from policy_iteration(bellman, stopping, backup)


METHODS: dict[str, Method] = {
    "auto": auto,
    "policy_iteration": policy_iteration,
    "value_iteration": value_iteration,
    "gauss_seidel": gauss_seidel,
    "modified_policy_iteration": modified_policy_iteration,
}


def method_name(given: str) -> str:
    name = str(given).lower().replace("-", "_").replace(" ", "_")
    if name not in METHODS:
        raise InputError(f"There is no method {given!r}; {suggest(name, METHODS)}")
    return name
