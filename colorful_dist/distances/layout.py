"""How the distance matrix is ordered and cut into chunks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.distances.geometry import Geometry, spatial_order
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Coordinates, Edges, Matrix, Pairs

CHUNK_COLUMNS = 128  # a multiple of 64, so that a chunk's row is whole words of bits


class Measure(Protocol):
    def block(self, clients: Ints, facilities: Ints) -> Floats:
        """The distances of these clients (rows) to these facilities, in double precision."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A *strip* is one row of chunks, and a *band* is one column of chunks."""

    clients: Ints  # the client in each row
    facilities: Ints  # the facility in each column
    chunk_shape: tuple[int, int]
    bounds: Floats  # strips × bands: no distance in that chunk is smaller
    by_band: bool = False  # whether a band is cheaper to compute in one go than a strip

    @property
    def n_strips(self) -> int:
        return len(self.bounds)

    @cached_property
    def column_of(self) -> Ints:
        return np.argsort(self.facilities)

    def rows(self, strip: int) -> slice:
        return slice(strip * self.chunk_shape[0], (strip + 1) * self.chunk_shape[0])

    def columns(self, band: int) -> slice:
        return slice(band * self.chunk_shape[1], (band + 1) * self.chunk_shape[1])


def chunk_shape(n_clients: int) -> tuple[int, int]:
    if n_clients <= 512:
        return n_clients, CHUNK_COLUMNS
    return (512 if n_clients <= 400_000 else 2048), CHUNK_COLUMNS


def lay_out(problem: Problem) -> tuple[Measure, Layout]:
    """How to measure the problem's distances, and where each of them goes."""
    source, size = problem.source, (len(problem.clients), len(problem.facilities))
    shape = chunk_shape(size[0])
    unknown = np.zeros((-(-size[0] // shape[0]), -(-size[1] // shape[1])))
    match source:
        case Coordinates():
            geometry = Geometry.of(source)
            order = spatial_order(geometry.clients), spatial_order(geometry.facilities)
            return geometry, Layout(*order, shape, geometry.box_bounds(*order, shape))
        case Pairs():
            from colorful_dist.distances.tables import PairTable

            table = PairTable.of(source, size)
            order = _map_orders(problem) or table.orders()
            return table, Layout(*order, shape, table.chunk_minima(*order, shape))
        case Edges():
            from colorful_dist.distances.tables import Network

            network = Network.of(source)
            order = _map_orders(problem) or network.orders()
            return network, Layout(*order, shape, unknown, by_band=True)
        case Matrix():
            from colorful_dist.distances.user_matrix import UserMatrix

            order = np.argsort(source.client_row), np.argsort(source.facility_column)
            return UserMatrix(source), Layout(*order, shape, unknown)


def _map_orders(problem: Problem) -> tuple[Ints, Ints] | None:
    clients, facilities = problem.clients.coordinates, problem.facilities.coordinates
    if clients is None or facilities is None:
        return None
    return spatial_order(np.nan_to_num(clients)), spatial_order(np.nan_to_num(facilities))
