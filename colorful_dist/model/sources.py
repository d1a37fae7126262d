"""The four places that distances come from. Indices are the problem's own, in the user's order."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from colorful_dist.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from colorful_dist.model.problem import Problem

EARTH_RADIUS_KM = 6371.0088
ROWS_IN_CACHE = 8192
ANY_DISTANCE = sys.float_info.max  # the radius within which every reachable pair lies

Metric: TypeAlias = Literal["haversine", "euclidean", "manhattan"]


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A point per client and per facility, already standardized if the job asks for that."""

    metric: Metric
    clients: Floats
    facilities: Floats


@dataclass(frozen=True, eq=False)
class Pairs:
    """One entry per reachable pair, no pair twice; an absent pair is unreachable."""

    client: Ints
    facility: Ints
    distance: Floats

    def take(self, which: Bools | Ints) -> "Pairs":
        return Pairs(self.client[which], self.facility[which], self.distance[which])


@dataclass(frozen=True, eq=False)
class Edges:
    """A network, no edge twice. Lengths may be 0, and add up as `whole_lengths` says.

    If it is `directed`, edges lead from tail to head, and paths from client to facility.
    """

    n_nodes: int
    tail: Ints
    head: Ints
    length: Floats
    client_node: Ints
    facility_node: Ints
    directed: bool = field(default=False, metadata={"hashed": "if set"})


@dataclass(frozen=True, eq=False)
class NoRoute:
    """The entries of a table of distances that stand for no route."""

    codes: tuple[float, ...]
    cut_off_clients: Bools  # those whose zeros do
    cut_off_facilities: Bools
    own_facility: Ints  # per client, the facility that is the same place, or −1

    def decode(self, entries: Floats, clients: Ints, facilities: Ints) -> Floats:
        """The entries with infinity for no route. The three arrays broadcast together."""
        absent = np.isin(entries, [code for code in self.codes if code])
        if 0 in self.codes or self.cut_off_clients.any() or self.cut_off_facilities.any():
            cut_off = self.cut_off_clients[clients] | self.cut_off_facilities[facilities]
            elsewhere = self.own_facility[clients] != facilities
            absent |= (entries == 0) & elsewhere & (cut_off | (0 in self.codes))
        return np.where(absent, np.inf, entries)


@dataclass(frozen=True, eq=False)
class Matrix:
    """A full table, in which infinity means unreachable.

    `values` is an array in memory, or the absolute path or URL of a Zarr array or `.npy` file,
    whose entries have not been looked at yet. Client i is row `client_row[i]`; of a `transposed`
    array, which is never in memory, it is that column, and the facilities are the rows.
    """

    values: Any
    client_row: Ints
    facility_column: Ints
    unwritten_is_fill: bool = False  # an absent Zarr chunk is the fill value, not an error
    blank_is_unreachable: bool = False  # a stored array's NaN or missing value means no route
    transposed: bool = False
    no_route: NoRoute | None = None  # to apply to what is read, before it is checked


class PairTable(ABC):
    """A table of pairs that may be larger than memory, and is still in the user's files."""

    @property
    @abstractmethod
    def zeros_give_way(self) -> bool:
        """Whether a 0 is void if another row gives its pair a distance."""

    @abstractmethod
    def meaning(self) -> list[Any]:
        """All that decides the distances, to be hashed. Reads every byte, and parses none."""

    @abstractmethod
    def rows(self) -> Iterator[Pairs]:
        """One pass over the rows that have a route, in no order. Here a pair may come again."""

    @abstractmethod
    def cut_off(self) -> NoRoute | None:
        """After a pass: which zeros of `rows` stand for no route after all."""

    @abstractmethod
    def with_remarks(self, problem: "Problem") -> "Problem":
        """After a pass: the problem as it was built, with the table's cautions and notes added."""


Source: TypeAlias = Coordinates | Pairs | PairTable | Edges | Matrix


def unit_vectors(degrees: Floats) -> Floats:
    vectors = np.empty((len(degrees), 3))
    for first in range(0, len(degrees), ROWS_IN_CACHE):
        latitude, longitude = np.radians(degrees[first : first + ROWS_IN_CACHE]).T
        ring, (x, y, z) = np.cos(latitude), vectors[first : first + ROWS_IN_CACHE].T
        x[:], y[:], z[:] = ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)
    return vectors
