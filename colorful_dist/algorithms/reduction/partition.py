"""The (L, r)-partition, with distances counted as hops in the client–facility graph."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.verdict import Stop, never
from colorful_dist.arrays import Int32s, Ints
from colorful_dist.compiled import kernel

UNPLACED = -1
CLAIM_HOPS = 3  # from a part's center to the copies that it takes; `factor` rests on both
MERGE_HOPS = 5  # to the earlier parts that it absorbs


class Partition(NamedTuple):
    """A client has one copy per group that it weighs in, and the copies may part ways."""

    part_of: Ints  # clients × groups; UNPLACED without weight or without a facility in reach
    weights: Ints  # parts × groups
    adjacent: sparse.csr_array  # parts × facilities


class _Walk(NamedTuple):
    """One adjacency list over the clients and then the facilities, with room to search it."""

    starts: Ints
    neighbours: Int32s
    seen_by: Ints
    queue: Int32s


class _Placing(NamedTuple):
    """The copies of one group, as they are placed."""

    group: int
    part_of: Ints
    merged_into: Ints  # per part of the earlier groups
    unplaced: Ints  # per client, its weight
    gains: Ints  # per facility, the unplaced weight in reach


def factor(n_groups: int) -> int:
    """On a metric, a set found at radius r works at this many times r."""
    return max(1, 8 * 2**n_groups - 9)


def partition(incidence: sparse.csr_array, weights: Ints, stop: Stop = never) -> Partition | None:
    """Group the clients into parts at most `factor` - 1 hops wide; None if stopped."""
    clients = np.flatnonzero(weights.any(axis=1))
    reach = sparse.csr_array(incidence[clients], dtype=bool)
    reach.eliminate_zeros()
    reach.sum_duplicates()
    placed = _place(reach, weights[clients], stop)
    if placed is None:
        return None
    client, group = np.nonzero(placed != UNPLACED)
    numbers, part = np.unique(placed[client, group], return_inverse=True)
    part_of = np.full(weights.shape, UNPLACED)
    part_of[clients[client], group] = part
    part_weights = np.zeros((len(numbers), weights.shape[1]), dtype=np.int64)
    np.add.at(part_weights, (part, group), weights[clients[client], group])
    members = sparse.csr_array(
        (np.ones(len(part), dtype=bool), (part, client)), shape=(len(numbers), len(clients))
    )
    adjacent = members @ reach
    adjacent.sort_indices()
    return Partition(part_of, part_weights, adjacent)


def _place(reach: sparse.csr_array, weights: Ints, stop: Stop) -> Ints | None:
    """The part of each copy, numbered with gaps."""
    n_clients, n_facilities = reach.shape
    served = reach.tocsc()
    starts = np.concatenate([reach.indptr, served.indptr[1:].astype(np.int64) + reach.nnz])
    neighbours = np.concatenate([reach.indices + n_clients, served.indices], dtype=np.int32)
    seen_by = np.full(n_clients + n_facilities, UNPLACED)
    queue = np.empty(n_clients + n_facilities, dtype=np.int32)
    walk = _Walk(starts, neighbours, seen_by, queue)
    part_of = np.full(weights.shape, UNPLACED)
    n_parts = 0
    for group in range(weights.shape[1]):
        unplaced = weights[:, group].astype(np.int64)
        gains = np.concatenate([np.zeros(n_clients, dtype=np.int64), served.T @ unplaced])
        heap = [(-int(gains[node]), node) for node in np.flatnonzero(gains).tolist()]
        heapq.heapify(heap)
        merged_into = np.arange(n_parts)
        placing = _Placing(group, part_of, merged_into, unplaced, gains)
        while heap:
            stale_gain, center = heapq.heappop(heap)
            if gains[center] == -stale_gain:
                if stop():
                    return None
                _form_part(walk, placing, center, n_parts)
                n_parts += 1
            elif gains[center] > 0:
                heapq.heappush(heap, (-int(gains[center]), center))
        earlier = part_of[:, :group]
        earlier[earlier != UNPLACED] = merged_into[earlier[earlier != UNPLACED]]
    return part_of


@kernel
def _form_part(walk: _Walk, placing: _Placing, center: int, part: int) -> None:
    """Search outwards from `center`, claiming near copies and absorbing old parts."""
    starts, neighbours, seen_by, queue = walk
    group, part_of, merged_into, unplaced, gains = placing
    queue[0], seen_by[center] = center, part
    first, last = 0, 1
    for hops in range(1, (MERGE_HOPS if len(merged_into) else CLAIM_HOPS) + 1):
        end = last
        for position in range(first, last):
            node = queue[position]
            for edge in range(starts[node], starts[node + 1]):
                neighbour = np.uint32(neighbours[np.uint64(edge)])  # unsigned: no wraparound test
                if seen_by[neighbour] != part:
                    seen_by[neighbour] = part
                    queue[end] = neighbour
                    end += 1
        first, last = last, end
        if hops % 2 == 0:  # a layer of facilities
            continue
        for position in range(first, last):
            client = queue[position]
            for earlier in range(group):
                old = part_of[client, earlier]
                if old != UNPLACED and merged_into[old] == old:
                    merged_into[old] = part
            weight = unplaced[client]
            if hops <= CLAIM_HOPS and weight > 0:
                part_of[client, group], unplaced[client] = part, 0
                for edge in range(starts[client], starts[client + 1]):
                    gains[neighbours[edge]] -= weight
