"""Distances that are looked up or searched for, which come in tiles of pairs.

Clients and facilities have the problem's own numbers here.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Bools, Floats, Int32s, Ints
from colorful_dist.compiled import kernel
from colorful_dist.model.sources import ANY_DISTANCE, Pairs

PAIRS_PER_TILE = 2_000_000


class Tile(NamedTuple):
    """Some pairs within a horizon. A pair may come again, and its least distance counts."""

    client: Int32s
    facility: Int32s
    distance: Floats
    beyond: float  # above the horizon, and at most any distance that was left out for being so

    @classmethod
    def of(cls, pairs: Pairs) -> "Tile":
        ends = pairs.client.astype(np.int32), pairs.facility.astype(np.int32)
        return cls(*ends, pairs.distance, np.inf)

    @classmethod
    def empty(cls, beyond: float) -> "Tile":
        return cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), beyond)

    @classmethod
    def joined(cls, tiles: Sequence["Tile"]) -> "Tile":
        client, facility, distance, beyond = zip(*tiles, strict=True)
        ends = np.concatenate(client), np.concatenate(facility)
        return cls(*ends, np.concatenate(distance), min(beyond))

    def take(self, rows: Ints) -> "Tile":
        return Tile(self.client[rows], self.facility[rows], self.distance[rows], self.beyond)


class Wanted(NamedTuple):
    clients: Bools
    facilities: Bools
    horizon: float


class Tiled(ABC):
    shape: tuple[int, int]

    @property
    def cheap_horizon(self) -> float:
        """Up to here, the pairs of any clients are much quicker to get than all of them."""
        return ANY_DISTANCE

    @abstractmethod
    def tiles(self, wanted: Wanted) -> Iterator[Tile]:
        """Between them, exactly the wanted pairs."""

    def wanted(
        self, horizon: float, clients: Ints | None = None, facilities: Ints | None = None
    ) -> Wanted:
        """None stands for all."""
        n_clients, n_facilities = self.shape
        masks = _mask(clients, n_clients), _mask(facilities, n_facilities)
        return Wanted(*masks, min(horizon, ANY_DISTANCE))

    def block(self, clients: Ints, facilities: Ints, horizon: float = ANY_DISTANCE) -> Floats:
        """Distinct clients × distinct facilities; infinite beyond `horizon`."""
        block = np.full((len(clients), len(facilities)), np.inf)
        row, column = positions(clients, self.shape[0]), positions(facilities, self.shape[1])
        for tile in self.tiles(self.wanted(horizon, clients, facilities)):
            _fill(tile, row, column, block)
        return block

    def nearest(self, facilities: Ints) -> tuple[Floats, Ints]:
        """Per client: the distance to the nearest of `facilities`, and its position among them."""
        least, which = np.full(self.shape[0], np.inf), np.full(self.shape[0], -1)
        position = positions(facilities, self.shape[1])
        for tile in self.tiles(self.wanted(ANY_DISTANCE, None, facilities)):
            lower(tile, position, least, which)
        return least, which

    def nearest_within(self, facilities: Ints, horizon: float) -> tuple[Floats, Ints]:
        """As `nearest`, but it may give infinity and −1 where none is within `horizon`."""
        return self.nearest(facilities)


class Divisible(Tiled):
    """Its parts can be read each by itself. Between them, they have every pair."""

    @abstractmethod
    def nearest_in_part(self, facilities: Ints, part: int, n_parts: int) -> tuple[Floats, Ints]:
        """As `nearest`, among the pairs of one part."""

    def nearest(self, facilities: Ints) -> tuple[Floats, Ints]:
        return self.nearest_in_part(facilities, 0, 1)


@dataclass(eq=False)
class ListedPairs(Tiled):
    """A table of pairs that is in memory."""

    pairs: Pairs
    shape: tuple[int, int]

    def tiles(self, wanted: Wanted) -> Iterator[Tile]:
        pairs = self.pairs
        for first in range(0, len(pairs.distance), PAIRS_PER_TILE):
            some = slice(first, first + PAIRS_PER_TILE)
            client, facility = pairs.client[some], pairs.facility[some]
            distance = pairs.distance[some]
            among = wanted.clients[client] & wanted.facilities[facility]
            keep = among & (distance <= wanted.horizon)
            yield Tile(
                client[keep].astype(np.int32),
                facility[keep].astype(np.int32),
                distance[keep] + 0.0,
                float(distance[among & ~keep].min(initial=np.inf)),
            )


def positions(chosen: Ints, size: int) -> Ints:
    """Per number below `size`, its position in `chosen`, or −1."""
    position = np.full(size, -1)
    position[chosen] = np.arange(len(chosen))
    return position


def _mask(chosen: Ints | None, size: int) -> Bools:
    return np.ones(size, np.bool_) if chosen is None else positions(chosen, size) >= 0


@kernel
def _fill(tile: Tile, row: Ints, column: Ints, block: Floats) -> None:
    client, facility, distance, _ = tile
    for i in range(len(client)):
        here, there = row[client[i]], column[facility[i]]
        block[here, there] = min(block[here, there], distance[i])


@kernel
def lower(tile: Tile, position: Ints, least: Floats, which: Ints) -> None:
    """Bring each client's `least` distance, and `which` position has it, up to date."""
    client, facility, distance, _ = tile
    for i in range(len(client)):
        here, there = client[i], position[facility[i]]
        if distance[i] < least[here] or (distance[i] == least[here] and there < which[here]):
            least[here], which[here] = distance[i], there
