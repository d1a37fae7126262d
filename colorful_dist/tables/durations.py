"""Durations, as clocks and libraries write them, in minutes."""

import re
from fractions import Fraction

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Bools, Floats
from colorful_dist.tables import arrow
from colorful_dist.tables.table import Column

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NUMBER = r"(\d{1,12}(?:[.,]\d{1,12})?)"
_SIXTY = r"([0-5]?\d(?:[.,]\d{1,12})?)"
# Each form has four groups: days, hours, minutes and seconds.
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        rf"(?:(\d{{1,6}})(?: days?,? |\.| ))?(\d{{1,6}}):([0-5]?\d):{_SIXTY}",
        rf"P(?=.*\d)(?:{_NUMBER}D)?(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?",
        # "12 m" alone may be metres.
        rf"(?!{_NUMBER.replace('(', '(?:', 1)} ?m$)(?=\d)"
        rf"(?:{_NUMBER} ?(?:d|days?) ?)?(?:{_NUMBER} ?(?:h|hrs?|hours?) ?)?"
        rf"(?:{_NUMBER} ?(?:m|mins?|minutes?) ?)?(?:{_NUMBER} ?(?:s|secs?|seconds?))?(?: \(~.*\))?",
    )
]
_TWO_PARTS = re.compile(rf"(\d{{1,6}}):{_SIXTY}", re.ASCII)


def is_duration_type(kind: pa.DataType) -> bool:
    return bool(pa.types.is_duration(kind) or pa.types.is_time(kind))


def typed_minutes(values: pa.Array) -> Floats:
    """Null becomes NaN."""
    ticks = values.view(pa.int32() if values.type.bit_width == 32 else pa.int64())
    return arrow.to_floats(ticks) / (60 * _PER_SECOND[values.type.unit])


def is_duration(text: str) -> bool:
    return _minutes(text, "m:ss") is not None


def written_minutes(column: Column, texts: pa.Array, used: Bools, clock: str | None) -> Floats:
    """The `used` cells. `clock` tells whether 24:10 is "h:mm" or "m:ss"."""
    codes, distinct = arrow.encode(texts)
    if clock is None and arrow.matches(distinct, r"^\d+:\d+:").any():
        clock = "m:ss"  # the hours are written where there are any
    if clock is None:
        column.refuse(
            used & arrow.matches(distinct, f"^{_TWO_PARTS.pattern}$")[codes],
            '{} may be hours and minutes, or minutes and seconds. Set clock = "h:mm" or "m:ss" '
            f"under [{column.table.section}].",
        )
    minutes = np.array([_minutes(text, clock) for text in distinct.to_pylist()], np.float64)[codes]
    column.refuse(
        used & np.isnan(minutes),
        "{} is no duration, as other cells are. Write all of them one way, such as 0:24:10.",
    )
    return minutes[used]


def _minutes(text: str, clock: str | None) -> float | None:
    if text == "0":
        return 0.0
    if re.search(r",\d{3} ?[a-zA-Z]", text):  # 1,450 s
        return None
    parts: tuple[str | None, ...]
    if found := _TWO_PARTS.fullmatch(text):
        parts = (None, *found.groups(), None) if clock == "h:mm" else (None, None, *found.groups())
    elif found := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None):
        parts = found.groups()
    else:
        return None
    amounts = [Fraction((part or "0").replace(",", ".")) for part in parts]
    return float(1440 * amounts[0] + 60 * amounts[1] + amounts[2] + amounts[3] / 60)
