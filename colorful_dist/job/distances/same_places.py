"""Places that are both clients and facilities, whose table may lack a triangle or the diagonal."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colorful_dist.arrays import Floats, Ints
from colorful_dist.job.places import Side
from colorful_dist.tables import arrow

SAMPLE_PAIRS = 4096
NEARLY_ALL = 0.9
SAME_BOTH_WAYS = 1e-9  # relative
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class SamePlaces:
    namesake: Ints  # per client, the facility with its id, or −1
    is_certain: bool  # whether one id means one place; rows 1, 2, 3 of two tables need not

    @classmethod
    def of(cls, clients: Side, facilities: Side, keys: Mapping[str, Any]) -> "SamePlaces":
        namesake = arrow.positions_in(clients.places.ids, facilities.places.ids)
        shared = arrow.take(clients.places.ids, np.flatnonzero(namesake >= 0))
        is_certain = (
            clients.table.sheet is facilities.table.sheet
            or keys.get("symmetric")
            or keys.get("diagonal") == "zero"
            or not arrow.matches(shared, r"^\d{1,4}$").any()
        )
        return cls(namesake, bool(is_certain))

    @cached_property
    def clients(self) -> Ints:
        return np.flatnonzero(self.namesake >= 0)

    @cached_property
    def own_facility(self) -> Ints:
        return self.namesake if self.is_certain else np.full_like(self.namesake, -1)


@dataclass(frozen=True, eq=False)
class Directions:
    """Which pairs a table lists among the places that are both. Those of pieces add up."""

    with_itself: Ints  # the clients that have a distance to their namesake
    n_between: int  # positive distances between two such places
    # Those pairs with the least hashes, so that both directions of a pair are in or both are out.
    # The last bit is the direction.
    sample: NDArray[np.uint64]
    n_places: int  # that were looked at

    @classmethod
    def of(
        cls, same: SamePlaces, n_facilities: int, client: Ints, facility: Ints, distance: Floats
    ) -> "Directions":
        if not len(same.clients):
            return cls(client[:0], 0, np.empty(0, np.uint64), 0)
        is_client = np.zeros(n_facilities, bool)
        is_client[same.namesake[same.clients]] = True
        origin, finite = same.namesake[client], distance < np.inf
        between = (
            finite & (distance > 0) & (origin >= 0) & is_client[facility] & (origin != facility)
        )
        with_itself = np.unique(client[finite & (origin == facility)])
        origin, facility = origin[between], facility[between]
        pair = np.minimum(origin, facility) * n_facilities + np.maximum(origin, facility)
        hashes = (pair.astype(np.uint64) * _SCRAMBLER) << np.uint64(1) | (origin < facility)
        if len(hashes) > SAMPLE_PAIRS:
            hashes = np.partition(hashes, SAMPLE_PAIRS)[:SAMPLE_PAIRS]
        return cls(with_itself, len(pair), np.unique(hashes), len(same.clients))

    def __add__(self, other: "Directions") -> "Directions":
        return Directions(
            np.union1d(self.with_itself, other.with_itself),
            self.n_between + other.n_between,
            np.union1d(self.sample, other.sample)[:SAMPLE_PAIRS],
            self.n_places,
        )

    def is_triangle(self, same: SamePlaces) -> bool:
        n_both_ways = len(self.sample) - len(np.unique(self.sample >> np.uint64(1)))
        return 50 * n_both_ways < len(self.sample) and (same.is_certain or self._is_full)

    def lacks_diagonal(self, same: SamePlaces) -> bool:
        if same.is_certain:
            return 2 * len(self.with_itself) < self.n_places
        return not len(self.with_itself) and self._is_full

    @property
    def _is_full(self) -> bool:
        """Whether so many pairs are there that the gaps cannot be chance."""
        n_places, n_pairs = self.n_places, len(np.unique(self.sample >> np.uint64(1)))
        listed = self.n_between * n_pairs / max(len(self.sample), 1)
        return n_places >= 4 and listed >= NEARLY_ALL * n_places * (n_places - 1) / 2


TRIANGLE = (
    "The distances give pairs of places in one direction only, like one triangle of a symmetric "
    "table, and the way back is not taken from them. If a distance holds both ways, set "
    "distance.symmetric = true; if not, distance.symmetric = false."
)
NO_DIAGONAL = (
    "The distances have none from a place to itself (no diagonal), so a site does not serve its "
    'own place. If it does, set distance.diagonal = "zero"; if not, distance.diagonal = "as given".'
)
