"""The coordinates of a table's rows: which axis is which, and which rows have no position."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.arrays import Bools, Floats, corners
from colorful_dist.errors import JobError
from colorful_dist.job.remarks import Remarks, counted
from colorful_dist.model.problem import Anchor
from colorful_dist.tables.axes import geographic_axis, plane_axis
from colorful_dist.tables.geometry import AXES, WGS84
from colorful_dist.tables.in_memory import named_columns
from colorful_dist.tables.number_columns import read_with_gaps
from colorful_dist.tables.positions import geometry_columns, system_of
from colorful_dist.tables.quoting import fold, listing
from colorful_dist.tables.table import Column, Table, is_names

NOUNS = {"clients": "client", "facilities": "facility"}
UNKNOWN_DEGREES = (-99999, -9999, -999, 999, 9999, 99999)
OPEN_SEA = 3  # degrees around 0, 0 in which there is no land
POLAR = 66  # degrees of latitude beyond which few jobs lie


class Located(NamedTuple):
    table: Table  # the rows that stay
    points: Floats  # on the globe, latitude is first
    axes: tuple[str, ...]
    is_turned: bool  # from the order in which the job names them


def inherited_by_table(clients: Mapping[str, Any], facilities: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of facilities that have their own rows, with the defaults that the clients give."""
    keys, theirs = dict(facilities), clients["coordinates"]
    if is_names(theirs):
        keys.setdefault("coordinates", theirs)
        alike = is_names(keys["coordinates"]) and keys["coordinates"] == theirs
        alike = alike and not any(map(geographic_axis, theirs))
    else:
        alike = not is_names(keys.get("coordinates"))
    if alike and "longitude_first" in clients:
        keys.setdefault("longitude_first", clients["longitude_first"])
    return keys


def read_positions(
    table: Table,
    section: Mapping[str, Any],
    name: str,
    metric: str | None,
    remarks: Remarks,
    like: Table | None,
) -> Located:
    source, key, on_globe = section["coordinates"], f"{name}.coordinates", metric == "haversine"
    of_geometry = geometry_columns(table, source, metric, like)
    columns, names = of_geometry or (table.columns(source, key), _names(source))
    if of_geometry is None and "crs" in section:
        raise JobError(
            f"{name}.crs describes a geometry, but {key} names ordinary columns of {table.label}, "
            "which are never converted. Remove it, or export the table as a layer."
        )
    axes = names or (("lat", "lon") if on_globe else tuple(f"x{i}" for i in range(len(columns))))
    if on_globe and len(columns) != 2:
        raise JobError(
            f"{key} has {len(columns)} columns, but haversine takes latitude and longitude."
        )
    points = np.empty((len(table), len(columns)))
    for index, (column, axis) in enumerate(zip(columns, axes, strict=True)):
        degrees = on_globe or geographic_axis(axis) is not None
        points[:, index] = read_with_gaps(column, degrees=degrees)
    keep = _located(points, columns, section, name, on_globe, remarks)
    if metric is not None and "zero_position" not in section:
        remarks.cautions += _origin_cautions(points, keep, table, name, on_globe)
    is_turned = names != _names(source)  # a geometry knows its own order
    if on_globe:
        points[~keep] = 0
        swap = False if is_turned else section.get("longitude_first")
        if swap is None:
            swap = _is_longitude_first(points if keep.all() else points[keep], names, name, remarks)
        if swap:
            points, columns, is_turned = points[:, ::-1], columns[::-1], True
            axes = axes if geographic_axis(axes[0]) == "latitude" else axes[::-1]
        _check_degrees(points, columns, name)
    kept = points if keep.all() else points[keep]
    return Located(table.select(keep), np.ascontiguousarray(kept), axes, is_turned)


def anchor_of(table: Table, axes: Any, metric: str | None, like: Table | None) -> Anchor | None:
    """Of the points that `read_positions` gives, if the job or the file says where they are."""
    if metric == "haversine":
        return Anchor(WGS84.definition, east=1)
    if (system := system_of(table, axes)) is None:
        return None
    names = list(map(fold, axes))
    if metric is None and {*names} != {"x", "y"}:
        if {*names} & {"x", "y"}:
            return None
        system = WGS84
    elif metric is not None and like is not None and like.sheet.positions:
        system = like.sheet.positions.system or system
    return Anchor(system.definition, east=AXES[names[0]])


def _names(source: Any) -> tuple[str, ...]:
    return tuple(source if is_names(source) else (axis for axis, _ in named_columns(source) or ()))


def _located(
    points: Floats,
    columns: list[Column],
    section: Mapping[str, Any],
    name: str,
    on_globe: bool,
    remarks: Remarks,
) -> Bools:
    blank = np.isnan(points)
    if section.get("blank_position") != "skip":
        for column, is_blank in zip(columns, blank.T, strict=True):
            column.refuse(
                is_blank,
                "the position is blank or missing. Write a number or, to leave out such rows, set "
                f'blank_position = "skip" under [{name}].',
            )
    elif on_globe:
        blank |= np.isin(points, UNKNOWN_DEGREES)
    skipped = {"with no position": np.logical_or.reduce(list(blank.T))}
    if section.get("zero_position") == "skip":
        skipped["at 0, 0"] = ~points.any(axis=1)
    for reason, rows in skipped.items():
        if rows.any():
            remarks.notes.append(f"Left out: {counted(int(rows.sum()), NOUNS[name])} {reason}.")
    keep = ~np.any(list(skipped.values()), axis=0)
    if not keep.any():
        raise JobError(f"{columns[0].label}: no row has a position. Check {name}.coordinates.")
    return np.asarray(keep)


def _origin_cautions(
    points: Floats, keep: Bools, table: Table, name: str, on_globe: bool
) -> list[str]:
    """Rows at 0, 0, when all others are far from there."""
    at_origin = np.logical_and.reduce([axis == 0 for axis in points.T])
    if points.shape[1] != 2 or not at_origin.any() or len(others := points[keep & ~at_origin]) < 2:
        return []
    nearest = np.hypot(*others.T).min()
    is_made_up = np.array_equal(others * 2, np.rint(others * 2))
    if on_globe:
        is_odd = nearest > OPEN_SEA and not is_made_up
    else:
        size = np.hypot(*np.ptp(others, axis=0))
        is_odd = len(others) >= 5 and nearest > max(
            OPEN_SEA, size / 2 if nearest > 1e4 else 2 * size
        )
    if not is_odd:
        return []
    return [
        f"The position 0, 0 is far from all others, and is what geocoders write for an unknown "
        f"one. It is that of {counted(int(at_origin.sum()), NOUNS[name])}, from "
        f"{table.row_name(int(at_origin.argmax()))}. To leave out such rows, set "
        f'{name}.zero_position = "skip"; if it is true, {name}.zero_position = "keep".'
    ]


def _is_longitude_first(
    points: Floats, names: tuple[str, ...], name: str, remarks: Remarks
) -> bool:
    """Only if the table settles it. A doubt leaves latitude first, with a caution."""
    named = list(map(geographic_axis, names))
    if any(named):
        return named[0] != "latitude" and named[1] != "longitude"
    is_x_first = list(map(plane_axis, names)) == ["x", "y"]
    first, second = np.abs(corners(points)).max(axis=0)
    if first > 90 or second > 90:
        return bool(is_x_first and second <= 90)
    if is_x_first:
        cause = f"{listing(names[:1])} counts as the latitude, though x is usually the longitude"
    elif abs(middle := np.median(points[:, 0])) > POLAR and not any(map(plane_axis, names)):
        cause = f"that puts the {name} near a pole, around {middle:.0f}°"
    else:
        return False
    remarks.cautions.append(
        f"{name}.coordinates takes latitude first, and {cause}. If they are swapped, set "
        f"{name}.longitude_first = true; if not, {name}.longitude_first = false."
    )
    return False


def _check_degrees(points: Floats, columns: list[Column], name: str) -> None:
    latitude, longitude = points.T
    bad_latitude = np.abs(latitude) > 90
    bad_longitude = (longitude < -180) | (longitude > 360)
    if not (bad_latitude.any() or bad_longitude.any()):
        return
    remedy = "Correct the cell; is its decimal mark missing?"
    if np.isin(points, UNKNOWN_DEGREES).any():
        remedy = f'To leave out rows with no position, set blank_position = "skip" under [{name}].'
    elif np.mean(np.abs(points).max(axis=1) > 360) > 0.5:
        remedy = (
            "These look like projected coordinates (metres or feet), not degrees: "
            'use metric = "euclidean", or convert them.'
        )
    elif np.abs(longitude).max() <= 90 and np.abs(latitude).max() <= 360:
        remedy = (
            f"Are the columns swapped? {name}.coordinates takes latitude first, unless "
            f"{name}.longitude_first is true."
        )
    columns[0].refuse(bad_latitude, f"the latitude {{}} is not between -90 and 90. {remedy}")
    columns[1].refuse(bad_longitude, f"the longitude {{}} is not between -180 and 360. {remedy}")
