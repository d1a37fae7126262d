"""Nested quotas, with partitions and a plain count as special cases."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colorful_dist.arrays import Bools, Ints
from colorful_dist.model.matroids.base import Matroid, check_indices


@dataclass(frozen=True, eq=False)
class Laminar(Matroid):
    """At most `capacities[i]` facilities of `sets[i]`. Any two sets are nested or disjoint."""

    n_facilities: int
    sets: Sequence[Ints]
    capacities: Sequence[int]

    k = None  # an overall count is a set like the others

    def __post_init__(self) -> None:
        if len(self.sets) != len(self.capacities):
            raise ValueError(f"{len(self.sets)} sets have {len(self.capacities)} capacities")
        for index, (members, capacity) in enumerate(zip(self.sets, self.capacities, strict=True)):
            check_indices(members, self.n_facilities, "facility")
            if capacity < 0 or capacity != int(capacity):
                raise ValueError(f"set {index} has capacity {capacity}; it must be a count")
            if len(np.unique(members)) < len(members):
                raise ValueError(f"set {index} names a facility twice")
        self._chains  # noqa: B018 (building them finds sets that cross)

    @cached_property
    def _chains(self) -> list[tuple[int, ...]]:
        """Per facility, the sets that hold it, innermost first."""
        innermost = np.full(self.n_facilities, -1)
        chain_of: dict[int, tuple[int, ...]] = {-1: ()}
        for index in sorted(range(len(self.sets)), key=lambda i: -len(self.sets[i])):
            members = np.asarray(self.sets[index], dtype=np.int64)
            around = np.unique(innermost[members]).tolist()
            if len(around) > 1:
                other = next(i for i in around if i >= 0 and not set(members) <= set(self.sets[i]))
                raise ValueError(f"sets {other} and {index} overlap, but neither holds the other")
            if around:
                chain_of[index] = (index, *chain_of[around[0]])
                innermost[members] = index
        return [chain_of[index] for index in innermost.tolist()]

    @property
    def limits_suffice(self) -> bool:
        return True

    def _greedy(self, order: Sequence[int], most: int) -> list[int]:
        chains, capacities = self._chains, self.capacities
        used: dict[int, int] = {}
        kept = []
        for facility in order:
            for index in chains[facility]:
                if used.get(index, 0) == capacities[index]:
                    break
            else:
                kept.append(facility)
                if len(kept) == most:
                    break
                for index in chains[facility]:
                    used[index] = used.get(index, 0) + 1
        return kept

    def _full_sets(self, independent: list[int]) -> set[int]:
        used = Counter(index for facility in independent for index in self._chains[facility])
        return {index for index, capacity in enumerate(self.capacities) if used[index] == capacity}

    def _circuits(self, basis: list[int], spanned: list[int]) -> Iterable[list[int]]:
        full = self._full_sets(basis)
        for facility in spanned:
            tightest = next(index for index in self._chains[facility] if index in full)
            yield [member for member in basis if tightest in self._chains[member]]

    def _closure(self, independent: list[int]) -> Bools:
        spanned = np.zeros(self.n_facilities, dtype=bool)
        spanned[independent] = True
        for index in self._full_sets(independent):
            spanned[np.asarray(self.sets[index], dtype=np.int64)] = True
        return spanned

    def _families(self) -> Iterable[Sequence[int]]:
        return [np.asarray(members).tolist() for members in self.sets]
