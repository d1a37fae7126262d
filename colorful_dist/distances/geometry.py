"""Distances between points, and an order in which near points sit together."""

from dataclasses import dataclass

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel
from colorful_dist.model.sources import EARTH_RADIUS_KM, Coordinates, Metric, unit_vectors


@dataclass(frozen=True, eq=False)
class Geometry:
    """Clients and facilities as points; for haversine, on the unit sphere.

    A *span* is a cheap stand-in that orders pairs as their distances do: the sum over the axes
    of the squared (for manhattan, absolute) differences.
    """

    metric: Metric
    clients: Floats
    facilities: Floats

    @classmethod
    def of(cls, source: Coordinates) -> "Geometry":
        place = unit_vectors if source.metric == "haversine" else _as_points
        return cls(source.metric, place(source.clients), place(source.facilities))

    def block(self, clients: Ints, facilities: Ints) -> Floats:
        spans = np.zeros((len(clients), len(facilities)))
        axes = np.ascontiguousarray(self.facilities[facilities].T)
        _spans(self.clients[clients], axes, self.metric != "manhattan", spans)
        return self._distances(spans)

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        """The distance of each client to the facility at the same position, as `block` has it."""
        return self._distances(self._spans(self.clients[clients] - self.facilities[facilities]))

    def nearest(self, order: Ints, facilities: Ints) -> tuple[Floats, Ints]:
        """Per client in `order`: the distance to the nearest of `facilities`, and which it is."""
        spans, which = np.full(len(order), np.inf), np.zeros(len(order), np.int64)
        sites = self.facilities[facilities]
        _nearest(self.clients, order, sites, self.metric != "manhattan", spans, which)
        return self._distances(spans), facilities[which]

    def box_bounds(self, clients: Ints, facilities: Ints, shape: tuple[int, int]) -> Floats:
        """A lower bound for each chunk of the matrix in this order."""
        low, high = _boxes(self.clients[clients], shape[0])
        site_low, site_high = _boxes(self.facilities[facilities], shape[1])
        bounds = np.empty((len(low), len(site_low)))
        for strip in range(len(low)):
            gaps = np.maximum(np.maximum(site_low - high[strip], low[strip] - site_high), 0)
            bounds[strip] = self._spans(gaps)
        return self._distances(bounds) * (1 - 1e-12)

    def _spans(self, differences: Floats) -> Floats:
        spans = np.zeros(len(differences))
        for axis in differences.T:  # in the kernels' order, so that the sums round alike
            spans += np.abs(axis) if self.metric == "manhattan" else axis * axis
        return spans

    def _distances(self, spans: Floats) -> Floats:
        """Overwrites `spans`."""
        if self.metric != "manhattan":
            np.sqrt(spans, out=spans)
        if self.metric == "haversine":
            _chords_to_arcs(spans.reshape(-1))
        return spans


def spatial_order(points: Floats) -> Ints:
    """The points along a k-d tree whose cells hold a power of two each, so chunks are cells."""
    order = np.arange(len(points))
    _split_cells(np.array(points, dtype=np.float64, order="C"), order, np.empty((128, 2), np.int64))
    return order


def _as_points(coordinates: Floats) -> Floats:
    return np.array(coordinates, dtype=np.float64, order="C")


def _boxes(points: Floats, size: int) -> tuple[Floats, Floats]:
    starts = np.arange(0, len(points), size)
    return np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)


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


@kernel
def _nearest(
    clients: Floats, order: Ints, sites: Floats, squared: bool, spans: Floats, which: Ints
) -> None:
    """Clients go in batches, each starting from the last winner and skipping far sites."""
    batch, winner = 64, 0
    for first in range(0, len(order), batch):
        last = first + batch if first + batch < len(order) else len(order)
        spread = 0.0  # of the batch around its first client
        for i in range(first, last):
            span = _span(clients, order[i], clients, order[first], squared)
            spread = span if span > spread else spread
        spread = np.sqrt(spread) if squared else spread
        horizon = np.inf
        for step in range(len(sites) + 1):
            site = step - 1 if step else winner
            if _span(clients, order[first], sites, site, squared) > horizon:
                continue
            worst = 0.0
            for i in range(first, last):
                span = _span(clients, order[i], sites, site, squared)
                if span < spans[i] or (span == spans[i] and site < which[i]):
                    spans[i], which[i] = span, site
                worst = spans[i] if spans[i] > worst else worst
            horizon = ((np.sqrt(worst) + spread) ** 2 if squared else worst + spread) * (1 + 1e-9)
        winner = which[last - 1]


@kernel
def _span(points: Floats, i: int, others: Floats, j: int, squared: bool) -> float:
    span = 0.0
    for axis in range(points.shape[1]):
        difference = points[i, axis] - others[j, axis]
        span += difference * difference if squared else abs(difference)
    return span


@kernel
def _split_cells(points: Floats, order: Ints, stack: Ints) -> None:
    stack[0, 0], stack[0, 1] = 0, len(order)
    depth = 1
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        if last - first < 2:
            continue
        widest, most, side = 0, -1.0, 1.0
        for axis in range(points.shape[1]):
            total = squares = 0.0
            for i in range(first, last):
                offset = points[i, axis] - points[first, axis]
                total += offset
                squares += offset * offset
            mean = total / (last - first)
            if squares - total * mean > most:
                widest, most = axis, squares - total * mean
                # The half nearer to the point before comes first, which keeps runs long.
                side = -1.0 if points[first - 1, axis] > points[first, axis] + mean else 1.0
        half = 1
        while 2 * half < last - first:
            half *= 2
        middle, low, high = first + half, first, last - 1
        while low < high:  # quickselect
            pivot, i, j = side * points[middle, widest], low, high
            while i <= j:
                while side * points[i, widest] < pivot:
                    i += 1
                while side * points[j, widest] > pivot:
                    j -= 1
                if i <= j:
                    order[i], order[j] = order[j], order[i]
                    for axis in range(points.shape[1]):
                        points[i, axis], points[j, axis] = points[j, axis], points[i, axis]
                    i += 1
                    j -= 1
            low = i if j < middle else low
            high = j if middle < i else high
        stack[depth, 0], stack[depth, 1] = middle, last
        stack[depth + 1, 0], stack[depth + 1, 1] = first, middle
        depth += 2
