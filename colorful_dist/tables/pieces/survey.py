"""The size and header of a table, from the footers or first lines of its files."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from colorful_dist import storage
from colorful_dist.tables import files, formats
from colorful_dist.tables.folders import Part, parts_of
from colorful_dist.tables.formats.base import Request
from colorful_dist.tables.formats.delimited import find_layout, read_delimited
from colorful_dist.tables.formats.parquet import read_parquet
from colorful_dist.tables.joining import same_column, with_keys
from colorful_dist.tables.pieces.delimited import Start, TextFile
from colorful_dist.tables.pieces.parquet import ParquetFile
from colorful_dist.tables.pieces.piece import Piece, Reading, shown_decimal_mark
from colorful_dist.tables.pieces.streams import first_bytes
from colorful_dist.tables.table import Table, no_rows

PIECE_ROWS = 2**21
_SAMPLE_ROWS = 10_000
_MOST_ROWS_PER_BYTE = 8  # of any real table, however packed; spares small files a survey

_File = ParquetFile | TextFile


@dataclass(frozen=True, eq=False)
class Survey:
    label: str
    files: Sequence[tuple[Part, _File]]
    reading: Reading
    sample: Table  # the first rows

    @property
    def n_bytes(self) -> int:
        return sum(part.size for part, _ in self.files)

    @property
    def n_rows(self) -> int:
        return sum(file.n_rows for _, file in self.files)

    @property
    def rows_are_exact(self) -> bool:
        return all(file.rows_are_exact for _, file in self.files)

    @property
    def format(self) -> str:
        return self.files[0][1].format

    def pieces(self, rows: int = PIECE_ROWS) -> list[Piece]:
        """In order, each of about so many rows where the file can be cut."""
        return _pieces(self.files, self.reading, rows, cut_text=True)


def survey_table(
    location: str,
    key: str,
    options: Mapping[str, Any],
    columns: Sequence[str],
    numbers: str | None = None,
    from_rows: float = 0,
) -> Survey | None:
    """The table at the job's `key`, or None if it can only be read whole, or has fewer rows.

    Pieces hold the named `columns`. `numbers` is the one of them that is not text.
    """
    label = storage.without_secrets(location)
    reading = Reading(key, tuple(columns), numbers, options.get("decimal"))
    request = Request(reading.section, options, columns)
    parts = parts_of(location)
    if parts is None:
        with files.reading(location):
            parts = [Part(location, "", storage.size_of(location))]
    if location.startswith("http") or not all(part.size for part in parts):
        return None  # a web server need not serve ranges, and a pipe has no size
    if _MOST_ROWS_PER_BYTE * sum(part.size for part in parts) < from_rows:
        return None
    if (first := _describe(parts[0], request)) is None:
        return None
    with ThreadPoolExecutor(16 if storage.is_url(location) else 1) as pool:
        found = [first, *pool.map(lambda part: _describe(part, request), parts[1:])]
    described = [(part, file) for part, file in zip(parts, found, strict=True) if file is not None]
    if len(described) < len(parts) or sum(file.n_rows for _, file in described) < from_rows:
        return None
    sample = _sample(described, reading, label)
    _check_columns(described, sample, reading)
    return Survey(label, described, _with_decimal_mark(reading, sample), sample)


def _describe(part: Part, request: Request) -> _File | None:
    raw, is_gzip = first_bytes(part)
    if read := formats.binary_reader(raw):
        return ParquetFile.of(part) if read is read_parquet and not is_gzip else None
    start = Start.of(part, raw, is_gzip, request.options.get("encoding"))
    if formats.text_reader(start.lines) is not read_delimited:
        return None
    return TextFile.of(part, start, find_layout(start.lines, part.label, request))


def _pieces(
    described: Sequence[tuple[Part, _File]], reading: Reading, rows: int, cut_text: bool
) -> list[Piece]:
    return [
        Piece(part, span, reading, n_rows)
        for part, file in described
        for span, n_rows in file.spans(rows, cut_text)
    ]


def _sample(described: Sequence[tuple[Part, _File]], reading: Reading, label: str) -> Table:
    for piece in _pieces(described, reading, PIECE_ROWS, cut_text=False):
        with closing(piece.tables(_SAMPLE_ROWS)) as tables:
            for table in tables:
                return table
    raise no_rows(label)


def _check_columns(
    described: Sequence[tuple[Part, _File]], sample: Table, reading: Reading
) -> None:
    for name in reading.columns:
        sample.column(name, f"{reading.section}.columns")
        for part, file in described:
            own = with_keys(file.header, part)
            same_column(sample.sheet.header, sample.find(name)[0], own, part.label, sample.label)


def _with_decimal_mark(reading: Reading, sample: Table) -> Reading:
    """Left to themselves, two pieces could read 1.234 in two ways."""
    if reading.decimal is not None or reading.numbers is None:
        return reading
    if mark := shown_decimal_mark(sample, reading):
        return replace(reading, decimal=mark, decimal_is_inferred=True)
    return replace(reading, expected_decimal=".")
