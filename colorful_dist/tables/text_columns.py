"""Reading a column as text: ids, names and categories."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Ints
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import quoted, tidy
from colorful_dist.tables.table import ENCODING_REMEDY, Column, wrong_type

_PADDING = " \t\n\r\0\xa0\u2009\u200b\u202f\u3000\ufeff"


def read_texts(column: Column, *, numeric: bool = False) -> pa.Array:
    """Every cell as tidy text; a missing one is empty."""
    values = column.cells(numeric)
    if pa.types.is_floating(values.type):
        values = _floats_as_text(values)
    try:
        texts = values.cast(pa.string())
    except pa.ArrowInvalid:
        raise _not_utf8(column, values) from None
    except pa.ArrowNotImplementedError:
        raise wrong_type(column, values.type) from None
    if texts.null_count:
        texts = pc.coalesce(texts, arrow.from_texts([""])[0])
    texts = pc.utf8_trim(texts, _PADDING)
    if pc.all(pc.string_is_ascii(texts)).as_py() is False:
        # Arrow's own utf8_normalize leaves accents decomposed in some of its releases.
        codes, distinct = arrow.encode(texts)
        texts = arrow.take(arrow.from_texts([tidy(text) for text in distinct.to_pylist()]), codes)
    return texts


def is_blank(texts: pa.Array) -> Bools:
    return arrow.to_ints(pc.binary_length(texts)) == 0


def read_labels(column: Column) -> pa.Array:
    """Text, none of it blank."""
    texts = read_texts(column)
    column.refuse(is_blank(texts), "the cell is blank. Fill it in, or leave the row out.")
    return texts


def encode_labels(column: Column) -> tuple[Ints, pa.Array]:
    """`read_labels` as positions in a list of texts, so that each value is tidied only once."""
    cells = column.cells(False)
    if not cells.null_count:
        with suppress(JobError, pa.ArrowException):  # the long way names the row
            codes, distinct = arrow.encode(cells)
            return codes, read_labels(replace(column, cells=lambda _: distinct))
    return arrow.encode(read_labels(column))


def read_ids(column: Column) -> pa.Array:
    ids = read_labels(column)
    codes, distinct = arrow.encode(ids)
    if len(distinct) < len(ids):
        second = int(np.argmax(codes != np.arange(len(ids))))
        text = ids[second].as_py()
        remedy = (
            "A spreadsheet has rounded long ids; export the column again as text."
            if re.fullmatch(r"\d[.,]\d+E\+\d+", text)
            else "Give each row its own id, or leave `id` out to have the rows numbered."
        )
        raise column.error(
            second,
            f"the id {quoted(text)} is also in {column.row_name(int(codes[second]))}. {remedy}",
            len(ids) - len(distinct) - 1,
        )
    return ids


def sorted_categories(column: Column, codes: Ints, distinct: pa.Array) -> tuple[Ints, list[str]]:
    """Encoded labels renumbered in sorted order. Two spellings of one value are an error."""
    values: list[str] = distinct.to_pylist()
    seen: dict[str, int] = {}
    for code, value in enumerate(values):
        other = seen.setdefault(spelling(value), code)
        if other != code:
            raise column.error(
                int(np.argmax(codes == code)),
                f"{quoted(value)} looks like {quoted(values[other])} in "
                f"{column.row_name(int(np.argmax(codes == other)))}. "
                "Spell them alike or, if they do differ, rename one.",
            )
    order = sorted(range(len(values)), key=values.__getitem__)
    return np.argsort(order)[codes], [values[code] for code in order]


def spelling(text: str) -> str:
    """The same for values that differ only by a slip: case, spacing, a full stop, 3.0 for 3."""
    plain = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return re.sub(r"\.$|(?<=^\d)\.0$|(?<=\d\d)\.0$", "", plain)


def near_miss(text: str, known: pa.Array) -> str:
    """A sentence on a known id that `text` was probably meant to be, or nothing."""
    text = text.encode(errors="replace").decode()  # a command line can bring undecodable bytes
    core = re.sub(r"(?<=\d)(\.\d*?)0*$", r"\1", spelling(text)).rstrip(".").lstrip("0")
    escaped = "".join(c if c.isalnum() or not c.isascii() else f"\\x{ord(c):02x}" for c in core)
    ending = r"0*" if "." in core else r"(?:\.0*)?"
    found = np.flatnonzero(arrow.matches(known, f"(?i)^0*{escaped}{ending}$"))
    if not len(found):
        return ""
    other = known[int(found[0])].as_py()
    cause = " (spreadsheets drop zeros from ids that look like numbers)" * ("0" in text + other)
    return f" There is {quoted(other)}, but ids must match letter for letter{cause}."


def _floats_as_text(values: pa.Array) -> pa.Array:
    """Whole numbers without a point or an exponent, as ids are written; NaN as missing."""
    numbers = arrow.to_floats(values)
    if np.all(np.abs(numbers) < 2**53) and np.all(numbers == np.floor(numbers)):
        return arrow.from_ints(numbers.astype(np.int64))
    if values.type == pa.float16():
        values = values.cast(pa.float32())
    return pc.replace_substring_regex(values.cast(pa.string()), "^-?nan$", "")


def _not_utf8(column: Column, values: pa.Array) -> JobError:
    low, high = 0, len(values)  # the first bad cell is in this range
    while high - low > 1:
        middle = (low + high) // 2
        try:
            values[low:middle].cast(pa.string())
            low = middle
        except pa.ArrowInvalid:
            high = middle
    western = values[low].as_py().decode("cp1252", errors="replace").strip()
    return column.error(
        low,
        f"the text is not UTF-8; in the encoding cp1252 it would be {quoted(western)}. "
        + ENCODING_REMEDY.format(section=column.table.section),
    )
