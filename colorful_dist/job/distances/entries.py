"""The cells of a column of distances: numbers, durations, and the ways to say "no route"."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Floats
from colorful_dist.tables import arrow, durations
from colorful_dist.tables.number_columns import (
    LARGEST,
    MISSING,
    ends_in_digit,
    is_numeric,
    parse_numbers,
    refuse_total,
    stored_numbers,
)
from colorful_dist.tables.quoting import tidy
from colorful_dist.tables.table import Column
from colorful_dist.tables.text_columns import read_texts

IN_MINUTES = "The distances are durations, and radii are in minutes."
_NO_ROUTE = (
    r"(?i)^(\+?(inf|infinity|∞)|unreachable|not[ _]reachable|no[ _]?(route|path)([ _]found)?"
    r"|zero_results|route_not_found)$"
)
_LARGEST_FLOAT = 1.79e308  # as programs print it, with any number of digits


class Entries(NamedTuple):
    values: Floats  # infinity is no route, and NaN an excused blank
    are_durations: bool


def no_route_codes(keys: Mapping[str, Any]) -> tuple[float, ...]:
    """The numbers under `no_route`, also as single precision stores them."""
    codes = [float(code) for code in keys.get("no_route", ()) if not isinstance(code, str)]
    with np.errstate(over="ignore"):
        return tuple({*codes, *np.array(codes, np.float32).tolist()})


def read_entries(
    column: Column,
    keys: Mapping[str, Any],
    may_be_blank: Bools | bool = False,
) -> Entries:
    """`keys` are those of [distance]. A code of 0 is left to the caller, who knows the places."""
    values, are_durations = _values(column, keys)
    if codes := [code for code in no_route_codes(keys) if code]:
        values[np.isin(values, codes)] = np.inf
    if not (values.min() >= 0 and values.max() <= LARGEST):  # clean columns skip all this
        if "reverse_length" in keys:  # as in pgRouting, where it closes a direction
            values[values < 0] = np.inf
        if keys.get("blank") == "unreachable":
            values[np.isnan(values)] = np.inf
        if (blank := np.isnan(values) & ~np.asarray(may_be_blank)).any():
            cell = column.cells(False)[int(blank.argmax())].as_py()
            is_empty = cell is None or (isinstance(cell, str | bytes) and not cell.strip())
            complaint = "the cell is blank." if is_empty else "{} is not a number."
            column.refuse(blank, f"{complaint} {blank_remedy(keys)}")
        values[values >= _LARGEST_FLOAT] = np.inf
        odd = (values < 0) | ((values > LARGEST) & (values < np.inf))
        if odd.any():
            first = values[odd.argmax()]
            column.refuse(
                odd,
                f"the distance {{}} is {'negative' if first < 0 else 'too large'}. If it stands "
                f"for no route (unreachable), set no_route = [{as_code(first)}] under [distance].",
            )
    refuse_total(column, values)
    return Entries(values + 0.0, are_durations)  # no negative zero


def may_have_gaps(keys: Mapping[str, Any]) -> bool:
    """Whether the job says what some blanks of a matrix stand for."""
    return bool(
        keys.get("blank") == "unreachable"
        or keys.get("symmetric")
        or keys.get("diagonal") == "zero"
    )


def blank_remedy(keys: Mapping[str, Any]) -> str:
    remedy = 'If there is no route, set blank = "unreachable" under [distance]'
    if "edges" in keys:
        return f"{remedy}."
    return (
        f"{remedy}; if the table gives each pair once, symmetric = true; if this is a place and "
        'itself, diagonal = "zero".'
    )


def as_code(value: float) -> str:
    """A number as a job file writes it, to the last digit."""
    return repr(float(value)).removesuffix(".0")


def _values(column: Column, keys: Mapping[str, Any]) -> Entries:
    cells = column.cells(True)
    if durations.is_duration_type(cells.type):
        return Entries(durations.typed_minutes(cells), True)
    if is_numeric(cells.type):
        return Entries(stored_numbers(cells), False)
    texts = read_texts(column, numeric=True)
    values, used = np.full(len(texts), np.nan), ends_in_digit(texts)
    wordy = np.flatnonzero(~used)
    if len(wordy):
        words = arrow.take(texts, wordy)
        is_absent = arrow.matches(words, _NO_ROUTE)
        values[wordy[is_absent]] = np.inf
        used[wordy] = ~is_absent & ~arrow.matches(words, MISSING)
    if own := [tidy(code).lower() for code in keys.get("no_route", ()) if isinstance(code, str)]:
        is_absent = arrow.positions_in(pc.utf8_lower(texts), arrow.from_texts(own)) >= 0
        values[is_absent], used[is_absent] = np.inf, False
    if not used.any():
        return Entries(values, False)
    if _has_durations(texts, used):
        values[used] = durations.written_minutes(column, texts, used, keys.get("clock"))
        return Entries(values, True)
    hint = " If it stands for no route (unreachable), list it in no_route under [distance]."
    values[used] = parse_numbers(column, texts, used, hint=hint)
    return Entries(values, False)


def _has_durations(texts: pa.Array, used: Bools) -> bool:
    first = arrow.take(texts, np.flatnonzero(used)[:100]).to_pylist()
    return durations.is_duration(next((text for text in first if text != "0"), ""))
