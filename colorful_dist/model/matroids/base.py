"""What all matroids share. A kind supplies its greedy scan, circuits and closure."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.model.constraint import Limit, Rule


class Matroid(Rule):
    """The permitted sets are the independent sets of at most `k` facilities.

    The private hooks describe the matroid before `k` truncates it.
    """

    k: int | None

    @abstractmethod
    def _greedy(self, order: Sequence[int], most: int) -> list[int]:
        """Keep each of these distinct facilities that stays independent, up to `most` (> 0)."""

    @abstractmethod
    def _circuits(self, basis: list[int], spanned: list[int]) -> Iterable[list[int]]:
        """For each facility in `spanned`, the members of `basis` in its fundamental circuit."""

    @abstractmethod
    def _closure(self, independent: list[int]) -> Bools:
        """Which facilities this independent set spans."""

    @abstractmethod
    def _families(self) -> Iterable[Sequence[int]]:
        """Sets of facilities whose ranks are cheap to find and worth stating."""

    @cached_property
    def rank(self) -> int:
        """The size of the largest permitted sets."""
        return len(self._scan(range(self.n_facilities), self.k))

    def permits(self, facilities: Sequence[int]) -> bool:
        return len(self._scan(facilities, self.k)) == len(facilities)

    def take(self, order: Sequence[int]) -> list[int]:
        return self._scan(order, self.rank)

    def most_value(self, values: Floats) -> float:
        useful = np.flatnonzero(values > 0)
        return float(values[self.take(useful[np.argsort(-values[useful])].tolist())].sum())

    def limits(self) -> list[Limit]:
        return list(self._limits)

    @property
    def limits_suffice(self) -> bool:
        return False

    def cuts(self, facilities: Sequence[int]) -> list[Limit]:
        cuts = self.limits()[:1] if len(facilities) > self.rank else []
        basis = self._scan(facilities, None)
        flats: list[tuple[Bools, int]] = []
        for circuit in self._circuits(basis, np.setdiff1d(facilities, basis).tolist()):
            known = any(rank == len(circuit) and flat[circuit].all() for flat, rank in flats)
            if len(circuit) < self.rank and not known:
                flats.append((self._closure(circuit), len(circuit)))
        return cuts + [at_most(np.flatnonzero(flat), rank) for flat, rank in flats]

    @cached_property
    def _limits(self) -> list[Limit]:
        limits = [at_most(np.arange(self.n_facilities), self.rank)]
        loops = np.flatnonzero(self._closure([])).tolist()
        for family in dict.fromkeys(map(tuple, [loops, *self._families()])):
            rank = len(self.take(family))
            if rank < min(len(family), self.rank):
                limits.append(at_most(family, rank))
        return limits

    def _scan(self, order: Sequence[int], most: int | None) -> list[int]:
        distinct = list(dict.fromkeys(np.asarray(order, dtype=np.int64).tolist()))
        most = len(distinct) if most is None else min(most, len(distinct))
        return self._greedy(distinct, most) if most else []

    def _set_size(self, n_facilities: int) -> None:
        if self.k is not None and self.k < 0:
            raise ValueError(f"k is {self.k}; it must not be negative")
        object.__setattr__(self, "n_facilities", n_facilities)

    def __getstate__(self) -> dict[str, Any]:
        """Private caches are rebuilt on demand, and not all of them can be pickled."""
        return {name: value for name, value in vars(self).copy().items() if name[0] != "_"}


def at_most(facilities: ArrayLike, capacity: int) -> Limit:
    members = np.asarray(facilities, dtype=np.int64)
    return Limit(members, np.ones(len(members)), float(capacity))


def check_indices(indices: ArrayLike, size: int, what: str) -> None:
    values = np.asarray(indices)
    outside = values[(values < 0) | (values >= size)]
    if len(outside):
        raise ValueError(f"{what} {outside[0]} does not exist: there are {size}, numbered from 0")


def classes(labels: Iterable[Hashable]) -> list[list[int]]:
    """The positions that share a label, where there are at least two."""
    members = defaultdict(list)
    for position, label in enumerate(labels):
        members[label].append(position)
    return [positions for positions in members.values() if len(positions) > 1]


def links(neighbours: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Every pair (i, j) with j in `neighbours[i]`."""
    sizes = np.array([len(row) for row in neighbours], dtype=np.int64)
    heads = np.array([j for row in neighbours for j in row], dtype=np.int64)
    return np.repeat(np.arange(len(sizes)), sizes), heads


def components(users: Ints, resources: Ints, n_users: int) -> list[int]:
    """A label per user, equal for those that a chain of shared resources connects."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    size = n_users + int(resources.max(initial=0)) + 1
    graph = sparse.coo_array((np.ones(len(users)), (users, n_users + resources)), (size, size))
    return connected_components(graph, directed=False)[1][:n_users].tolist()
