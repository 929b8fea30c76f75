"""The files that `--out` writes."""

import tempfile
from pathlib import Path

from ..mdp import InputError
from ..mdp.errors import suggest
from ..mdp.model import Progress
from ..tables import Report
from ..tables.exporters import EXPORTERS

# The policy comes first: should anything fail later, the solve is not lost.
_FILE_NAMES = {"npz": "policy.npz"} | {kind: f"tables.{kind}" for kind in EXPORTERS} | {"html": "report.html"}


def plan_outputs(folder: Path | None, formats: list[str]) -> dict[str, Path]:
    """The file for each format, once it is sure that the folder takes them."""
    kinds = [kind.strip(" .").lower() for listed in formats for kind in listed.split(",")]
    if unknown := [kind for kind in kinds if kind not in _FILE_NAMES]:
        raise InputError(f"--format: there is no format {unknown[0]!r}; {suggest(unknown[0], _FILE_NAMES)}")
    if folder is None:
        if kinds:
            raise InputError("--format: needs --out DIR, the folder to write to.")
        return {}
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"--out {folder}: cannot be written: {error.strerror}.") from None
    return {kind: folder / name for kind, name in _FILE_NAMES.items() if kind in kinds or not kinds}


def write_outputs(report: Report, outputs: dict[str, Path], progress: Progress) -> None:
    for done, (kind, path) in enumerate(outputs.items()):
        progress("Writing files", done / len(outputs))
        (report.policy if kind == "npz" else report).save(path)
