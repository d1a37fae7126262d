"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import numpy as np

from colorful_dist import limits
from colorful_dist.errors import JobError
from colorful_dist.tables.in_memory import cell_text, from_cells
from colorful_dist.tables.quoting import fold, listing, quoted
from colorful_dist.tables.table import HEADER_SEARCH_ROWS, Sheet, find_header


def read_workbook(
    content: bytes, label: str, name: str | None, section: str, wanted: Collection[str]
) -> Sheet:
    """The named sheet, or else the one that holds the wanted columns."""
    try:
        import openpyxl
    except ImportError:
        raise JobError(
            f"{label}: reading a workbook needs another package: "
            "pip install 'colorful-dist[xlsx]'. Or save the sheet as CSV."
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            limits.FILE_BYTES.check(sum(part.file_size for part in archive.infolist()), label)
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            page = _choose(book.worksheets, label, name, section, wanted)
            rows = list(_rows(page))
    except (JobError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise JobError(
            f"{label} is not a readable .xlsx workbook ({error}). "
            "If it is a zip archive, unpack it; otherwise save it again as .xlsx or CSV."
        ) from None
    texts = _texts(rows[:HEADER_SEARCH_ROWS]) or [[]]
    header_row, _ = find_header(texts, wanted)
    body = rows[header_row + 1 :]
    return Sheet(
        f"{label}, sheet {quoted(page.title)}",
        texts[header_row],
        lambda i, numeric: from_cells([row[i] if i < len(row) else None for row in body], numeric),
        np.flatnonzero([any(cell_text(cell).strip() for cell in row) for row in body]),
        "row {}",
        header_row + 2,
        may_group_by_point=True,
    )


def _choose(
    pages: list[Any], label: str, name: str | None, section: str, wanted: Collection[str]
) -> Any:
    if name is not None:
        fitting = [page for page in pages if fold(page.title) == fold(name)]
        fitting = [page for page in fitting if page.title == name] or fitting
        if not fitting:
            titles = listing([page.title for page in pages])
            raise JobError(f"{label} has no sheet {quoted(name)}. Its sheets are {titles}.")
        return fitting[0]
    scores = []
    for page in pages:
        rows = _texts(list(islice(_rows(page), HEADER_SEARCH_ROWS)))
        scores.append((find_header(rows, wanted)[1], any(map(any, rows))))
    fitting = [page for page, score in zip(pages, scores, strict=True) if score == max(scores)]
    if len(fitting) > 1:
        raise JobError(
            f"{label}: the sheets {listing([page.title for page in fitting])} fit the job equally "
            f"well. Choose one under [{section}]: sheet = {quoted(fitting[0].title)}."
        )
    return fitting[0]


def _rows(page: Any) -> Iterator[list[Any]]:
    page.reset_dimensions()  # some programs declare too small a range, which would cut the table
    for row in page.iter_rows():
        yield [_value(cell) for cell in row]


def _value(cell: Any) -> Any:
    """The cell's value, with the leading zeros that a format such as 00000 shows."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in rows]
