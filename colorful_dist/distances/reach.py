"""What the stored distances say: who reaches what at a radius, and who is nearest to a set."""

from dataclasses import dataclass

import numpy as np

from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.verdict import Stop, never
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.store import DistanceStore


@dataclass(frozen=True, eq=False)
class Reach:
    pairs: Runs  # within the radius, in the layout's order
    holds_from: float  # about the largest distance among them; a hint, never a bound
    holds_below: float  # the pairs are the same at every larger radius below this one


def reach_at(store: DistanceStore, radius: float, stop: Stop = never) -> Reach | None:
    """Exactly the pairs within `radius`, from the chunks that can hold one. None if stopped."""
    layout = store.layout
    height, width = layout.chunk_shape
    scan, strips = _Scan(store, radius), []
    for strip in range(layout.n_strips):
        bands = np.flatnonzero(layout.bounds[strip] <= radius)
        bits = np.empty((height, len(bands), width // 8), np.uint8)
        for position, band in enumerate(bands.tolist()):
            if stop():
                return None
            within = scan.within(strip, band)
            bits[:, position] = np.packbits(within, bitorder="little").reshape(height, -1)
        words = bits.reshape(-1).view(np.uint64).reshape(height, len(bands) * width // 64)
        words = words[: len(layout.clients[layout.rows(strip)])]
        offsets = (bands[:, None] * width + np.arange(0, width, 64)).ravel()
        strips.append(Runs.from_words(words, offsets, len(layout.facilities)))
    return Reach(Runs.stack(strips), scan.below, scan.beyond)


def nearest(store: DistanceStore, facilities: Ints) -> tuple[Floats, Ints]:
    """Per row of the layout: the exact distance to the nearest of `facilities`, and which it
    is; infinity and −1 where none is reachable."""
    layout = store.layout
    if len(facilities) and isinstance(store.measure, Geometry):
        return store.measure.nearest(layout.clients, facilities)
    rows = np.arange(len(layout.clients))
    distance, which = np.full(len(rows), np.inf), np.full(len(rows), -1)
    for strip in range(layout.n_strips if len(facilities) else 0):
        here = layout.rows(strip)
        block = store.block(rows[here], facilities)
        distance[here], which[here] = block.min(axis=1), facilities[block.argmin(axis=1)]
    return distance, np.where(distance < np.inf, which, -1)


class _Scan:
    """Reads chunks at one radius, and tracks the distances next to it on either side."""

    def __init__(self, store: DistanceStore, radius: float) -> None:
        self.store, self.radius = store, radius
        self.cut = store.rounded(np.array([radius + 0.0]))
        bounds = store.layout.bounds
        self.below, self.beyond = 0.0, float(bounds[bounds > radius].min(initial=np.inf))

    def within(self, strip: int, band: int) -> Bools:
        chunk, cut = self.store.chunk(strip, band), self.cut
        within = chunk <= cut[0]
        # Floats that are not negative sort like their bits; those up to the cut wrap around.
        unsigned = np.dtype(f"u{chunk.itemsize}")
        origin = cut.view(unsigned) + unsigned.type(1)
        offsets = chunk.view(unsigned) - origin
        following, preceding = (np.array([offsets.min(), offsets.max()]) + origin).view(chunk.dtype)
        if preceding <= cut[0]:
            self.below = max(self.below, float(preceding))
        if preceding == cut[0]:  # rounding may hide which side these are on
            tied = np.nonzero(chunk == preceding)
            exact = self._exact(strip, band, tied, preceding)
            within[tied] = exact <= self.radius
            self.beyond = float(exact[exact > self.radius].min(initial=self.beyond))
        if following > cut[0] and float(following) < self.beyond:
            exact = self._exact(strip, band, np.nonzero(chunk == following), following)
            self.beyond = float(exact.min(initial=self.beyond))
        return within

    def _exact(self, strip: int, band: int, entries: tuple[Ints, ...], stored: float) -> Floats:
        layout, measure = self.store.layout, self.store.measure
        if not isinstance(measure, Geometry):
            return np.full(len(entries[0]), stored)
        clients = layout.clients[layout.rows(strip)][entries[0]]
        return measure.between(clients, layout.facilities[layout.columns(band)][entries[1]])
