"""CSV and its relatives, as people save them."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from colorful_dist import limits
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.table import HEADER_SEARCH_ROWS, Sheet, find_header

_DELIMITERS = ",;\t|"
_SAMPLE_BYTES = 2**16


def read_delimited(
    content: bytes, label: str, delimiter: str | None, wanted: Collection[str]
) -> Sheet:
    """Read UTF-8 text. Rows keep the numbers that a spreadsheet would show beside them."""
    n_lines = content.count(b"\n") + (not content.endswith(b"\n"))
    limits.ROWS.check(n_lines - 1, label)
    sample = _sample(content)
    if not sample.strip():
        raise JobError(f"{label} is empty. It needs a header and at least one row.")
    if sample.count("\0") > 2 and "\ufffd" in sample[:200]:
        raise JobError(f"{label} is not a table that can be read. Save it as CSV or Parquet.")
    if hint := re.match(r'"?sep=(.)"?\n', sample):
        delimiter = delimiter or hint[1]
    delimiter = delimiter or max(_DELIMITERS, key=lambda mark: _fit(sample, mark, wanted))
    rows, line_ends = _first_rows(sample, delimiter)
    if not rows:
        raise JobError(f"{label}, row 1: a quotation mark is never closed. Close or remove it.")
    header_row, _ = find_header(rows, wanted)
    header = rows[header_row]

    start = 0
    for _ in range(line_ends[header_row]):
        start = content.find(b"\n", start) + 1 or len(content)
    body = pa.py_buffer(content)[start:]
    first_row = header_row + 2
    columns = None
    if content.find(f'{delimiter} "'.encode(), start) < 0:  # Arrow would keep these quotes
        columns = _parse(body, delimiter, len(header))
    # Fewer rows than lines may be a stray quotation mark that swallowed some.
    if columns is None or len(columns[0]) != n_lines - line_ends[header_row]:
        regular = _regular(body, delimiter, header, label, first_row)
        columns = _parse(regular, delimiter, len(header))
    if columns is None:
        raise JobError(f"{label} has a row too long to read. Check its quotation marks.")
    found = columns
    return Sheet(
        label,
        header,
        lambda index, _numeric: found[index],
        _filled_rows(found),
        "row {}",
        first_row,
        may_group_by_point=delimiter != ",",
    )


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


def _regular(
    body: pa.Buffer, delimiter: str, header: list[str], label: str, first_row: int
) -> pa.Buffer:
    """The rows written again with equal widths and standard quoting, if that loses nothing."""
    width = len(header)
    named = max((i + 1 for i, name in enumerate(header) if name.strip()), default=0)
    # Latin-1 carries any bytes through unchanged.
    output = io.TextIOWrapper(io.BytesIO(), "latin-1", newline="")
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n")
    for number, row in _numbered_rows(body, delimiter, label, first_row):
        if len(row) != width:
            if not "".join(row).strip() or (len(row) < named and row[0].startswith("#")):
                row = []
            elif len(row) < named or "".join(row[width:]).strip():
                remedy = (
                    f"Put quotation marks around values that contain {quoted(delimiter)}."
                    if len(row) > width
                    else "Complete the row, or delete it if it is a note."
                )
                raise JobError(
                    f"{label}, row {number}: this row has {len(row)} cell{'s' * (len(row) > 1)}, "
                    f"but the header (row {first_row - 1}) has {width}. {remedy}"
                )
            row = (row + [""] * width)[:width]
        writer.writerow(row)
    return pa.py_buffer(output.detach().getvalue())


def _numbered_rows(
    body: pa.Buffer, delimiter: str, label: str, number: int
) -> Iterator[tuple[int, list[str]]]:
    lines = io.TextIOWrapper(io.BytesIO(body), "latin-1", newline="\n")
    usual_limit = csv.field_size_limit(2**24)  # a cell may hold a whole polygon
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            yield number, row
            number += 1
    except csv.Error:
        raise JobError(
            f"{label}, row {number}: a quotation mark opens a cell but none closes it at the "
            "cell's end. Close or remove it, and double any quotation marks inside the cell."
        ) from None
    finally:
        csv.field_size_limit(usual_limit)


def _filled_rows(columns: list[pa.ChunkedArray]) -> Ints:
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
