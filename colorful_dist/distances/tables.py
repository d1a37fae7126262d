"""Distances that are looked up: a table of pairs, or paths in a network."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.lengths import whole_lengths
from colorful_dist.model.sources import Edges, Pairs

PATH_CELLS = 4_000_000  # the most distances from one call of Dijkstra's algorithm


@dataclass(frozen=True, eq=False)
class PairTable:
    entry: sparse.csr_array  # per listed pair, 1 + its position, since 0 is a distance
    distance: Floats

    @classmethod
    def of(cls, pairs: Pairs, shape: tuple[int, int]) -> "PairTable":
        positions = np.arange(1, len(pairs.distance) + 1)
        entry = sparse.csr_array((positions, (pairs.client, pairs.facility)), shape=shape)
        return cls(entry, np.concatenate([[np.inf], pairs.distance]))

    def block(self, clients: Ints, facilities: Ints) -> Floats:
        return np.asarray(self.distance[self.entry[clients][:, facilities].toarray()])

    def orders(self) -> tuple[Ints, Ints]:
        """Clients and facilities, with those that share pairs together."""
        n_clients = self.entry.shape[0]
        order = _banded_order(sparse.block_array([[None, self.entry], [self.entry.T, None]]))
        return order[order < n_clients], order[order >= n_clients] - n_clients

    def chunk_minima(self, clients: Ints, facilities: Ints, shape: tuple[int, int]) -> Floats:
        pairs = self.entry[clients][:, facilities].tocoo()
        grid = (-(-len(clients) // shape[0]), -(-len(facilities) // shape[1]))
        minima = np.full(grid, np.inf)
        chunks = (pairs.row // shape[0], pairs.col // shape[1])
        np.minimum.at(minima, chunks, self.distance[pairs.data])
        return minima


@dataclass(frozen=True, eq=False)
class Network:
    lengths: sparse.csr_array  # times `scale`, and against the travel; stored zeros are edges
    scale: float
    directed: bool
    client_node: Ints
    facility_node: Ints

    @classmethod
    def of(cls, edges: Edges) -> "Network":
        ends = (edges.tail.astype(np.int32), edges.head.astype(np.int32))
        whole, scale = whole_lengths(edges.length)
        backwards = ends[::-1] if edges.directed else ends
        lengths = sparse.csr_array((whole, backwards), shape=(edges.n_nodes, edges.n_nodes))
        return cls(lengths, scale, edges.directed, edges.client_node, edges.facility_node)

    def block(self, clients: Ints, facilities: Ints) -> Floats:
        """Paths are always summed from the facility, so that each pair has one length."""
        from scipy.sparse.csgraph import dijkstra

        block = np.empty((len(clients), len(facilities)))
        step = max(1, PATH_CELLS // self.lengths.shape[0])
        for first in range(0, len(facilities), step):
            origins = self.facility_node[facilities[first : first + step]]
            paths = dijkstra(self.lengths, directed=self.directed, indices=origins)
            block[:, first : first + step] = paths[:, self.client_node[clients]].T / self.scale
        return block

    def orders(self) -> tuple[Ints, Ints]:
        """Clients and facilities, with neighbors in the network together."""
        rank = np.argsort(_banded_order(self.lengths + self.lengths.T))
        return np.argsort(rank[self.client_node]), np.argsort(rank[self.facility_node])


def _banded_order(links: sparse.sparray) -> Ints:
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(sparse.csr_array(links), symmetric_mode=True)
    return np.asarray(order, dtype=np.int64)
