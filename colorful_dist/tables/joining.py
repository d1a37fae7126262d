"""One table from the files of a data set."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pyarrow as pa

from colorful_dist import limits
from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.folders import Part
from colorful_dist.tables.geometry import Geometry, Where
from colorful_dist.tables.quoting import fold, quoted
from colorful_dist.tables.table import Sheet, in_one_piece


def joined(label: str, parts: Sequence[Part], sheets: Sequence[Sheet]) -> Sheet:
    """The rows of all sheets, with their folders' keys as further columns."""
    if len(sheets) == 1 and not parts[0].keys:
        return sheets[0]
    if any(sheet.grid is not None for sheet in sheets):
        raise JobError(f"{label} holds several matrices, which cannot be joined. Name one.")
    headers = [with_keys(sheet.header, part) for part, sheet in zip(parts, sheets, strict=True)]
    header = headers[0]
    starts = [0, *accumulate(len(sheet.filled) for sheet in sheets)]
    limits.ROWS.check(starts[-1], label)

    def cells(index: int, numeric: bool) -> pa.ChunkedArray:
        columns = []
        for part, sheet, own in zip(parts, sheets, headers, strict=True):
            found = same_column(header, index, own, sheet.label, parts[0].name)
            if found >= len(sheet.header):
                columns.append(repeated(part.keys[own[found]], len(sheet.filled)))
                continue
            values = in_one_piece(sheet.cells(found, numeric), sheet.label)
            is_whole = len(values) == len(sheet.filled)
            columns.append(values if is_whole else arrow.take(values, sheet.filled))
        return _stacked(columns, f"{label}, column {quoted(header[index])}")

    def row_name(position: int) -> str:
        index = int(np.searchsorted(starts, position, side="right")) - 1
        sheet = sheets[index]
        return f"{parts[index].name}, {sheet.name_of(sheet.filled[position - starts[index]])}"

    return Sheet(
        label,
        header,
        cells,
        np.arange(starts[-1]),
        row_name,
        0,
        may_group_by_point=any(sheet.may_group_by_point for sheet in sheets),
        may_have_labels=sheets[0].may_have_labels,
        geometry=_geometry(sheets),
    )


def with_keys(header: Sequence[str], part: Part) -> list[str]:
    """A file's columns, and then those of its keys that are not among them."""
    return [*header, *(key for key in part.keys if fold(key) not in map(fold, header))]


def same_column(
    header: Sequence[str], index: int, own: Sequence[str], label: str, first: str
) -> int:
    """Where a column of the `first` part, which has the `header`, stands in a part's `own`."""
    name = header[index]
    if index < len(own) and own[index] == name:
        return index
    found = [i for i, other in enumerate(own) if other == name]
    found = found or [i for i, other in enumerate(own) if fold(other) == fold(name)]
    if len(found) != 1:
        raise JobError(
            f"{label} has {'more than one' if found else 'no'} column {quoted(name)}, unlike "
            f"{first}. Give all parts the same header, or name one file or a narrower pattern."
        )
    return found[0]


def repeated(text: str, n_rows: int) -> pa.Array:
    return pa.repeat(arrow.from_texts([text])[0], n_rows)


def _stacked(columns: list[pa.Array], name: str) -> pa.ChunkedArray:
    tables = [pa.Table.from_arrays([column], ["cells"]) for column in columns]
    try:
        return pa.concat_tables(tables, promote_options="permissive").column(0)
    except pa.ArrowException:  # numbers in one part and text in another
        pass
    try:
        return pa.chunked_array([column.cast(pa.string()) for column in columns])
    except pa.ArrowException:
        raise JobError(f"{name} differs in type between the parts. Write them alike.") from None


def _geometry(sheets: Sequence[Sheet]) -> Geometry | None:
    first = sheets[0].geometry
    if first is None:
        return None

    def points_of(sheet: Sheet) -> Floats:
        own = sheet.geometry
        if own is None:
            raise JobError(f"{sheet.label} has no geometry, unlike {sheets[0].label}.")
        points = own.points(sheet.where)[sheet.filled]
        if own.system is not None and first.system is not None:
            return own.system.convert(points, first.system)
        known = own.system or first.system
        if known is not None and not known.is_degrees:
            raise JobError(
                f"Of {sheets[0].label} and {sheet.label}, only one names its coordinate system. "
                "Export them alike."
            )
        return points

    def points(_where: Where) -> Floats:
        return np.concatenate([points_of(sheet) for sheet in sheets])

    return replace(first, points=points)
