"""The four places that distances come from. Indices are the problem's own, in the user's order."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from colorful_dist.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0088

Metric: TypeAlias = Literal["haversine", "euclidean", "manhattan"]


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A point per client and per facility, already standardized if the job asks for that."""

    metric: Metric
    clients: Floats
    facilities: Floats


@dataclass(frozen=True, eq=False)
class Pairs:
    """One entry per reachable pair, no pair twice; an absent pair is unreachable."""

    client: Ints
    facility: Ints
    distance: Floats


@dataclass(frozen=True, eq=False)
class Edges:
    """An undirected network, no edge twice. Lengths may be 0."""

    n_nodes: int
    tail: Ints
    head: Ints
    length: Floats
    client_node: Ints
    facility_node: Ints


@dataclass(frozen=True, eq=False)
class Matrix:
    """A full table, in which infinity means unreachable.

    `values` is an array in memory, or the absolute path or URL of a Zarr array or `.npy` file,
    whose entries have not been looked at yet. Client i is row `client_row[i]`.
    """

    values: Any
    client_row: Ints
    facility_column: Ints
    unwritten_is_fill: bool = False  # an absent Zarr chunk is the fill value, not an error


Source: TypeAlias = Coordinates | Pairs | Edges | Matrix


def unit_vectors(degrees: Floats) -> Floats:
    latitude, longitude = np.radians(degrees).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
