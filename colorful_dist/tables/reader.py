"""Opening a table, whatever its format. A file's content tells the format, not its name."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from colorful_dist import limits, storage
from colorful_dist.errors import JobError
from colorful_dist.tables import files, formats
from colorful_dist.tables.folders import parts_of
from colorful_dist.tables.formats.base import OPTIONS, Request, Source
from colorful_dist.tables.formats.geometry_cells import geometry_in_cells
from colorful_dist.tables.formats.routing import is_parsed_response, response_sheet
from colorful_dist.tables.geo_frames import geometry_of, shapes_of
from colorful_dist.tables.geometry import System
from colorful_dist.tables.graphs import is_graph, node_sheet
from colorful_dist.tables.in_memory import as_arrow, as_grid, length_of, named_columns
from colorful_dist.tables.joining import joined
from colorful_dist.tables.positions import with_positions
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.table import ROW_FROM_ZERO, Sheet, Table, no_rows


@dataclass(frozen=True)
class Reader:
    """Opens tables, and keeps them in `cache` for the jobs that share it."""

    cache: dict[Any, Any]

    def open(
        self, source: Any, key: str, options: Mapping[str, Any], wanted: Collection[str]
    ) -> Table:
        """The table at the job's `key`. The `wanted` column names help to find its header."""
        request = Request(key.partition(".")[0], options, wanted)
        if isinstance(source, str):
            sheet = self._file(source, request)
        elif key == "distance.matrix" and is_parsed_response(source):
            sheet = response_sheet(source, key, request)
        elif is_graph(source):
            if key not in ("clients.table", "facilities.table"):
                raise JobError(f"{key} is a graph. Give a table, or the list of its edges.")
            sheet = _located(node_sheet(source, key), request)
        elif (column := shapes_of(source, options)) is not None:
            sheet = replace(_from_memory(source, key), geometry=geometry_of(column, key))
            others = {name: value for name, value in options.items() if name != "geometry"}
            sheet = _located(sheet, replace(request, options=others))
        else:
            sheet = _located(_from_memory(source, key), request, _frame_system(source, key))
        if sheet.grid is not None and key != "distance.matrix":
            raise JobError(f"{sheet.label} is a matrix, not a table. Give it as distance.matrix.")
        if not len(sheet.filled):
            raise no_rows(sheet.label)
        return Table.whole(sheet, request.section, options.get("decimal"))

    def _file(self, location: str, request: Request) -> Sheet:
        key = ("file", location, *map(request.options.get, OPTIONS))
        wanted = set(request.wanted)
        for sheet, found_by in self.cache.setdefault(key, []):
            table = Table.whole(sheet, request.section)
            if found_by == wanted or (wanted and all(map(table.find, wanted))):
                return sheet
        sheet = _located(_from_files(location, request), request)
        self.cache[key].append((sheet, wanted))
        return sheet


def bare_table(n_rows: int, label: str, section: str) -> Table:
    """A table of numbered rows with no columns, for a job that is given as arrays."""
    limits.ROWS.check(n_rows, label)
    if not n_rows:
        raise JobError(f"{label} is empty. Give at least one row.")
    return Table.whole(_sheet_of([], n_rows, label), section)


def _from_files(location: str, request: Request) -> Sheet:
    label = storage.without_secrets(location)
    parts = parts_of(location)
    if parts is None:
        return formats.read_sheet(_source(location), request)
    limits.FILE_BYTES.check(sum(part.size for part in parts), label)
    sheets = [formats.read_sheet(_source(part.location), request) for part in parts]
    return joined(label, parts, sheets)


def _source(location: str) -> Source:
    label = storage.without_secrets(location)

    def beside(ending: str) -> bytes | None:
        for spelling in (ending, ending.upper()):
            other = os.path.splitext(location)[0] + spelling
            with files.reading(other):
                if storage.is_file(other):
                    return files.read_file(other)
        return None

    return Source(files.read_file(location), label, beside)


def _located(sheet: Sheet, request: Request, system: System | None = None) -> Sheet:
    """With its geometry, or one that is written in its cells, as columns of coordinates."""
    geometry = sheet.geometry
    if geometry is None or "geometry" in request.options:
        geometry = geometry_in_cells(sheet, request)
    if geometry is None:
        return sheet
    if "crs" in request.options:
        system = System(request.options["crs"], sheet.label)
    return with_positions(sheet, replace(geometry, system=system or geometry.system))


def _frame_system(table: Any, key: str) -> System | None:
    """That of a GeoDataFrame, which also holds for positions in a column of text."""
    crs = getattr(table, "crs", None)
    return System(crs.to_json(), key) if hasattr(type(crs), "to_wkt") and crs is not None else None


def _from_memory(table: Any, key: str) -> Sheet:
    columns = named_columns(table)
    if columns is None:
        columns = [(str(index), column) for index, column in enumerate(as_grid(table, key))]
    elif hasattr(table, "iloc"):
        index = table.index
        taken = {None, *(name for name, _ in columns)}
        columns += [(str(n), index.get_level_values(n)) for n in index.names if n not in taken]
    lengths = [length_of(column, f"{key}, column {quoted(name)}") for name, column in columns]
    for (name, _), length in zip(columns, lengths, strict=True):
        if length != lengths[0]:
            raise JobError(
                f"{key}: column {quoted(name)} has {length:,} entries, but column "
                f"{quoted(columns[0][0])} has {lengths[0]:,}. Give columns of one length."
            )
    limits.ROWS.check(max(lengths, default=0), key)
    return _sheet_of(columns, max(lengths, default=0), key)


def _sheet_of(columns: list[tuple[str, Any]], n_rows: int, label: str) -> Sheet:
    def cells(index: int, numeric: bool) -> Any:
        name, values = columns[index]
        return as_arrow(values, f"{label}, column {quoted(name)}", numeric)

    header = [name for name, _ in columns]
    return Sheet(label, header, cells, np.arange(n_rows), ROW_FROM_ZERO, 0)
