"""Distances between points. Places on the globe are compared by the chords between them."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import EARTH_RADIUS_KM, Coordinates
from colorful_dist.verification.rulers.ruler import FORMULA_ERROR, Measures, Plan, Reach, Ruler

PIECE_NUMBERS = 1_000_000
BLOCK_CELLS = 100_000  # so few pairs are measured sooner than they are sorted into boxes
LEAF_CLIENTS = 24  # for each dimension; a box saves too little on fewer
FIRST_LOOK = 100  # points, which rule out most powers of ten
INFINITY_BITS = int(np.array(np.inf).view(np.int64))


class PointsRuler(Ruler):
    rounds = True

    def __init__(self, problem: Problem, source: Coordinates, summed_as_floats: bool) -> None:
        super().__init__(problem)
        self._on_globe = source.metric == "haversine"
        self._summed_as_floats = summed_as_floats
        self._norm = 1 if source.metric == "manhattan" else 2
        self._clients = np.asarray(source.clients, np.float64)
        self._facilities = np.asarray(source.facilities, np.float64)
        # The solver takes a decimal as it is written, and this ruler as the nearest float.
        self._grain = (
            sum(
                float(np.spacing(np.abs(points[points != np.rint(points)]).max(initial=0)))
                for points in (self._clients, self._facilities)
            )
            * self._clients.shape[1]
        )

    def allowance(self, distance: Any) -> Any:
        if not self._on_globe:
            return super().allowance(distance) + np.minimum(self._grain, np.divide(distance, 2))
        # Angles are rounded absolutely, and an arcsine loses half its digits at the antipode.
        opposite = np.abs(distance - math.pi * EARTH_RADIUS_KM) < 0.1
        return super().allowance(distance) + np.where(opposite, 1e-3, 2e-11)

    def measure(self, plan: Plan, reach: Reach) -> Measures:
        from scipy.spatial import KDTree

        nearest, assigned = np.full((2, self.n_clients), np.inf)
        if len(plan.sites):
            tree = KDTree(self._in_space(self._facilities[plan.sites]))
            step = max(1, PIECE_NUMBERS // self._clients.shape[1])
            for some in (slice(first, first + step) for first in range(0, self.n_clients, step)):
                here, own = self._clients[some], plan.site_of[some]
                _, found = tree.query(self._in_space(here), p=self._norm, workers=-1)
                nearest[some] = self._between(here, plan.sites[found])
                assigned[some] = np.where(own < 0, np.inf, self._between(here, own))
        return Measures(nearest, assigned, [self._totals(reach)])

    def doubt(self, distance: float) -> float:
        if self._on_globe or self._summed_as_floats:
            return super().doubt(distance)
        return 0.0 if self._is_exact or distance == math.inf else FORMULA_ERROR * distance

    def surely_within(self, radius: float) -> float:
        return radius if self._is_exact else super().surely_within(radius)

    def pairs(self, reach: Reach) -> Iterator[tuple[Ints, Ints]]:
        clients, there = np.flatnonzero(reach.values), self._counted(self._facilities)
        below, step = self._first_beyond(reach, clients), max(1, PIECE_NUMBERS // len(there))
        for some in (slice(first, first + step) for first in range(0, len(clients), step)):
            block = self._block(self._counted(self._clients[clients[some]]), there)
            rows, sites = np.nonzero(block < below[some, None])
            yield clients[some][rows], sites

    @cached_property
    def _parts(self) -> float | None:
        """The least power of ten that makes the coordinates whole numbers of up to 15 digits."""
        points = self._clients[:FIRST_LOOK], self._clients, self._facilities
        for parts in (10.0**power for power in range(0 if self._on_globe else 16)):
            if all((np.rint(some * parts) / parts == some).all() for some in points):
                return parts if np.abs(np.rint(self._corners * parts)).max() < 1e15 else None
        return None

    @cached_property
    def _is_exact(self) -> bool:
        """Then only a root and one division round, and they do so alike on any machine."""
        if self._parts is None:
            return False
        return bool((np.ptp(self._counted(self._corners), axis=0) ** self._norm).sum() < 2**52)

    @cached_property
    def _corners(self) -> Floats:
        sides = self._clients, self._facilities
        return np.array([end(points, axis=0) for points in sides for end in (np.min, np.max)])

    def _counted(self, points: Floats) -> Floats:
        return self._in_space(points) if self._parts is None else np.rint(points * self._parts)

    def _length(self, straight: Floats) -> Floats:
        """The distance between `_counted` points that are so far apart. It keeps their order."""
        if self._on_globe:
            sines = np.minimum(
                straight / 2, 1
            ).tolist()  # NumPy's arcsine varies with the processor
            return 2 * EARTH_RADIUS_KM * np.array(list(map(math.asin, sines)))
        return straight if self._parts in (None, 1) else straight / self._parts

    def _block(self, here: Floats, there: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        return np.asarray(cdist(here, there, "cityblock" if self._norm == 1 else "euclidean"))

    def _between(self, here: Floats, facilities: Ints) -> Floats:
        there = self._facilities[facilities]
        if self._on_globe:
            return _haversine(here, there)
        return np.asarray(np.linalg.norm(here - there, self._norm, axis=1))

    def _in_space(self, points: Floats) -> Floats:
        if not self._on_globe:
            return points
        north, east = np.radians(points).T
        ring = np.cos(north)
        return np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])

    @np.errstate(over="ignore")
    def _totals(self, reach: Reach) -> Ints:
        """Halve the clients, and pass on only the facilities that reach a part of their box."""
        totals = np.zeros(self.n_facilities, np.int64)
        if not len(clients := np.flatnonzero(reach.values)):
            return totals
        axes = np.ascontiguousarray(self._counted(self._clients[clients]).T)
        places = np.ascontiguousarray(self._counted(self._facilities).T)
        waiting = [
            (
                axes,
                reach.values[clients],
                self._first_beyond(reach, clients),
                np.arange(self.n_facilities),
            )
        ]
        while waiting:
            axes, values, below, facilities = waiting.pop()
            low, high = axes.min(axis=1, keepdims=True), axes.max(axis=1, keepdims=True)
            there = places.take(facilities, axis=1)
            before, beyond = low - there, there - high
            least = np.linalg.norm(np.maximum(before, beyond).clip(0), self._norm, axis=0)
            most = np.linalg.norm(np.minimum(before, beyond), self._norm, axis=0)
            totals[facilities[most < below.min()]] += values.sum()
            facilities = facilities[(least < below.max()) & (most >= below.min())]
            is_leaf = len(values) <= LEAF_CLIENTS * len(axes)
            if is_leaf or len(values) * len(facilities) <= BLOCK_CELLS:
                totals[facilities] += self._reached(places[:, facilities], axes, values, below)
            else:
                order = np.argpartition(axes[np.argmax(high - low)], len(values) // 2)
                halves = np.array_split(order, 2)
                waiting += [
                    (axes.take(half, axis=1), values[half], below[half], facilities)
                    for half in halves
                ]
        return totals

    @np.errstate(over="ignore")
    def _first_beyond(self, reach: Reach, clients: Ints) -> Floats:
        """Per client, the least straight line that is out of reach. Floats sort like their bits."""
        standards = np.ones(1) if reach.standards is None else reach.standards[clients]
        standards, which = np.unique(standards, return_inverse=True)
        bits = np.full(len(standards), -1)
        for step in (2**power for power in reversed(range(63))):
            longer = np.minimum(bits + step, INFINITY_BITS - 1)
            is_near = self._length(longer.view(np.float64)) / standards < reach.below
            bits = np.where(is_near, longer, bits)
        return np.broadcast_to((bits + 1).view(np.float64)[which], len(clients))

    def _reached(self, places: Floats, axes: Floats, values: Ints, below: Floats) -> Ints:
        there, here = np.ascontiguousarray(places.T), np.ascontiguousarray(axes.T)
        sums, step = np.zeros(len(there), np.int64), max(1, BLOCK_CELLS // len(here))
        for some in (slice(first, first + step) for first in range(0, len(there), step)):
            sums[some] = np.einsum("fc,c->f", self._block(there[some], here) < below, values)
        return sums


def _haversine(here: Floats, there: Floats) -> Floats:
    """Each row is a latitude and a longitude in degrees."""
    north = np.sin((here[:, 0] - there[:, 0]) * (math.pi / 360))
    east = np.sin((here[:, 1] - there[:, 1]) * (math.pi / 360))
    rings = np.cos(np.radians(here[:, 0])) * np.cos(np.radians(there[:, 0]))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(north**2 + rings * east**2, 0, 1)))
