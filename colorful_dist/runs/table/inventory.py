"""What some rows of a table left in the store, and what they were like. Inventories add up."""

import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colorful_dist.arrays import Ints
from colorful_dist.distances.near import Near
from colorful_dist.distances.rings import Ring
from colorful_dist.distances.store import Store
from colorful_dist.job.distances.packed_survey import pack, unpack
from colorful_dist.job.distances.survey import Survey

ROWS, TILES = 0, 1


@dataclass(frozen=True, eq=False)
class Inventory:
    rings: tuple[Ring, ...]
    survey: Survey | None  # None without any rows
    clients: Ints  # 2 × clients: in how many ROWS each is, and in how many TILES
    facilities: Ints

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "Inventory":
        return cls((), None, np.zeros((2, shape[0]), np.int64), np.zeros((2, shape[1]), np.int64))

    @classmethod
    def of_tile(
        cls, rings: tuple[Ring, ...], survey: Survey, near: Near, n_facilities: int
    ) -> "Inventory":
        counts = np.diff(near.start), np.bincount(near.facility, minlength=n_facilities)
        clients, facilities = (np.array([rows, rows > 0], np.int64) for rows in counts)
        return cls(rings, survey, clients, facilities)

    def __add__(self, other: "Inventory") -> "Inventory":
        mine, theirs = self.survey, other.survey
        return Inventory(
            self.rings + other.rings,
            mine + theirs if mine and theirs else mine or theirs,
            self.clients + other.clients,
            self.facilities + other.facilities,
        )

    def write(self, store: Store, path: str) -> None:
        """As the bytes of a .npz file, so that it is replaced in one step and has one checksum."""
        arrays: dict[str, NDArray[Any]] = {
            "rings": np.frombuffer(json.dumps(self.rings).encode(), np.int8),
            "clients": self.clients,
            "facilities": self.facilities,
            **(pack(self.survey) if self.survey else {}),
        }
        content = io.BytesIO()
        narrow: dict[str, Any] = {name: _narrow(values) for name, values in arrays.items()}
        np.savez_compressed(content, **narrow)
        store.write_vector(path, "byte", np.frombuffer(content.getbuffer(), np.uint8))

    @classmethod
    def read(cls, store: Store, path: str) -> "Inventory":
        """Raises `LostError`."""
        with np.load(io.BytesIO(store.read_vector(path).tobytes())) as file:
            rings = tuple(Ring(*ring) for ring in json.loads(file["rings"].tobytes()))
            arrays = {name: _wide(file[name]) for name in file.files if name != "rings"}
        clients, facilities = arrays.pop("clients"), arrays.pop("facilities")
        return cls(rings, unpack(arrays) if arrays else None, clients, facilities)


def _narrow(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "i":
        return values
    return values.astype(np.min_scalar_type(-1 - int(values.max(initial=0))))


def _wide(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype(np.int64) if values.dtype.kind == "i" else values
