"""The distance matrix in Zarr, filled chunk by chunk as far as it is needed.

Chunks are read and written as the plain bytes that Zarr's `bytes` and `crc32c` codecs define.
That is several times faster than going through an array, and a missing chunk is seen as missing
instead of being read as the fill value.
"""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from colorful_dist import storage
from colorful_dist.arrays import Floats, Ints
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.layout import Layout, Measure
from colorful_dist.errors import JobError

FORMAT_VERSION = 1
MARK = "colorful_dist_format_version"
CRC_OF_WHOLE_CHUNK = 0x48674BC7  # of any bytes followed by their own CRC-32C
CELLS_PER_TILE = 1_000_000

Tile = tuple[Sequence[int], Sequence[int]]  # strips and bands that are computed in one go


@dataclass(frozen=True, eq=False)
class DistanceStore:
    """Each set of inputs has its own Zarr group, named by their hash, under one root.

    A chunk's content depends on that hash alone and is replaced in one step, so any number of
    tasks and runs may write at once.
    """

    root: str
    key: str
    measure: Measure
    layout: Layout

    @property
    def location(self) -> str:
        return f"{self.root}/{self.key}"

    @property
    def dtype(self) -> np.dtype[Any]:
        """Distances between points are rounded down to single precision; others stay whole."""
        return np.dtype("<f4" if isinstance(self.measure, Geometry) else "<f8")

    def create(self) -> None:
        """Write what makes this a Zarr hierarchy. Refuses a root that holds something else."""
        _claim(self.root)
        layout = self.layout
        shape = (len(layout.clients), len(layout.facilities))
        _write_json(self.location, _GROUP)
        _write_json(f"{self.location}/distance", _array(shape, layout.chunk_shape, self.dtype))
        for name, order in (("client", layout.clients), ("facility", layout.facilities)):
            _write_json(f"{self.location}/{name}", _array(order.shape, order.shape, order.dtype))
            _write_chunk(f"{self.location}/{name}/c/0", order)

    @property
    def chunk_bytes(self) -> int:
        return int(np.prod(self.layout.chunk_shape)) * self.dtype.itemsize

    def wanted_chunks(self, radius: float) -> NDArray[np.bool_]:
        """The chunks to compute for a search up to `radius`. Tables are stored whole."""
        bounds = self.layout.bounds
        return bounds <= radius if isinstance(self.measure, Geometry) else np.isfinite(bounds)

    def missing_tiles(self, radius: float) -> list[Tile]:
        """The unwritten chunks that a question at `radius` reads, grouped for computing."""
        layout, wanted = self.layout, self.wanted_chunks(radius)
        folder = f"{self.location}/distance/c"
        for strip in filter(str.isdigit, storage.names_in(folder)):
            written = [
                int(band) for band in storage.names_in(f"{folder}/{strip}") if band.isdigit()
            ]
            wanted[int(strip), written] = False
        if layout.by_band:
            per_tile = max(1, 32 * CELLS_PER_TILE // int(np.prod(layout.chunk_shape)))
            return [(part, [band]) for band, part in _batches(wanted.T, per_tile)]
        per_tile = max(1, CELLS_PER_TILE // int(np.prod(layout.chunk_shape)))
        return [([strip], part) for strip, part in _batches(wanted, per_tile)]

    def size_of(self, tiles: list[Tile]) -> int:
        """The bytes that these tiles take in storage."""
        chunks = sum(len(strips) * len(bands) for strips, bands in tiles)
        return chunks * self.chunk_bytes

    def fill(self, tile: Tile) -> NDArray[Any]:
        """Compute and write the tile's chunks. Returns the last."""
        layout, (strips, bands) = self.layout, tile
        height, width = layout.chunk_shape
        clients = np.concatenate([layout.clients[layout.rows(strip)] for strip in strips])
        facilities = np.concatenate([layout.facilities[layout.columns(band)] for band in bands])
        block = self.measure.block(clients, facilities)
        for i, strip in enumerate(strips):
            for j, band in enumerate(bands):
                part = block[i * height : (i + 1) * height, j * width : (j + 1) * width]
                chunk = np.full((height, width), np.inf, self.dtype)
                chunk[: part.shape[0], : part.shape[1]] = self.rounded(part)
                _write_chunk(self._path(strip, band), chunk)
        return chunk

    def chunk(self, strip: int, band: int) -> NDArray[Any]:
        """The chunk, padded with infinity; computed again if it is lost or damaged."""
        height, width = self.layout.chunk_shape
        try:
            content = storage.read_bytes(self._path(strip, band))
        except FileNotFoundError:
            content = b""
        whole = len(content) == self.chunk_bytes + 4
        if not whole or google_crc32c.value(content) != CRC_OF_WHOLE_CHUNK:
            return self.fill(([strip], [band]))
        return np.frombuffer(content, self.dtype, height * width).reshape(height, width)

    def rounded(self, distances: Floats) -> NDArray[Any]:
        """`distances` as they are stored."""
        if self.dtype.itemsize == 8:
            return distances
        with np.errstate(over="ignore"):
            single = distances.astype(np.float32)
        single.view(np.int32)[...] -= single > distances
        return single

    def block(self, rows: Ints, facilities: Ints) -> Floats:
        """Exact distances from the clients in these rows of the layout to these facilities."""
        layout = self.layout
        if isinstance(self.measure, Geometry):
            return self.measure.block(layout.clients[rows], facilities)
        strip_of, row_in = np.divmod(rows, layout.chunk_shape[0])
        band_of, column_in = np.divmod(layout.column_of[facilities], layout.chunk_shape[1])
        block = np.full((len(rows), len(facilities)), np.inf)
        for strip in np.unique(strip_of):
            here = np.flatnonzero(strip_of == strip)
            for band in np.unique(band_of):
                if layout.bounds[strip, band] < np.inf:
                    there = np.flatnonzero(band_of == band)
                    chunk = self.chunk(strip, band)
                    block[np.ix_(here, there)] = chunk[np.ix_(row_in[here], column_in[there])]
        return block

    def _path(self, strip: int, band: int) -> str:
        return f"{self.location}/distance/c/{strip}/{band}"


_GROUP = {"zarr_format": 3, "node_type": "group", "attributes": {MARK: FORMAT_VERSION}}


def remove_others(root: str, keys: Collection[str]) -> None:
    """Delete the distances of other inputs. Only for a root that no other run uses."""
    for name in storage.names_in(root):
        if name.startswith("distances-") and name not in keys:
            storage.remove(f"{root}/{name}")


def _claim(root: str) -> None:
    names = [name for name in storage.names_in(root) if not name.startswith(".")]
    if names and not _is_ours(root, names):
        raise JobError(
            f"{storage.without_secrets(root)} holds something other than this program's "
            "distances, and was left alone. Set distance.store to a new or empty folder."
        )
    _write_json(root, _GROUP)


def _is_ours(root: str, names: list[str]) -> bool:
    try:
        return MARK in json.loads(storage.read_bytes(f"{root}/zarr.json"))["attributes"]
    except (OSError, ValueError, KeyError):  # a lost description is rewritten
        return names != ["zarr.json"] and all(
            name == "zarr.json" or name.startswith("distances-") for name in names
        )


def _batches(wanted: NDArray[np.bool_], size: int) -> list[tuple[int, list[int]]]:
    return [
        (line, positions[first : first + size].tolist())
        for line, positions in enumerate(map(np.flatnonzero, wanted))
        for first in range(0, len(positions), size)
    ]


def _array(shape: Sequence[int], chunk: Sequence[int], dtype: np.dtype[Any]) -> dict[str, Any]:
    return _GROUP | {
        "node_type": "array",
        "shape": list(shape),
        "data_type": dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": "NaN" if dtype.kind == "f" else -1,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}],
    }


def _write_json(folder: str, metadata: dict[str, Any]) -> None:
    storage.write_bytes(f"{folder}/zarr.json", json.dumps(metadata).encode(), durable=False)


def _write_chunk(location: str, values: NDArray[Any]) -> None:
    content = values.tobytes()
    checksum = google_crc32c.value(content).to_bytes(4, "little")
    storage.write_bytes(location, content + checksum, durable=False)
