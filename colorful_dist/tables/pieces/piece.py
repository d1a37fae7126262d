"""A share of a table that one worker reads."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from colorful_dist import storage
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow, files
from colorful_dist.tables.folders import Part
from colorful_dist.tables.joining import with_keys
from colorful_dist.tables.number_columns import _decimal_mark
from colorful_dist.tables.table import Sheet, Table
from colorful_dist.tables.text_columns import read_texts

TABLE_ROWS = 2**20


@dataclass(frozen=True)
class Reading:
    """What all pieces of a table agree on."""

    key: str  # of the job
    columns: tuple[str, ...]  # those that are read; all if empty
    numbers: str | None  # the one among them that holds numbers
    decimal: str | None
    decimal_is_inferred: bool = False
    # Where the first rows show no decimal mark, the only one that later rows may bring
    expected_decimal: str | None = None

    @property
    def section(self) -> str:
        return self.key.partition(".")[0]


class Span(Protocol):
    """Some rows of one file, in the terms of its format."""

    def sheets(self, part: Part, reading: Reading, most_rows: int) -> Iterator[Sheet]: ...

    def extents(self, part: Part) -> list[tuple[int, int]]:
        """The ranges of bytes that reading these rows depends on."""


@dataclass(frozen=True)
class Piece:
    part: Part
    span: Span
    reading: Reading
    n_rows: int  # an estimate, for text

    def tables(self, most_rows: int = TABLE_ROWS) -> Generator[Table, None, None]:
        """The rows in order. A table is never empty, and its errors name the file and the row."""
        reading = self.reading
        for sheet in self.span.sheets(self.part, reading, most_rows):
            if len(sheet.filled):
                table = Table(
                    _with_keys(sheet, self.part),
                    reading.section,
                    row_numbers(len(sheet.filled)),
                    reading.decimal,
                    reading.decimal_is_inferred,
                )
                _check_decimal_mark(table, reading)
                yield table


def row_numbers(n_rows: int) -> Ints:
    """0, 1, 2 and so on, in memory that all tables share."""
    return _shared_row_numbers()[:n_rows] if n_rows <= TABLE_ROWS else np.arange(n_rows)


def open_unchanged(part: Part) -> Any:
    """Places in a file mean nothing once it has been written again."""
    with files.reading(part.location):
        file = storage.open_file(part.location, read_ahead=False)
        if file.seek(0, 2) != part.size:
            file.close()
            raise changed(part)
        file.seek(0)
    return file


def changed(part: Part) -> JobError:
    return JobError(f"{part.label} changed while it was being read. Run the command again.")


def shown_decimal_mark(table: Table, reading: Reading) -> str | None:
    """That of the column of numbers, if it is text and has any point or comma."""
    if reading.numbers is None:
        return None
    column = table.column(reading.numbers, reading.key)
    kind = column.cells(True).type
    if pa.types.is_primitive(kind) or pa.types.is_decimal(kind):
        return None
    texts = read_texts(column, numeric=True)
    return _decimal_mark(column, texts, False) if arrow.contain_any(texts, ".,") else None


@cache
def _shared_row_numbers() -> Ints:
    numbers = np.arange(TABLE_ROWS)
    numbers.flags.writeable = False
    return numbers


def _with_keys(sheet: Sheet, part: Part) -> Sheet:
    header = with_keys(sheet.header, part)

    def cells(index: int, numeric: bool) -> pa.Array:
        if index < len(sheet.header):
            return sheet.cells(index, numeric)
        codes = arrow.from_int32s(np.zeros(sheet.filled[-1] + 1, np.int32))
        return pa.DictionaryArray.from_arrays(codes, arrow.from_texts([part.keys[header[index]]]))

    return replace(sheet, header=header, cells=cells)


def _check_decimal_mark(table: Table, reading: Reading) -> None:
    if reading.expected_decimal is None:
        return
    mark = shown_decimal_mark(table, reading)
    if mark not in (None, reading.expected_decimal):
        column = table.column(reading.numbers, reading.key)
        column.refuse(
            arrow.matches(read_texts(column, numeric=True), "[.,]"),
            f'{{}} seems to have "{mark}" as its decimal mark, which the first rows do not show. '
            f'If so, set decimal = "{mark}" under [{reading.section}].',
        )
