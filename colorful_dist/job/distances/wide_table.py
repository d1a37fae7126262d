"""A table with a row for each place of one side, and a column for each of the other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist import limits
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.job.distances.entries import may_have_gaps, read_entries
from colorful_dist.job.matching import IGNORE_UNMATCHED, Roster
from colorful_dist.job.places import Side
from colorful_dist.model.sources import Matrix
from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import fold, quoted
from colorful_dist.tables.reader import bare_table
from colorful_dist.tables.table import Table
from colorful_dist.tables.text_columns import near_miss, read_ids


@dataclass(frozen=True, eq=False)
class WideTable:
    """Clients go down and facilities across, unless it is `transposed`."""

    table: Table
    id_column: int | None
    headings: dict[int, str]  # of the columns of distances
    keys: Mapping[str, Any]
    transposed: bool = False
    rows_by_position: bool = False
    columns_by_position: bool = False

    @property
    def label(self) -> str:
        return self.table.label

    def implied_rows(self, section: str) -> tuple[Table, dict[str, Any]]:
        ids = self._labels(down=(section == "clients") != self.transposed)
        return bare_table(len(ids), self.label, section), {"id": ids}

    def has_clients_as_columns(self, clients: Side) -> bool:
        if self.rows_by_position if self.transposed else self.columns_by_position:
            return True
        labels = self._labels(down=self.transposed).to_pylist()
        ids = clients.places.ids
        return bool((arrow.positions_in(respelled(labels, clients), ids) >= 0).any())

    def source(self, clients: Side, facilities: Side) -> tuple[Matrix, bool]:
        """The matrix, and whether it holds durations."""
        limits.WIDE_TABLE_CELLS.check(len(clients.places) * len(facilities.places), self.label)
        sides = [(clients, "client"), (facilities, "facility")]
        down, across = sides[::-1] if self.transposed else sides
        columns, rows = self._columns(*across), self._rows(*down)
        used = self.table.select(np.sort(rows))
        values, has_durations = np.empty((len(used), len(columns))), np.zeros(len(columns), bool)
        for place, index in enumerate(columns.tolist()):
            entries = read_entries(used.column_at(index), self.keys, may_have_gaps(self.keys))
            values[:, place], has_durations[place] = entries
        are_durations = bool(has_durations.any())
        for place in np.flatnonzero(~has_durations & are_durations).tolist():
            used.column_at(columns[place]).refuse(
                (values[:, place] > 0) & (values[:, place] < np.inf),
                "{} is no duration, as other cells are. Write all of them one way.",
            )
        row_of, in_order = np.argsort(np.argsort(rows)), np.arange(len(columns))
        if self.transposed:
            return Matrix(values.T, in_order, row_of), are_durations
        return Matrix(values, row_of, in_order), are_durations

    def _labels(self, *, down: bool) -> pa.Array:
        """Rows without ids are those of a square table, in the order of its header."""
        if down and self.id_column is not None:
            return read_ids(self.table.column_at(self.id_column))
        return arrow.from_texts(list(self.headings.values()))

    def _rows(self, side: Side, noun: str) -> Ints:
        if self.rows_by_position:
            return self._by_position(side, len(self.table))
        ids = self._labels(down=True)
        if self.id_column is None:
            ids = respelled(ids.to_pylist(), side)
        else:
            ignore = self.keys.get("unmatched") == "ignore"
            column = self.table.column_at(self.id_column)
            Roster.of(side, noun).match(column, ignore, IGNORE_UNMATCHED)
        rows = arrow.positions_in(side.places.ids, ids)
        self._refuse_absent(side, rows, ids, "row")
        return rows

    def _columns(self, side: Side, noun: str) -> Ints:
        indices = np.array(list(self.headings), dtype=np.int64)
        if self.columns_by_position:
            return indices[self._by_position(side, len(indices))]
        ids, roster = side.places.ids, Roster.of(side, noun)
        headings = respelled(list(self.headings.values()), side)
        found = arrow.positions_in(headings, ids)
        unknown = roster.unknown(headings, found)
        ignore = self.keys.get("unmatched") == "ignore"
        # Other columns, such as remarks, do no harm once every place has its own.
        if unknown.any() and not ignore and len(set(found[found >= 0])) < len(ids):
            first = int(unknown.argmax())
            flipped = (
                " Clients go down the first column and facilities along the header, unless "
                "distance.transposed is true."
            )
            raise JobError(
                f"{self.label}, header, column {indices[first] + 1}: "
                f"{roster.no_such_id(headings[first].as_py())}{flipped * bool(unknown.all())}"
            )
        counts = np.bincount(found[found >= 0], minlength=len(ids))
        if counts.max() > 1:
            first, second = indices[found == counts.argmax()][:2] + 1
            raise JobError(
                f"{self.label}, header: columns {first} and {second} are both for "
                f"{quoted(ids[int(counts.argmax())].as_py())}. Keep one."
            )
        columns = arrow.positions_in(ids, headings)
        self._refuse_absent(side, columns, headings, "column")
        return indices[columns]

    def _by_position(self, side: Side, size: int) -> Ints:
        if (lines := side.lines_among(size)) is None:
            raise JobError(f"{self.label} has no ids, and does not fit {side.table.label}.")
        return lines

    def _refuse_absent(self, side: Side, found: Ints, known: pa.Array, line: str) -> None:
        if (found < 0).any():
            hint = near_miss(side.places.ids[int(found.argmin())].as_py(), known)
            side.id_column().refuse(
                found < 0, f"the id {{}} has no {line} in {self.table.label}.{hint} Add one."
            )


def respelled(headings: list[str], side: Side) -> pa.Array:
    """Headings spelled as the ids that they stand for: like all headers, in any letter case.

    R puts an X before a heading that starts with a digit.
    """
    exact, by_fold = set(side.unfiltered_ids().to_pylist()), dict[str, list[str]]()
    for text in exact.difference(headings):
        by_fold.setdefault("x" * text[:1].isdigit() + fold(text), []).append(text)
    nearest = (
        [] if text in exact else by_fold.get("x" * text[:1].isdigit() + fold(text), [])
        for text in headings
    )
    return arrow.from_texts(
        [near[0] if len(near) == 1 else text for text, near in zip(headings, nearest, strict=True)]
    )
