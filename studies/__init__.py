"""Study files: reading them, running them, and the command line."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .study import Study, load

__all__ = ["Study", "load"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `wearplan --help` does not wait for the numerical libraries.
    if name in __all__:
        from . import study

        return getattr(study, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
