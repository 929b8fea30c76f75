"""What a solution of either kind says of its grid."""

from typing import Any, Protocol


class OnGrid(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def grid_error(self) -> float | None: ...
    @property
    def extrapolated(self) -> float | None: ...
    @property
    def grid_order(self) -> float | None: ...
    @property
    def grid_too_coarse(self) -> bool: ...
    @property
    def continuous_range(self) -> tuple[float, float] | None: ...


def continuous_range(solution: OnGrid, low: float, high: float) -> tuple[float, float] | None:
    """Bounds on the grid, moved as the value is extrapolated, and widened by the whole grid error."""
    if solution.grid_too_coarse or solution.grid_error is None or solution.extrapolated is None:
        return None
    shift = solution.extrapolated - solution.value
    return low + shift - solution.grid_error, high + shift + solution.grid_error


def grid_figures(solution: OnGrid) -> dict[str, Any]:
    """Those that apply, ready for JSON."""
    ends = solution.continuous_range
    figures = {
        "grid_error": solution.grid_error,
        "extrapolated": solution.extrapolated,
        "grid_order": solution.grid_order,
        "grid_too_coarse": solution.grid_too_coarse or (None if solution.grid_error is None else False),
        "continuous_range": ends and list(ends),
    }
    return {name: figure for name, figure in figures.items() if figure is not None}
