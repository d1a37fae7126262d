"""The user's own matrix, read tile by tile along the grain of its storage."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from colorful_dist import storage
from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.model.sources import Matrix
from colorful_dist.verification.zarr_entries import ZarrEntries

TILE_CELLS = 4_000_000

Tile = tuple[Ints, Ints, Floats]  # clients, facilities and their distances


class _Grid(NamedTuple):
    grain: tuple[int, int]  # the least that is worth reading at once
    read: Callable[[Ints, Ints], Any]  # rows and columns, both ascending


def matrix_tiles(matrix: Matrix, facilities: Ints) -> Iterator[Tile]:
    values = matrix.values
    name = storage.without_secrets(values) if isinstance(values, str) else "The matrix"
    if not isinstance(values, str):
        grid = _Grid((1, values.shape[1]), lambda rows, columns: values[rows[:, None], columns])
    elif name.lower().endswith(".npy"):
        grid = _npy(values)
    else:
        array = ZarrEntries(values, matrix.unwritten_is_fill)
        grid = _Grid(array.chunk_shape, array.read)
    height, width = grid.grain
    width *= max(1, min(TILE_CELLS // (height * width), 2048 // width))
    height *= max(1, TILE_CELLS // (height * width))
    columns = matrix.facility_column[facilities]
    for clients, some in product(_bands(matrix.client_row, height), _bands(columns, width)):
        block = np.asarray(grid.read(matrix.client_row[clients], columns[some]), np.float64)
        if matrix.blank_is_unreachable:
            block[np.isnan(block)] = np.inf
        if not block.min() >= 0:
            raise JobError(f"{name} holds {block.min()}, which is no distance.")
        yield clients, facilities[some], block


def _bands(lines: Ints, size: int) -> list[Ints]:
    """The positions in `lines`, ascending by line and cut at each multiple of `size`."""
    order = np.argsort(lines)
    return np.split(order, np.flatnonzero(np.diff(lines[order] // size)) + 1) if len(lines) else []


def _npy(location: str) -> _Grid:
    with storage.open_file(location) as file:
        version, _ = np.lib.format.read_magic(file)
        header = getattr(np.lib.format, f"read_array_header_{min(version, 2)}_0")
        (n_rows, n_columns), transposed, dtype = header(file)
        start = file.tell()
    length = n_rows if transposed else n_columns

    def read_lines(lines: Ints, entries: Ints) -> Any:
        with storage.open_file(location) as file:
            file.seek(start + int(lines[0]) * length * dtype.itemsize)
            content = file.read(int(lines[-1] - lines[0] + 1) * length * dtype.itemsize)
        return np.frombuffer(content, dtype).reshape(-1, length)[lines[:, None] - lines[0], entries]

    if transposed:
        return _Grid((length, 1), lambda rows, columns: read_lines(columns, rows).T)
    return _Grid((1, length), read_lines)
