"""Distances from a list of pairs, which may come in pieces.

A whole table goes through `read`, `distinct` and `complete`. A large one's pieces go through
`rows`, and their surveys add up to tell the remarks.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.job.distances.codes import Extremes, Lines, Values
from colorful_dist.job.distances.entries import read_entries
from colorful_dist.job.distances.same_places import SAME_BOTH_WAYS, Directions, SamePlaces
from colorful_dist.job.distances.survey import Survey, listed_codes
from colorful_dist.job.matching import (
    IGNORE_UNMATCHED,
    Roster,
    is_first,
    role_columns,
)
from colorful_dist.job.places import Side
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.sources import Pairs
from colorful_dist.tables.distinct import DistinctColumn
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.table import Column


class Rows(NamedTuple):
    """The rows of a piece that join a client to a facility. Pairs may repeat."""

    client: Ints
    facility: Ints
    distance: Floats  # infinity is no route
    row: Ints  # in the piece, for messages

    def take(self, which: Any) -> "Rows":
        return Rows(*(part[which] for part in self))


def read_pairs(
    reader: Reader, distance: Mapping[str, Any], clients: Side, facilities: Side, remarks: Remarks
) -> Pairs:
    columns = role_columns(reader, distance, "distance", "pairs")
    pairs = PairReader.of(distance, clients, facilities)
    rows, survey = pairs.read(columns)
    if not len(rows.row):
        raise no_pairs(columns[0].label)
    remarks.add(survey.remarks(distance, pairs.same, clients.places, facilities.places))
    return pairs.complete(pairs.distinct(rows, columns[2].error, columns[2].row_name), survey)


def no_pairs(label: str) -> JobError:
    return JobError(
        f"{label}: no row joins one of the job's clients to one of its facilities. "
        "Check the ids, the order of distance.columns and any `where`."
    )


@dataclass(frozen=True, eq=False)
class PairReader:
    """Holds ids and keys but no table, so that it can travel to a worker."""

    keys: Mapping[str, Any]
    clients: Roster
    facilities: Roster
    same: SamePlaces

    @classmethod
    def of(cls, distance: Mapping[str, Any], clients: Side, facilities: Side) -> "PairReader":
        keys = {key: value for key, value in distance.items() if key != "pairs"}
        same = SamePlaces.of(clients, facilities, keys)
        return cls(keys, Roster.of(clients, "client"), Roster.of(facilities, "facility"), same)

    @property
    def keeps_every_place(self) -> bool:
        """Whether no row is left out for naming a place that the job leaves out."""
        return all(len(roster.known) == len(roster) for roster in (self.clients, self.facilities))

    def read(self, columns: list[Column]) -> tuple[Rows, Survey]:
        """A whole table, by its columns of clients, facilities and distances."""
        rows, are_durations = self.rows(columns)
        return rows, self.survey(rows, are_durations)

    def rows(self, columns: list[Column]) -> tuple[Rows, bool]:
        """Also whether the distances are durations."""
        symmetric = self.keys.get("symmetric", False)
        ignore = self.keys.get("unmatched") == "ignore"
        rosters = self._either_role if symmetric else (self.clients, self.facilities)
        client = _match(rosters[0], columns[0], ignore)
        facility = _match(rosters[1], columns[1], ignore)
        may_be_blank = symmetric
        if not symmetric and self.keys.get("diagonal") == "zero":
            may_be_blank = (client < 0) | (facility < 0) | (self.same.namesake[client] == facility)
        keys = {**self.keys, "blank": None} if symmetric else self.keys
        length, are_durations = read_entries(columns[2], keys, may_be_blank)
        if not symmetric:
            length[np.isnan(length)] = np.inf
        rows = Rows(client, facility, length, np.arange(len(length)))
        if symmetric:
            back = _match(rosters[0], columns[1], True), _match(rosters[1], columns[0], True)
            rows = Rows(
                np.append(client, back[0]),
                np.append(facility, back[1]),
                np.tile(length, 2),
                np.tile(rows.row, 2),
            )
        if min(rows.client.min(), rows.facility.min()) < 0:
            rows = rows.take((rows.client >= 0) & (rows.facility >= 0))
        if symmetric:  # a blank says nothing, not even that there is no route
            rows = rows.take(~np.isnan(rows.distance))
        if (codes := listed_codes(self.keys, self.same, len(self.facilities))) is not None:
            rows = rows._replace(distance=codes.decode(rows.distance, rows.client, rows.facility))
        return rows, are_durations

    def survey(self, rows: Rows, are_durations: bool) -> Survey:
        directions = Directions.of(self.same, len(self.facilities), *rows[:3])
        return Survey(self._values(rows), directions, are_durations)

    def distinct(
        self, rows: Rows, error: Callable[[int, str, int], JobError], row_name: Callable[[int], str]
    ) -> Pairs:
        """Each reachable pair once, by client and then by facility.

        In a symmetric table a zero, and no route, each give way to a distance in the other
        direction. Between the two there is no telling.
        """
        symmetric = self.keys.get("symmetric", False)
        if symmetric:
            rows = rows.take(np.lexsort((rows.distance, rows.distance == 0)))
        pair = rows.client * len(self.facilities) + rows.facility
        order = np.argsort(pair, kind="stable")
        rows, first_of_pair = rows.take(order), is_first(pair[order])
        later, earlier = rows.distance[1:], rows.distance[:-1]
        differs = later != earlier
        if symmetric:
            leader = rows.distance[np.flatnonzero(first_of_pair)[np.cumsum(first_of_pair) - 1]]
            differs = (later > earlier * (1 + SAME_BOTH_WAYS)) & (later < np.inf)
            differs |= (later == 0) & (leader[1:] == np.inf)
        conflicts = np.flatnonzero(~first_of_pair[1:] & differs)
        if len(conflicts):
            first, second = rows.take(conflicts[0]), rows.take(conflicts[0] + 1)
            ends = int(first.client), int(first.facility)
            lengths = float(second.distance), float(first.distance)
            complaint = self.conflict(*ends, *lengths, row_name(int(first.row)))
            raise error(int(second.row), complaint, len(conflicts) - 1)
        return Pairs(*rows.take(first_of_pair & (rows.distance < np.inf))[:3])

    def conflict(self, client: int, facility: int, here: float, there: float, row: str) -> str:
        """The complaint about a pair that another `row` gives another distance."""
        remedy = ", or set distance.symmetric = false" * self.keys.get("symmetric", False)
        if remedy and 0 in (here, there):
            remedy = ", or if zeros only fill one triangle, add 0 to distance.no_route"
        return (
            f"the distance from {quoted(self.clients.ids[client].as_py())} to "
            f"{quoted(self.facilities.ids[facility].as_py())} is {here} here, "
            f"but {there} in {row}. Keep one of the two rows{remedy}."
        )

    def complete(self, pairs: Pairs, survey: Survey) -> Pairs:
        """Without the zeros of places that are cut off, and with the diagonal that is asked for."""
        if (cut_off := survey.cut_off(self.keys, self.same)) is not None:
            pairs = pairs.take(
                cut_off.decode(pairs.distance, pairs.client, pairs.facility) < np.inf
            )
        if not len((diagonal := self.diagonal(survey)).client):
            return pairs
        pairs = Pairs(
            np.append(pairs.client, diagonal.client),
            np.append(pairs.facility, diagonal.facility),
            np.append(pairs.distance, diagonal.distance),
        )
        return pairs.take(np.lexsort((pairs.facility, pairs.client)))

    def diagonal(self, survey: Survey) -> Pairs:
        """The pairs of a place and itself that the job asks for and the table lacks."""
        wanted = self.same.clients[: None if self.keys.get("diagonal") == "zero" else 0]
        lacking = np.setdiff1d(wanted, survey.directions.with_itself)
        return Pairs(lacking, self.same.namesake[lacking], np.zeros(len(lacking)))

    @cached_property
    def _either_role(self) -> tuple[Roster, Roster]:
        """A symmetric table may name a place in the other column than that of its role."""
        known = pa.concat_arrays([self.clients.known, self.facilities.known])
        return replace(self.clients, known=known), replace(self.facilities, known=known)

    def _values(self, rows: Rows) -> Values:
        counts = (rows.distance < np.inf) & (self.same.own_facility[rows.client] != rows.facility)
        is_zero = counts & (rows.distance == 0)
        lines = [
            Lines(
                *(np.bincount(place[among], minlength=len(roster)) for among in (counts, is_zero))
            )
            for place, roster in ((rows.client, self.clients), (rows.facility, self.facilities))
        ]
        return Values(Extremes.of(rows.distance), *lines)


def _match(roster: Roster, column: Column, ignore: bool) -> Ints:
    found = roster.match(column, ignore, IGNORE_UNMATCHED)
    return found[column.codes] if isinstance(column, DistinctColumn) else found
