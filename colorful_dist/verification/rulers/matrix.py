"""The user's own matrix, read once, tile by tile along the grain of its storage."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from colorful_dist import storage
from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Matrix, NoRoute
from colorful_dist.verification.rulers.ruler import Measures, Plan, Reach, Ruler
from colorful_dist.verification.rulers.zarr_entries import ZarrEntries

TILE_CELLS = 2_000_000


class _Grid(NamedTuple):
    grain: tuple[int, int]  # the least that is worth reading at once
    read: Callable[[Ints, Ints], Any]  # rows and columns, both ascending

    def transposed(self) -> "_Grid":
        return _Grid(self.grain[::-1], lambda rows, columns: self.read(columns, rows).T)


class MatrixRuler(Ruler):
    def __init__(self, problem: Problem, matrix: Matrix) -> None:
        super().__init__(problem)
        self._matrix, values = matrix, matrix.values
        self._name = storage.without_secrets(values) if isinstance(values, str) else "The matrix"

    def measure(self, plan: Plan, reach: Reach) -> Measures:
        nearest, assigned = np.full((2, self.n_clients), np.inf)
        totals, everywhere = np.zeros(self.n_facilities, np.int64), np.arange(self.n_facilities)
        is_open = np.isin(everywhere, plan.sites)
        for clients, facilities, tile in self._tiles(
            everywhere if reach.values.any() else plan.sites
        ):
            if len(sites := facilities[is_open[facilities]]):
                block = self._distances(tile[:, is_open[facilities]], clients, sites)
                nearest[clients] = np.minimum(nearest[clients], block.min(axis=1))
                rows, columns = np.nonzero(plan.site_of[clients, None] == sites)
                assigned[clients[rows]] = block[rows, columns]
            if len(rows := np.flatnonzero(reach.values[clients])):
                block = self._distances(tile[rows], clients[rows], facilities)
                near = reach.includes(block, clients[rows, None])
                totals[facilities] += np.einsum("c,cf->f", reach.values[clients[rows]], near)
        return Measures(nearest, assigned, [totals])

    def pairs(self, reach: Reach) -> Iterator[tuple[Ints, Ints]]:
        for clients, facilities, tile in self._tiles(np.arange(self.n_facilities)):
            if len(rows := np.flatnonzero(reach.values[clients])):
                block = self._distances(tile[rows], clients[rows], facilities)
                near = np.nonzero(reach.includes(block, clients[rows, None]))
                yield clients[rows[near[0]]], facilities[near[1]]

    def _tiles(self, facilities: Ints) -> Iterator[tuple[Ints, Ints, Any]]:
        """Every client against `facilities`, with the entries as they are stored."""
        grid, rows = self._grid(), self._matrix.client_row
        columns = self._matrix.facility_column[facilities]
        height, width = grid.grain
        width *= max(1, min(TILE_CELLS // (height * width), 2048 // width))
        height *= max(1, TILE_CELLS // (height * width))
        for clients, some in product(_bands(rows, height), _bands(columns, width)):
            yield clients, facilities[some], grid.read(rows[clients], columns[some])

    def _grid(self) -> _Grid:
        matrix, values = self._matrix, self._matrix.values
        if not isinstance(values, str):
            grid = _Grid((1, values.shape[1]), lambda rows, columns: values[rows[:, None], columns])
        elif self._name.lower().endswith(".npy"):
            grid = _npy(values)
        else:
            array = ZarrEntries(values, matrix.unwritten_is_fill)
            grid = _Grid(array.chunk_shape, array.read)
        return grid.transposed() if matrix.transposed else grid

    def _distances(self, entries: Any, clients: Ints, facilities: Ints) -> Floats:
        """`entries` is a copy, and may be changed."""
        block = np.asarray(entries, np.float64)
        if self._matrix.no_route is not None:
            _mark_no_route(block, self._matrix.no_route, clients, facilities)
        if self._matrix.blank_is_unreachable:
            block[np.isnan(block)] = np.inf
        if not block.min() >= 0:
            raise JobError(f"{self._name} holds {block.min()}, which is no distance.")
        return block


def _mark_no_route(block: Floats, no_route: NoRoute, clients: Ints, facilities: Ints) -> None:
    for code in filter(None, no_route.codes):
        block[block == code] = np.inf
    rows, columns = np.nonzero(block == 0)
    client, facility = clients[rows], facilities[columns]
    is_code = no_route.cut_off_clients[client] | no_route.cut_off_facilities[facility]
    is_code = (is_code | (0 in no_route.codes)) & (no_route.own_facility[client] != facility)
    block[rows[is_code], columns[is_code]] = np.inf


def _bands(lines: Ints, size: int) -> list[Ints]:
    """The positions in `lines`, ascending by line and cut at each multiple of `size`."""
    order = np.argsort(lines)
    return np.split(order, np.flatnonzero(np.diff(lines[order] // size)) + 1) if len(lines) else []


def _npy(location: str) -> _Grid:
    """Read and not mapped, so that the file never counts as this process's memory."""
    with storage.open_file(location) as file:
        version, _ = np.lib.format.read_magic(file)
        header = getattr(np.lib.format, f"read_array_header_{min(version, 2)}_0")
        (n_rows, n_columns), by_column, dtype = header(file)
        start = file.tell()
    length = n_rows if by_column else n_columns

    def read_lines(lines: Ints, entries: Ints) -> Any:
        with storage.open_file(location) as file:
            file.seek(start + int(lines[0]) * length * dtype.itemsize)
            content = file.read(int(lines[-1] - lines[0] + 1) * length * dtype.itemsize)
        block = np.frombuffer(content, dtype).reshape(-1, length)
        block = block if len(lines) == len(block) else block[lines - lines[0]]
        return block if len(entries) == length else block.take(entries, axis=1)

    grid = _Grid((1, length), read_lines)
    return grid.transposed() if by_column else grid
