"""The clients and the facilities: their rows, ids and coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Floats
from colorful_dist.errors import JobError
from colorful_dist.job.schema import arrays_in
from colorful_dist.model.problem import Places
from colorful_dist.tables import arrow
from colorful_dist.tables.axes import geographic_axis
from colorful_dist.tables.in_memory import cell_text, length_of, named_columns
from colorful_dist.tables.number_columns import read_numbers
from colorful_dist.tables.quoting import listing, suggestion, tidy
from colorful_dist.tables.reader import Reader, bare_table
from colorful_dist.tables.table import Column, Table, is_names
from colorful_dist.tables.text_columns import read_ids, read_texts, spelling

_MOST_VALUES_COMPARED = 10_000  # a column with more holds ids or measures, not categories


@dataclass(frozen=True, eq=False)
class Side:
    """The clients or the facilities, with the rows that they came from."""

    table: Table
    id_source: Any  # a column name, an array or None
    places: Places

    def unfiltered_ids(self) -> pa.Array:
        """The ids of all rows, those that `where` leaves out included."""
        if len(self.table) == self.table.n_unfiltered:
            return self.places.ids
        table = self.table.unfiltered()
        if self.id_source is None:
            return _row_numbers(table)
        return read_texts(table.column(self.id_source, f"{table.section}.id"))

    def id_column(self) -> Column:
        """For pointing at an id in a message."""
        if self.id_source is None:
            return Column(self.table, lambda _: self.places.ids, self.table.label, "its number")
        return self.table.column(self.id_source, f"{self.table.section}.id")


def column_names(section: Mapping[str, Any]) -> list[str]:
    """The columns that [clients] or [facilities] refers to."""
    names = list(section.get("where", ()))
    names += [section[k] for k in ("id", "name", "weight") if isinstance(section.get(k), str)]
    for key in ("coordinates", "groups", "group_by"):
        names += section[key] if is_names(section.get(key)) else []
    return names


def open_rows(reader: Reader, section: Mapping[str, Any], name: str, wanted: list[str]) -> Table:
    """The section's table or, if it has only arrays, as many rows as they have."""
    for key in ("path", "table"):
        if key in section:
            return reader.open(section[key], f"{name}.{key}", section, wanted)
    key, array = next(iter(arrays_in(section).items()))
    return bare_table(length_of(array, f"{name}.{key}"), f"{name}.{key}", name)


def read_side(table: Table, section: Mapping[str, Any], name: str, *, on_globe: bool) -> Side:
    for column, wanted in section.get("where", {}).items():
        wanted = wanted if isinstance(wanted, list) else [wanted]
        table = table.select(_selected(table.column(column, f"{name}.where"), wanted, name))
    source = section.get("id")
    ids = _row_numbers(table) if source is None else read_ids(table.column(source, f"{name}.id"))
    coordinates = None
    axes: tuple[str, ...] = ()
    if "coordinates" in section:
        coordinates, axes = _coordinates(table, section["coordinates"], name, on_globe)
    names = read_names(table, section) if name == "facilities" else None
    return Side(table, source, Places(ids, names, coordinates, axes))


def read_names(table: Table, section: Mapping[str, Any]) -> pa.Array | None:
    source = section.get("name", "name" if len(table.find("name")) == 1 else None)
    return None if source is None else read_texts(table.column(source, "facilities.name"))


def sites_are_numbered(spec: Mapping[str, Any]) -> bool:
    """Whether the facilities come from a file whose column of ids, if any, is not named."""
    facilities = spec.get("facilities", {})
    section = facilities if "path" in facilities else {**spec.get("clients", {}), **facilities}
    return "path" in section and "id" not in section


def _row_numbers(table: Table) -> pa.Array:
    return arrow.from_ints(table.rows).cast(pa.string())


def _selected(column: Column, wanted: list[Any], name: str) -> Bools:
    """Text matches letter for letter; a number or a truth value matches however it is written."""
    codes, distinct = arrow.encode(read_texts(column))
    texts = [tidy(cell_text(value)) for value in wanted]
    keep = arrow.positions_in(distinct, arrow.from_texts(texts)) >= 0
    for value in wanted:
        if isinstance(value, bool):
            keep |= arrow.matches(distinct, f"(?i)^{value}$")
    if numbers := [v for v in wanted if type(v) in (int, float) and abs(v) < 2**53]:
        numeric = np.flatnonzero(arrow.matches(distinct, r"^-?\d+(\.\d*|,\d\d?)?$"))
        plain = pc.replace_substring(arrow.take(distinct, numeric), ",", ".")
        keep[numeric] |= np.isin(arrow.to_floats(plain), numbers)
    values = distinct[:_MOST_VALUES_COMPARED].to_pylist()
    if not keep.any():
        raise JobError(
            f"{column.name}: {name}.where leaves no rows, as none of the "
            f"{len(codes):,} {'remaining ' * (len(codes) < column.table.n_unfiltered)}"
            f"rows has {listing(wanted)}.{suggestion(texts[0], values)} "
            f"The values there include {listing(values[:12])}."
        )
    if len(values) == len(distinct):
        spellings = set(map(spelling, texts))
        slips = ~keep & np.array([spelling(value) in spellings for value in values])
        column.refuse(
            slips[codes],
            f"{{}} is nearly what {name}.where asks for ({listing(wanted)}). "
            "Correct the cell, or list this spelling too.",
        )
    return keep[codes]


def _coordinates(
    table: Table, source: Any, name: str, on_globe: bool
) -> tuple[Floats, tuple[str, ...]]:
    key = f"{name}.coordinates"
    columns = table.columns(source, key)
    if is_names(source):
        axes = tuple(source)
    elif (named := named_columns(source)) is not None:
        axes = tuple(axis for axis, _ in named)
    else:
        axes = ("lat", "lon") if on_globe else tuple(f"x{i}" for i in range(len(columns)))
    if on_globe and len(columns) != 2:
        raise JobError(
            f"{key} has {len(columns)} columns, but haversine takes latitude and longitude."
        )
    if on_globe and list(map(geographic_axis, axes)) == ["longitude", "latitude"]:
        raise JobError(
            f"{key} looks swapped: haversine takes latitude first. Write [{listing(axes[::-1])}]."
        )
    points = np.empty((len(table), len(columns)))
    for index, (column, axis) in enumerate(zip(columns, axes, strict=True)):
        degrees = on_globe or geographic_axis(axis) is not None
        points[:, index] = read_numbers(column, degrees=degrees)
    if on_globe:
        _check_degrees(points, columns, key)
    return points, axes


def _check_degrees(points: Floats, columns: list[Column], key: str) -> None:
    latitude, longitude = points.T
    bad_latitude = np.abs(latitude) > 90
    bad_longitude = (longitude < -180) | (longitude > 360)
    remedy = "Correct the cell; is its decimal mark missing?"
    if np.mean(np.abs(points).max(axis=1) > 360) > 0.5:
        remedy = (
            "These look like projected coordinates (metres or feet), not degrees: "
            'use metric = "euclidean", or convert them.'
        )
    elif np.abs(longitude).max() <= 90 and np.abs(latitude).max() <= 360:
        remedy = f"Are the columns swapped? {key} takes latitude first, then longitude."
    columns[0].refuse(bad_latitude, f"the latitude {{}} is not between -90 and 90. {remedy}")
    columns[1].refuse(bad_longitude, f"the longitude {{}} is not between -180 and 360. {remedy}")
