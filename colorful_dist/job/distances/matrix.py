"""Distances given in full: an array, matched by position, or a wide table, matched by ids."""

import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import fsspec
import numpy as np
import pyarrow as pa

from colorful_dist import limits, storage
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.job.distances.zarr_matrix import Labels, find_array, labelled_lines, read_labels
from colorful_dist.job.matching import IGNORE_UNMATCHED, match_ids, no_such_id, unknown_ids
from colorful_dist.job.places import Side
from colorful_dist.model.sources import Matrix
from colorful_dist.tables import arrow, files
from colorful_dist.tables.in_memory import named_columns
from colorful_dist.tables.number_columns import read_distances
from colorful_dist.tables.quoting import fold, quoted, tidy
from colorful_dist.tables.reader import Reader, bare_table
from colorful_dist.tables.table import Table
from colorful_dist.tables.text_columns import is_blank, near_miss, read_ids, read_texts

_KEY = "distance.matrix"
_HEADER_HINTS = 1000  # so many facility ids are plenty to recognize the header by


@dataclass(frozen=True, eq=False)
class PlainMatrix:
    """An array in memory, in Zarr or in a .npy file."""

    values: Any
    shape: tuple[int, ...]
    label: str
    unwritten_is_fill: bool
    blank_is_unreachable: bool = False
    labels: Labels = (None, None)

    def implied_rows(self, section: str) -> tuple[Table, dict[str, Any]]:
        """Rows and keys for a job that does not list its clients, or its facilities."""
        return bare_table(self.shape[section == "facilities"], self.label, section), {}

    def has_clients_as_columns(self, clients: Side) -> bool:
        return self.shape[1] in (len(clients.table), clients.table.n_unfiltered)

    def source(self, clients: Side, facilities: Side) -> Matrix:
        positions = []
        for size, labels, side in zip(self.shape, self.labels, (clients, facilities), strict=True):
            if (lines := labelled_lines(labels, side, self.label)) is not None:
                positions.append(lines)
                continue
            if size not in (side.table.n_unfiltered, len(side.table)):
                raise self._wrong_shape(clients.table, facilities.table)
            positions.append(side.table.rows if size > len(side.table) else np.arange(size))
        return Matrix(
            self.values,
            positions[0],
            positions[1],
            self.unwritten_is_fill,
            self.blank_is_unreachable,
        )

    def _wrong_shape(self, clients: Table, facilities: Table) -> JobError:
        whole, kept = (
            (clients.n_unfiltered, facilities.n_unfiltered),
            (len(clients), len(facilities)),
        )
        filtered = f" ({kept[0]:,} × {kept[1]:,} after `where`)" if kept != whole else ""
        remedy = "Transpose it." if self.shape[::-1] in (whole, kept) else "Make the two agree."
        return JobError(
            f"{self.label} is {self.shape[0]:,} × {self.shape[1]:,}, but needs a row per client "
            f"and a column per facility: {whole[0]:,} × {whole[1]:,}{filtered}. {remedy}"
        )


@dataclass(frozen=True, eq=False)
class WideTable:
    """A table with client ids down one column and facility ids along the header."""

    table: Table
    id_column: int
    headings: dict[int, str]  # the other columns' facility ids
    options: Mapping[str, Any]

    def implied_rows(self, section: str) -> tuple[Table, dict[str, Any]]:
        if section == "clients":
            ids = read_ids(self.table.column_at(self.id_column))
        else:
            ids = arrow.from_texts(list(self.headings.values()))
        return bare_table(len(ids), self.table.label, section), {"id": ids}

    def has_clients_as_columns(self, clients: Side) -> bool:
        headings = arrow.from_texts(list(self.headings.values()))
        return bool((arrow.positions_in(headings, clients.places.ids) >= 0).any())

    def source(self, clients: Side, facilities: Side) -> Matrix:
        limits.WIDE_TABLE_CELLS.check(
            len(clients.places) * len(facilities.places), self.table.label
        )
        ignore = self.options.get("unmatched") == "ignore"
        columns = self._facility_columns(facilities, ignore)
        id_column = self.table.column_at(self.id_column)
        ids = read_ids(id_column)
        match_ids(id_column, clients, "client", ignore, IGNORE_UNMATCHED)
        rows = arrow.positions_in(clients.places.ids, ids)
        self._refuse_absent(clients, rows, ids, "row")
        used = self.table.select(np.sort(rows))
        values = np.empty((len(used), len(columns)))
        for facility, index in enumerate(columns.tolist()):
            values[:, facility] = read_distances(used.column_at(index), self.options.get("blank"))
        return Matrix(values, np.argsort(np.argsort(rows)), np.arange(len(columns)))

    def _facility_columns(self, facilities: Side, ignore: bool) -> Ints:
        ids = facilities.places.ids
        texts = _respelled(list(self.headings.values()), facilities.unfiltered_ids().to_pylist())
        headings = arrow.from_texts(texts)
        found = arrow.positions_in(headings, ids)
        indices = np.array(list(self.headings), dtype=np.int64)
        unknown = unknown_ids(headings, found, facilities)
        # Other columns, such as remarks, do no harm once every facility has its own.
        if unknown.any() and not ignore and len(set(found[found >= 0])) < len(ids):
            first = int(unknown.argmax())
            flipped = " Clients go down the first column, facilities along the header."
            raise JobError(
                f"{self.table.label}, header, column {indices[first] + 1}: "
                f"{no_such_id(texts[first], facilities, 'facility')}{flipped * bool(unknown.all())}"
            )
        counts = np.bincount(found[found >= 0], minlength=len(ids))
        if counts.max() > 1:
            first, second = indices[found == counts.argmax()][:2] + 1
            raise JobError(
                f"{self.table.label}, header: columns {first} and {second} are both for "
                f"{quoted(ids[int(counts.argmax())].as_py())}. Keep one."
            )
        columns = arrow.positions_in(ids, headings)
        self._refuse_absent(facilities, columns, headings, "column")
        return indices[columns]

    def _refuse_absent(self, side: Side, found: Ints, known: pa.Array, line: str) -> None:
        if (found < 0).any():
            hint = near_miss(side.places.ids[int(found.argmin())].as_py(), known)
            side.id_column().refuse(
                found < 0, f"the id {{}} has no {line} in {self.table.label}.{hint} Add one."
            )


def open_matrix(
    reader: Reader, distance: Mapping[str, Any], clients: Side | None, facilities: Side | None
) -> PlainMatrix | WideTable:
    """The matrix, given the clients and the facilities as far as the job lists them."""
    source = distance["matrix"]
    if isinstance(source, str):
        label = storage.without_secrets(source)
        if (is_npy := label.lower().endswith(".npy")) or _is_zarr(source):
            labels: Labels = (None, None)
            with files.reading(source):
                if is_npy:
                    shape, dtype = _npy(source, label)
                else:
                    source, array = find_array(source)
                    shape, dtype, labels = array.shape, array.dtype, read_labels(source, array)
            _check_layout(shape, dtype, label)
            fill = distance.get("unwritten_chunks") == "fill"
            blank = distance.get("blank") == "unreachable"
            return PlainMatrix(source, shape, label, fill, blank, labels)
    elif hasattr(source, "iloc") and source.ndim == 2 and not _is_numbered(source.index):
        source = source.rename_axis(index="").reset_index()
    elif named_columns(source) is None or _is_numbered(getattr(source, "columns", None)):
        values = _checked_array(source)
        return PlainMatrix(values, values.shape, _KEY, unwritten_is_fill=False)
    side = facilities or clients
    hints = (
        side.places.ids[:_HEADER_HINTS].to_pylist() if side and side.id_source is not None else []
    )
    return _wide_table(reader.open(source, _KEY, distance, hints), distance, clients)


def _wide_table(table: Table, distance: Mapping[str, Any], clients: Side | None) -> WideTable:
    header = [tidy(name) for name in table.sheet.header]
    filled = [
        index
        for index, name in enumerate(header)
        if name or not is_blank(read_texts(table.column_at(index))).all()
    ]
    if len(filled) < 2:
        raise JobError(
            f"{table.label} has one column. A wide table has the clients' ids in its first "
            "column, and then a column for each facility."
        )
    id_column = filled[0]
    if clients is not None and not _names_clients(table, id_column, clients):
        id_column = filled[-1] if _names_clients(table, filled[-1], clients) else id_column
    if clients is None or not _names_clients(table, id_column, clients):
        _refuse_bare_numbers(table, id_column, ids_listed=clients is not None)
    return WideTable(table, id_column, {i: header[i] for i in filled if i != id_column}, distance)


def _refuse_bare_numbers(table: Table, id_column: int, *, ids_listed: bool) -> None:
    """Distances that come without ids must not lose a row or a column to them."""
    name = tidy(table.sheet.header[id_column])
    if re.fullmatch(r"\d[\d.,]*(e[+-]?\d+)?", name, re.IGNORECASE):
        raise JobError(
            f"{table.label} starts with the number {name}, so it seems to have no ids. Add a "
            "header of facility ids and a first column of client ids, or give an array."
        )
    kind = table.column_at(id_column).cells(False).type
    if name and not ids_listed and (pa.types.is_floating(kind) or pa.types.is_integer(kind)):
        raise JobError(
            f"{table.label}: its first column, {quoted(name)}, could hold ids or distances. "
            "Give the ids as text, or list the clients, or give a plain array."
        )


def _names_clients(table: Table, index: int, clients: Side) -> bool:
    texts = read_texts(table.column_at(index))
    return bool((arrow.positions_in(clients.places.ids, texts) >= 0).all())


def _respelled(headings: list[str], ids: list[str]) -> list[str]:
    """Headings spelled as the ids that they stand for: like all headers, in any letter case."""
    exact, by_fold = set(ids), dict[str, list[str]]()
    for text in exact.difference(headings):
        by_fold.setdefault(fold(text), []).append(text)
    candidates = ([] if text in exact else by_fold.get(fold(text), []) for text in headings)
    return [
        near[0] if len(near) == 1 else text for text, near in zip(headings, candidates, strict=True)
    ]


def _is_numbered(index: Any) -> bool:
    """Whether a data frame's rows or columns have only their default labels."""
    return type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)


def _is_zarr(location: str) -> bool:
    if storage.without_secrets(location).lower().endswith(".zarr"):
        return True
    if not files.is_folder(location):
        return False
    with files.reading(location):
        return not {"zarr.json", ".zarray", ".zgroup"}.isdisjoint(storage.names_in(location))


def _npy(location: str, label: str) -> tuple[tuple[int, ...], np.dtype]:
    filesystem, path = fsspec.core.url_to_fs(location)
    start = io.BytesIO(filesystem.cat_file(path, start=0, end=2**16))
    layout = np.lib.format
    is_old = layout.read_magic(start) == (1, 0)
    read_header = layout.read_array_header_1_0 if is_old else layout.read_array_header_2_0
    shape, _, dtype = read_header(start)
    n_bytes = start.tell() + math.prod(shape) * dtype.itemsize
    if not dtype.hasobject and files.size_of(location) < n_bytes:
        raise JobError(f"{label} is cut short. Write or copy it again.")
    return shape, dtype


def _check_layout(shape: tuple[int, ...], dtype: np.dtype, label: str) -> None:
    if len(shape) != 2 or 0 in shape:
        raise JobError(
            f"{label} has the shape {shape}. Give a row per client and a column per facility."
        )
    if dtype.kind not in "iuf":
        raise JobError(f"{label} holds values of type {dtype}. Give real numbers.")
    limits.DISTANCES.check(shape[0] * shape[1], label)


def _checked_array(source: Any) -> np.ndarray:
    if hasattr(source, "tocoo") or np.ma.is_masked(source):
        raise JobError(
            f"{_KEY} is sparse or masked, so its absent entries could mean 0 or no route. "
            "Give a full array with inf for no route, or use distance.pairs."
        )
    try:
        values = np.asarray(source)
    except ValueError:
        raise JobError(f"{_KEY}: the rows differ in length. Give a rectangular array.") from None
    _check_layout(values.shape, values.dtype, _KEY)
    is_bad = ~(values.min(axis=1) >= 0)  # NaN is the minimum of any row that has one
    if is_bad.any():
        row = int(is_bad.argmax())
        column = int(np.argmin(values[row] >= 0))
        raise JobError(
            f"{_KEY}, row {row}, column {column} (counting from 0): {values[row, column]} is no "
            "distance. Write 0 or more or, if there is no route, inf."
        )
    return values
