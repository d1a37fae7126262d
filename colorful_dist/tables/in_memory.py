"""Python values and in-memory arrays as Arrow columns."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist import limits
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow


def cell_text(value: Any, numeric: bool = False) -> str:
    """A typed cell as text. If `numeric`, a number reads the same with either decimal mark."""
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating | Decimal):
        exact = Decimal(str(value))
        if not exact.is_finite():
            return "" if exact.is_nan() else str(float(exact))
        sign, digits, exponent = exact.as_tuple()
        if numeric:
            return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
        if exact.adjusted() < 20 and exact == int(exact):
            return str(int(exact))
    return str(value)


def from_cells(values: Sequence[Any], numeric: bool) -> pa.Array:
    return arrow.from_texts([cell_text(value, numeric) for value in values])


def as_arrow(values: Any, key: str, numeric: bool) -> pa.Array | pa.ChunkedArray:
    """A one-dimensional array of any kind."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    limits.ROWS.check(length_of(values, key), key)
    if getattr(values, "ndim", 1) != 1:
        raise JobError(f"{key} has the shape {values.shape}. Give a one-dimensional array.")
    if isinstance(next(iter(values), None), tuple):  # a graph's nodes, which match as text
        return from_cells(list(values), numeric)
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # mixed kinds, fractions, huge integers
        return from_cells(list(values), numeric)


def as_grid(values: Any, key: str) -> list[Any]:
    """The columns of a two-dimensional array or a table. A flat array is one column."""
    if (named := named_columns(values)) is not None:
        return [column for _, column in named]
    limits.ROWS.check(length_of(values, key), key)
    if isinstance(values, list | tuple):
        if len({len(row) if _is_row(row) else None for row in values}) > 1:
            raise JobError(f"{key}: the rows differ in length. Give a rectangular array.")
        values = np.array(values, dtype=object)
    grid = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
    if grid.ndim not in (1, 2) or not grid.size:
        raise JobError(f"{key} has the shape {grid.shape}. Give a two-dimensional array.")
    return [grid] if grid.ndim == 1 else list(grid.T)


def named_columns(table: Any) -> list[tuple[str, Any]] | None:
    """The columns of a data frame, an Arrow table, a record array or a mapping; else None."""
    if isinstance(table, Mapping) or (hasattr(table, "iloc") and table.ndim == 2):
        return [(str(name), column) for name, column in table.items()]
    if isinstance(table, np.ndarray) and table.dtype.names:
        return [(name, table[name]) for name in table.dtype.names]
    if hasattr(table, "__arrow_c_stream__") and hasattr(table, "columns"):
        if not isinstance(table, pa.Table):  # older Arrow crashes on exporting some of its views
            table = pa.table(table)
        return list(zip(table.column_names, table.columns, strict=True))
    return None


def _is_row(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def length_of(values: Any, key: str) -> int:
    """The number of rows of an array, or of a mapping of arrays."""
    if isinstance(values, Mapping):
        return length_of(next(iter(values.values()), ()), key)
    try:
        if not isinstance(values, str | bytes | set | frozenset):
            return len(values)
    except TypeError:
        pass
    raise JobError(f"{key} is of type {type(values).__name__}. Give an array or a list.")
