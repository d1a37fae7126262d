"""Shortest paths from clients to facilities, searched backwards from the facilities."""

import heapq
import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph, csr_array

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Edges
from colorful_dist.verification.rulers.ruler import FORMULA_ERROR, Measures, Plan, Reach, Ruler

# What a length may be written in: decimals, or minutes with seconds and their decimals.
PARTS = sorted([*(10**n for n in range(16)), 60, 600, 6000, 60_000])
BLOCK_CELLS = 4_000_000


class PathsRuler(Ruler):
    def __init__(self, problem: Problem, edges: Edges, summed_as_floats: bool) -> None:
        super().__init__(problem)
        self._edges, whole = edges, _in_whole_parts(edges.length)
        lengths, self._parts = whole or (edges.length, 1)
        self._exact = whole is not None
        self.rounds = summed_as_floats or not self._exact
        starts, ends = edges.head, edges.tail
        if not edges.directed:  # a loop's length doubles, and no path uses it
            starts, ends = np.append(starts, ends), np.append(ends, starts)
            lengths = np.tile(lengths, 2)
        arcs = (starts.astype(np.int32), ends.astype(np.int32))
        self._roads = csr_array((lengths.astype(np.float64), arcs), (edges.n_nodes,) * 2)

    def surely_within(self, radius: float) -> float:
        return radius if self._exact else super().surely_within(radius)

    def measure(self, plan: Plan, reach: Reach) -> Measures:
        nearest, assigned = self._distances(plan)
        return Measures(nearest / self._parts, assigned / self._parts, [self._totals(reach)])

    def pairs(self, reach: Reach) -> Iterator[tuple[Ints, Ints]]:
        edges, clients = self._edges, np.flatnonzero(reach.values)
        widest = 1.0 if reach.standards is None else float(reach.standards.max())
        limit = reach.below * widest * self._parts * (1 + FORMULA_ERROR)
        step = max(1, BLOCK_CELLS // max(edges.n_nodes, len(clients)))
        for first in range(0, self.n_facilities, step):
            origins = edges.facility_node[first : first + step]
            block = csgraph.dijkstra(self._roads, indices=origins, limit=limit)
            near = reach.includes(block[:, edges.client_node[clients]] / self._parts, clients)
            sites, rows = np.nonzero(near)
            yield clients[rows], first + sites

    def _distances(self, plan: Plan) -> tuple[Floats, Floats]:
        client_node, facility_node = self._edges.client_node, self._edges.facility_node
        if not len(plan.sites):
            return (np.full(self.n_clients, np.inf),) * 2
        reached, _, origin = csgraph.dijkstra(
            self._roads,
            indices=np.unique(facility_node[plan.sites]),
            min_only=True,
            return_predecessors=True,
        )
        nearest, own_node = reached[client_node], facility_node[plan.site_of]
        has_site = (plan.site_of >= 0) & (nearest < np.inf)
        as_found = has_site & (origin[client_node] == own_node)
        assigned = np.where(as_found, nearest, np.inf)
        maybe_tied = np.flatnonzero(has_site & ~as_found)
        for node in np.unique(own_node[maybe_tied]):
            clients = maybe_tied[own_node[maybe_tied] == node]
            limit = nearest[clients].max() * (1 + 2 * FORMULA_ERROR)
            reached = csgraph.dijkstra(self._roads, indices=node, limit=limit)
            assigned[clients] = reached[client_node[clients]]
        return nearest, assigned

    def _totals(self, reach: Reach) -> Ints:
        if not reach.values.any():
            return np.zeros(self.n_facilities, np.int64)
        edges, clients = self._edges, np.flatnonzero(reach.values)
        nodes = np.unique(edges.facility_node)
        standards = np.ones(self.n_clients) if reach.standards is None else reach.standards
        clients = clients[np.lexsort((standards[clients], edges.client_node[clients]))]
        homes, standards = edges.client_node[clients].astype(np.int64), standards[clients]
        firsts = np.flatnonzero(np.append(True, (np.diff(homes) != 0) | (np.diff(standards) != 0)))
        homes, values = homes[firsts], np.add.reduceat(reach.values[clients], firsts)
        # Each search is cut at the bound, and they start from the side that has fewer nodes.
        outward = len(homes) < len(nodes)
        roads = self._roads.T.tocsr() if outward else self._roads
        totals = _sum_within(
            (roads.indptr.astype(np.int64), roads.indices, roads.data),
            homes if outward else nodes.astype(np.int64),
            (np.searchsorted(homes, np.arange(edges.n_nodes + 1)), values, standards[firsts]),
            outward,
            float(self._parts),
            float(reach.below),
        )
        return totals[edges.facility_node]


def _in_whole_parts(lengths: Floats) -> tuple[Floats, int] | None:
    """The lengths in the coarsest part of which all are multiples, if their sums are exact."""
    for parts in PARTS:
        whole = np.rint(lengths * float(parts))
        if whole.sum() >= 2**53 or whole.max(initial=0) >= 1e15:
            break
        if (whole / parts == lengths).all():
            return whole, parts
    return None


@kernel
def _sum_within(
    roads: tuple[Ints, Ints, Floats],
    origins: Ints,
    clients: tuple[Ints, Ints, Floats],
    outward: bool,
    parts: float,
    below: float,
) -> Ints:
    """Per node, the values nearer than `below`: gathered at the origins, or sent `outward`.

    `clients` has each node's first, and their values and standards. Outward, they are the origins.
    SciPy's search costs the size of the network for each origin, however soon it is cut.
    """
    (first_arc, arc_end, length), (first_client, values, standards) = roads, clients
    n_nodes, largest = len(first_arc) - 1, standards.max()
    totals = np.zeros(n_nodes, np.int64)
    best, seen_from = np.full(n_nodes, math.inf), np.full(n_nodes, -1)
    for search, origin in enumerate(origins):
        standard = standards[search] if outward else largest
        best[origin], seen_from[origin] = 0.0, search
        waiting = [(0.0, origin)]
        while waiting and below > 0:
            distance, node = heapq.heappop(waiting)
            if distance > best[node]:
                continue
            if outward:
                totals[node] += values[search]
            else:
                for client in range(first_client[node], first_client[node + 1]):
                    if distance / parts / standards[client] < below:
                        totals[origin] += values[client]
            for arc in range(first_arc[node], first_arc[node + 1]):
                end, further = np.int64(arc_end[arc]), distance + length[arc]
                is_new = seen_from[end] != search or further < best[end]
                if is_new and further / parts / standard < below:
                    best[end], seen_from[end] = further, search
                    heapq.heappush(waiting, (further, end))
    return totals
