"""Distances along a network, searched for up to a horizon, and stored where that is dear."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from colorful_dist.algorithms.lazy import lazy
from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.distances.shortest_paths import Places, Roads, nearest_origins, paths_within
from colorful_dist.distances.standards import ByStandard
from colorful_dist.distances.store import LostError, Store
from colorful_dist.distances.stored_pairs import Rows, read_rows, write_rows
from colorful_dist.distances.tiles import Tile, Tiled, Wanted
from colorful_dist.model.lengths import whole_lengths
from colorful_dist.model.sources import Edges

FACILITIES_PER_TILE = 128
QUICK_SEARCH = 8_000_000  # nodes × facilities; up to here, searching everything takes a moment
WITHIN = "within-"
BYTES_PER_PAIR = 12  # in the store, at most


@dataclass(eq=False)
class Network(Tiled):
    """Paths are summed from the facility, so that each pair has one length."""

    shape: tuple[int, int]
    n_nodes: int
    arcs: tuple[Int32s, Int32s, Floats]  # against the direction of travel; lengths times `scale`
    scale: float
    client_node: Ints
    facility_node: Ints

    @classmethod
    def of(cls, edges: Edges) -> "Network":
        from scipy import sparse
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        length, scale = whole_lengths(edges.length)
        tail, head = edges.head, edges.tail
        if not edges.directed:
            tail, head, length = np.append(tail, head), np.append(head, tail), np.tile(length, 2)
        # With neighbors numbered alike, a search stays in the processor's cache.
        ends = tail.astype(np.int32), head.astype(np.int32)
        links = sparse.csr_array((np.ones(len(tail), np.bool_), ends), (edges.n_nodes,) * 2)
        number = np.argsort(reverse_cuthill_mckee(links, not edges.directed)).astype(np.int32)
        return cls(
            (len(edges.client_node), len(edges.facility_node)),
            edges.n_nodes,
            (number[tail], number[head], length),
            scale,
            number[edges.client_node].astype(np.int64),
            number[edges.facility_node].astype(np.int64),
        )

    @property
    def is_large(self) -> bool:
        return self.n_nodes * self.shape[1] > QUICK_SEARCH

    def tiles(self, wanted: Wanted) -> Iterator[Tile]:
        clients, facilities = np.flatnonzero(wanted.clients), np.flatnonzero(wanted.facilities)
        if len(clients) < len(facilities) and self._sums_are_exact:
            targets = Places.at(self.facility_node, facilities, self.n_nodes)
            roads, nodes = self._from_clients, self.client_node
            yield from paths_within(roads, clients, nodes, targets, wanted.horizon)
            return
        targets = Places.at(self.client_node, clients, self.n_nodes)
        roads, nodes = self._from_facilities, self.facility_node
        for tile in paths_within(roads, facilities, nodes, targets, wanted.horizon):
            yield Tile(tile.facility, tile.client, tile.distance, tile.beyond)

    def nearest(self, facilities: Ints) -> tuple[Floats, Ints]:
        distance, which = nearest_origins(self._from_facilities, self.facility_node[facilities])
        return distance[self.client_node], which[self.client_node]

    @lazy
    def _sums_are_exact(self) -> bool:
        """If so, a path has the same length from either end."""
        length = self.arcs[2]
        return bool(np.array_equal(length, np.rint(length)) and length.sum() < 2**53)

    @lazy
    def _from_facilities(self) -> Roads:
        return self._roads(self.arcs[0], self.arcs[1])

    @lazy
    def _from_clients(self) -> Roads:
        return self._roads(self.arcs[1], self.arcs[0])

    def _roads(self, tail: Int32s, head: Int32s) -> Roads:
        start, order = Places.at(tail.astype(np.int64), np.arange(len(tail)), self.n_nodes)
        return Roads(start, head[order].astype(np.int32), self.arcs[2][order], float(self.scale))


@dataclass(eq=False)
class StoredPaths(Tiled):
    """A network whose pairs within `horizon` are in the store, a few facilities to a tile."""

    network: Network | ByStandard
    store: Store
    name: str
    horizon: float

    def __post_init__(self) -> None:
        self.shape = self.network.shape

    @classmethod
    def widest(cls, network: Network | ByStandard, store: Store, name: str) -> "StoredPaths":
        """Of those that earlier runs finished; without any, its horizon is negative."""
        horizons = []
        for folder in store.names_in(name):
            with suppress(ValueError):
                horizons.append(float(folder.removeprefix(WITHIN)))
        found = (cls(network, store, name, horizon) for horizon in sorted(horizons, reverse=True))
        return next(
            (paths for paths in found if not paths.missing()), cls(network, store, name, -1)
        )

    @classmethod
    def nowhere(cls, network: Network | ByStandard) -> "StoredPaths":
        """Before any are stored."""
        return cls(network, Store(""), "", -1)

    @property
    def is_large(self) -> bool:
        network = self.network.source if isinstance(self.network, ByStandard) else self.network
        return isinstance(network, Network) and network.is_large

    @property
    def n_tiles(self) -> int:
        return -(-self.shape[1] // FACILITIES_PER_TILE)

    def describe(self) -> None:
        self.store.write_group(self.name)
        self.store.write_group(self._folder)

    def missing(self) -> list[int]:
        return [i for i in range(self.n_tiles) if not self.store.has_group(self._path(i))]

    def make(self, index: int) -> Rows:
        wanted = self.wanted(self.horizon, None, self._facilities(index))
        tile = Tile.joined(list(self.network.tiles(wanted)))
        rows = Rows.of(tile.take(np.argsort(tile.facility, kind="stable")), by_client=False)
        write_rows(self.store, self._path(index), rows, {})
        return rows

    def tiles(self, wanted: Wanted) -> Iterator[Tile]:
        if wanted.horizon > self.horizon:
            yield from self.network.tiles(wanted)
            return
        for index in range(self.n_tiles):
            if wanted.facilities[self._facilities(index)].any():
                try:
                    rows = read_rows(self.store, self._path(index))
                except LostError:
                    rows = self.make(index)
                yield rows.select(wanted)

    def nearest(self, facilities: Ints) -> tuple[Floats, Ints]:
        return self.network.nearest(facilities)

    @property
    def _folder(self) -> str:
        return f"{self.name}/{WITHIN}{self.horizon!r}"

    def _path(self, index: int) -> str:
        """Named after its facilities, so that a tile of another size is never taken for it."""
        facilities = self._facilities(index)
        return f"{self._folder}/{facilities[0]}-{facilities[-1]}"

    def _facilities(self, index: int) -> Ints:
        first = index * FACILITIES_PER_TILE
        return np.arange(first, min(first + FACILITIES_PER_TILE, self.shape[1]))
