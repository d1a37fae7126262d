"""The user's own matrix, read tile by tile along the grain of its storage."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import fsspec
import numpy as np

from colorful_dist import storage
from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.model.sources import Matrix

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
    elif values.lower().endswith(".npy"):
        grid = _npy(values)
    else:
        grid = _zarr(values, name, matrix.unwritten_is_fill)
    height, width = grid.grain
    width *= max(1, min(TILE_CELLS // (height * width), 2048 // width))
    height *= max(1, TILE_CELLS // (height * width))
    columns = matrix.facility_column[facilities]
    for clients, some in product(_bands(matrix.client_row, height), _bands(columns, width)):
        block = np.asarray(grid.read(matrix.client_row[clients], columns[some]), np.float64)
        if not block.min() >= 0:
            raise JobError(f"{name} holds {block.min()}, which is no distance.")
        yield clients, facilities[some], block


def _bands(lines: Ints, size: int) -> list[Ints]:
    """The positions in `lines`, ascending by line and cut at each multiple of `size`."""
    order = np.argsort(lines)
    return np.split(order, np.flatnonzero(np.diff(lines[order] // size)) + 1) if len(lines) else []


def _npy(location: str) -> _Grid:
    with fsspec.open(location, expand=False) as file:
        version, _ = np.lib.format.read_magic(file)
        header = getattr(np.lib.format, f"read_array_header_{min(version, 2)}_0")
        (n_rows, n_columns), transposed, dtype = header(file)
        start = file.tell()
    length = n_rows if transposed else n_columns

    def read_lines(lines: Ints, entries: Ints) -> Any:
        with fsspec.open(location, expand=False) as file:
            file.seek(start + int(lines[0]) * length * dtype.itemsize)
            content = file.read(int(lines[-1] - lines[0] + 1) * length * dtype.itemsize)
        return np.frombuffer(content, dtype).reshape(-1, length)[lines[:, None] - lines[0], entries]

    if transposed:
        return _Grid((length, 1), lambda rows, columns: read_lines(columns, rows).T)
    return _Grid((1, length), read_lines)


def _zarr(location: str, name: str, unwritten_is_fill: bool) -> _Grid:
    import zarr

    array = zarr.open_array(location, mode="r")
    file_shape = array.shards or array.chunks

    def read(rows: Ints, columns: Ints) -> Any:
        try:
            block = array.get_orthogonal_selection((rows, columns))
        except Exception as error:  # codecs share no kind of error
            raise JobError(f"{name} has a damaged chunk ({error}). Restore the array.") from None
        spans = [set((rows // file_shape[0]).tolist()), set((columns // file_shape[1]).tolist())]
        for key in (
            () if unwritten_is_fill else map(array.metadata.encode_chunk_key, product(*spans))
        ):
            if not storage.exists(f"{location}/{key}"):
                raise JobError(f"{name} has lost its chunk {key}. Restore the array.")
        return block

    return _Grid((array.chunks[0], array.chunks[1]), read)
