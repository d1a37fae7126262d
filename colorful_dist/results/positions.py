"""The coordinates in an output table, and where on Earth they are."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.problem import Places
from colorful_dist.tables.axes import geographic_axis, plane_axis
from colorful_dist.tables.geometry import WGS84

COORDINATE = "coordinate."
CRS_KEY, EAST_KEY = b"crs", b"crs_east"  # in a table's metadata


class Located(NamedTuple):
    xy: Floats  # east and north
    crs: str | None


def with_positions(columns: dict, places: Places, rows: Ints | slice) -> pa.Table:
    """These columns, and the coordinates of these rows."""
    if places.coordinates is None:
        return pa.table(columns)
    points, names, anchor = places.coordinates[rows], places.coordinate_names, places.anchor
    metadata = anchor and {CRS_KEY: anchor.crs, EAST_KEY: str(anchor.east)}
    axes = {COORDINATE + name: points[:, i] for i, name in enumerate(names)}
    return pa.table(columns | axes, metadata=metadata)


def coordinates(table: pa.Table) -> tuple[list[str], Floats]:
    columns = [name for name in table.column_names if name.startswith(COORDINATE)]
    points = np.empty((len(table), len(columns)))
    for position, name in enumerate(columns):
        points[:, position] = table[name].to_numpy()
    return [name.removeprefix(COORDINATE) for name in columns], points


def located(table: pa.Table, on_globe: bool = False, crs: str | None = None) -> Located | None:
    """None unless the table has two coordinates.

    Where it does not record their system, they are degrees if the metric is `on_globe`; else they
    are in `crs`; else in degrees if they are named so.
    """
    names, points = coordinates(table)
    if len(names) != 2:
        return None
    metadata, axes = table.schema.metadata or {}, list(map(geographic_axis, names))
    if CRS_KEY in metadata:
        crs, east = metadata[CRS_KEY].decode(), int(metadata[EAST_KEY])
    elif on_globe:
        crs, east = WGS84.definition, 1
    else:
        first = names[0].lower()
        east = int(axes[0] == "latitude" or plane_axis(first) == "y" or first.startswith("north"))
        is_named = set(axes) == {"latitude", "longitude"}
        if crs is None and is_named and (np.abs(points[:, [east, 1 - east]]) <= (360, 90)).all():
            crs = WGS84.definition
    xy = points[:, [east, 1 - east]]
    if crs == WGS84.definition:
        xy[:, 0] -= 360 * (np.abs(xy[:, 0]) > 180) * np.sign(xy[:, 0])
    return Located(xy, crs)
