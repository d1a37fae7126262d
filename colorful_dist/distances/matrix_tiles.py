"""The user's own matrix as tiles. It is read where it lies, and never copied."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.compiled import kernel
from colorful_dist.distances.tiles import Divisible, Tile, Wanted
from colorful_dist.distances.user_matrix import UserMatrix
from colorful_dist.model.sources import ANY_DISTANCE


@dataclass(eq=False)
class MatrixTiles(Divisible):
    matrix: UserMatrix

    def __post_init__(self) -> None:
        source = self.matrix.source
        self.shape = len(source.client_row), len(source.facility_column)

    def tiles(self, wanted: Wanted) -> Iterator[Tile]:
        facilities = np.flatnonzero(wanted.facilities)
        for clients, block in self.matrix.blocks(np.flatnonzero(wanted.clients), facilities):
            size = np.count_nonzero(block <= wanted.horizon)
            into = Tile(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size), 0.0)
            yield into._replace(beyond=_within(block, clients, facilities, wanted.horizon, into))

    def block(self, clients: Ints, facilities: Ints, horizon: float = ANY_DISTANCE) -> Floats:
        whole, row = np.empty((len(clients), len(facilities))), np.empty(self.shape[0], np.int64)
        row[clients] = np.arange(len(clients))
        for some, block in self.matrix.blocks(clients, facilities):
            whole[row[some]] = np.where(block <= horizon, block, np.inf)
        return whole

    def nearest_in_part(self, facilities: Ints, part: int, n_parts: int) -> tuple[Floats, Ints]:
        least, which = np.full(self.shape[0], np.inf), np.full(self.shape[0], -1)
        as_stored = np.argsort(self.matrix.source.client_row, kind="stable")
        own = np.array_split(as_stored, n_parts)[part]
        for clients, block in self.matrix.blocks(np.sort(own), facilities):
            which[clients] = column = block.argmin(axis=1)
            least[clients] = block[np.arange(len(block)), column]
        return least, np.where(least < np.inf, which, -1)


@kernel
def _within(block: Floats, clients: Ints, facilities: Ints, horizon: float, into: Tile) -> float:
    """Returns the least distance beyond the horizon."""
    client, facility, distance, _ = into
    count, beyond = 0, np.inf
    for i in range(len(clients)):
        for j in range(len(facilities)):
            if block[i, j] < beyond:
                if block[i, j] > horizon:
                    beyond = block[i, j]
                else:
                    client[count], facility[count] = clients[i], facilities[j]
                    distance[count] = block[i, j]
                    count += 1
    return beyond
