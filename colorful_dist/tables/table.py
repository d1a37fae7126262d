"""A table from any source, whose cells can be pointed at in a message."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist import limits
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.geometry import Geometry, Positions
from colorful_dist.tables.in_memory import as_arrow, as_grid
from colorful_dist.tables.quoting import fold, listing, quoted, suggestion, tidy

HEADER_SEARCH_ROWS = 100

ROW_FROM_ZERO = "row {} (counting from 0)"
ENCODING_REMEDY = (
    "Save the file as CSV UTF-8, or name its code page under [{section}], "
    'such as encoding = "cp1252" (Western Europe, the Americas) or "cp1250" (Central Europe). '
    "As a flag, that is --set {section}.encoding=cp1250."
)


@dataclass(frozen=True, eq=False)
class Sheet:
    """What a reader found in a file. Columns are decoded only when the job asks for them."""

    label: str
    header: Sequence[str]
    # (column, whether it is wanted as numbers) -> its cells, those of empty rows included
    cells: Callable[[int, bool], pa.Array | pa.ChunkedArray]
    filled: Ints  # the positions in `cells` of the data rows
    row_name: str | Callable[[int], str]  # for messages: a template, or a function of the number
    first_row: int  # the number that `row_name` gives to position 0
    may_group_by_point: bool = False  # whether 1.234 may well mean 1234 here
    may_have_labels: bool = False  # whether the first row may be a second header after all
    geometry: Geometry | None = None
    positions: Positions | None = None  # the geometry, once it is among the columns
    grid: Floats | None = None  # in place of columns, if the file is a matrix without ids

    def name_of(self, position: int) -> str:
        name = self.row_name.format if isinstance(self.row_name, str) else self.row_name
        return name(self.first_row + int(position))

    def where(self, position: int) -> str:
        return f"{self.label}, {self.name_of(position)}"


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a sheet that one section of the job uses."""

    sheet: Sheet
    section: str
    rows: Ints  # data rows, numbered from 0
    decimal: str | None = None
    decimal_is_inferred: bool = False  # from other rows of the file, and not the job's word

    @classmethod
    def whole(cls, sheet: Sheet, section: str, decimal: str | None = None) -> "Table":
        return cls(sheet, section, np.arange(len(sheet.filled)), decimal)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def label(self) -> str:
        return self.sheet.label

    @property
    def n_unfiltered(self) -> int:
        return len(self.sheet.filled)

    def unfiltered(self) -> "Table":
        return replace(self, rows=np.arange(self.n_unfiltered))

    def select(self, keep: Bools | Ints | slice) -> "Table":
        return replace(self, rows=self.rows[keep])

    def row_name(self, index: int) -> str:
        return self.sheet.name_of(self.sheet.filled[self.rows[index]])

    def find(self, name: str) -> list[int]:
        """The columns called exactly `name`, or else those spelled nearly so."""
        near = self._by_fold.get(fold(name), [])
        exact = [i for i in near if tidy(self.sheet.header[i]) == tidy(name)]
        return exact or near

    def column(self, source: Any, key: str) -> "Column":
        """The column that the job's `key` names, or the array that stands in its place."""
        if not isinstance(source, str):
            return self._from_array(source, key)
        found = self.find(source)
        if len(found) > 1:
            raise JobError(
                f"{self.label}: columns {found[0] + 1} and {found[1] + 1} both answer to "
                f"{quoted(source)} ({key}). Rename one of them."
            )
        if not found:
            raise JobError(self._no_column(source, key))
        return self.column_at(found[0])

    def columns(self, source: Any, key: str) -> list["Column"]:
        """The columns of a list of names, or of a two-dimensional array."""
        if is_names(source):
            return [self.column(name, key) for name in source]
        grid = as_grid(source, key)
        return [self._from_array(part, f"{key}, column {i}") for i, part in enumerate(grid)]

    def column_at(self, index: int) -> "Column":
        place = f"column {quoted(tidy(self.sheet.header[index]) or index + 1)}"

        def cells(numeric: bool) -> pa.Array:
            values = in_one_piece(self.sheet.cells(index, numeric), f"{self.label}, {place}")
            if len(self.rows) == len(values):
                return values
            return arrow.take(values, self.sheet.filled[self.rows])

        return Column(self, cells, self.label, place)

    @cached_property
    def _by_fold(self) -> dict[str, list[int]]:
        indices = defaultdict(list)
        for index, name in enumerate(self.sheet.header):
            indices[fold(name)].append(index)
        return indices

    def _from_array(self, array: Any, key: str) -> "Column":
        def cells(numeric: bool) -> pa.Array:
            values = as_arrow(array, key, numeric)
            if len(values) != self.n_unfiltered:
                raise JobError(
                    f"{key} has {len(values):,} entries, but {self.label} has "
                    f"{self.n_unfiltered:,} rows. Give one entry for each row."
                )
            return arrow.take(in_one_piece(values, key), self.rows)

        return Column(self, cells, key, None)

    def _no_column(self, name: str, key: str) -> str:
        header = [tidy(name) for name in self.sheet.header if name.strip()]
        start = f"{self.label} has no column {quoted(name)} ({key})."
        if not header:
            return f"{start} Give a table with that column, or an array in place of the name."
        hint = suggestion(name, header)
        if "," in name and all(map(self.find, name.split(","))):
            hint = f" Write several columns as a list: [{name}]."
        if not name.isascii() and "\ufffd" in "".join(header):
            hint = f" Its header is not UTF-8. {ENCODING_REMEDY.format(section=self.section)}"
        return f"{start}{hint} Its columns are {listing(header, 30)}."


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    cells: Callable[[bool], pa.Array]  # as `Sheet.cells`, for the table's rows only
    label: str
    place: str | None  # None for a bare array

    @property
    def name(self) -> str:
        return f"{self.label}, {self.place}" if self.place else self.label

    def row_name(self, index: int) -> str:
        return self.table.row_name(index) if self.place else f"index {self.table.rows[index]}"

    def error(self, index: int, complaint: str, others: int = 0) -> JobError:
        where = ", ".join(filter(None, [self.label, self.row_name(index), self.place]))
        more = f" The same goes for {others:,} more row{'s' * (others > 1)}." if others else ""
        if self.table.sheet.may_have_labels and self.place and self.table.rows[index] == 0:
            more += f" If this row holds labels, set header_rows = 2 under [{self.table.section}]."
        return JobError(f"{where}: {complaint}{more}")

    def refuse(self, bad: Bools, complaint: str) -> None:
        """Raise for the first bad cell, if any. `{}` in the complaint stands for its content."""
        if bad.any():
            index = int(bad.argmax())
            value = self.cells(False)[index].as_py()
            value = value.decode(errors="replace") if isinstance(value, bytes) else value
            shown = quoted(value.strip() if isinstance(value, str) else value)
            raise self.error(index, complaint.replace("{}", shown, 1), int(bad.sum()) - 1)


def is_names(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)


def find_header(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> tuple[int, int]:
    """The header among a sheet's first rows, and how many of the wanted names it holds.

    That is the first row with the most wanted names or, if none has any, the first that is about
    as full as the rows of the table, which a title or a comment is not.
    """
    names = {fold(name) for name in wanted}
    hits = [len(names.intersection(map(fold, row))) for row in rows]
    if any(hits):
        return hits.index(max(hits)), max(hits)
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = Counter(filter(None, reversed(filled))).most_common(1)
    for index, row in enumerate(rows):
        if filled[index] and filled[index] > usual[0][0] / 2 and not row[0].startswith("# "):
            return index, 0
    return 0, 0


def in_one_piece(values: pa.Array | pa.ChunkedArray, name: str) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        plain = values.type.value_type
        plain = pa.large_string() if pa.types.is_string_view(plain) else plain
        values = values.cast(pa.dictionary(pa.int64(), plain)).cast(plain)
    if pa.types.is_string_view(values.type):  # Arrow cannot select rows from views
        values = values.cast(pa.large_string())
    limits.COLUMN_BYTES.check(values.nbytes, name)
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def no_rows(label: str) -> JobError:
    return JobError(f"{label} has no rows of data. Add at least one.")


def wrong_type(column: Column, cells: pa.DataType) -> JobError:
    return JobError(f"{column.name} holds {cells}. Use text or numbers.")
