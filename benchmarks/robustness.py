"""Every command on every example, with each parameter moved far from its default.

Alone, it prints each case:  python benchmarks/robustness.py [--every N] [COMMAND ...] [EXAMPLE ...]
"""

import argparse
import multiprocessing
import signal
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))

from perturbed import COMMANDS, FAULT, OUTCOMES, SMALL, Case, Outcome, changes, fits, outcome

EVERY = 20  # `solve` gets every change, and each other command one in so many
HANG, STALL = 30, 300  # seconds for one case: of the processor, and of the clock


def cases(every: int = EVERY) -> list[Case]:
    moved = [(example, *change) for example in SMALL for change in changes(example)]
    solve, *others = COMMANDS
    return [
        *(Case(solve, *change) for change in moved),
        *fits(),
        *(
            Case(command, *change)
            for at, command in enumerate(others)
            for change in moved[at % every :: every]
        ),
    ]


def outcomes(listed: Iterable[Case]) -> Iterator[tuple[Case, Outcome, float]]:
    """Each with its processor time. One forked worker runs them all, and is replaced if it hangs."""
    context, worker = multiprocessing.get_context("fork"), None
    for case in listed:
        if worker is None:
            ours, theirs = context.Pipe()
            worker = context.Process(target=_serve, args=(theirs,), daemon=True)
            worker.start()
            theirs.close()
        ours.send(case)
        try:
            yield case, *ours.recv()
        except EOFError:
            worker.join()
            is_late = -worker.exitcode in (signal.SIGPROF, signal.SIGALRM)
            yield case, Outcome(FAULT, "a hang" if is_late else f"a crash, {worker.exitcode}"), HANG
            worker = None


def _serve(connection: Connection) -> None:
    while True:
        case, started = connection.recv(), time.process_time()
        signal.setitimer(signal.ITIMER_PROF, HANG)  # either signal kills, even in compiled code
        signal.alarm(STALL)
        connection.send((outcome(case), time.process_time() - started))


def table(results: Iterable[tuple[Case, Outcome, float]]) -> Iterator[list[str]]:
    counts, faults = defaultdict(Counter), []
    for case, found, seconds in results:
        counts[case.command].update(
            {"cases": 1, found.kind: 1, "checked": found.is_checked, "seconds": seconds}
        )
        faults += [f"`{case}`: {found.detail}"] * (found.kind == FAULT)
    columns = ["cases", *OUTCOMES, "checked", "seconds"]
    yield ["command", *columns]
    for command, own in counts.items():
        yield [command, *(f"{own[column]:,.0f}" for column in columns)]
    for fault in faults:
        yield [fault, *[""] * len(columns)]


def robustness() -> Iterator[list[str]]:
    return table(outcomes(cases()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="commands and examples; all by default")
    parser.add_argument("--every", type=int, default=EVERY, help="1 gives each command every change")
    asked = parser.parse_args()
    commands = set(asked.only) & {*COMMANDS, "fit"}
    examples = set(asked.only) - commands
    if unknown := examples - set(SMALL):
        parser.error(f"there is no command or example {unknown.pop()!r}")
    results = []
    for result in outcomes(
        case
        for case in cases(asked.every)
        if case.command in (commands or [case.command]) and case.example in (examples or [case.example])
    ):
        results.append(result)
        case, found, seconds = result
        print(found.kind, f"{seconds:.1f}", case, found.detail, sep="\t", flush=True)
    for cells in table(results):
        print(f"| {' | '.join(cells)} |")
