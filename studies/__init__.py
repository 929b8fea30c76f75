"""Study files: reading them, running them, and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .pomdp_file.reader import read_pomdp
    from .pomdp_file.writer import write_pomdp
    from .records.decide import decide
    from .records.fit import fit
    from .study import Study, load
    from .typed_table import read_table

__all__ = ["Study", "decide", "fit", "load", "read_pomdp", "read_table", "write_pomdp"]

_HOMES = {
    "decide": ".records.decide",
    "fit": ".records.fit",
    "read_pomdp": ".pomdp_file.reader",
    "read_table": ".typed_table",
    "write_pomdp": ".pomdp_file.writer",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `wearplan --help` does not wait for the numerical libraries.
    if name in __all__:
        return getattr(import_module(_HOMES.get(name, ".study"), __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
