"""Parquet in pieces: runs of row groups.

Parquet cannot be entered in the middle of a row group, so a huge one is one piece, read in batches.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

import pyarrow as pa

from colorful_dist.errors import JobError
from colorful_dist.tables import files
from colorful_dist.tables.folders import Part
from colorful_dist.tables.formats.parquet import ROW_NAME, damage_named
from colorful_dist.tables.pieces.piece import Reading, open_unchanged, row_numbers
from colorful_dist.tables.quoting import fold
from colorful_dist.tables.table import Sheet

_BUFFER_BYTES = 2**23
_TRAILER_BYTES = 8  # after the footer: its length, and PAR1


@dataclass(frozen=True)
class RowGroups:
    groups: range
    n_before: int  # the rows of earlier groups

    def sheets(self, part: Part, reading: Reading, most_rows: int) -> Iterator[Sheet]:
        with _opened(part) as file:
            header = file.schema_arrow.names
            used = [name for name in header if not reading.columns or _among(name, reading.columns)]
            labels = [name for name in used if not _among(name, [reading.numbers or ""])]
            metadata = file.metadata
        with _opened(part, metadata=metadata, read_dictionary=labels) as file:
            batches = file.iter_batches(most_rows, self.groups, used, use_threads=False)
            first_row = self.n_before + 1
            for table in _gathered(batches, most_rows):
                yield _sheet(table, header, part.label, first_row)
                first_row += table.num_rows

    def extents(self, part: Part) -> list[tuple[int, int]]:
        with _opened(part) as file:
            groups = [file.metadata.row_group(index) for index in self.groups]
            footer = max(part.size - file.metadata.serialized_size - _TRAILER_BYTES, 0)
        first, end = part.size, 0
        for group in groups:
            for chunk in map(group.column, range(group.num_columns)):
                start = min(filter(None, (chunk.dictionary_page_offset, chunk.data_page_offset)))
                first, end = min(first, start), max(end, start + chunk.total_compressed_size)
        return [(first, end), (footer, part.size)]


@dataclass(frozen=True)
class ParquetFile:
    """What its footer says."""

    header: Sequence[str]
    group_rows: Sequence[int]
    rows_are_exact = True
    format = "Parquet"

    @classmethod
    def of(cls, part: Part) -> "ParquetFile":
        with _opened(part) as file:
            groups = list(map(file.metadata.row_group, range(file.num_row_groups)))
            rows = [group.num_rows for group in groups]
            return cls(file.schema_arrow.names, rows)

    @property
    def n_rows(self) -> int:
        return sum(self.group_rows)

    def spans(self, rows: int, _cut_text: bool) -> Iterator[tuple[RowGroups, int]]:
        """Each with its rows."""
        first = n_before = n_rows = 0
        for end, size in enumerate(self.group_rows, 1):
            n_rows += size
            is_last = end == len(self.group_rows)
            if n_rows and (is_last or not size or n_rows + self.group_rows[end] > rows):
                span = RowGroups(range(first, end), n_before)
                yield span, n_rows
                n_before, n_rows = n_before + n_rows, 0
            if not n_rows:
                first = end


@contextmanager
def _opened(part: Part, **options: Any) -> Iterator[Any]:
    import pyarrow.parquet as pq

    with open_unchanged(part) as file, files.reading(part.location):
        guarded = _Guarded(file)
        try:
            with damage_named(part.label):
                yield pq.ParquetFile(
                    guarded, buffer_size=_BUFFER_BYTES, pre_buffer=False, **options
                )
        except JobError as error:
            raise guarded.failure or error from None


class _Guarded:
    """Remembers a failure of the storage, which Arrow's errors do not tell from a damaged file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.failure: OSError | None = None

    def read(self, size: int = -1) -> bytes:
        try:
            return self._file.read(size)
        except OSError as error:
            self.failure = error
            raise

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


def _among(name: str, names: Sequence[str]) -> bool:
    return fold(name) in map(fold, names)


def _gathered(batches: Iterator[pa.RecordBatch], most_rows: int) -> Iterator[pa.Table]:
    """Arrow ends a batch with each dictionary, and small tables are slow to match."""
    waiting: list[pa.RecordBatch] = []
    n_rows = 0
    for batch in batches:
        if waiting and n_rows + batch.num_rows > most_rows:
            yield pa.Table.from_batches(waiting)
            waiting, n_rows = [], 0
        waiting.append(batch)
        n_rows += batch.num_rows
        if n_rows == most_rows:
            yield pa.Table.from_batches(waiting)
            waiting, n_rows = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)


def _sheet(table: pa.Table, header: Sequence[str], label: str, first_row: int) -> Sheet:
    def cells(index: int, _numeric: bool) -> pa.Array | pa.ChunkedArray:
        if header[index] not in table.column_names:
            raise JobError(f"{label}: the column {header[index]} was not asked for.")
        column = table.column(header[index])
        return column.chunk(0) if column.num_chunks == 1 else column

    return Sheet(label, header, cells, row_numbers(table.num_rows), ROW_NAME, first_row)
