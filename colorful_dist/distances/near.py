"""The pairs within a horizon, in memory and grouped by client."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.core.passes import Reach
from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.arrays import Bools, Floats, Int32s, Ints, Words
from colorful_dist.compiled import kernel
from colorful_dist.distances.tiles import Tile


class Near(NamedTuple):
    """Client c has the entries from `start[c]` to `start[c + 1]`, in no order."""

    start: Ints
    facility: Int32s
    distance: Floats
    known: Bools  # the clients whose pairs are here
    horizon: float
    beyond: float  # at most any distance of theirs that is not

    def as_tile(self) -> Tile:
        client = np.repeat(np.arange(len(self.known), dtype=np.int32), np.diff(self.start))
        return Tile(client, self.facility, self.distance, self.beyond)


def collect(tiles: Iterable[Tile], known: Bools, horizon: float) -> Near:
    waiting, counts = list(tiles), np.zeros(len(known), np.int64)
    for tile in waiting:
        counts += np.bincount(tile.client, minlength=len(known))
    start = np.concatenate([[0], np.cumsum(counts)])
    beyond = min((tile.beyond for tile in waiting), default=np.inf)
    entries = np.empty(start[-1], np.int32), np.empty(start[-1])
    near, cursor = Near(start, *entries, known, horizon, beyond), start[:-1].copy()
    while waiting:
        _file(waiting.pop(), near, cursor)
    return near


def reach_of(near: Near, radius: float, clients: Ints, column_of: Ints, width: int) -> Reach:
    """`column_of` is −1 for the facilities to leave out."""
    start, rim = np.zeros(len(clients) + 1, np.int64), np.array([0.0, near.beyond])
    # Memory that is never touched costs nothing.
    edges = np.empty(2 * int((near.start[clients + 1] - near.start[clients]).sum()), np.int32)
    words, used = np.zeros(width // 64 + 1, np.uint64), np.empty(width // 64 + 2, np.int64)
    _reach(near, radius, clients, column_of, start, edges, rim, words, used)
    edges.resize(start[-1], refcheck=False)
    return Reach(Runs(start, edges, width), float(rim[0]), float(rim[1]))


def nearest_of(near: Near, clients: Ints, position: Ints) -> tuple[Floats, Ints]:
    """Among the facilities whose `position` is not −1, and only within the horizon."""
    least, which = np.full(len(clients), np.inf), np.full(len(clients), -1)
    _nearest(near, clients, position, least, which)
    return least, which


@kernel
def _file(tile: Tile, near: Near, cursor: Ints) -> None:
    client, facility, distance, _ = tile
    facilities, distances = near.facility, near.distance
    for i in range(len(client)):
        place = cursor[client[i]]
        facilities[place], distances[place] = facility[i], distance[i]
        cursor[client[i]] = place + 1


@kernel
def _reach(
    near: Near, radius: float, clients: Ints, column_of: Ints,
    start: Ints, edges: Int32s, rim: Floats, words: Words, used: Ints,
) -> None:  # fmt: skip
    """A row's columns are set as bits, and the few words in use are then read in order."""
    pointer, facility, distance = near.start, near.facility, near.distance
    one, count, inside, outside = np.uint64(1), 0, rim[0], rim[1]
    for row in range(len(clients)):
        n_used = 0
        for i in range(pointer[clients[row]], pointer[clients[row] + 1]):
            column, length = column_of[facility[i]], distance[i]
            if column < 0:
                continue
            within = length <= radius
            if (length > inside) & (length < outside):
                inside, outside = (length, outside) if within else (inside, length)
            used[n_used] = column >> 6
            n_used += within & (words[column >> 6] == 0)
            words[column >> 6] |= np.uint64(within) << np.uint64(column & 63)
        if n_used * n_used > 8 * len(words):
            n_used = 0
            for index in range(len(words)):
                used[n_used] = index
                n_used += words[index] != 0
        for i in range(1, n_used):  # insertion sort
            while i and used[i - 1] > used[i]:
                used[i - 1], used[i], i = used[i], used[i - 1], i - 1
        for i in range(n_used):
            word, offset = words[used[i]], 64 * used[i]
            words[used[i]] = 0
            changes = word ^ (word << one)
            if word & one and count > start[row] and edges[count - 1] == offset:
                count -= 1  # the last run goes on
                changes ^= one
            while changes:
                lowest = changes & (~changes + one)
                edges[count] = offset + (np.float64(lowest).view(np.int64) >> 52) - 1023
                count += 1
                changes ^= lowest
            if word >> np.uint64(63):
                edges[count] = offset + 64
                count += 1
        start[row + 1] = count
    rim[0], rim[1] = inside, outside


@kernel
def _nearest(near: Near, clients: Ints, position: Ints, least: Floats, which: Ints) -> None:
    pointer, facility, distance = near.start, near.facility, near.distance
    for row in range(len(clients)):
        for i in range(pointer[clients[row]], pointer[clients[row] + 1]):
            if position[facility[i]] >= 0 and distance[i] < least[row]:
                least[row], which[row] = distance[i], position[facility[i]]
