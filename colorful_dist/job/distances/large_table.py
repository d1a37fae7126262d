"""A table of pairs that is too large to read in one place. Its pieces can be read anywhere."""

import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from colorful_dist import limits, storage
from colorful_dist.errors import JobError
from colorful_dist.job.distances.entries import read_entries
from colorful_dist.job.distances.pairs import PairReader, Rows, no_pairs
from colorful_dist.job.distances.survey import Survey
from colorful_dist.job.places import Side
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import NoRoute, Pairs, PairTable
from colorful_dist.tables import arrow, pieces
from colorful_dist.tables.distinct import distinct_column
from colorful_dist.tables.number_columns import is_numeric
from colorful_dist.tables.pieces import Contents, Piece, tables_of
from colorful_dist.tables.pieces.ahead import read_ahead
from colorful_dist.tables.table import Column, Table
from colorful_dist.tables.text_columns import read_texts

LARGE_ROWS = 2_000_000  # fewer are read whole in about a second and 300 MB
SHARE_ROWS = 2**22  # of one task: under a second, and about 250 MB
BATCH_ROWS = 2**19  # at least, since a survey also takes time for each client of the job
READERS = 2  # threads of a pass in one process; more would cost memory that `verify` was not given
KEY = "distance.pairs"

# With these values, keys only end a caution.
_WITHOUT_EFFECT = {
    "symmetric": False,
    "diagonal": "as given",
    "all_zero": "distance",
    "blank": "error",
    "unmatched": "error",
}


class Batch(NamedTuple):
    """Rows as they are listed: pairs may repeat, and infinity is no route."""

    pairs: Pairs
    survey: Survey


@dataclass(eq=False)
class LargeTable(PairTable):
    """Holds ids, keys and places in files, but no rows, so that it can travel to a worker."""

    label: str
    reader: PairReader
    keys: Mapping[str, Any]  # of [distance], as the job has them
    columns: Sequence[str]
    shares: Sequence[Sequence[Piece]]  # what one task reads: a piece, or several small files
    n_rows: int
    rows_are_exact: bool  # those of CSV are estimated from its first lines
    n_bytes: int
    format: str  # "CSV" or "Parquet"
    are_durations: bool
    remarks_before: tuple[int, int]  # how many cautions and notes come before the table's own
    survey: Survey | None = None  # once all rows have been read

    @classmethod
    def open(
        cls,
        distance: Mapping[str, Any],
        clients: Side,
        facilities: Side,
        remarks: Remarks,
        from_rows: float,
    ) -> "LargeTable | None":
        """None for a table that has fewer rows, or that can only be read whole."""
        location, columns = distance["pairs"], distance.get("columns", ())
        if not isinstance(location, str) or from_rows == math.inf:
            return None
        found = pieces.survey_table(location, KEY, distance, columns, columns[2], from_rows)
        if found is None:
            return None
        limits.PAIR_ROWS.check(found.n_rows, found.label)
        keys = {key: value for key, value in distance.items() if key != "pairs"}
        reader = PairReader.of(_with_clock(keys, found.sample, columns[2]), clients, facilities)
        all_pieces = found.pieces(SHARE_ROWS)
        table = cls(
            found.label,
            reader,
            keys,
            columns,
            _shares(all_pieces),
            found.n_rows,
            found.rows_are_exact,
            found.n_bytes,
            found.format,
            _are_durations(
                chain([found.sample], tables_of(all_pieces, found.label)), columns[2], reader.keys
            ),
            (len(remarks.cautions), len(remarks.notes)),
        )
        table._rows_of(found.sample)  # most mistakes show in the first rows
        return table

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.reader.clients), len(self.reader.facilities)

    @property
    def zeros_give_way(self) -> bool:
        return bool(self.keys.get("symmetric"))

    @cached_property
    def contents(self) -> Contents:
        parts = dict.fromkeys(piece.part for share in self.shares for piece in share)
        return Contents.of(list(parts))

    def meaning(self) -> list[Any]:
        keys = {
            key: value
            for key, value in self.keys.items()
            if key != "store" and value != _WITHOUT_EFFECT.get(key) and value not in ([], ())
        }
        reader = self.reader
        ids = [(roster.ids, roster.known) for roster in (reader.clients, reader.facilities)]
        return [self.contents.by_file(), sorted(keys.items()), ids, reader.same.own_facility]

    def rows_in(self, share: int) -> int:
        return sum(piece.n_rows for piece in self.shares[share])

    def is_in_sight(self) -> bool:
        """Whether this machine can open the table's files at all."""
        with suppress(JobError, OSError):
            storage.open_file(self.shares[0][0].part.location).close()
            return True
        return False

    def batches(self, share: int) -> Generator[Batch, None, None]:
        waiting: list[Rows] = []
        n_rows = 0
        for table in tables_of(self.shares[share], self.label):
            waiting.append(self._rows_of(table))
            if (n_rows := n_rows + len(waiting[-1].row)) >= BATCH_ROWS:
                yield self._batch(waiting)
                waiting, n_rows = [], 0
        if n_rows:
            yield self._batch(waiting)

    def check_unchanged(self, share: int) -> None:
        for piece in self.shares[share]:
            self.contents.check(piece)

    def rows(self) -> Iterator[Pairs]:
        survey = None
        for pairs, own in read_ahead(self.batches, len(self.shares), READERS):
            survey = own if survey is None else survey + own
            reachable = pairs.distance < np.inf
            yield pairs if reachable.all() else pairs.take(reachable)
        self.survey = self.whole(survey)
        yield self.reader.diagonal(self.survey)

    def whole(self, survey: Survey | None) -> Survey:
        """The sum of the surveys of all batches, of which there must be some."""
        if survey is None:
            raise no_pairs(self.label)
        return survey

    def cut_off(self) -> NoRoute | None:
        assert self.survey is not None
        return self.survey.cut_off(self.keys, self.reader.same)

    def with_remarks(self, problem: Problem, survey: Survey | None = None) -> Problem:
        """They go where they would be, had the table been read whole."""
        survey = self.whole(survey or self.survey)
        own = survey.remarks(self.keys, self.reader.same, problem.clients, problem.facilities)
        n_cautions, n_notes = self.remarks_before
        return replace(
            problem,
            cautions=(
                *problem.cautions[:n_cautions],
                *own.cautions,
                *problem.cautions[n_cautions:],
            ),
            notes=(*problem.notes[:n_notes], *own.notes, *problem.notes[n_notes:]),
        )

    def conflict(self, client: int, facility: int, shares: Iterable[int]) -> JobError:
        """Names two rows of a pair that has different distances. No row's number is kept, so the
        `shares` that have the pair are read again."""
        seen: dict[float, tuple[int, float, Column, int]] = {}
        some = [piece for share in sorted(shares) for piece in self.shares[share]]
        for number, table in enumerate(tables_of(some, self.label)):
            rows = self._rows_of(table)
            rows = rows.take((rows.client == client) & (rows.facility == facility))
            for distance, row in zip(rows.distance.tolist(), rows.row.tolist(), strict=True):
                seen.setdefault(
                    distance, (number, distance, table.column(self.columns[2], KEY), row)
                )
        lengths = sorted(seen)
        if self.zeros_give_way and len(proper := [d for d in lengths if 0 < d < np.inf]) > 1:
            lengths = proper
        if len(lengths) < 2:
            return JobError(f"{self.label} changed while it was being read. Run the command again.")
        first, second = sorted(
            (seen[lengths[0]], seen[lengths[-1]]), key=lambda end: (end[0], end[3])
        )
        there = first[2].row_name(first[3])
        if first[2].label != second[2].label:
            there = f"{first[2].label}, {there}"
        complaint = self.reader.conflict(client, facility, second[1], first[1], there)
        return second[2].error(second[3], complaint)

    def _rows_of(self, table: Table) -> Rows:
        ids = [distinct_column(table, name, KEY) for name in self.columns[:2]]
        column = _Uncounted(**vars(table.column(self.columns[2], KEY)))
        rows, are_durations = self.reader.rows([*ids, column])
        if are_durations != self.are_durations:
            values = read_entries(column, self.reader.keys, True).values
            column.refuse(
                (values > 0) & (values < np.inf),
                f"{{}} is {'a' if are_durations else 'no'} duration, unlike the first distances "
                "of the table. Write all of them one way.",
            )
        return rows

    def _batch(self, waiting: list[Rows]) -> Batch:
        rows = Rows(*map(np.concatenate, zip(*waiting, strict=True))) if waiting[1:] else waiting[0]
        return Batch(Pairs(*rows[:3]), self.reader.survey(rows, self.are_durations))


class _Uncounted(Column):
    def error(self, index: int, complaint: str, others: int = 0) -> JobError:
        """A count of the other bad rows would be that of one piece."""
        return super().error(index, complaint)


def _with_clock(keys: Mapping[str, Any], sample: Table, name: str) -> Mapping[str, Any]:
    """Where some durations have three parts, those with two lack the hours, in every piece."""
    column = sample.column(name, KEY)
    if "clock" in keys or is_numeric(column.cells(True).type):
        return keys
    with suppress(JobError):
        if arrow.matches(read_texts(column, numeric=True), r"^\d+:\d+:").any():
            return {**keys, "clock": "m:ss"}
    return keys


def _are_durations(tables: Iterable[Table], name: str, keys: Mapping[str, Any]) -> bool:
    """As the first distance that is neither 0 nor a blank shows."""
    for table in tables:
        column = _Uncounted(**vars(table.column(name, KEY)))
        values, are_durations = read_entries(column, keys, True)
        if are_durations or ((values > 0) & (values < np.inf)).any():
            return are_durations
    return False


def _shares(all_pieces: Sequence[Piece]) -> list[list[Piece]]:
    shares: list[list[Piece]] = []
    n_rows = math.inf
    for piece in all_pieces:
        if n_rows + piece.n_rows > SHARE_ROWS:
            shares.append([])
            n_rows = 0
        shares[-1].append(piece)
        n_rows += piece.n_rows
    return shares
