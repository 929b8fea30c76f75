"""Expected discounted cost."""

from itertools import chain

from ..engine.bellman import Backup, Bellman
from .answer import Answer, Task


def solve_discounted(bellman: Bellman, task: Task, first: Backup | None = None) -> Answer:
    def goal(backup: Backup) -> float:
        return max(task.stopping.tol * backup.magnitude * (1 - backup.discount) / 2, backup.floor / 4)

    first = first or bellman.backup()
    backups = chain([first], task.method.run(bellman, first, goal))
    del first  # so that its arrays can go when the method has done with them
    backup, status = task.stopping.run(backups)
    values = backup.image + backup.offset
    return Answer(values, backup.policy, task.start_value(values), status)
