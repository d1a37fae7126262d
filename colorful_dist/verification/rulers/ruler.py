"""All that verification asks of the distances, asked at once, since they may be dear to read."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.problem import Problem

FORMULA_ERROR = 1e-9  # relative; two ways to compute one distance differ by less


class Plan(NamedTuple):
    sites: Ints  # the open facilities
    site_of: Ints  # per client, one of `sites` or −1

    @classmethod
    def of_nobody(cls, n_clients: int, sites: Ints | None = None) -> "Plan":
        """It assigns no client."""
        return cls(np.empty(0, np.int64) if sites is None else sites, np.full(n_clients, -1))


class Reach(NamedTuple):
    values: Ints  # per client; not negative, and their sum is at most 2**62
    below: float  # a facility reaches the clients that are strictly nearer
    standards: Floats | None = None  # per client; if set, `below` is a multiple of each

    @np.errstate(over="ignore")
    def includes(self, distance: Any, clients: Ints) -> Any:
        """The two broadcast together."""
        if self.standards is not None:
            distance = distance / self.standards[clients]
        return distance < np.float64(self.below)


class Measures(NamedTuple):
    nearest: Floats  # per client, the distance to the nearest site; infinite if there is none
    assigned: Floats  # to its own site; may read as infinite where that is not a nearest one
    # Per facility, the values in its reach: ever tighter upper bounds, of which the last is exact.
    totals: Iterable[Ints]


class Ruler(ABC):
    rounds = False  # whether a correct solver's distances may differ from these by rounding

    def __init__(self, problem: Problem) -> None:
        self.n_clients, self.n_facilities = len(problem.clients), len(problem.facilities)

    @abstractmethod
    def measure(self, plan: Plan, reach: Reach) -> Measures: ...

    @abstractmethod
    def pairs(self, reach: Reach) -> Iterator[tuple[Ints, Ints]]:
        """The clients who have a value, and the facilities that reach them, piece by piece."""

    def just_beyond(self, distance: float) -> float:
        """Places that coincide are in reach, whatever rounding takes off a radius of 0."""
        return max(math.nextafter(distance, math.inf), sys.float_info.min if self.rounds else 0.0)

    def allowance(self, distance: Any) -> Any:
        """How far a correct solver's figure may be from this distance."""
        return np.where(np.isfinite(distance), distance, 0) * FORMULA_ERROR if self.rounds else 0.0

    def doubt(self, distance: float) -> float:
        """The same for what is in reach. Some rulers tell that exactly, whatever else rounds."""
        return float(self.allowance(distance))

    def surely_within(self, radius: float) -> float:
        """The largest distance by this ruler that must count as within `radius`."""
        return radius - self.doubt(radius)
