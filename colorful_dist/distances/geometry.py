"""Distances between points, computed whenever they are asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from colorful_dist.algorithms.core.passes import Reach, Totals
from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.verdict import Stop, heed
from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel
from colorful_dist.distances.layout import Layout
from colorful_dist.distances.nearest_point import nearest_in
from colorful_dist.distances.point_balls import Balls, balls, uneven_balls
from colorful_dist.distances.point_tree import FEW_AXES, PointTree, plant
from colorful_dist.distances.spatial_order import spatial_order
from colorful_dist.distances.standards import divided
from colorful_dist.model.lengths import whole_points
from colorful_dist.model.sources import EARTH_RADIUS_KM, Coordinates, Metric, unit_vectors

PAIRS_BETWEEN_POLLS, FEWEST_CENTERS = 50_000_000, 64
PAIRS_PER_LOOK = 16  # with few axes, boxes settle at least so many for each that is measured
MOST_CENTERS = 2**16  # at once, so that their balls stay in the processor's cache
INFINITY_BITS = int(np.array(np.inf).view(np.int64))


@dataclass(frozen=True, eq=False)
class Geometry:
    """Clients and facilities as points; for haversine, on the unit sphere."""

    metric: Metric
    clients: Floats
    facilities: Floats
    scale: float = 1.0  # makes decimals whole, so that 1.1 across and 2.2 up are 3.3
    standards: Floats | None = None  # per client; `block` and `nearest` divide by them

    @classmethod
    def of(cls, source: Coordinates) -> "Geometry":
        if source.metric == "haversine":
            return cls(source.metric, unit_vectors(source.clients), unit_vectors(source.facilities))
        points, scale = whole_points(_as_points(source.clients), _as_points(source.facilities))
        return cls(source.metric, points[0], points[1], scale)

    @property
    def squared(self) -> bool:
        return self.metric != "manhattan"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.clients), len(self.facilities)

    def of_clients(self, clients: Ints) -> "Geometry":
        standards = None if self.standards is None else self.standards[clients]
        return replace(self, clients=self.clients.take(clients, axis=0), standards=standards)

    def lay_out(self) -> Layout:
        return Layout(spatial_order(self.clients), spatial_order(self.facilities))

    def block(self, clients: Ints, facilities: Ints, horizon: float = np.inf) -> Floats:
        """Every distance is exact; a horizon would save nothing."""
        spans = np.zeros((len(clients), len(facilities)))
        axes = np.ascontiguousarray(self.facilities[facilities].T)
        _spans(self.clients[clients], axes, self.squared, spans)
        if self.standards is None:
            return self.distances(spans)
        return divided(self.distances(spans), self.standards[clients, None])

    def nearest(self, facilities: Ints) -> tuple[Floats, Ints]:
        """Per client: the distance to the nearest of `facilities`, and its position among them."""
        if not len(facilities):
            return np.full(len(self.clients), np.inf), np.full(len(self.clients), -1)
        spans, which = nearest_in(self.facilities[facilities], self.clients, self.squared)
        if self.standards is None:
            return self.distances(spans), which
        return divided(self.distances(spans), self.standards), which

    def distances(self, spans: Floats) -> Floats:
        """Overwrites `spans`."""
        if self.squared:
            np.sqrt(spans, out=spans)
        if self.metric == "haversine":
            _chords_to_arcs(spans.reshape(-1))
        elif self.scale != 1:
            spans /= self.scale
        return spans

    def widest_span(self, radius: float) -> float:
        """The largest span whose distance is at most `radius`. Floats sort like their bits."""
        low, high = 0, INFINITY_BITS
        while high - low > 1:
            marks = low + (high - low) // min(high - low, 64) * np.arange(min(high - low, 64))
            within = int((self.distances(marks.view(np.float64).copy()) <= radius).sum())
            low, high = int(marks[within - 1]), int(marks[within]) if within < len(marks) else high
        return float(np.array(low).view(np.float64))

    def widest_spans(self, radius: float, standards: Floats) -> Floats:
        """The same, in multiples of each standard."""
        distinct, which = np.unique(standards, return_inverse=True)
        bits = np.zeros(len(distinct), np.int64)
        for bit in reversed(range(63)):
            wider = np.minimum(bits | 1 << bit, INFINITY_BITS - 1)
            distances = divided(self.distances(wider.view(np.float64).copy()), distinct)
            bits = np.where(distances <= radius, wider, bits)
        return bits.view(np.float64)[which]


class PointPasses:
    def __init__(self, geometry: Geometry, layout: Layout) -> None:
        self._geometry = _in_order(geometry, layout)

    @property
    def sketch(self) -> Floats:
        return self._geometry.clients

    def reach(self, radius: float, rows: Ints, columns: Ints, stop: Stop) -> Reach:
        geometry, tree = self._geometry, self._site_tree
        if len(columns) < tree.size:
            tree = plant(geometry.facilities[columns], geometry.squared)
        parts = [part for _, part in self._around_clients(tree, rows, radius, stop)]
        return Reach(
            Runs.stack([part.members for part in parts]),
            max(part.inside for part in parts),
            min(part.outside for part in parts),
        )

    def totals(self, radius: float, values: Ints, stop: Stop) -> Totals:
        live, tree, outside = np.flatnonzero(values), self._site_tree, np.inf
        steps = np.zeros(tree.size + 1, np.int64)
        for some, part in self._around_clients(tree, live, radius, stop):
            part.members.add_steps(values[live[some]], steps)
            outside = min(outside, part.outside)
        return Totals(np.cumsum(steps[:-1]), outside)

    def nearest(
        self, columns: Ints, horizon: float, rows: Ints | None = None
    ) -> tuple[Floats, Ints]:
        return (self._geometry if rows is None else self._geometry.of_clients(rows)).nearest(
            columns
        )

    @cached_property
    def _site_tree(self) -> PointTree:
        return plant(self._geometry.facilities, self._geometry.squared)

    def _around_clients(
        self, tree: PointTree, rows: Ints, radius: float, stop: Stop
    ) -> Iterator[tuple[slice, Balls]]:
        """Their rims are distances here."""
        geometry = self._geometry
        if geometry.standards is None:
            limit = geometry.widest_span(radius)
            for some in _batches(tree, len(rows), stop):
                members, *rim = balls(tree, geometry.clients.take(rows[some], axis=0), limit)
                yield some, Balls(members, *map(self._distance, rim))
            return
        centers = geometry.clients[rows]
        standards = geometry.standards[rows]
        limits = geometry.widest_spans(radius, standards)
        for some in _batches(tree, len(centers), stop):
            members, spans = uneven_balls(tree, centers[some], limits[some])
            is_known = spans < np.inf
            rims = divided(
                np.where(is_known, geometry.distances(spans), np.inf), standards[some, None]
            )
            yield (
                some,
                Balls(
                    members, float(rims[:, 0].max(initial=0)), float(rims[:, 1].min(initial=np.inf))
                ),
            )

    def _distance(self, span: float) -> float:
        return float(self._geometry.distances(np.array([span]))[0]) if span < np.inf else span


def _batches(tree: PointTree, n_centers: int, stop: Stop) -> Iterator[slice]:
    pairs = PAIRS_BETWEEN_POLLS * (PAIRS_PER_LOOK if tree.low.shape[1] <= FEW_AXES else 1)
    step = min(max(FEWEST_CENTERS, pairs // max(tree.size, 1)), MOST_CENTERS)
    for first in range(0, max(n_centers, 1), step):
        heed(stop)
        yield slice(first, first + step)


def _in_order(geometry: Geometry, layout: Layout) -> Geometry:
    facilities = geometry.facilities[layout.facilities]
    return replace(geometry.of_clients(layout.clients), facilities=facilities)


def _as_points(coordinates: Floats) -> Floats:
    return np.array(coordinates, dtype=np.float64, order="C")


@kernel
def _chords_to_arcs(chords: Floats) -> None:
    for i in range(len(chords)):
        chords[i] = 2 * EARTH_RADIUS_KM * np.arcsin(chords[i] / 2 if chords[i] < 2 else 1.0)


@kernel
def _spans(clients: Floats, axes: Floats, squared: bool, spans: Floats) -> None:
    for i in range(len(clients)):
        for axis in range(len(axes)):
            here = clients[i, axis]
            for j in range(axes.shape[1]):
                difference = here - axes[axis, j]
                spans[i, j] += difference * difference if squared else abs(difference)
