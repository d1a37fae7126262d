"""Finding out how a wide table is laid out: which way round, and with which ids."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist.errors import JobError
from colorful_dist.job.distances.same_places import SamePlaces
from colorful_dist.job.distances.wide_table import WideTable, respelled
from colorful_dist.job.places import Side
from colorful_dist.tables import arrow
from colorful_dist.tables.number_columns import MISSING
from colorful_dist.tables.quoting import quoted, tidy
from colorful_dist.tables.table import Table
from colorful_dist.tables.text_columns import is_blank, read_texts

_HEADER_HINTS = 1000  # so many ids are plenty to recognize the header by
_NUMBER = r"(?i)^\d[\d.,]*(e[+-]?\d+)?$"
_ENTRY = rf"(?i)^([+-]?\d[\d.,:]*(e[+-]?\d+)?|inf|infinity)$|{MISSING}"
_ZERO = rf"^0[0.,:]*$|{MISSING}"
_DIAGONAL_CELLS = 10
_DEFAULT_LABEL = r"(?i)(?:v|x|var|col|column|_c|\[,?)?[_.]?(\d+)(?:,?\])?"

Opener = Callable[[list[str]], Table]  # takes names by which to find the header


def header_hints(side: Side | None) -> list[str]:
    if side is None or side.id_source is None:
        return []
    return list(side.places.ids[:_HEADER_HINTS].to_pylist())


def open_as_asked(
    open_table: Opener, keys: Mapping[str, Any], clients: Side | None, facilities: Side | None
) -> Table:
    """With the header that it has if it lies the way the job says."""
    across, down = (clients, facilities) if keys.get("transposed") else (facilities, clients)
    return open_table(header_hints(across or down))


def lay_out(
    open_table: Opener, keys: Mapping[str, Any], clients: Side | None, facilities: Side | None
) -> WideTable:
    """The layout that the job asks for if it fits the ids, else the one that fits best."""
    transposed = keys.get("transposed", False)
    down, across = (facilities, clients) if transposed else (clients, facilities)
    try:
        usual = _with_ids(open_as_asked(open_table, keys, clients, facilities), keys, down)
    except JobError:
        if clients is None or (other := _best_fit(open_table, keys, clients, facilities)) is None:
            raise
        return other
    fits = down is None or _names(usual.table, usual.id_column, down)
    if clients is not None and not (fits and (across is None or _heads(usual, across))):
        if (other := _best_fit(open_table, keys, clients, facilities)) is not None:
            return other
        if (turned := _turned_with_gaps(open_table, keys, clients, facilities)) is not None:
            return turned
        _refuse_missing_ids(usual, down, across or down)
    if down is None or not fits:
        _refuse_bare_numbers(usual, ids_listed=down is not None)
    return usual


def _with_ids(table: Table, keys: Mapping[str, Any], down: Side | None) -> WideTable:
    headings = _filled_columns(table)
    if len(headings) < 2:
        raise JobError(
            f"{table.label} has one column. A wide table has the clients' ids in its first "
            "column, and then a column for each facility."
        )
    id_column, last = min(headings), max(headings)
    if down is not None and not _names(table, id_column, down) and _names(table, last, down):
        id_column = last
    del headings[id_column]
    return WideTable(table, id_column, headings, keys, keys.get("transposed", False))


def _filled_columns(table: Table) -> dict[int, str]:
    return {
        index: name
        for index, name in enumerate(map(tidy, table.sheet.header))
        if name or not is_blank(read_texts(table.column_at(index))).all()
    }


def _best_fit(
    open_table: Opener, keys: Mapping[str, Any], clients: Side, facilities: Side | None
) -> WideTable | None:
    """Of the layouts that fit, the first of those that match the most by ids."""
    fitting = []
    for hints in dict.fromkeys(tuple(header_hints(side)) for side in (facilities, clients, None)):
        with suppress(JobError):
            for wide, has_header in _layouts(open_table(list(hints)), keys, not hints):
                if (fitted := _fitted(wide, has_header, clients, facilities)) is not None:
                    fitting.append(fitted)
    return min(fitting, key=lambda w: w.rows_by_position + w.columns_by_position, default=None)


def _turned_with_gaps(
    open_table: Opener, keys: Mapping[str, Any], clients: Side, facilities: Side | None
) -> WideTable | None:
    """A table that lacks some ids but plainly has the clients across. Reading it names the gaps."""
    if facilities is None or "transposed" in keys:
        return None
    with suppress(JobError):
        wide = _with_ids(open_table(header_hints(clients)), keys, facilities)
        down = read_texts(wide.table.column_at(wide.id_column or 0))
        across = arrow.from_texts(list(wide.headings.values()))
        shares = [
            [np.mean(arrow.positions_in(side.places.ids, ids) >= 0) for ids in (down, across)]
            for side in (facilities, clients)
        ]
        if min(shares[0][0], shares[1][1]) > 0.5 and shares[0][1] == shares[1][0] == 0:
            return replace(wide, transposed=True)
    return None


def _layouts(
    table: Table, keys: Mapping[str, Any], from_first_row: bool
) -> Iterator[tuple[WideTable, bool]]:
    """Each with whether its header is one, and not the first row of distances."""
    columns = _filled_columns(table)
    for transposed in [keys["transposed"]] if "transposed" in keys else [False, True]:
        for id_column in (min(columns, default=None), max(columns, default=None), None):
            headings = {index: name for index, name in columns.items() if index != id_column}
            wide = WideTable(table, id_column, headings, keys, transposed)
            yield wide, True
            names = list(headings.values())
            is_text = isinstance(keys["matrix"], str) and _is_text(table)
            has_blank_corner = id_column is not None and not columns[id_column]
            if from_first_row and is_text and not has_blank_corner and _are_entries(names):
                yield replace(wide, table=_with_header_as_row(table)), False


def _are_entries(cells: list[str]) -> bool:
    are_numbers = any(cells) and arrow.matches(arrow.from_texts(cells), _ENTRY).all()
    return bool(are_numbers) and _numbering(cells) is None


def _fitted(
    wide: WideTable, has_header: bool, clients: Side, facilities: Side | None
) -> WideTable | None:
    # Without a table of facilities, they are the clients, or else whatever the ids say.
    sides = clients, facilities or clients
    down, across = sides[::-1] if wide.transposed else sides
    headings, n_rows = list(wide.headings.values()), len(wide.table)
    if not headings:
        return None
    by_heading = _heads(wide, across)
    if wide.id_column is None:
        by_row_id = has_header and n_rows == len(headings) and _heads(wide, down) and by_heading
        by_row_id = by_row_id and _are_same_places(wide, *sides)
        row_labels = None
        if _names(wide.table, min(wide.headings), down) and not has_header:
            return None
    else:
        by_row_id = _names(wide.table, wide.id_column, down)
        row_labels = read_texts(wide.table.column_at(wide.id_column)).to_pylist()
        if wide.transposed and "transposed" not in wide.keys and _is_square(row_labels, *sides):
            return None
        if facilities is None and has_header:
            by_row_id, by_heading = by_row_id or wide.transposed, by_heading or not wide.transposed
    if not has_header and (by_heading or _are_nearly_ids(headings, across)):
        return None
    if not by_row_id and not _are_in_order(row_labels, n_rows, down):
        return None
    if not by_heading and not _are_in_order(
        headings if has_header else None, len(headings), across
    ):
        return None
    return replace(wide, rows_by_position=not by_row_id, columns_by_position=not by_heading)


def _are_same_places(wide: WideTable, clients: Side, facilities: Side) -> bool:
    """Two tables may both number their rows from 1; then only an empty diagonal tells."""
    return SamePlaces.of(clients, facilities, wide.keys).is_certain or all(
        arrow.matches(read_texts(wide.table.column_at(index))[row : row + 1], _ZERO)[0]
        for row, index in enumerate(list(wide.headings)[:_DIAGONAL_CELLS])
    )


def _are_nearly_ids(cells: list[str], side: Side) -> bool:
    """A header with a slip in it must not pass for a row of distances."""
    n_ids = len(set(cells).intersection(side.unfiltered_ids().to_pylist()))
    return n_ids >= max(2, len(cells) - max(1, len(cells) // 10))


def _is_square(row_labels: list[str], clients: Side, facilities: Side) -> bool:
    """Whether the rows are more than the facilities, and most of the clients: some are lacking."""
    listed = arrow.positions_in(clients.places.ids, arrow.from_texts(row_labels)) >= 0
    has_others = facilities is clients or len(row_labels) > facilities.table.n_unfiltered
    return has_others and bool(listed.mean() > 0.5)


def _are_in_order(labels: list[str] | None, size: int, side: Side) -> bool:
    """Whether lines with no labels, or with a program's numbering, are these places in order."""
    if side.lines_among(size) is None:
        return False
    if labels is None:
        return True
    if (numbers := _numbering(labels)) is None:
        return False
    ids = side.unfiltered_ids().to_pylist()
    return _numbering(ids) is not None or {*numbers, *labels}.isdisjoint(ids)


def _numbering(labels: list[str]) -> list[str] | None:
    """The numbers in labels such as 0, 1, 2 or V1, V2, V3."""
    numbers = [found[1] if (found := re.fullmatch(_DEFAULT_LABEL, text)) else "" for text in labels]
    counting = ([str(first + n) for n in range(len(labels))] for first in (0, 1))
    return numbers if numbers in counting else None


def _is_text(table: Table) -> bool:
    kind = table.column_at(len(table.sheet.header) - 1).cells(False).type
    return bool(pa.types.is_binary(kind) or pa.types.is_string(kind))


def _with_header_as_row(table: Table) -> Table:
    sheet = table.sheet

    def cells(index: int, numeric: bool) -> pa.ChunkedArray:
        below = sheet.cells(index, numeric)
        first = arrow.from_texts([sheet.header[index]]).cast(below.type)
        return pa.chunked_array([first, *getattr(below, "chunks", [below])])

    header = [""] * len(sheet.header)
    filled = np.append(0, sheet.filled + 1)
    whole = replace(sheet, header=header, cells=cells, filled=filled, first_row=sheet.first_row - 1)
    return Table.whole(whole, table.section, table.decimal)


def _names(table: Table, index: int | None, side: Side) -> bool:
    return index is not None and side.is_among(read_texts(table.column_at(index)))


def _heads(wide: WideTable, side: Side) -> bool:
    return side.is_among(respelled(list(wide.headings.values()), side))


def _refuse_missing_ids(wide: WideTable, down: Side | None, across: Side | None) -> None:
    if down is None or across is None or _heads(wide, across):
        return
    if _heads(replace(wide, headings=_filled_columns(wide.table)), across):
        raise JobError(
            f"{wide.label} has no column of ids, and its {len(wide.table):,} rows cannot be "
            f"matched by position to the {down.table.n_unfiltered:,} of {down.table.label}. Add a "
            "first column of ids, or make the two agree."
        )


def _refuse_bare_numbers(wide: WideTable, *, ids_listed: bool) -> None:
    """Distances that come without ids must not lose a row or a column to them."""
    table, id_column = wide.table, wide.id_column or 0
    name = tidy(table.sheet.header[id_column])
    if re.match(_NUMBER, name):
        raise JobError(
            f"{table.label} starts with the number {name}, so it seems to have no ids. Add a "
            "header of facility ids and a first column of client ids; or, to match by position, "
            "list as many clients as it has rows and as many facilities as it has columns."
        )
    kind = table.column_at(id_column).cells(False).type
    if name and not ids_listed and (pa.types.is_floating(kind) or pa.types.is_integer(kind)):
        raise JobError(
            f"{table.label}: its first column, {quoted(name)}, could hold ids or distances. "
            "Give the ids as text, or list the clients, or give a plain array."
        )
