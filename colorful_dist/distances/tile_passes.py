"""Passes over tiled distances: from memory where the near pairs fit, else from the source."""

import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.core.passes import Reach, Totals
from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.verdict import Stop, heed
from colorful_dist.arrays import Bools, Floats, Ints, Words
from colorful_dist.compiled import kernel
from colorful_dist.distances.landmarks import lay_out_by_pairs
from colorful_dist.distances.layout import Layout
from colorful_dist.distances.near import Near, collect, nearest_of, reach_of
from colorful_dist.distances.tiles import Tile, Tiled, Wanted, positions
from colorful_dist.model.sources import ANY_DISTANCE

MOST_NEAR_PAIRS = 40_000_000  # 12 bytes each, and 28 while they are collected
LOOK_AHEAD = 1.1  # of a radius, so that the next question finds its pairs at hand
MOST_BITS = 1_000_000_000  # of the rows × columns that one reading of the source fills in


class Survey(NamedTuple):
    """What a sample says of the distances. It only steers."""

    horizon: float  # the questions are expected to lie below this
    radii: tuple[float, ...]  # ascending
    shares: tuple[float, ...]  # of all pairs, within each radius

    def share_within(self, radius: float) -> float:
        return float(np.interp(radius, self.radii, self.shares))

    def radius_with(self, share: float) -> float:
        """A radius that holds at most about this share of all pairs."""
        return self.radii[max(int(np.searchsorted(self.shares, share, "right")) - 1, 0)]

    def ordering_horizon(self, n_pairs: int) -> float:
        """For a job whose near pairs do not fit in memory: some that do, and give an order."""
        return self.radius_with(MOST_NEAR_PAIRS / 4 / n_pairs)


class NearCache:
    """The near pairs of one source. A process's threads and runs share it."""

    def __init__(self) -> None:
        self.near: Near | None = None
        self._lock = threading.Lock()

    def lay_out(self, source: Tiled, survey: Survey, stop: Stop) -> Layout:
        everyone = np.arange(source.shape[0])
        if (near := self.load(source, survey, survey.horizon, everyone, stop)) is None:
            wanted = source.wanted(survey.ordering_horizon(math.prod(source.shape)))
            near = collect(_heeding(source, wanted, stop), wanted.clients, wanted.horizon)
        return lay_out_by_pairs(near, source.shape[1])

    def load(
        self, source: Tiled, survey: Survey, radius: float, clients: Ints, stop: Stop
    ) -> Near | None:
        """These clients' pairs within at least `radius`; None if they are too many."""
        if (near := self.near) and radius <= near.horizon and near.known[clients].all():
            return near
        with self._lock:
            near, (n_clients, n_facilities) = self.near, source.shape
            horizon = survey.horizon if radius <= survey.horizon else LOOK_AHEAD * radius
            if near and radius <= near.horizon:
                if near.known[clients].all():
                    return near
                horizon = near.horizon
            else:
                near = None
            per_client = n_facilities * survey.share_within(horizon)
            known = source.wanted(horizon, clients).clients
            if radius <= survey.horizon and n_clients * per_client <= MOST_NEAR_PAIRS:
                known[:] = True
            elif near and (known | near.known).sum() * per_client > MOST_NEAR_PAIRS:
                near = None
            if known.sum() * per_client > MOST_NEAR_PAIRS:
                return None
            self.near = near  # lets go of what is about to be replaced
            self.near = _extended(near, source, known, min(horizon, ANY_DISTANCE), stop)
            return self.near


class TilePasses:
    def __init__(self, source: Tiled, layout: Layout, survey: Survey, cache: NearCache) -> None:
        self._source, self._layout, self._survey, self._cache = source, layout, survey, cache

    @property
    def sketch(self) -> Floats:
        return np.arange(len(self._layout.clients), dtype=np.float64)[:, None]

    def reach(self, radius: float, rows: Ints, columns: Ints, stop: Stop) -> Reach:
        clients, facilities = self._layout.clients[rows], self._layout.facilities[columns]
        near = self._cache.load(self._source, self._survey, radius, clients, stop)
        if near is not None:
            column_of = positions(facilities, self._source.shape[1])
            return reach_of(near, radius, clients, column_of, len(columns))
        step = max(1, MOST_BITS // max(len(columns), 1))
        parts = [
            self._streamed(radius, clients[first : first + step], facilities, stop)
            for first in range(0, max(len(clients), 1), step)
        ]
        return Reach(
            Runs.stack([part.pairs for part in parts]),
            max(part.holds_from for part in parts),
            min(part.holds_below for part in parts),
        )

    def totals(self, radius: float, values: Ints, stop: Stop) -> Totals:
        live = np.flatnonzero(values)
        reach = self.reach(radius, live, np.arange(self._source.shape[1]), stop)
        return Totals(reach.pairs.scatter(values[live]), reach.holds_below)

    def nearest(
        self, columns: Ints, horizon: float, rows: Ints | None = None
    ) -> tuple[Floats, Ints]:
        clients = self._layout.clients if rows is None else self._layout.clients[rows]
        facilities = self._layout.facilities[columns]
        near = self._cache.near
        if near is not None and min(horizon, ANY_DISTANCE) <= near.horizon and near.known.all():
            return nearest_of(near, clients, positions(facilities, self._source.shape[1]))
        least, which = self._source.nearest_within(facilities, horizon)
        return least[clients], which[clients]

    def _streamed(self, radius: float, clients: Ints, facilities: Ints, stop: Stop) -> Reach:
        source, inside, outside = self._source, 0.0, np.inf
        row_of = positions(clients, source.shape[0])
        column_of = positions(facilities, source.shape[1])
        words = np.zeros((len(clients), -(-len(facilities) // 64)), np.uint64)
        for tile in _heeding(source, source.wanted(radius, clients, facilities), stop):
            _set_bits(tile, row_of, column_of, words)
            inside, outside = float(tile.distance.max(initial=inside)), min(outside, tile.beyond)
        pairs = Runs.from_words(words, 64 * np.arange(words.shape[1]), len(facilities))
        return Reach(pairs, inside, outside)


def _extended(near: Near | None, source: Tiled, known: Bools, horizon: float, stop: Stop) -> Near:
    wanted = source.wanted(horizon)._replace(clients=known & ~near.known if near else known)

    def tiles() -> Iterator[Tile]:
        if near:
            yield near.as_tile()
        yield from _heeding(source, wanted, stop)

    return collect(tiles(), known | near.known if near else known, horizon)


def _heeding(source: Tiled, wanted: Wanted, stop: Stop) -> Iterator[Tile]:
    for tile in source.tiles(wanted):
        heed(stop)
        yield tile


@kernel
def _set_bits(tile: Tile, row_of: Ints, column_of: Ints, words: Words) -> None:
    client, facility, _, _ = tile
    for i in range(len(client)):
        column = column_of[facility[i]]
        words[row_of[client[i]], column >> 6] |= np.uint64(1) << np.uint64(column & 63)
