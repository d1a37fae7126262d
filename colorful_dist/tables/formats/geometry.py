"""A point geometry appears as columns of coordinates."""

from collections.abc import Callable
from typing import Any

from colorful_dist.tables.quoting import fold

_AXES = {"lon": 0, "lat": 1, "longitude": 0, "latitude": 1, "x": 0, "y": 1}
ONLY_POINTS = "the geometry is not a point. Export points, such as the shapes' centroids."


def with_axes(
    names: list[str],
    cells: Callable[[int, bool], Any],
    axis_cells: Callable[[int, bool], Any] | None,
) -> tuple[list[str], Callable[[int, bool], Any]]:
    """Add the geometry's coordinates under each usual name that no column has taken."""
    if axis_cells is None:
        return names, cells
    header = names + [axis for axis in _AXES if axis not in map(fold, names)]

    def all_cells(index: int, numeric: bool) -> Any:
        if index < len(names):
            return cells(index, numeric)
        return axis_cells(_AXES[header[index]], numeric)

    return header, all_cells
