"""Reading a column as numbers, however they are written, without guessing what 1,234 means."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist import limits
from colorful_dist.arrays import Bools, Floats
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.table import Column, Sheet, Table
from colorful_dist.tables.text_columns import is_blank, read_labels, read_texts

LARGEST = 1e150  # squares and sums of larger numbers would overflow
# What programs write for a value that they do not have.
MISSING = r"(?i)^(|[#<(]?(n/?a|n\.a\.|null|none|nil)[>)!]?|[+-]?nan|nat|missing|\\N|[-–—.?]+)$"
_SAMPLE_ROWS = 500
_SPACES = " '’\u2009\u202f"
_CURRENCIES = "$€£¥₹"
_TOTAL = r"(?i)((grand|overall) )?(totals?|totale|totaal|sum|summe|gesamt|insgesamt|somme|suma):?"


def _pattern(decimal: str, grouping: str) -> str:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{grouping}{_SPACES}]\d{{3}})+"
        rf"|[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"  # lakhs and crores
    )
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return rf"(?i)^[+-]?(?:(?:{digits})(?:e[+-]?\d+)?|inf|infinity|nan)$"


_NOT_FINITE = "{} is not a finite number. Write one."
_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}

# Each of a wide table's thousands of columns may ask what the others show.
_MARKS_SEEN: WeakKeyDictionary[Sheet, set[str]] = WeakKeyDictionary()


def as_written(column: Column, numbers: Floats) -> Floats:
    """Its numbers as their shortest decimals: in single precision, 0.1 is 0.10000000149."""
    if column.cells(True).type != pa.float32():
        return numbers
    return arrow.to_floats(pa.array(numbers.astype(np.float32)).cast(pa.string()))


def read_numbers(
    column: Column,
    *,
    blank: float | None = None,
    may_be_blank: Bools | None = None,
) -> Floats:
    """Finite numbers. Blank cells, or those that `may_be_blank`, become `blank` if it is given."""
    values = column.cells(True)
    if is_numeric(values.type):
        numbers = stored_numbers(values)
        missing = np.isnan(numbers)
        complaint = "the value is missing or NaN."
    else:
        texts = read_texts(column, numeric=True)
        missing = is_blank(texts)
        numbers = np.full(len(texts), np.nan)
        numbers[~missing] = parse_numbers(column, texts, ~missing)
        complaint = "the cell is blank."
    if blank is not None:
        excused = missing if may_be_blank is None else missing & may_be_blank
        numbers[excused] = blank
        missing = missing & ~excused
    column.refuse(missing, f"{complaint} Write a number, or leave the row out.")
    column.refuse(np.isnan(numbers), "{} is not a number. Write one, or leave the row out.")
    return _finite(column, numbers)


def read_with_gaps(column: Column, *, degrees: bool) -> Floats:
    """Finite numbers, and NaN for blanks and for words such as NA.

    `degrees` never reach a thousand, so any separator in them is the decimal mark.
    """
    values = column.cells(True)
    if is_numeric(values.type):
        return _finite(column, stored_numbers(values))
    texts = read_texts(column, numeric=True)
    numbers, used = np.full(len(texts), np.nan), ends_in_digit(texts)
    used[~used] = ~arrow.matches(arrow.take(texts, np.flatnonzero(~used)), MISSING)
    numbers[used] = parse_numbers(column, texts, used, degrees)
    return _finite(column, numbers)


def is_numeric(kind: pa.DataType) -> bool:
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    return any(test(kind) for test in tests)


def stored_numbers(values: pa.Array) -> Floats:
    if pa.types.is_decimal(values.type):
        values = values.cast(pa.string())  # the direct cast may be 1 ulp off
    return arrow.to_floats(values)


def ends_in_digit(texts: pa.Array) -> Bools:
    """A quick way to set aside the cells that cannot be words."""
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int32)[texts.offset :][: len(texts) + 1]
    if ends[0] == ends[-1]:
        return np.zeros(len(texts), bool)
    last = np.frombuffer(data, np.uint8)[ends[1:] - 1]
    return (last >= ord("0")) & (last <= ord("9")) & (np.diff(ends) > 0)


def _finite(column: Column, numbers: Floats) -> Floats:
    """Overwrites `numbers`."""
    if not -LARGEST <= numbers.min(initial=0) <= numbers.max(initial=0) <= LARGEST:
        column.refuse(np.isinf(numbers), _NOT_FINITE)
        column.refuse(np.abs(numbers) > LARGEST, "{} is too large. Rescale it.")
    refuse_total(column, numbers)
    numbers += 0.0  # no negative zero
    return numbers


def point_may_group(column: Column) -> bool:
    """Whether nothing rules out that the 1.234 in a column of counts is over a thousand."""
    if column.table.decimal is not None or pa.types.is_floating(column.cells(True).type):
        return False
    texts = read_texts(column, numeric=True)
    if not arrow.matches(texts, r"^(?:\d{1,3}|[1-9]\d{0,2}\.\d{3})$").all():
        return False
    # Whoever writes 6.540 for 6.54 writes 350.000 for 350.
    is_uneven = arrow.matches(texts, r"^\d+$").any() and arrow.matches(texts, r"\.\d\d0$").any()
    return bool(is_uneven) or _marks_in(column.table) != {"."}


def read_fractions(column: Column) -> list[Fraction]:
    """Numbers exactly as written: 0.1, 1/3 or an integer of any size."""
    read_labels(column)
    texts = _without_symbols(read_texts(column, numeric=True))
    is_ratio = arrow.matches(texts, r"^[+-]?\d+ ?/ ?0*[1-9]\d*$")
    column.refuse(arrow.matches(texts, r"(?i)nan|inf"), _NOT_FINITE)
    decimals = iter(_plain(column, texts, ~is_ratio, degrees=False).to_pylist())
    fractions = []
    for index, text in enumerate(texts.to_pylist()):
        plain = text.replace(" ", "") if is_ratio[index] else next(decimals)
        exponent = re.search(r"[eE][+-]?0*(\d{1,9})", plain)
        digits = len(plain) + (int(exponent[1]) if exponent else 0)
        limits.DIGITS.check(digits, f"{column.name}, {column.row_name(index)}")
        fractions.append(Fraction(plain))
    return fractions


def parse_numbers(
    column: Column, texts: pa.Array, used: Bools, degrees: bool = False, hint: str = ""
) -> Floats:
    """The `used` cells. `hint` ends the message about one that is no number."""
    cells = texts if used.all() else arrow.take(texts, np.flatnonzero(used))
    with suppress(pa.ArrowInvalid):
        arrow.to_floats(cells[:_SAMPLE_ROWS])  # Arrow is slow to fail on many cells
        numbers = arrow.to_floats(cells)
        if _decimal_mark(column, texts, degrees) == ".":
            return numbers
    if all(arrow.matches(part, "(?i)^(true|false)$").all() for part in (cells[:1], cells)):
        return arrow.matches(cells, "(?i)^true$").astype(np.float64)
    return arrow.to_floats(_plain(column, _without_symbols(texts), used, degrees, hint))


def _without_symbols(texts: pa.Array) -> pa.Array:
    """With the plain minus sign, and without a currency sign if there is just one kind."""
    if not arrow.contain_any(texts, f"−{_CURRENCIES}"):
        return texts
    texts = pc.replace_substring(texts, "−", "-")
    signs = [sign for sign in _CURRENCIES if arrow.contain_any(texts, sign)]
    return pc.utf8_trim(texts, f"{signs[0]} ") if signs else texts


def _plain(column: Column, texts: pa.Array, used: Bools, degrees: bool, hint: str = "") -> pa.Array:
    """The `used` cells with a decimal point and no grouping."""
    mark = _decimal_mark(column, texts, degrees)
    other = "," if mark == "." else "."
    bad = used & ~arrow.matches(texts, _NUMBER[mark])
    if bad.any():
        column.refuse(
            bad & ~arrow.matches(texts, _NUMBER[other]),
            "{} is not a number. Write digits without words or units, or leave the row out." + hint,
        )
        reason = f'[{column.table.section}] says decimal = "{mark}"'
        if column.table.decimal is None or column.table.decimal_is_inferred:
            reason = f'other cells have "{mark}" as their decimal mark'
        column.refuse(bad, f"{{}} cannot be read, as {reason}. Write all numbers one way.")
    texts = arrow.take(texts, np.flatnonzero(used))
    for separator in other + _SPACES:
        if arrow.contain_any(texts, separator):
            texts = pc.replace_substring(texts, separator, "")
    return pc.replace_substring(texts, mark, ".")


def _decimal_mark(column: Column, texts: pa.Array, degrees: bool) -> str:
    """The job's word, else what the column shows, else what the other columns show."""
    table = column.table
    if not arrow.contain_any(texts, ".,"):
        return "."
    if mark := table.decimal or _shown_mark(texts[:_SAMPLE_ROWS]):
        return mark
    marked = np.flatnonzero(arrow.matches(texts, "[.,]"))
    cells = arrow.take(texts, marked)
    if mark := _shown_mark(cells):
        return mark
    doubtful = marked[arrow.matches(cells, _NUMBER["."])]
    if not len(doubtful):
        return "."
    text = texts[int(doubtful[0])].as_py()
    separator = "," if "," in text else "."
    if degrees:
        return separator
    marks = _marks_in(table)
    if separator == "." and not table.sheet.may_group_by_point:
        if marks != {","}:
            return "."
    elif len(marks) == 1:
        return next(iter(marks))
    raise column.error(
        int(doubtful[0]),
        f"{quoted(text)} is ambiguous: the {quoted(separator)} may mark decimals or separate "
        f'thousands. Name the decimal mark under [{table.section}]: decimal = "." or ",".',
    )


def _shown_mark(texts: pa.Array) -> str | None:
    """The decimal mark with which more of these cells are numbers, if there is one."""
    point, comma = (arrow.matches(texts, _NUMBER[mark]) for mark in ".,")
    if np.array_equal(point, comma):
        return None
    return "." if point.sum() >= comma.sum() else ","


def _marks_in(table: Table) -> set[str]:
    """The decimal marks that the table's numeric columns show in their first rows."""
    if table.sheet not in _MARKS_SEEN:
        marks = _MARKS_SEEN[table.sheet] = set()
        for texts in _text_columns(table.unfiltered().select(slice(_SAMPLE_ROWS))):
            mark = _shown_mark(texts)
            if mark is None or arrow.matches(texts, r"^0\d").any():  # codes are no numbers
                continue
            if (arrow.matches(texts, _NUMBER[mark]) | is_blank(texts)).all():
                marks.add(mark)
    return _MARKS_SEEN[table.sheet]


def refuse_total(column: Column, numbers: Floats) -> None:
    """A last row that is labelled as the total, and is one, would count everybody twice."""
    if len(numbers) < 3 or not 0 < abs(numbers[-1]) < np.inf:
        return
    if abs(numbers[-1] - numbers[:-1].sum()) <= 1e-3 * abs(numbers[-1]):
        cells = islice(_text_columns(column.table.select(slice(-1, None))), 3)
        if any(re.fullmatch(_TOTAL, cell[0].as_py()) for cell in cells):
            raise column.error(len(numbers) - 1, "this row is the total of the others. Delete it.")


def _text_columns(table: Table) -> Iterator[pa.Array]:
    """Those columns that are stored as readable text."""
    for index in range(len(table.sheet.header)):
        column = table.column_at(index)
        with suppress(JobError):
            if not pa.types.is_floating(column.cells(True).type):
                yield read_texts(column, numeric=True)
