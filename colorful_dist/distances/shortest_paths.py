"""Dijkstra's algorithm, cut off at a horizon.

SciPy's fills an array of all nodes for each origin, which costs far more than a short search.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.compiled import kernel
from colorful_dist.distances.tiles import PAIRS_PER_TILE, Tile

NODES_PER_TILE = 4_000_000  # settled, so that whoever takes the tiles can stop soon


class Roads(NamedTuple):
    """Node v has the arcs from `start[v]` to `start[v + 1]`. A distance is a sum over `scale`."""

    start: Ints
    head: Int32s
    length: Floats
    scale: float


class Places(NamedTuple):
    """Node v is where the places from `start[v]` to `start[v + 1]` of `place` are."""

    start: Ints
    place: Int32s

    @classmethod
    def at(cls, nodes: Ints, places: Ints, n_nodes: int) -> "Places":
        start = np.concatenate([[0], np.cumsum(np.bincount(nodes[places], minlength=n_nodes))])
        return cls(start, places[np.argsort(nodes[places], kind="stable")].astype(np.int32))


class _Scratch(NamedTuple):
    sums: Floats  # per node; infinite between searches
    origin: Ints  # per node, the position of the origin that it is reached from
    touched: Int32s
    keys: Floats  # a binary heap, in which a node may stand more than once
    nodes: Int32s

    @classmethod
    def of(cls, roads: Roads, n_origins: int) -> "_Scratch":
        n_nodes, room = len(roads.start) - 1, len(roads.head) + n_origins + 2
        per_node = np.full(n_nodes, np.inf), np.full(n_nodes, -1), np.empty(n_nodes, np.int32)
        return cls(*per_node, np.empty(room), np.empty(room, np.int32))


def paths_within(
    roads: Roads, origins: Ints, origin_node: Ints, targets: Places, horizon: float
) -> Iterator[Tile]:
    """Tiles with the origins in place of clients and the targets in place of facilities."""
    scratch, done = _Scratch.of(roads, 1), 0
    room = min(PAIRS_PER_TILE, len(origins) * len(targets.place)) + len(targets.place)
    while done < len(origins):
        into = Tile(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room), 0.0)
        rest, tally = origins[done:], np.array([0.0, np.inf])
        done += _from_each(roads, rest, origin_node[rest], targets, horizon, scratch, into, tally)
        size = int(tally[0])
        yield Tile(into.client[:size], into.facility[:size], into.distance[:size], float(tally[1]))


def nearest_origins(roads: Roads, nodes: Ints) -> tuple[Floats, Ints]:
    """Per node: the distance from the nearest of `nodes`, and its position there, or −1."""
    scratch = _Scratch.of(roads, len(nodes))
    _search(roads, nodes, np.inf, scratch, np.empty(1))
    return scratch.sums / roads.scale, scratch.origin


@kernel
def _from_each(
    roads: Roads, origins: Ints, nodes: Ints, targets: Places, horizon: float,
    scratch: _Scratch, into: Tile, tally: Floats,
) -> int:  # fmt: skip
    """Returns how many origins are done. The tally is the pairs, and the least length beyond."""
    start, place = targets
    sums, touched, beyond = scratch.sums, scratch.touched, tally[1:]
    origin, target, distance, _ = into
    count = work = done = 0
    while done < len(origins) and count + len(place) <= len(origin) and work < NODES_PER_TILE:
        n_touched = _search(roads, nodes[done : done + 1], horizon, scratch, beyond)
        for node in touched[:n_touched]:
            for i in range(start[node], start[node + 1]):
                origin[count], target[count] = origins[done], place[i]
                distance[count] = sums[node] / roads.scale
                count += distance[count] <= horizon
            sums[node] = np.inf
        done, work = done + 1, work + n_touched
    tally[0] = count
    return done


@kernel
def _search(roads: Roads, origins: Ints, horizon: float, scratch: _Scratch, beyond: Floats) -> int:
    """Returns how many nodes it touched. The sums within the horizon are final."""
    start, head, length, scale = roads
    sums, origin, touched, keys, nodes = scratch
    size = 0
    for position in range(len(origins)):
        if sums[origins[position]] > 0:
            sums[origins[position]], origin[origins[position]] = 0.0, position
            keys[size + 1], nodes[size + 1], touched[size] = (
                0.0,
                origins[position],
                origins[position],
            )
            size += 1
    n_touched = size
    while size:
        key, node = keys[1], nodes[1]
        # The hole at the top sinks to the bottom, and the last entry rises from there.
        last_key, last_node, hole = keys[size], nodes[size], 1
        size -= 1
        while 2 * hole <= size:
            child = 2 * hole + (keys[2 * hole + 1] < keys[2 * hole])
            keys[hole], nodes[hole], hole = keys[child], nodes[child], child
        while hole > 1 and keys[hole >> 1] > last_key:
            keys[hole], nodes[hole], hole = keys[hole >> 1], nodes[hole >> 1], hole >> 1
        keys[hole], nodes[hole] = last_key, last_node
        if key > sums[node]:
            continue
        if key / scale > horizon:
            beyond[0] = min(beyond[0], key / scale)
            break
        for arc in range(start[node], start[node + 1]):
            other, total = head[arc], key + length[arc]
            if total < sums[other]:
                if sums[other] == np.inf:
                    touched[n_touched] = other
                    n_touched += 1
                sums[other], origin[other] = total, origin[node]
                size += 1
                hole = size
                while hole > 1 and keys[hole >> 1] > total:
                    keys[hole], nodes[hole], hole = keys[hole >> 1], nodes[hole >> 1], hole >> 1
                keys[hole], nodes[hole] = total, other
    return n_touched
