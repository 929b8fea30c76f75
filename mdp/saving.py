"""Files are written whole or not at all."""

import os
import secrets
from pathlib import Path

from .errors import InputError


def write_whole(path: str | os.PathLike[str], content: bytes) -> Path:
    """Write beside `path` and then rename, so that a failure leaves any older file as it was."""
    path = Path(path)
    draft = path.parent / f".{secrets.token_hex(8)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
    return path
