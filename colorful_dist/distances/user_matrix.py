"""The user's own matrix. Every entry is checked on every read, and nothing is written to it."""

import hashlib
import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from colorful_dist import storage
from colorful_dist.arrays import Floats, Ints
from colorful_dist.distances.user_zarr import read_zarr
from colorful_dist.errors import JobError
from colorful_dist.model.sources import Matrix

CELLS_PER_READ = 4_000_000


@dataclass(frozen=True, eq=False)
class UserMatrix:
    source: Matrix

    def block(self, clients: Ints, facilities: Ints) -> Floats:
        if self.source.transposed:
            return np.ascontiguousarray(self._as_stored(clients[None, :], facilities[:, None]).T)
        return self._as_stored(clients[:, None], facilities[None, :])

    def _as_stored(self, clients: Ints, facilities: Ints) -> Floats:
        """Clients and facilities each lie along their axis of the array."""
        lines = (
            self.source.client_row[clients.ravel()],
            self.source.facility_column[facilities.ravel()],
        )
        rows, columns = lines[::-1] if self.source.transposed else lines
        try:
            block = np.asarray(self._read(rows, columns), dtype=np.float64)
        except JobError:
            raise
        except Exception as error:  # each codec has its own way to say "damaged"
            raise JobError(
                f"{self._name}: rows {rows.min()} to {rows.max()} cannot be read ({error}). "
                "A chunk is damaged: restore or rewrite the array."
            ) from None
        if self.source.blank_is_unreachable:
            block = np.where(np.isnan(block), np.inf, block)
        if self.source.no_route is not None:
            block = self.source.no_route.decode(block, clients, facilities)
        for row, column in np.argwhere(~(block >= 0))[:1]:
            if np.isnan(block[row, column]):
                raise JobError(
                    f"{self._name}, row {rows[row]}, column {columns[column]} (from 0): nan is no "
                    "distance. The entry is NaN or the array's mark for a missing value. If that "
                    'means no route, set distance.blank = "unreachable".'
                )
            raise JobError(
                f"{self._name}, row {rows[row]}, column {columns[column]} (from 0): "
                f"{block[row, column]} is no distance. Write a number that is not negative, "
                "or inf for an unreachable pair; or, if this one stands for no route, list it in "
                "distance.no_route."
            )
        return block + 0.0  # no negative zeros

    def digest(self) -> bytes:
        """A hash of the entries in use, read a few rows at a time."""
        clients = np.argsort(self.source.client_row)
        facilities = np.arange(len(self.source.facility_column))
        digest = hashlib.sha256(clients.tobytes())
        step = max(1, CELLS_PER_READ // len(facilities))
        for first in range(0, len(clients), step):
            digest.update(self.block(clients[first : first + step], facilities).tobytes())
        return digest.digest()

    @property
    def _name(self) -> str:
        values = self.source.values
        return storage.without_secrets(values) if isinstance(values, str) else "The matrix"

    def _read(self, rows: Ints, columns: Ints) -> Any:
        values = self.source.values
        if not isinstance(values, str):
            return values[np.ix_(rows, columns)]
        if not self._name.lower().endswith(".npy"):
            return read_zarr(values, rows, columns, self.source.unwritten_is_fill)
        if not storage.is_url(values):
            return np.load(values, mmap_mode="r")[np.ix_(rows, columns)]
        return _read_remote_npy(values, rows, columns)


def _read_remote_npy(url: str, rows: Ints, columns: Ints) -> Any:
    with storage.open_file(url) as file:
        npy = np.lib.format
        old = npy.read_magic(file) == (1, 0)
        shape, by_column, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
            file
        )
        lines, within = (columns, rows) if by_column else (rows, columns)
        origin, size = file.tell(), shape[0 if by_column else 1] * dtype.itemsize
        block = np.empty((len(lines), len(within)))
        for position in np.argsort(lines):
            file.seek(origin + int(lines[position]) * size, io.SEEK_SET)
            block[position] = np.frombuffer(file.read(size), dtype)[within]
    return block.T if by_column else block
