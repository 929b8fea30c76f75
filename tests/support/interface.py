"""The public interface, as lines of text. Run this to add what is new to the stored list."""

import inspect
from importlib import import_module
from pathlib import Path

import pydantic
import typer

from wearplan.studies.cli import app

STORED = Path(__file__).parents[1] / "stored" / "interface.txt"


def stored():
    return {name: set(words) for name, *words in map(str.split, STORED.read_text().splitlines())}


def current():
    """For each name its arguments, a positional one with its place; for each command its flags."""
    found = {}
    for layer in ("mdp", "solvers", "models", "tables", "studies"):
        module = import_module(f"wearplan.{layer}")
        for name in module.__all__:
            found[f"{layer}.{name}"] = _arguments(own := getattr(module, name))
            if inspect.isclass(own) and layer != "models":
                members = set(dir(own)) - {*dir(pydantic.BaseModel), *dir(Exception), *dir(tuple)}
                found |= {
                    f"{layer}.{name}.{member}": _arguments(getattr(own, member, None))
                    for member in members
                    if not member.startswith("_")
                }
    for name, command in typer.main.get_command(app).commands.items():
        words = (word for option in command.params for word in (*option.opts, *option.secondary_opts))
        found[name] = {word for word in words if word.startswith("-")}
    return found


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return set()
    return {
        word
        for place, own in enumerate(parameters)
        if own.kind in (own.POSITIONAL_OR_KEYWORD, own.KEYWORD_ONLY)
        and own.name[0] != "_"
        and own.name != "self"
        for word in [own.name, *[f"{place}:{own.name}"] * (own.kind is own.POSITIONAL_OR_KEYWORD)]
    }


if __name__ == "__main__":
    old, new = stored(), current()
    lines = ([name, *sorted(old.get(name, set()) | new.get(name, set()))] for name in sorted(old | new))
    STORED.write_text("".join(" ".join(line) + "\n" for line in lines))
