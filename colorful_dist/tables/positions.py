"""A table's geometry as columns of coordinates."""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.geometry import AXES, Geometry, Positions, System
from colorful_dist.tables.quoting import fold
from colorful_dist.tables.table import Column, Sheet, Table, is_names


def with_positions(sheet: Sheet, geometry: Geometry) -> Sheet:
    """Add the coordinates under each usual name that no column has taken.

    x and y are as stored, and latitude and longitude are degrees.
    """
    positions = Positions(geometry, sheet.where, len(sheet.header))
    header = [*sheet.header, *(axis for axis in AXES if axis not in map(fold, sheet.header))]

    def cells(index: int, numeric: bool) -> pa.Array:
        if index < positions.first_column:
            return sheet.cells(index, numeric)
        points = positions.stored if header[index] in ("x", "y") else positions.degrees
        return arrow.from_floats(points[:, AXES[header[index]]])

    return replace(sheet, header=header, cells=cells, positions=positions)


def system_of(table: Table, names: Any) -> System | None:
    """The coordinate system of the geometry, if `names` stand for it and it is known."""
    positions = table.sheet.positions
    return positions.system if positions and _axes(table, names) else None


def geometry_columns(
    table: Table, names: Any, metric: str | None, like: Table | None = None
) -> tuple[list[Column], tuple[str, ...]] | None:
    """The coordinates that `metric` needs and their names, if `names` stand for the geometry.

    Haversine gets latitude and longitude in this order. A plane gets the stored coordinates, in
    the system of the table `like` where both are known.
    """
    positions, axes = table.sheet.positions, _axes(table, names)
    if positions is None or not axes:
        return None
    if metric is None:
        return table.columns(names, f"{table.section}.coordinates"), tuple(names)
    if metric == "haversine":
        points = positions.degrees
        # Without a system, x and y could be either way round.
        if axes == [0, 1] and (positions.system is not None or fold(names[0]) != "x"):
            names, axes = names[::-1], [1, 0]
    else:
        points = _on_plane(positions, like.sheet.positions if like else None)

    def column(name: str, axis: int) -> Column:
        values = points[table.sheet.filled[table.rows], axis]
        found = table.column(name, f"{table.section}.coordinates")
        return Column(table, lambda _numeric: arrow.from_floats(values), found.label, found.place)

    return list(map(column, names, axes)), tuple(names)


def _on_plane(positions: Positions, other: Positions | None) -> Floats:
    if other is None or positions.system is None or other.system is None:
        return positions.stored
    return positions.system.convert(positions.stored, other.system)


def _axes(table: Table, names: Any) -> list[int]:
    """0 for x and 1 for y, if the names are the geometry's two coordinates; else nothing."""
    positions = table.sheet.positions
    if positions is None or not is_names(names):
        return []
    found = [index for name in names for index in table.find(name)]
    if len(found) != 2 or len(names) != 2 or min(found) < positions.first_column:
        return []
    axes = [AXES[table.sheet.header[index]] for index in found]
    if axes[0] == axes[1]:
        raise JobError(
            f"{table.section}.coordinates names one axis of {table.label} twice. "
            'Write ["lat", "lon"] or ["x", "y"].'
        )
    return axes
