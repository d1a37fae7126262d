"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from colorful_dist import limits
from colorful_dist.errors import JobError, from_extra
from colorful_dist.tables.formats.base import Request, Source
from colorful_dist.tables.formats.headers import label_rows
from colorful_dist.tables.in_memory import cell_text, from_cells
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.table import HEADER_SEARCH_ROWS, Sheet, find_header


def is_workbook(source: Source) -> bool:
    """Of a zip archive. One that is cut short is judged by the names at its start."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            return "[Content_Types].xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return bool(re.match(rb"\[Content_Types|docProps/|xl/|_rels/", source.content[30:50]))


def read_workbook(source: Source, request: Request) -> Sheet:
    """The named sheet, or else the one that holds the wanted columns."""
    content, label = source.content, source.label
    purpose = f"{label}: reading a workbook"
    openpyxl = from_extra("openpyxl", "xlsx", purpose, "Or save the sheet as CSV.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            limits.FILE_BYTES.check(sum(part.file_size for part in archive.infolist()), label)
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            page = _choose(book.worksheets, label, request)
            rows = list(_rows(page))
    except (JobError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise JobError(
            f"{label} is not a readable .xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from None
    texts = _texts(rows[:HEADER_SEARCH_ROWS]) or [[]]
    header_row, _ = find_header(texts, request.wanted)
    n_labels, is_doubtful = label_rows(texts[header_row], texts[header_row + 1 :], request)
    body = rows[header_row + 1 + n_labels :]
    return Sheet(
        f"{label}, sheet {quoted(page.title)}",
        texts[header_row],
        lambda i, numeric: from_cells([row[i] if i < len(row) else None for row in body], numeric),
        np.flatnonzero([any(cell_text(cell).strip() for cell in row) for row in body]),
        "row {}",
        header_row + 2 + n_labels,
        may_group_by_point=True,
        may_have_labels=is_doubtful,
    )


def _choose(pages: list[Any], label: str, request: Request) -> Any:
    titles = [page.title for page in pages]
    if (named := request.named("sheet", titles, label)) is not None:
        return pages[named]
    scores = []
    for page in pages:
        rows = _texts(list(islice(_rows(page), HEADER_SEARCH_ROWS)))
        scores.append((find_header(rows, request.wanted)[1], any(map(any, rows))))
    return pages[request.best("sheet", titles, scores, label)]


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
