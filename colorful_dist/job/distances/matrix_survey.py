"""The survey of a matrix: of all its entries or, if they are many, of some rows and columns."""

import operator
from dataclasses import replace
from functools import reduce

import numpy as np

from colorful_dist.arrays import Ints
from colorful_dist.distances.user_matrix import UserMatrix
from colorful_dist.job.distances.codes import Extremes, Lines, Values
from colorful_dist.job.distances.same_places import Directions, SamePlaces
from colorful_dist.job.distances.survey import Survey
from colorful_dist.model.sources import Matrix

MOST_CELLS = 20_000_000
CELLS_PER_READ = 2_000_000
N_BANDS = 4  # a sample is a few bands of neighbors, so that it touches few chunks
FEWEST_LINES = 8
MOST_PLACES_COMPARED = 500


def survey_matrix(matrix: Matrix, same: SamePlaces, *, whole: bool) -> Survey:
    clients, facilities = np.argsort(matrix.client_row), np.argsort(matrix.facility_column)
    if whole or len(clients) * len(facilities) <= MOST_CELLS:
        values = _values(matrix, same, clients, facilities)
    else:
        wide = _values(matrix, same, _bands(clients, len(facilities)), facilities)
        tall = _values(matrix, same, clients, _bands(facilities, len(clients)))
        values = Values(wide.extremes + tall.extremes, tall.clients, wide.facilities)
    return Survey(values, _directions(matrix, same))


def _bands(lines: Ints, length: int) -> Ints:
    size = max(MOST_CELLS // 4 // length, FEWEST_LINES) // N_BANDS
    return np.concatenate([part[:size] for part in np.array_split(lines, N_BANDS)])


def _values(matrix: Matrix, same: SamePlaces, clients: Ints, facilities: Ints) -> Values:
    def of_rows(some: Ints) -> Values:
        block = UserMatrix(matrix).block(some, facilities)
        counts = (block < np.inf) & (same.own_facility[some, None] != facilities)
        is_zero = counts & (block == 0)
        lines = []
        for places, size, axis in (
            (some, len(matrix.client_row), 1),
            (facilities, len(matrix.facility_column), 0),
        ):
            tallies = np.zeros((2, size), np.int64)
            tallies[:, places] = counts.sum(axis), is_zero.sum(axis)
            lines.append(Lines(*tallies))
        return Values(Extremes.of(block), *lines)

    n_reads = min(len(clients), len(clients) * len(facilities) // CELLS_PER_READ + 1)
    return reduce(operator.add, map(of_rows, np.array_split(clients, n_reads)))


def _directions(matrix: Matrix, same: SamePlaces) -> Directions:
    """Among the first places that are both, which stand for all."""
    clients = same.clients[np.argsort(matrix.client_row[same.clients])][:MOST_PLACES_COMPARED]
    facilities = same.namesake[clients]
    block = UserMatrix(matrix).block(clients, facilities) if len(clients) else np.empty((0, 0))
    client, facility = (part.ravel() for part in np.meshgrid(clients, facilities, indexing="ij"))
    found = Directions.of(same, len(matrix.facility_column), client, facility, block.ravel())
    return replace(found, n_places=len(clients))
