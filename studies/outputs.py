"""The files that `--out` writes."""

import tempfile
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from ..mdp import InputError
from ..mdp.errors import suggest
from ..mdp.model import Progress
from ..tables.exporters import DOCUMENT_EXPORTERS, EXPORTERS, WORK_LIST_EXPORTERS

Files = Mapping[str, str | None]
"""Each file's name, and the attribute of the report that saves it, unless the report does so itself."""

# The policy comes first: should anything fail later, the solve is not lost.
SOLUTION: Files = (
    {"policy.npz": "solution.policy"}
    | {"report.html" if kind == "html" else f"tables.{kind}": None for kind in EXPORTERS}
    | {"forecast.csv": "forecast", "uncertainty.csv": "doubt"}
)
COMPARISON: Files = {f"comparison.{kind}": None for kind in DOCUMENT_EXPORTERS} | {
    "differences.csv": "differences"
}
SWEEP: Files = {f"sweep.{kind}": None for kind in DOCUMENT_EXPORTERS}
FIT: Files = {f"fit.{kind}": None for kind in DOCUMENT_EXPORTERS} | {"remarks.csv": "remarks"}
WORK_LIST: Files = {f"work-list.{kind}": None for kind in WORK_LIST_EXPORTERS}


class Outputs(NamedTuple):
    folder: Path
    files: Files

    def write(self, report: Any, progress: Progress) -> list[str]:
        """Those of the files for which the report has the part."""
        sources = {name: attrgetter(part)(report) if part else report for name, part in self.files.items()}
        names = [name for name, source in sources.items() if source is not None]
        for done, name in enumerate(names):
            progress("Writing files", done / len(names))
            sources[name].save(self.folder / name)
        return names


def plan_outputs(files: Files, folder: Path | None, formats: list[str]) -> Outputs | None:
    """The files of those formats, once it is sure that the folder takes them."""
    known = {name: name.rpartition(".")[2] for name in files}
    kinds = [kind.strip(" .").lower() for listed in formats for kind in listed.split(",")]
    if unknown := [kind for kind in kinds if kind not in known.values()]:
        raise InputError(
            f"--format: there is no format {unknown[0]!r}; {suggest(unknown[0], known.values())}"
        )
    if folder is None:
        if kinds:
            raise InputError("--format: needs --out DIR, the folder to write to.")
        return None
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"--out {folder}: cannot be written: {error.strerror}.") from None
    return Outputs(folder, {name: part for name, part in files.items() if known[name] in kinds or not kinds})
