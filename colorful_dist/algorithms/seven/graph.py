"""The instance at one radius, as a graph whose hops stand in for distances."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from colorful_dist.arrays import Bools, Floats, Int32s, Ints
from colorful_dist.compiled import kernel
from colorful_dist.model.knapsack import COST_TOLERANCE, Knapsack

FACTOR = 7  # hops; the guarantee of the method
FAR = 127  # the hop count of whatever a search did not reach
HOP_CACHE_BYTES = 1 << 25  # the same facilities recur in guess after guess

Hops = NDArray[np.int8]


class Adjacency(NamedTuple):
    """The arrays of a `HopGraph`, as kernels take them."""

    starts: Ints
    neighbors: Int32s
    weights: Ints
    costs: Floats


class ClusterScratch(NamedTuple):
    shared: Ints  # facilities × groups: the weight shared with the ball at hand; else zero
    seen: Ints  # per vertex, the last vertex from which it was reached
    touched: Ints  # the facilities that share any
    flower: Ints  # per group


class _Search(NamedTuple):
    """What a breadth-first search writes, per vertex."""

    hops: Hops
    origin: Ints
    queue: Ints


class _Filing(NamedTuple):
    """Linked lists of the balls filed under each client."""

    first_filed: Ints  # per client
    next_filed: Ints  # per facility
    holder: Ints  # per client, the last ball seen to hold it


class HopGraph:
    """Vertices 0 to n - 1 are the facilities worth opening, the rest the clients with weight.

    Masks and weights are indexed by vertex; a facility weighs nothing.
    """

    def __init__(
        self, incidence: sparse.csr_array, weights: Ints, required: Ints, knapsack: Knapsack
    ) -> None:
        groups = np.flatnonzero(required > 0)
        clients = np.flatnonzero(weights[:, groups].any(axis=1))
        costs = np.asarray(knapsack.costs, dtype=np.float64)
        edges = sparse.csr_array(incidence, dtype=np.bool_)[clients]
        edges.eliminate_zeros()
        edges.sum_duplicates()
        balls = edges.tocsc()
        self.original = _worth_opening(balls, costs, knapsack.budget)
        balls = balls[:, self.original]
        edges = balls.tocsr()
        reached = np.diff(edges.indptr) > 0

        self.n = len(self.original)
        self.n_groups = len(groups)
        self.size = self.n + int(reached.sum())
        self.required: Ints = np.asarray(required[groups], dtype=np.int64)
        self.weights = np.zeros((self.size, len(groups)), dtype=np.int64)
        self.weights[self.n :] = weights[np.ix_(clients[reached], groups)]
        self.costs = costs[self.original]
        self.knapsack = Knapsack(self.costs, knapsack.budget)
        # Float sums are held against this, so that rounding errors never cut a branch.
        self.budget = float(knapsack.budget) * (1 + COST_TOLERANCE)

        vertex = (self.n - 1 + np.cumsum(reached)).astype(np.int32)
        degrees = np.concatenate([[0], np.diff(balls.indptr), np.diff(edges.indptr)[reached]])
        self.starts: Ints = np.cumsum(degrees, dtype=np.int64)
        self.neighbors: Int32s = np.concatenate(
            [vertex[balls.indices], edges.indices], dtype=np.int32
        )
        self.adjacency = Adjacency(self.starts, self.neighbors, self.weights, self.costs)
        self.cluster_scratch = ClusterScratch(
            shared=np.zeros((self.n, self.n_groups), dtype=np.int64),
            seen=np.empty(self.size, dtype=np.int64),
            touched=np.empty(self.n, dtype=np.int64),
            flower=np.empty(self.n_groups, dtype=np.int64),
        )
        self._origin = np.empty(self.size, dtype=np.int64)
        self._queue = np.empty(self.size, dtype=np.int64)
        self._hops: dict[int, Hops] = {}

    def around(self, vertex: int) -> Int32s:
        """A facility's ball, or the facilities within the radius of a client."""
        return self.neighbors[self.starts[vertex] : self.starts[vertex + 1]]

    def incidence(self, clients: Ints, facilities: Ints) -> sparse.csr_array:
        ones = np.ones(len(self.neighbors), dtype=np.bool_)
        whole = sparse.csr_array((ones, self.neighbors, self.starts), shape=(self.size, self.size))
        return whole[clients][:, facilities].astype(np.float64)

    def nearest(self, facilities: Ints, limit: int) -> Ints:
        """For each facility, one of `facilities` within `limit` hops, or -1."""
        hops = self._search(facilities, limit)
        return np.where(hops[: self.n] <= limit, self._origin[: self.n], -1)

    def shortfall(self, facilities: Sequence[int]) -> Ints:
        """What each group lacks at seven hops; zero or less where it has enough."""
        hops = self._search(np.array(facilities, dtype=np.int64), FACTOR)
        return self.required - self.weights[hops <= FACTOR].sum(axis=0)

    def verifies(self, facilities: Sequence[int]) -> bool:
        return self.knapsack.permits(facilities) and not (self.shortfall(facilities) > 0).any()

    def first_covering(self, opened: Sequence[int], extras: Ints, choices: Bools) -> int:
        """The first row of `choices` whose `extras` leave no shortfall with `opened`, or -1."""
        sources = np.empty(len(opened) + len(extras), dtype=np.int64)
        sources[: len(opened)] = opened
        search = self._new_search()
        return _first_covering(self.adjacency, self.required, sources, extras, choices, search)

    def hops_from(self, facility: int) -> Hops:
        """The hops to each vertex, up to seven."""
        if facility not in self._hops:
            if len(self._hops) * self.size > HOP_CACHE_BYTES:
                self._hops.clear()
            self._hops[facility] = self._search(np.array([facility], dtype=np.int64), FACTOR)
        return self._hops[facility]

    def _search(self, sources: Ints, limit: int) -> Hops:
        search = self._new_search()
        _spread(self.adjacency, sources, len(sources), limit, search)
        return search.hops

    def _new_search(self) -> _Search:
        return _Search(np.empty(self.size, dtype=np.int8), self._origin, self._queue)


def _worth_opening(balls: sparse.csc_array, costs: Floats, budget: float) -> Ints:
    """The affordable facilities whose ball is not empty and not within another, no dearer."""
    starts, members = balls.indptr.astype(np.int64), balls.indices.astype(np.int32, copy=False)
    kept = (np.diff(starts) > 0) & (costs <= budget)
    n_clients, n_facilities = balls.shape
    degree = np.bincount(members, minlength=n_clients)
    filing = _Filing(np.full(n_clients, -1), np.full(n_facilities, -1), np.full(n_clients, -1))
    _drop_dominated(starts, members, degree, costs.copy(), kept, filing)
    return np.flatnonzero(kept)


@kernel
def _drop_dominated(
    starts: Ints, members: Int32s, degree: Ints, costs: Floats, kept: Bools, filing: _Filing
) -> None:
    first_filed, next_filed, holder = filing
    # File each ball under its rarest client: only the balls that hold that one can contain it.
    for f in range(len(kept)):
        if kept[f]:
            rarest = members[starts[f]]
            for edge in range(starts[f], starts[f + 1]):
                if degree[members[edge]] < degree[rarest]:
                    rarest = members[edge]
            next_filed[f] = first_filed[rarest]
            first_filed[rarest] = f
    # In rising order, so of exact equals the first drops the others.
    for g in range(len(kept)):
        if not kept[g]:
            continue
        for edge in range(starts[g], starts[g + 1]):
            holder[members[edge]] = g
        for edge in range(starts[g], starts[g + 1]):
            f = first_filed[members[edge]]
            while f >= 0:
                if (f != g) & kept[f] & (costs[g] <= costs[f]):
                    at = starts[f]
                    while at < starts[f + 1] and holder[members[at]] == g:
                        at += 1
                    kept[f] = at < starts[f + 1]
                f = next_filed[f]


@kernel
def _spread(graph: Adjacency, sources: Ints, n_sources: int, limit: int, search: _Search) -> int:
    """Breadth-first search from distinct sources. Returns how much of `queue` it reached."""
    starts, neighbors, _, _ = graph
    hops, origin, queue = search
    for vertex in range(len(hops)):
        hops[vertex] = FAR
    for at in range(n_sources):
        queue[at] = origin[sources[at]] = sources[at]
        hops[sources[at]] = 0
    head, tail = 0, n_sources
    while head < tail and tail < len(hops) and hops[queue[head]] < limit:
        vertex = queue[head]
        head += 1
        for edge in range(starts[vertex], starts[vertex + 1]):
            other = neighbors[edge]
            if hops[other] == FAR:
                hops[other] = hops[vertex] + 1
                origin[other] = origin[vertex]
                queue[tail] = other
                tail += 1
    return tail


@kernel
def _first_covering(
    graph: Adjacency, required: Ints, sources: Ints, extras: Ints, choices: Bools, search: _Search
) -> int:
    """`sources` holds the opened facilities, and then room for the `extras`."""
    weights, queue = graph.weights, search.queue
    limit: Any = np.int64(FACTOR)  # a literal would compile the search a second time
    for row in range(len(choices)):
        count = len(sources) - len(extras)
        for at in range(len(extras)):
            if choices[row, at]:
                sources[count] = extras[at]
                count += 1
        reached = _spread(graph, sources, count, limit, search)
        enough = True
        for group in range(len(required)):
            covered = 0
            for at in range(reached):
                covered += weights[queue[at], group]
            enough &= covered >= required[group]
        if enough:
            return row
    return -1
