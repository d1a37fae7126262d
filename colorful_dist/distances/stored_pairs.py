"""A tile of pairs in the store, as a Zarr group of compressed sparse rows.

`line` lists clients or facilities, as the attribute `lines` says. Line i has the entries from
`start[i]` to `start[i + 1]` of `other` and `distance`. A distance is its entry over `divisor`, to
the last bit. The group's own description is written last, so a tile that has one is whole.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colorful_dist.arrays import Bools, Floats, Int32s, Ints
from colorful_dist.compiled import as_index, kernel
from colorful_dist.distances.store import LostError, Store
from colorful_dist.distances.tiles import Tile, Wanted

DIVISORS = (1, 10, 100, 1000, 10**4, 10**6, 60, 3600)  # decimals, and durations by the clock
SPARSE = 0.2  # of a stretch of entries; fewer are picked out before they are widened
FIRST_LOOK = 256  # distances, so that a divisor that does not fit costs next to nothing


class Rows(NamedTuple):
    by_client: bool
    line: NDArray[Any]
    start: NDArray[Any]
    other: NDArray[Any]
    distance: NDArray[Any]
    divisor: float
    beyond: float

    @classmethod
    def of(cls, tile: Tile, by_client: bool) -> "Rows":
        """For a tile in which each line's pairs are together."""
        line, other = (tile.client, tile.facility) if by_client else (tile.facility, tile.client)
        firsts = np.flatnonzero(np.append(True, line[1:] != line[:-1])[: len(line)])
        start = np.append(firsts, len(line)).astype(np.uint32 if len(line) < 2**32 else np.int64)
        distance, divisor = _packed(tile.distance)
        narrow = other.astype(np.uint16 if other.max(initial=0) < 2**16 else np.int32)
        return cls(by_client, line[firsts], start, narrow, distance, divisor, tile.beyond)

    def select(self, wanted: Wanted) -> Tile:
        masks = wanted.clients, wanted.facilities
        lines, others = masks if self.by_client else masks[::-1]
        used = np.flatnonzero(lines[self.line])
        size = int(np.diff(self.start)[used].sum())
        first, end = (used[0], used[-1] + 1) if len(used) else (0, 0)
        start, some_lines = self.start[first : end + 1].astype(np.int64), self.line[first:end]
        span: slice | Ints = slice(start[0], start[-1])
        if size < SPARSE * (start[-1] - start[0]):
            lengths, some_lines = np.diff(start)[used - first], self.line[used]
            before, start = start[used - first], np.append(0, np.cumsum(lengths))
            span = np.repeat(before - start[:-1], lengths) + np.arange(size)
        line, other = np.empty(size, np.int32), np.empty(size, np.int32)
        distance, beyond = np.empty(size), np.array([self.beyond])
        # Kernels are compiled for each type, so there is one; widening is quick.
        entries = self.other[span].astype(np.int32), self.distance[span] / np.float64(self.divisor)
        shape = np.array(some_lines, np.int32), start - start[0]
        into = Tile(line, other, distance, 0.0)
        size = _select(*shape, *entries, lines, others, wanted.horizon, into, beyond)
        line, other, distance = line[:size].copy(), other[:size].copy(), distance[:size].copy()
        ends = (line, other) if self.by_client else (other, line)
        return Tile(*ends, distance, float(beyond[0]))


def write_rows(store: Store, path: str, rows: Rows, about: Mapping[str, Any]) -> None:
    for name, dimension in _ARRAYS.items():
        store.write_vector(f"{path}/{name}", dimension, getattr(rows, name))
    attributes = {
        "lines": "client" if rows.by_client else "facility",
        "divisor": rows.divisor,
        "beyond": rows.beyond if rows.beyond < np.inf else None,
    }
    store.write_group(path, {**attributes, **about})


def read_rows(store: Store, path: str) -> Rows:
    attributes = store.attributes(path)
    line, start, other, distance = (store.read_vector(f"{path}/{name}") for name in _ARRAYS)
    try:
        by_client, divisor = attributes["lines"] == "client", float(attributes["divisor"])
        beyond = float(attributes["beyond"] or np.inf)
    except (KeyError, TypeError, ValueError):
        raise LostError(path) from None
    return Rows(by_client, line, start, other, distance, divisor, beyond)


_ARRAYS = {"line": "line", "start": "bound", "other": "pair", "distance": "pair"}


def _packed(distances: Floats) -> tuple[NDArray[Any], int]:
    """In the narrowest form that gives back every bit."""
    most = distances.max(initial=0)
    for divisor in DIVISORS:
        if most < (2**32 - 1) / divisor and _survive(distances[:FIRST_LOOK], divisor):
            whole = np.rint(distances * divisor)
            if np.array_equal(whole / divisor, distances):
                return whole.astype(np.uint16 if most * divisor < 2**16 - 1 else np.uint32), divisor
    with np.errstate(over="ignore"):
        single = distances.astype(np.float32)
    return (single if np.array_equal(single, distances) else distances), 1


def _survive(distances: Floats, divisor: int) -> bool:
    return bool(np.array_equal(np.rint(distances * divisor) / divisor, distances))


@kernel
def _select(
    line: Int32s, start: Ints, other: Int32s, distance: Floats,
    lines: Bools, others: Bools, horizon: float, into: Tile, beyond: Floats,
) -> int:  # fmt: skip
    new_line, new_other, new_distance, _ = into
    count, least = np.uint64(0), beyond[0]
    for i in range(len(line)):
        this = line[i]
        for j in range(np.uint64(start[i]), np.uint64(start[i + 1] if lines[this] else 0)):
            that, length = other[j], distance[j]
            new_line[count], new_other[count], new_distance[count] = this, that, length
            count += np.uint64(others[np.uint32(that)] & (length <= horizon))
            farther = length if length > horizon else np.inf
            least = farther if farther < least else least
    beyond[0] = least
    return as_index(count)
