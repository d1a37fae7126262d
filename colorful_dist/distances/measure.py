"""From a problem's source of distances to what measures them."""

from typing import TypeAlias

from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.matrix_tiles import MatrixTiles
from colorful_dist.distances.network import Network
from colorful_dist.distances.tiles import ListedPairs, Tiled
from colorful_dist.distances.user_matrix import UserMatrix
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Coordinates, Edges, Matrix, Pairs

# Both have `block` and `nearest`, in the problem's own numbers.
Measure: TypeAlias = Geometry | Tiled


def measure_of(problem: Problem) -> Measure:
    source = problem.source
    if isinstance(source, Coordinates):
        return Geometry.of(source)
    if isinstance(source, Edges):
        return Network.of(source)
    if isinstance(source, Matrix):
        return MatrixTiles(UserMatrix(source))
    assert isinstance(source, Pairs)  # a larger table is measured from a store
    return ListedPairs(source, (len(problem.clients), len(problem.facilities)))
