"""Opening a table, whatever its format. A file's content tells the format, not its name."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colorful_dist import limits, storage
from colorful_dist.errors import JobError
from colorful_dist.tables import files
from colorful_dist.tables.formats.delimited import read_delimited
from colorful_dist.tables.formats.geojson import read_geojson
from colorful_dist.tables.formats.parquet import read_parquet
from colorful_dist.tables.formats.workbook import read_workbook
from colorful_dist.tables.in_memory import as_arrow, as_grid, length_of, named_columns
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.table import Sheet, Table

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx or CSV",
    b"\x00\x00\x27\x0a": "a shapefile. Export it as GeoJSON, GeoParquet or CSV",
    b"SQLite format 3": "a GeoPackage or a database. Export it as GeoJSON, GeoParquet or CSV",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard. Unpack it, or pack it with gzip",
    b"BZh91AY": "packed with bzip2. Unpack it, or pack it with gzip",
    b"\x93NUMPY": "a NumPy array. Only distance.matrix takes one, under a name that ends in .npy",
}


@dataclass(frozen=True)
class Reader:
    """Opens tables, and keeps them in `cache` for the jobs that share it."""

    cache: dict[Any, Any]

    def open(
        self, source: Any, key: str, options: Mapping[str, Any], wanted: Collection[str]
    ) -> Table:
        """The table at the job's `key`. The `wanted` column names help to find its header."""
        section = key.partition(".")[0]
        if isinstance(source, str):
            sheet = self._file(source, section, options, wanted)
        else:
            sheet = _from_memory(source, key)
        if not len(sheet.filled):
            raise JobError(f"{sheet.label} has no rows of data. Add at least one.")
        return Table.whole(sheet, section, options.get("decimal"))

    def _file(
        self, location: str, section: str, options: Mapping[str, Any], wanted: Collection[str]
    ) -> Sheet:
        key = ("file", location, *map(options.get, ("encoding", "delimiter", "sheet")))
        for sheet, found_by in self.cache.setdefault(key, []):
            table = Table.whole(sheet, section)
            if found_by == set(wanted) or (wanted and all(map(table.find, wanted))):
                return sheet
        sheet = _from_file(location, section, options, wanted)
        self.cache[key].append((sheet, set(wanted)))
        return sheet


def bare_table(n_rows: int, label: str, section: str) -> Table:
    """A table of numbered rows with no columns, for a job that is given as arrays."""
    limits.ROWS.check(n_rows, label)
    if not n_rows:
        raise JobError(f"{label} is empty. Give at least one row.")
    return Table.whole(_sheet_of([], n_rows, label), section)


def _from_file(
    location: str, section: str, options: Mapping[str, Any], wanted: Collection[str]
) -> Sheet:
    label = storage.without_secrets(location)
    if files.is_folder(location):
        return read_parquet([files.read_file(part) for part in _parquet_parts(location)], label)
    content = files.read_file(location)
    if content.startswith(b"PAR1\x15"):
        return read_parquet([content], label)
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, label, options.get("sheet"), section, wanted)
    for start, description in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise JobError(f"{label} is {description}.")
    encoding = options.get("encoding") or files.western_code_page(content, label)
    content = files.as_utf8(content, label, encoding)
    if re.match(rb'\s*(\[\s*)?\{\s*"', content):
        return read_geojson(content, label)
    return read_delimited(content, label, options.get("delimiter"), wanted)


def _parquet_parts(folder: str) -> list[str]:
    """The folder's Parquet files, with part 2 before part 10."""
    with files.reading(folder):
        names = [name for name in storage.names_in(folder) if name[0] not in "._"]
        if not names or not all(name.endswith((".parquet", ".parq", ".pq")) for name in names):
            raise IsADirectoryError
    names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    return [f"{folder}/{name}" for name in names]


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
    return Sheet(label, header, cells, np.arange(n_rows), "row {} (counting from 0)", 0)
