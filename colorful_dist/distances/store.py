"""Zarr 3 groups and arrays under one root, written and read as plain bytes.

The bytes are those that Zarr's `bytes` and `crc32c` codecs define. That is several times faster
than going through an array, and a missing chunk is seen as missing instead of being read as the
fill value. What a name holds depends on the name alone, and each file is replaced in one step,
so any number of tasks and runs may write at once.
"""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from colorful_dist import storage
from colorful_dist.distances.layout import Layout
from colorful_dist.errors import JobError

FORMAT_VERSION = 2
MARK = "colorful_dist_format_version"
CRC_OF_WHOLE_CHUNK = 0x48674BC7  # of any bytes followed by their own CRC-32C
LAYOUTS, PAIRS = "distances-", "pairs-"  # how the names of the root's groups begin


class LostError(Exception):
    """Something in the store is missing or damaged, and must be made again."""


@dataclass(frozen=True)
class Store:
    root: str

    def claim(self) -> None:
        """Make the root a Zarr group. Refuses one that holds something else."""
        names = [name for name in storage.names_in(self.root) if not name.startswith(".")]
        if not self.has_group(""):  # a lost description is rewritten
            kinds = ("zarr.json", LAYOUTS, PAIRS)
            if names == ["zarr.json"] or not all(name.startswith(kinds) for name in names):
                raise JobError(
                    f"{storage.without_secrets(self.root)} holds something other than this "
                    "program's distances, and was left alone. Set distance.store to a new or "
                    "empty folder."
                )
            self.write_group("")

    def remove_others(self, names: Collection[str]) -> None:
        """Delete what belongs to other inputs. Only for a root that no other run uses."""
        for name in storage.names_in(self.root):
            if name.startswith((LAYOUTS, PAIRS)) and name not in names:
                storage.remove(f"{self.root}/{name}")

    def names_in(self, path: str) -> list[str]:
        return storage.names_in(self._at(path))

    def write_group(self, path: str, attributes: Mapping[str, Any] | None = None) -> None:
        self._describe(path, {"node_type": "group"}, attributes)

    def has_group(self, path: str) -> bool:
        try:
            return bool(self.attributes(path))
        except LostError:
            return False

    def attributes(self, path: str) -> dict[str, Any]:
        return dict(self._description(path)["attributes"])

    def write_vector(self, path: str, dimension: str, values: NDArray[Any]) -> None:
        """An array of one chunk."""
        self.describe_array(path, (dimension,), values.shape, (max(len(values), 1),), values.dtype)
        if len(values):
            self.write_chunk(f"{path}/c/0", values)

    def read_vector(self, path: str) -> NDArray[Any]:
        description = self._description(path)
        try:
            (size,), dtype = description["shape"], np.dtype(description["data_type"])
        except (KeyError, TypeError, ValueError):
            raise LostError(path) from None
        return self.read_chunk(f"{path}/c/0", size, dtype) if size else np.empty(0, dtype)

    def describe_array(
        self,
        path: str,
        dimensions: Sequence[str],
        shape: Sequence[int],
        chunk: Sequence[int],
        dtype: np.dtype[Any],
    ) -> None:
        description = {
            "node_type": "array",
            "shape": list(shape),
            "dimension_names": list(dimensions),
            "data_type": dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": {"f": "NaN", "i": -1, "u": 0}[dtype.kind],
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "crc32c"},
            ],
        }
        self._describe(path, description, None)

    def write_chunk(self, path: str, values: NDArray[Any]) -> None:
        content = values.tobytes()
        checksum = google_crc32c.value(content).to_bytes(4, "little")
        storage.write_bytes(self._at(path), content + checksum, durable=False)

    def read_chunk(self, path: str, size: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        content = self._read(path)
        whole = len(content) == size * dtype.itemsize + 4
        if not whole or google_crc32c.value(content) != CRC_OF_WHOLE_CHUNK:
            raise LostError(path)
        return np.frombuffer(content, dtype, size)

    def write_layout(self, name: str, layout: Layout) -> None:
        self.write_vector(f"{name}/client", "client", layout.clients)
        self.write_vector(f"{name}/facility", "facility", layout.facilities)
        self.write_group(name)

    def read_layout(self, name: str) -> Layout:
        orders = (self.read_vector(f"{name}/{side}") for side in ("client", "facility"))
        return Layout(*(np.array(order, np.int64) for order in orders))

    def _at(self, path: str) -> str:
        return f"{self.root}/{path}".removesuffix("/")

    def _read(self, path: str) -> bytes:
        try:
            return storage.read_bytes(self._at(path))
        except (FileNotFoundError, NotADirectoryError):
            raise LostError(path) from None

    def _describe(
        self, path: str, description: dict[str, Any], attributes: Mapping[str, Any] | None
    ) -> None:
        marked = {MARK: FORMAT_VERSION, **(attributes or {})}
        content = json.dumps({"zarr_format": 3, **description, "attributes": marked})
        storage.write_bytes(f"{self._at(path)}/zarr.json", content.encode(), durable=False)

    def _description(self, path: str) -> dict[str, Any]:
        try:
            description: dict[str, Any] = json.loads(self._read(f"{path}/zarr.json".lstrip("/")))
            version = int(description["attributes"][MARK])
        except (ValueError, KeyError, TypeError):
            raise LostError(path) from None
        if version > FORMAT_VERSION:
            raise JobError(
                f"{storage.without_secrets(self._at(path))} has format version {version}, and "
                f"this release reads up to {FORMAT_VERSION}. Upgrade colorful-dist."
            )
        return description
