"""The bundled examples: NAME.toml, and the files NAME.*.csv that it points to as "example:FILE"."""

import tomllib
from pathlib import Path

FOLDER = Path(__file__).parent
PREFIX = "example:"


def paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem)}


def titles() -> dict[str, str]:
    return {name: tomllib.loads(path.read_text(encoding="utf-8"))["title"] for name, path in paths().items()}


def standalone_files(name: str) -> dict[str, bytes]:
    """An example and its data, pointing to each other, as they are to be saved in one folder."""
    return {
        path.name: path.read_bytes().replace(f'"{PREFIX}'.encode(), b'"')
        for path in sorted(FOLDER.glob(f"{name}.*"))
    }


def located(name: str) -> Path:
    return FOLDER / name.removeprefix(PREFIX) if name.startswith(PREFIX) else Path(name)
