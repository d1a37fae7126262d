"""Distances, measured afresh from the problem's source, a bounded piece at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import EARTH_RADIUS_KM, Coordinates, Edges, Matrix, Pairs
from colorful_dist.verification.matrices import TILE_CELLS, Tile, matrix_tiles

FORMULA_ERROR = 1e-9  # relative; two ways to compute one distance differ by less
CELL_CLIENTS = 256
TRIANGLE_MARGIN = 1e-6  # relative; pairs that the triangle inequality barely settles are measured


class Ruler(ABC):
    computed = False  # whether rounding enters the distances

    def __init__(self, problem: Problem) -> None:
        self.n_clients, self.n_facilities = len(problem.clients), len(problem.facilities)

    @abstractmethod
    def nearest(self, sites: Ints) -> Floats:
        """Per client, the distance to the nearest of `sites`; infinite if none is reachable."""

    @abstractmethod
    def assigned(self, site_of: Ints) -> Floats:
        """Per client, the distance to its own site; infinite where that is −1."""

    @abstractmethod
    def totals(self, values: Ints, below: float) -> Ints:
        """Per facility, the sum of `values` over the clients strictly nearer than `below`."""

    def allowance(self, distance: Any) -> Any:
        """How far a correct solver's figure may be from this distance."""
        return np.where(np.isfinite(distance), distance, 0) * (FORMULA_ERROR * self.computed)


def ruler_for(problem: Problem) -> Ruler:
    match problem.source:
        case Coordinates():
            return _Points(problem, problem.source)
        case Pairs():
            return _Listed(problem, problem.source)
        case Edges():
            return _Paths(problem, problem.source)
        case Matrix():
            return _Stored(problem, problem.source)


class _Listed(Ruler):
    def __init__(self, problem: Problem, pairs: Pairs) -> None:
        super().__init__(problem)
        self.pairs = pairs

    def nearest(self, sites: Ints) -> Floats:
        return self._least(np.isin(self.pairs.facility, sites))

    def assigned(self, site_of: Ints) -> Floats:
        return self._least(self.pairs.facility == site_of[self.pairs.client])

    def totals(self, values: Ints, below: float) -> Ints:
        totals, near = np.zeros(self.n_facilities, np.int64), self.pairs.distance < below
        np.add.at(totals, self.pairs.facility[near], values[self.pairs.client[near]])
        return totals

    def _least(self, among: Any) -> Floats:
        least = np.full(self.n_clients, np.inf)
        np.minimum.at(least, self.pairs.client[among], self.pairs.distance[among])
        return least


class _Tiled(Ruler):
    @abstractmethod
    def _tiles(self, facilities: Ints, horizon: float = math.inf) -> Iterator[Tile]:
        """Every client against `facilities`. Distances beyond `horizon` may read as infinite."""

    def nearest(self, sites: Ints) -> Floats:
        least = np.full(self.n_clients, np.inf)
        for clients, _, block in self._tiles(sites):
            least[clients] = np.minimum(least[clients], block.min(axis=1))
        return least

    def assigned(self, site_of: Ints) -> Floats:
        distance = np.full(self.n_clients, np.inf)
        for clients, facilities, block in self._tiles(np.unique(site_of[site_of >= 0])):
            rows, columns = np.nonzero(site_of[clients, None] == facilities)
            distance[clients[rows]] = block[rows, columns]
        return distance

    def totals(self, values: Ints, below: float) -> Ints:
        totals = np.zeros(self.n_facilities, np.int64)
        for clients, facilities, block in self._tiles(np.arange(self.n_facilities), below):
            totals[facilities] += np.einsum("c,cf->f", values[clients], block < below)
        return totals


class _Stored(_Tiled):
    def __init__(self, problem: Problem, matrix: Matrix) -> None:
        super().__init__(problem)
        self.matrix = matrix

    def _tiles(self, facilities: Ints, horizon: float = math.inf) -> Iterator[Tile]:
        return matrix_tiles(self.matrix, facilities)


class _Paths(_Tiled):
    computed = True

    def __init__(self, problem: Problem, edges: Edges) -> None:
        super().__init__(problem)
        self.edges = edges

    def _tiles(self, facilities: Ints, horizon: float = math.inf) -> Iterator[Tile]:
        from scipy.sparse import csgraph, csr_array

        edges, everyone = self.edges, np.arange(self.n_clients)
        both_ways = np.array([[edges.tail, edges.head], [edges.head, edges.tail]], np.int32)
        lengths = np.tile(edges.length, 2)  # a loop's length doubles, and no path uses it
        roads = csr_array((lengths, tuple(both_ways.reshape(2, -1))), (edges.n_nodes,) * 2)
        for some in _pieces(facilities, TILE_CELLS // max(edges.n_nodes, self.n_clients)):
            reached = csgraph.dijkstra(roads, indices=edges.facility_node[some], limit=horizon)
            yield everyone, some, reached[:, edges.client_node].T


class _Points(Ruler):
    """Clients go in cells, and the triangle inequality settles most facilities for a whole cell."""

    computed = True

    def __init__(self, problem: Problem, source: Coordinates) -> None:
        super().__init__(problem)
        self.metric = source.metric
        self.clients = np.asarray(source.clients, np.float64)
        self.facilities = np.asarray(source.facilities, np.float64)
        self.cells = _cells(self.clients)

    def allowance(self, distance: Any) -> Any:
        if self.metric != "haversine":
            return super().allowance(distance)
        # Angles are rounded absolutely, and an arcsine loses half its digits at the antipode.
        opposite = np.abs(distance - math.pi * EARTH_RADIUS_KM) < 0.1
        return super().allowance(distance) + np.where(opposite, 1e-3, 2e-11)

    def nearest(self, sites: Ints) -> Floats:
        least, places = np.full(self.n_clients, np.inf), self.facilities[sites]
        for cell in self.cells if len(sites) else ():
            at_least, at_most = self._brackets(cell, places)
            for _, block in self._blocks(cell, sites[at_least <= at_most.min()]):
                least[cell] = np.minimum(least[cell], block.min(axis=1))
        return least

    def assigned(self, site_of: Ints) -> Floats:
        distance = np.full(self.n_clients, np.inf)
        for some in _pieces(np.flatnonzero(site_of >= 0), TILE_CELLS // 8 // self.clients.shape[1]):
            here, there = self.clients[some], self.facilities[site_of[some]]
            if self.metric == "haversine":
                distance[some] = _haversine(here, there)
            else:
                distance[some] = np.linalg.norm(here - there, 1 + (self.metric == "euclidean"), 1)
        return distance

    def totals(self, values: Ints, below: float) -> Ints:
        totals = np.zeros(self.n_facilities, np.int64)
        for whole_cell in self.cells:
            cell = whole_cell[values[whole_cell] > 0]
            if not len(cell):
                continue
            at_least, at_most = self._brackets(cell, self.facilities)
            totals[at_most < below] += values[cell].sum()
            in_doubt = np.flatnonzero((at_least < below) & (at_most >= below))
            for some, block in self._blocks(cell, in_doubt):
                totals[some] += np.einsum("c,cf->f", values[cell], block < below)
        return totals

    def _brackets(self, cell: Ints, places: Floats) -> tuple[Floats, Floats]:
        """Per place, bounds on its distance to any client of the cell."""
        members = self.clients[cell]
        middle = members.mean(axis=0, keepdims=True)
        spread, away = self._table(middle, members).max(), self._table(middle, places)[0]
        doubt = spread + TRIANGLE_MARGIN * (spread + away) + self.allowance(0.0)
        return away - doubt, away + doubt

    def _blocks(self, cell: Ints, facilities: Ints) -> Iterator[tuple[Ints, Floats]]:
        for some in _pieces(facilities, 1024):
            yield some, self._table(self.clients[cell], self.facilities[some])

    def _table(self, rows: Floats, columns: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        if self.metric == "haversine":
            return _haversine(rows[:, None], columns[None])
        return cdist(rows, columns, "cityblock" if self.metric == "manhattan" else "euclidean")


def _haversine(here: Floats, there: Floats) -> Floats:
    """The last axis is latitude and longitude in degrees; the others broadcast."""
    north = np.sin((here[..., 0] - there[..., 0]) * (math.pi / 360))
    east = np.sin((here[..., 1] - there[..., 1]) * (math.pi / 360))
    rings = np.cos(np.radians(here[..., 0])) * np.cos(np.radians(there[..., 0]))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(north**2 + rings * east**2, 0, 1)))


def _cells(points: Floats) -> list[Ints]:
    from scipy.spatial import cKDTree

    cells: list[Ints] = []
    tree = cKDTree(points, leafsize=CELL_CLIENTS)
    waiting = [tree.tree]
    while waiting:
        node = waiting.pop()
        if node.lesser is None:  # equal points share a leaf, however many they are
            cells += _pieces(node.indices, CELL_CLIENTS)
        else:
            waiting += [node.lesser, node.greater]
    return cells


def _pieces(indices: Ints, size: int) -> list[Ints]:
    size = max(size, 1)
    return [indices[first : first + size] for first in range(0, len(indices), size)]
