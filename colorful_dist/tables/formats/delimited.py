"""CSV and its relatives, as people save them."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from colorful_dist import limits
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.formats.base import Request, Source
from colorful_dist.tables.formats.headers import has_row_names, is_one_short, label_rows
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.table import HEADER_SEARCH_ROWS, Sheet, find_header

_DELIMITERS = ",;\t|"
_NUMBER = r"(?:-?\d+(?:\.\d+)?(?:e[+-]?\d+)?|inf|nan?)"
_SAMPLE_BYTES = 2**16


@dataclass(frozen=True)
class Layout:
    """What the start of a file tells about the rest."""

    delimiter: str
    header: tuple[str, ...]
    header_row: int  # from 1
    first_row: int  # the number of the first row of data
    n_lines: int  # before that row
    may_have_labels: bool
    section: str


def read_delimited(source: Source, request: Request) -> Sheet:
    """Read UTF-8 text. Rows keep the numbers that a spreadsheet would show beside them."""
    content, label = source.content, source.label
    limits.ROWS.check(count_lines(content) - 1, label)
    layout = find_layout(content, label, request)
    columns = read_cells(content, after_lines(content, layout.n_lines), layout, label)
    return Sheet(
        label,
        layout.header,
        lambda index, _numeric: columns[index],
        filled_rows(columns),
        "row {}",
        layout.first_row,
        may_group_by_point=layout.delimiter != ",",
        may_have_labels=layout.may_have_labels,
    )


def find_layout(content: bytes, label: str, request: Request) -> Layout:
    sample, wanted = _sample(content), request.wanted
    if not sample.strip():
        raise JobError(f"{label} is empty. It needs a header and at least one row.")
    if sample.count("\0") > 2 and "\ufffd" in sample[:200]:
        raise JobError(f"{label} is not a table that can be read. Save it as CSV or Parquet.")
    delimiter = request.options.get("delimiter") or _delimiter(sample, wanted)
    rows, line_ends = _first_rows(sample, delimiter)
    if not rows:
        raise JobError(f"{label}, row 1: a quotation mark is never closed. Close or remove it.")
    index, _ = find_header(rows, wanted)
    header, below = rows[index], rows[index + 1 :]
    lines = sample.split("\n", line_ends[index] + 1)[line_ends[index] - 1 :][:2]
    is_quoted = all(line.startswith('"') for line in lines)
    if has_row_names(header, below, delimiter, is_quoted, request):
        header = ["", *header]
    n_labels, is_doubtful = label_rows(header, below, request)
    last = index + n_labels
    return Layout(
        delimiter, tuple(header), index + 1, last + 2, line_ends[last], is_doubtful, request.section
    )


def read_cells(
    content: bytes,
    start: int,
    layout: Layout,
    label: str,
    row_number: Callable[[int], int] | None = None,
) -> list[pa.ChunkedArray]:
    """The columns of the rows from byte `start` on, as bytes.

    If these are not the file's first rows, `row_number` gives the number of each for a message.
    """
    body = pa.py_buffer(content)[start:]
    delimiter, width = layout.delimiter, len(layout.header)
    columns = None
    # Arrow would keep quotes that follow a space.
    if content.find(b'"', start) < 0 or content.find(f'{delimiter} "'.encode(), start) < 0:
        columns = _parse(body, delimiter, width)
    # Fewer rows than lines may be a stray quotation mark that swallowed some.
    if columns is None or len(columns[0]) != count_lines(content, start):
        number = row_number or (lambda position: layout.first_row + position)
        regular = _regular(body, layout, lambda position: f"{label}, row {number(position)}")
        columns = _parse(regular, delimiter, width)
    if columns is None:
        raise JobError(f"{label} has a row too long to read. Check its quotation marks.")
    return columns


def count_lines(content: bytes, start: int = 0) -> int:
    return content.count(b"\n", start) + (len(content) > start and not content.endswith(b"\n"))


def after_lines(content: bytes, n_lines: int) -> int:
    start = 0
    for _ in range(n_lines):
        start = content.find(b"\n", start) + 1 or len(content)
    return start


def _delimiter(sample: str, wanted: Collection[str]) -> str:
    if hint := re.match(r'"?sep=(.)"?\n', sample):
        return hint[1]
    fits = {mark: _fit(sample, mark, wanted) for mark in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    # Spaces are R's default, but they also stand in any title or name.
    hits, is_regular, *_ = _fit(sample, " ", wanted)
    is_quoted = re.match(r'"[^"\n]*"( "[^"\n]*")+\n', sample)
    is_bare_matrix = re.match(rf" *{_NUMBER}( +{_NUMBER}){{2,}} *\n", sample, re.IGNORECASE)
    if is_regular and (is_quoted or is_bare_matrix or hits > max(fits[best][0], 1)):
        return " "
    return best


def _sample(content: bytes) -> str:
    """Whole lines from the start: a few at least, however wide they are."""
    end = _SAMPLE_BYTES
    for _ in range(5):
        end = content.find(b"\n", end) + 1 or len(content)
    return content[:end].decode(errors="replace")


def _first_rows(sample: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
    rows, line_ends = [], []
    try:
        for row in islice(reader, HEADER_SEARCH_ROWS):
            rows.append(row)
            line_ends.append(reader.line_num)
    except csv.Error:  # a huge cell, which the wrong delimiter makes of a wide row
        pass
    return rows, line_ends


def _fit(sample: str, delimiter: str, wanted: Collection[str]) -> tuple[int, bool, float, int]:
    """How well the delimiter explains the sample; larger is better."""
    rows, _ = _first_rows(sample, delimiter)
    if not rows:
        return -1, False, 0, 0
    header_row, hits = find_header(rows, wanted)
    width = len(rows[header_row])
    widths = [len(row) for row in rows[header_row:] if row]
    regular = widths.count(width) / max(len(widths), 1)
    if width > 1 and is_one_short(rows[header_row], rows[header_row + 1 :]):
        regular = max(regular, 0.75)  # less than that of a table whose header is whole
    return hits, width > 1 and regular > 0.5, regular, width


def _parse(body: pa.Buffer, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """Every cell as bytes, or None unless all rows have `width` cells."""
    if not body.size:
        return [pa.chunked_array([], pa.binary())] * width
    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**24, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.binary())),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns)


def _regular(body: pa.Buffer, layout: Layout, where: Callable[[int], str]) -> pa.Buffer:
    """The rows written again with equal widths and standard quoting, if that loses nothing."""
    width = len(layout.header)
    named = max((i + 1 for i, name in enumerate(layout.header) if name.strip()), default=0)
    # Latin-1 carries any bytes through unchanged.
    output = io.TextIOWrapper(io.BytesIO(), "latin-1", newline="")
    writer = csv.writer(output, delimiter=layout.delimiter, lineterminator="\n")
    for position, row in enumerate(_rows(body, layout.delimiter, where)):
        if len(row) != width:
            if not "".join(row).strip() or (len(row) < named and row[0].startswith("#")):
                row = []
            elif len(row) < named or "".join(row[width:]).strip():
                raise JobError(f"{where(position)}: {_wrong_width(len(row), position, layout)}")
            row = (row + [""] * width)[:width]
        writer.writerow(row)
    return pa.py_buffer(output.detach().getvalue())


def _wrong_width(n_cells: int, position: int, layout: Layout) -> str:
    width = len(layout.header)
    remedy = "Complete the row, or delete it if it is a note."
    if n_cells > width:
        remedy = f"Put quotation marks around values that contain {quoted(layout.delimiter)}."
    if n_cells == width + 1 and position == 0:
        remedy += (
            " If each row starts with a name that has no heading, as R writes it, "
            f"set row_names = true under [{layout.section}]."
        )
    return (
        f"this row has {n_cells} cell{'s' * (n_cells > 1)}, "
        f"but the header (row {layout.header_row}) has {width}. {remedy}"
    )


def _rows(body: pa.Buffer, delimiter: str, where: Callable[[int], str]) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(body), "latin-1", newline="\n")
    usual_limit = csv.field_size_limit(2**24)  # a cell may hold a whole polygon
    position = 0
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            yield row
            position += 1
    except csv.Error:
        raise JobError(
            f"{where(position)}: a quotation mark opens a cell but none closes it at the "
            "cell's end. Close or remove it, and double any quotation marks inside the cell."
        ) from None
    finally:
        csv.field_size_limit(usual_limit)


def filled_rows(columns: list[pa.ChunkedArray]) -> Ints:
    is_empty = np.ones(len(columns[0]), dtype=bool)
    for column in columns:
        suspects = np.flatnonzero(is_empty)
        if not len(suspects):
            break
        cells = column if len(suspects) == len(column) else arrow.take(column, suspects)
        is_empty[suspects] = np.concatenate(
            [arrow.matches(chunk, r"^(?:\s|\xc2\xa0)*$") for chunk in cells.chunks]
        )
    return np.flatnonzero(~is_empty)
