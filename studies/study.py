"""A study: a model with its parameters, how to solve it, and how to show it."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..mdp import InfeasibleError, InputError, Model, Solution, TooLargeError
from ..mdp.errors import suggest
from ..mdp.model import Progress, problem_of
from ..mdp.parameters import ParameterError, Parameters, Place, dotted, kinds_of
from ..mdp.policy import policy_grid
from ..tables import Report
from . import examples
from .catalogue import find_model
from .study_file import SolverOptions, StudyFile, read_study_file, with_setting


@dataclass(frozen=True)
class Study:
    """Made by `load`."""

    model: Model
    title: str
    _source: str
    _file: StudyFile

    def solve(self, *, progress: Progress | None = None, **options: Any) -> Solution:
        """Solve the model. `options` override those of the file's [solver] table."""
        from ..solvers import solve
        from ..solvers.engine.methods import find_method

        settings = SolverOptions(**self._file.solver.model_dump() | options).model_dump()
        with _blaming(self._source):
            find_method(settings["method"])
            problem = problem_of(self.model, seed=settings.pop("seed"), progress=progress)
        with _blaming(f"{self._source}: tables"):
            self._file.tables.plan(
                policy_grid(problem.states, problem.horizon)
            )  # a mistake there should not cost a solve
        with _blaming(self._source):
            return solve(problem, progress=progress, **settings)

    def report(self, solution: Solution) -> Report:
        """The tables, laid out as the file's [tables] table says."""
        parameters = {name: _for_reading(value) for name, value in self.model.model_dump().items()}
        return Report(solution, title=self.title, parameters=parameters, **self._file.tables.model_dump())


def load(study: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Study:
    """A study file, or an example by its name, with `changes` such as {"grid": 60, "repairs.1.cost": 80}."""
    path, source = _locate(str(study)), str(study)
    file = read_study_file(path)
    with _blaming(f"{source}: model"):
        kind = find_model(file.model, path.parent)
    parameters = _with_paths(kind, file.parameters, path.parent)
    for name, value in (changes or {}).items():
        steps = name.split(".")
        if (field := kind.model_fields.get(steps[0])) and not field.is_required():
            default = field.get_default(call_default_factory=True)
            parameters.setdefault(
                steps[0], default.model_dump() if hasattr(default, "model_dump") else default
            )
        with _blaming(f"{source}: {name}, as set"):
            parameters = with_setting(parameters, steps, value)

    def named(place: Place) -> str:
        was_set = any(place[:1] == (name.split(".")[0],) for name in changes or {})
        return f"{dotted(place)}, as set" if was_set else dotted(("parameters", *place))

    try:
        with _blaming(source, but=ParameterError):
            return Study(kind(**parameters), file.title or path.stem, source, file)
    except ParameterError as error:
        raise InputError(
            "\n".join(f"{source}: {named(place)}: {cause}" for place, cause in error.faults)
        ) from None


def _locate(study: str) -> Path:
    path, bundled = Path(study), examples.paths()
    if study in bundled and not path.is_file():
        return bundled[study]
    if not os.path.exists(study) and not path.suffix and len(path.parts) == 1:
        nearby = [other.name for other in Path().glob("*.toml")]
        raise InputError(f"{study}: there is no such file or example; {suggest(study, [*bundled, *nearby])}")
    return path


def _with_paths(owner: type[Parameters], given: Any, folder: Path) -> Any:
    """Parameters with every value of type `Path` resolved, in nested tables too."""
    if isinstance(given, list):
        return [_with_paths(owner, item, folder) for item in given]
    if not isinstance(given, dict):
        return given
    resolved = dict(given)
    for name, value in given.items():
        for kind in kinds_of(owner, name):
            if kind is Path:
                resolved[name] = _resolved(value, folder)
            elif isinstance(kind, type) and issubclass(kind, Parameters):
                resolved[name] = _with_paths(kind, value, folder)
    return resolved


def _resolved(value: Any, folder: Path) -> Any:
    """Paths in a study are relative to it, and may have been written on Windows."""
    if isinstance(value, str):
        if value.startswith(examples.PREFIX):
            return examples.FOLDER / value.removeprefix(examples.PREFIX)
        return folder / value.replace("\\", "/")
    if isinstance(value, dict):
        return {key: _resolved(item, folder) for key, item in value.items()}
    return [_resolved(item, folder) for item in value] if isinstance(value, list) else value


def _for_reading(value: Any) -> Any:
    """A report travels, so it names files without their folders."""
    if isinstance(value, dict):
        return {key: _for_reading(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_for_reading, value))
    return value.name if isinstance(value, Path) else value


@contextmanager
def _blaming(place: str, but: type[Exception] | tuple[()] = ()) -> Iterator[None]:
    """Name the place in errors of input, which those raised in a user's own Python are too."""
    try:
        yield
    except but:
        raise
    except (TooLargeError, InfeasibleError) as error:
        error.args = (f"{place}: {error}",)
        raise
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
    except Exception as error:
        if (line := _users_line(error)) is None:
            raise
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"{place}: {line}: {type(error).__name__}: {cause}") from error


def _users_line(error: Exception) -> str | None:
    """The deepest line of the traceback that is in a module which defines a user's model."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        module = frame.f_globals.get("__name__", "")
        defines_model = any(
            isinstance(value, type) and issubclass(value, Model) and value.__module__ == module
            for value in vars(sys.modules.get(module, sys)).values()
        )
        if module.startswith("wearplan_user_") or (defines_model and not module.startswith("wearplan.")):
            return f"{frame.f_code.co_filename}, line {line}"
    return None
