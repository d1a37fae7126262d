"""CSV in pieces: ranges of bytes that are cut at line ends, or one stream where that is unsafe."""

import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
import pyarrow as pa

from colorful_dist.errors import JobError
from colorful_dist.tables import arrow, files
from colorful_dist.tables.folders import Part
from colorful_dist.tables.formats.delimited import (
    Layout,
    after_lines,
    count_lines,
    filled_rows,
    read_cells,
)
from colorful_dist.tables.pieces.piece import Reading, row_numbers
from colorful_dist.tables.pieces.streams import Text, in_utf8, line_start, open_stream
from colorful_dist.tables.table import Sheet

START_BYTES = 2**18
_BLOCK_BYTES = 2**24
_CELL_BYTES = 2**24


class CutInsideCell(JobError):
    """A piece ends at a line break within quotation marks."""


@dataclass(frozen=True)
class Start:
    """The first lines of a file."""

    text: Text
    lines: bytes  # in UTF-8
    share: float  # of the file

    @classmethod
    def of(cls, part: Part, raw: bytes, is_gzip: bool, encoding: str | None) -> "Start":
        encoding = files.marked_encoding(raw) or encoding
        is_wide = "\n".encode(encoding or "ascii") != b"\n"
        is_plain = not is_wide and not re.search(rb"\r[^\n]", raw)
        text = Text(is_gzip, encoding, is_plain)
        with open_stream(part, text) as stream:
            block = stream.read(START_BYTES) + stream.readline()
            for _ in range(5):
                block += stream.readline()
            lines = in_utf8(block, text, part.label, warn=True)
        if encoding is None and not block.isascii():
            # Bytes that are in no known code page matter only where they are used.
            with suppress(UnicodeError):
                block.decode()
                text = replace(text, encoding="utf-8")
        size = len(zlib.compress(block)) if is_gzip else len(block) * (1 + is_wide)
        return cls(text, lines, 1 if len(block) < START_BYTES else min(size / part.size, 1))


@dataclass(frozen=True)
class Lines:
    """Those that begin from byte `start` and before byte `end`, or in the whole file."""

    text: Text
    layout: Layout
    start: int = 0
    end: int | None = None
    line_bytes: int = 16

    def sheets(self, part: Part, reading: Reading, most_rows: int) -> Iterator[Sheet]:
        @cache
        def first_row() -> int:
            earlier = replace(self, start=0, end=self.start)._parsed(part, _BLOCK_BYTES)
            n_earlier = sum(len(columns[0]) for _, columns in earlier) if self.start else 0
            return self.layout.first_row + n_earlier

        size = min(most_rows * self.line_bytes, 2 * _BLOCK_BYTES)
        for n_before, columns in self._parsed(part, size, first_row):
            for offset in range(0, len(columns[0]), most_rows):
                cells = [column[offset : offset + most_rows] for column in columns]
                yield self._sheet(cells, part.label, reading, n_before + offset, first_row)

    def extents(self, part: Part) -> list[tuple[int, int]]:
        if self.end is None:
            return [(0, part.size)]
        with open_stream(part, self.text) as stream:
            return [(max(self.start - 1, 0), line_start(stream, self.end))]

    def _parsed(
        self, part: Part, size: int, first_row: Callable[[], int] | None = None
    ) -> Iterator[tuple[int, list[pa.ChunkedArray]]]:
        """Blocks of rows, each with the number of this span's rows before it."""
        n_rows = 0

        def row_number(position: int) -> int:
            return (first_row() if first_row else self.layout.first_row) + n_rows + position

        for block in self._blocks(part, size):
            columns = read_cells(block, 0, self.layout, part.label, row_number)
            yield n_rows, columns
            n_rows += len(columns[0])

    def _blocks(self, part: Part, size: int) -> Iterator[bytes]:
        """Whole rows of data in UTF-8."""
        with open_stream(part, self.text) as stream:
            end = None if self.end is None else line_start(stream, self.end)
            if end is not None:
                line_start(stream, self.start)

            def more(n_bytes: int) -> bytes:
                block = stream.read(n_bytes if end is None else min(n_bytes, end - stream.tell()))
                if block and not block.endswith(b"\n"):
                    block += stream.readline()
                return in_utf8(block, self.text, part.label)

            n_skipped = 0 if self.start else self.layout.n_lines
            while block := more(size):
                if n_skipped:
                    n_lines = min(n_skipped, count_lines(block))
                    block, n_skipped = block[after_lines(block, n_lines) :], n_skipped - n_lines
                n_added = 0
                while n_added < _CELL_BYTES and _ends_inside_cell(block, self.layout.delimiter):
                    if not (added := more(max(n_added, 1))):
                        if end is not None and end < part.size:
                            raise CutInsideCell(
                                f"{part.label}: near byte {end:,}, a cell has a line break or an "
                                "unclosed quotation mark. Remove it, or save the table as Parquet."
                            )
                        break
                    block, n_added = block + added, n_added + len(added)
                yield block

    def _sheet(
        self,
        columns: list[pa.ChunkedArray],
        label: str,
        reading: Reading,
        n_before: int,
        first_row: Callable[[], int],
    ) -> Sheet:
        @cache
        def cells(index: int, numeric: bool) -> pa.Array | pa.ChunkedArray:
            numbers = _plain_numbers(columns[index]) if numeric and reading.decimal == "." else None
            return columns[index] if numbers is None else numbers

        filled = row_numbers(len(columns[0]))
        if _may_have_blanks(columns[0]):
            filled = filled_rows(columns)
        return Sheet(
            label,
            self.layout.header,
            cells,
            filled,
            lambda position: f"row {first_row() + position}",
            n_before,
            may_group_by_point=self.layout.delimiter != ",",
            may_have_labels=self.layout.may_have_labels and not (self.start or n_before),
        )


@dataclass(frozen=True)
class TextFile:
    """What its first lines say."""

    whole: Lines
    n_rows: int
    n_bytes: int
    can_be_cut: bool
    rows_are_exact = False
    format = "CSV"

    @classmethod
    def of(cls, part: Part, start: Start, layout: Layout) -> "TextFile":
        body = start.lines[after_lines(start.lines, layout.n_lines) :]
        n_lines = count_lines(body)
        text = start.text
        has_breaks = any(line.count(b'"') % 2 for line in body.split(b"\n"))
        return cls(
            Lines(text, layout, line_bytes=max(len(body) // max(n_lines, 1), 1)),
            round(n_lines / start.share),
            part.size,
            text.has_plain_line_ends and not text.is_gzip and not has_breaks,
        )

    @property
    def header(self) -> Sequence[str]:
        return self.whole.layout.header

    def spans(self, rows: int, cut_text: bool) -> Iterator[tuple[Lines, int]]:
        """Each with its rows. Cuts do not move when rows are added at the end."""
        size = rows * self.whole.line_bytes
        # The first piece must hold the header.
        cuts = range(max(size, START_BYTES), self.n_bytes, size)
        if not (self.can_be_cut and cut_text and cuts):
            yield self.whole, self.n_rows
            return
        for start, end in pairwise([0, *cuts, self.n_bytes]):
            n_rows = self.n_rows * (end - start) // self.n_bytes
            yield replace(self.whole, start=start, end=end), n_rows


def _ends_inside_cell(block: bytes, delimiter: str) -> bool:
    if b'"' not in block:
        return False
    last_line = block.rfind(b"\n", 0, -1) + 1
    if block.count(b'"') % 2 == 0 and block.count(b'"', last_line) % 2 == 0:
        return False
    # A quotation mark opens a cell only at its start, and is plain text anywhere else.
    plain = rb'[^"%b\n][^%b\n]*+' % ((re.escape(delimiter.encode()),) * 2)
    cells = rb'(?:[%b\n ]|"(?:[^"]++|"")*+"|%b)*+' % (re.escape(delimiter.encode()), plain)
    return re.fullmatch(cells, block) is None


def _may_have_blanks(column: pa.ChunkedArray) -> bool:
    """Whether any cell is empty or starts with a space, by a look at first bytes only."""
    for chunk in filter(len, column.chunks):
        _, offsets, data = chunk.buffers()
        starts = np.frombuffer(offsets, np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]
        if (starts[1:] == starts[:-1]).any():
            return True
        first = np.frombuffer(data, np.uint8)[starts[:-1]]
        if ((first <= 0x20) | (first == 0xC2)).any():
            return True
    return False


def _plain_numbers(column: pa.ChunkedArray) -> pa.Array | None:
    """If every cell is a number as programs write them, which needs no tidying."""
    with suppress(pa.ArrowInvalid):
        column[:500].cast(pa.float64())  # Arrow is slow to fail on many cells
        numbers = column.cast(pa.float64()).combine_chunks()
        if not np.isnan(arrow.to_floats(numbers)).any():
            return numbers
    return None
