"""The tables of several pieces, with those of small files joined."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from colorful_dist.tables.folders import Part
from colorful_dist.tables.joining import joined
from colorful_dist.tables.pieces.piece import TABLE_ROWS, Piece, row_numbers
from colorful_dist.tables.table import Table

SMALL_ROWS = 2**16  # below this, joining costs less than matching a file's ids by themselves


def tables_of(pieces: Sequence[Piece], label: str) -> Iterator[Table]:
    """In order. `label` is that of the whole table."""
    waiting: list[tuple[Part, Table]] = []
    n_rows = 0
    for piece in pieces:
        is_small = bool(piece.part.name) and piece.n_rows < SMALL_ROWS  # a lone file has no name
        for table in piece.tables(TABLE_ROWS):
            if waiting and (not is_small or n_rows + len(table) > TABLE_ROWS):
                yield _joined(waiting, label)
                waiting, n_rows = [], 0
            if is_small:
                waiting.append((piece.part, table))
                n_rows += len(table)
            else:
                yield table
    if waiting:
        yield _joined(waiting, label)


def _joined(waiting: Sequence[tuple[Part, Table]], label: str) -> Table:
    parts, tables = [part for part, _ in waiting], [table for _, table in waiting]
    if len(tables) == 1:
        return tables[0]
    sheet = joined(label, parts, [table.sheet for table in tables])
    return replace(tables[0], sheet=sheet, rows=row_numbers(len(sheet.filled)))
