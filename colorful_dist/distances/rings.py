"""Rows of a table of pairs in the store, split by distance so that a pass can skip the far ones."""

import hashlib
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from colorful_dist.distances.near import Near
from colorful_dist.distances.store import LostError, Store
from colorful_dist.distances.stored_pairs import Rows, read_rows, write_rows
from colorful_dist.distances.tiles import Tile, Wanted

# Of the rows, nearest first. Few searches look beyond the first, and each lists its clients anew.
RING_SHARES = (1 / 16, 1 / 4)
SAMPLED_DISTANCES = 4096  # to find where the rings part


class Ring(NamedTuple):
    """A stored tile, and what is known of it without reading it."""

    path: str
    least: float
    divisor: float
    counts: bool  # if not, its rows are only kept to be compared with others of their pair

    def read(self, store: Store, wanted: Wanted) -> Tile | None:
        """None if it has no wanted client or no wanted facility. Raises `LostError`."""
        for name, mask in (("line", wanted.clients), ("facilities", wanted.facilities)):
            if not mask.all() and not mask[store.read_vector(f"{self.path}/{name}")].any():
                return None
        rows = read_rows(store, self.path)
        if rows.divisor != self.divisor or not rows.by_client:
            raise LostError(self.path)
        return rows.select(wanted)


def write_rings(store: Store, stem: str, near: Near, zeros_count: bool) -> Iterator[Ring]:
    """All rows of `near`, under names that begin with `stem`."""
    tile, distance = near.as_tile(), near.distance
    sample = distance[:: 1 + len(distance) // SAMPLED_DISTANCES]
    sample = np.sort(sample[(sample > 0) & (sample < np.inf)])
    edges = {sample[int(share * len(sample))] for share in RING_SHARES if len(sample)}
    first = 0.0 if zeros_count else np.nextafter(0, 1)
    for number, (low, high) in enumerate(pairwise(sorted({0.0, first, *edges, np.inf}))):
        if len(rows := np.flatnonzero((distance >= low) & (distance < high))):
            yield write_ring(store, f"{stem}-{number}", tile.take(rows), bool(low >= first))
    if len(rows := np.flatnonzero(distance == np.inf)):
        yield write_ring(store, f"{stem}-no-route", tile.take(rows), False)


def write_ring(store: Store, stem: str, tile: Tile, counts: bool) -> Ring:
    """For a tile in which each client's pairs are together."""
    rows = Rows.of(tile._replace(beyond=np.inf), by_client=True)
    # Named by its content, so that one made again from a changed file never stands in for it.
    content = hashlib.sha256(repr(rows.divisor).encode())
    for values in (rows.line, rows.start, rows.other, rows.distance):
        content.update(values.data)
    path = f"{stem}-{content.hexdigest()[:16]}"
    facilities = np.flatnonzero(np.bincount(tile.facility)).astype(rows.other.dtype)
    store.write_vector(f"{path}/facilities", "facility", facilities)
    write_rows(store, path, rows, {"counts": counts})
    return Ring(path, float(tile.distance.min()), float(rows.divisor), counts)
