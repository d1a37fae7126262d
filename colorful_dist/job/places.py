"""The clients and the facilities: their rows, ids and coordinates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Ints
from colorful_dist.errors import JobError
from colorful_dist.job.ids import MOST_ID_COLUMNS, id_column, id_source
from colorful_dist.job.positions import anchor_of, read_positions
from colorful_dist.job.remarks import Remarks
from colorful_dist.job.schema import ONE_COLUMN, arrays_in
from colorful_dist.model.problem import Places
from colorful_dist.tables import arrow
from colorful_dist.tables.in_memory import cell_text, length_of
from colorful_dist.tables.quoting import listing, suggestion, tidy
from colorful_dist.tables.reader import Reader, bare_table
from colorful_dist.tables.table import Column, Table, is_names
from colorful_dist.tables.text_columns import read_ids, read_texts, spelling

_MOST_VALUES_COMPARED = 10_000  # a column with more holds ids or measures, not categories
_NUMBER = r"^-?\d+(\.\d*|,\d\d?)?([eE][+-]\d\d?)?$"  # without a sign, 1E5 is likelier a code


@dataclass(frozen=True, eq=False)
class Side:
    """The clients or the facilities, with the rows that they came from."""

    table: Table
    id_source: Any  # a column name, `Joined` columns, an array or None
    places: Places
    is_turned: bool = False  # whether the job names the longitude first
    node: Column | None = None  # where each place is in a network, if not at its id

    def unfiltered_ids(self) -> pa.Array:
        """The ids of all rows, those that `where` leaves out included."""
        if len(self.table) == self.table.n_unfiltered:
            return self.places.ids
        table = self.table.unfiltered()
        if self.id_source is None:
            return _row_numbers(table)
        return read_texts(id_column(table, self.id_source, table.section))

    def unfiltered(self) -> "Side":
        return Side(self.table.unfiltered(), self.id_source, Places(self.unfiltered_ids()))

    def is_among(self, ids: pa.Array) -> bool:
        return bool((arrow.positions_in(self.places.ids, ids) >= 0).all())

    def lines_among(self, size: int) -> Ints | None:
        """Each place's line, of so many that are in the table's order; None if that cannot be."""
        if size not in (self.table.n_unfiltered, len(self.table)):
            return None
        return self.table.rows if size > len(self.table) else np.arange(size)

    def id_column(self) -> Column:
        """For pointing at an id in a message."""
        if self.id_source is None:
            return Column(self.table, lambda _: self.places.ids, self.table.label, "its number")
        return id_column(self.table, self.id_source, self.table.section)


def column_names(section: Mapping[str, Any]) -> list[str]:
    """The columns that [clients] or [facilities] refers to."""
    names = list(section.get("where", ()))
    if isinstance(section.get("already_open"), Mapping):
        names += section["already_open"]
    if is_names(section.get("id")) and len(section["id"]) <= MOST_ID_COLUMNS:
        names += section["id"]
    names += [section[k] for k in ONE_COLUMN if isinstance(section.get(k), str)]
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


def read_side(
    table: Table,
    section: Mapping[str, Any],
    name: str,
    metric: str | None,
    remarks: Remarks,
    like: Table | None = None,
) -> Side:
    """`like` is the clients' table, when these are the facilities."""
    table = selected_rows(table, section.get("where", {}), f"{name}.where")
    coordinates, anchor, is_turned = None, None, False
    axes: tuple[str, ...] = ()
    if "coordinates" in section:
        located = read_positions(table, section, name, metric, remarks, like)
        table, coordinates, axes, is_turned = located
        anchor = anchor_of(table, section["coordinates"], metric, like)
    source = id_source(table, section)
    ids = _row_numbers(table) if source is None else read_ids(id_column(table, source, name))
    names = read_names(table, section) if name == "facilities" else None
    node = table.column(section["node"], f"{name}.node") if "node" in section else None
    return Side(table, source, Places(ids, names, coordinates, axes, anchor), is_turned, node)


def selected_rows(table: Table, selection: Mapping[str, Any], key: str) -> Table:
    for column, wanted in selection.items():
        wanted = wanted if isinstance(wanted, list) else [wanted]
        table = table.select(_selected(table.column(column, key), wanted, key))
    return table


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


def _selected(column: Column, wanted: list[Any], key: str) -> Bools:
    """Text matches letter for letter; a number or a truth value matches however it is written."""
    codes, distinct = arrow.encode(read_texts(column))
    texts = [tidy(cell_text(value)) for value in wanted]
    keep = arrow.positions_in(distinct, arrow.from_texts(texts)) >= 0
    for value in wanted:
        if isinstance(value, bool):
            keep |= arrow.matches(distinct, f"(?i)^{value}$")
    numbers = [value for value in wanted if type(value) in (int, float)]
    if pa.types.is_floating(column.cells(False).type):  # whose long codes read as 3.6061e+10
        numbers += [int(text) for text in texts if re.fullmatch(r"[1-9][0-9]{0,15}", text)]
    if numbers := [number for number in numbers if abs(number) < 2**53]:
        numeric = np.flatnonzero(arrow.matches(distinct, _NUMBER))
        plain = pc.replace_substring(arrow.take(distinct, numeric), ",", ".")
        keep[numeric] |= np.isin(arrow.to_floats(plain), numbers)
    values = distinct[:_MOST_VALUES_COMPARED].to_pylist()
    if not keep.any():
        raise JobError(
            f"{column.name}: {key} leaves no rows, as none of the "
            f"{len(codes):,} {'remaining ' * (len(codes) < column.table.n_unfiltered)}"
            f"rows has {listing(wanted)}.{suggestion(texts[0], values)} "
            f"The values there include {listing(values[:12])}."
        )
    if len(values) == len(distinct):
        spellings = set(map(spelling, texts))
        slips = ~keep & np.array([spelling(value) in spellings for value in values])
        column.refuse(
            slips[codes],
            f"{{}} is nearly what {key} asks for ({listing(wanted)}). "
            "Correct the cell, or list this spelling too.",
        )
    return keep[codes]
