"""A case, and what may be concluded from it. All arithmetic is on whole numbers.

A *solution* is a set of free facilities that is permitted together with the opened ones, reaches
every client that it must, and reaches people enough for each group's need. If a case has one, so
has one of the cases that each method here makes of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from colorful_dist.arrays import Bools, Ints
from colorful_dist.model.matroids import Laminar
from colorful_dist.verification.permitted import Kind, rank_of

Whole: TypeAlias = NDArray[Any]  # Python's integers, which do not overflow
NONE = np.empty(0, np.int64)
LIMB_BITS = 31  # so that a sum over all clients fits 64 bits


@dataclass(frozen=True, eq=False)
class Rule:
    costs: Whole
    budget: int
    matroid: Kind | None
    _ranks: dict[bytes, int] = field(default_factory=dict)

    def rank(self, sites: Ints) -> int:
        """The most of these distinct facilities that may open together."""
        if (key := sites.tobytes()) not in self._ranks:
            self._ranks[key] = len(sites) if self.matroid is None else rank_of(self.matroid, sites)
        return self._ranks[key]

    def allows_swaps(self, old: Ints, new: Ints) -> bool:
        """Whether a permitted set stays so when any `old[i]` gives way to `new[i]`."""
        if isinstance(self.matroid, Laminar):
            if any(
                (np.isin(new, quota) > np.isin(old, quota)).any() for quota in self.matroid.sets
            ):
                return False
        elif self.matroid is not None:
            return False
        return bool((self.costs[new] <= self.costs[old]).all())


class Balance(NamedTuple):
    """A sum of inequalities. No solution exists where its `room` is negative."""

    room: int
    profit: Whole  # per facility; going against its sign takes as much from the room
    gain: Whole  # per client; leaving them out takes as much, unless they must be reached


@dataclass(frozen=True, eq=False)
class Case:
    rule: Rule
    pairs: sparse.csr_array  # clients × facilities, true where one that is free reaches the other
    people: tuple[Ints, Ints, Whole]  # clients, groups, and how many each has of each
    need: Whole  # per group
    must: Bools  # per client
    free: Bools  # per facility
    opened: Bools

    @property
    def in_reach(self) -> Bools:
        return np.diff(self.pairs.indptr) > 0

    def without(self, closed: Ints = NONE, waived: Ints = NONE) -> "Case":
        """The waived clients count as reached, whatever opens."""
        free, counts = self.free & ~_marks(closed, self.free), ~_marks(waived, self.must)
        pairs, (clients, groups, people), need = self.pairs.copy(), self.people, self.need.copy()
        pairs.data = free[pairs.indices] & np.repeat(counts, np.diff(pairs.indptr))
        pairs.eliminate_zeros()
        np.subtract.at(need, groups[~counts[clients]], people[~counts[clients]])
        kept = (np.diff(pairs.indptr) > 0)[clients]
        rest = clients[kept], groups[kept], people[kept]
        return Case(self.rule, pairs, rest, need, self.must & counts, free, self.opened)

    def fixed(self, opened: Ints, closed: Ints, must: Ints) -> "Case":
        is_new = _marks(opened, self.free)
        case = replace(self, opened=self.opened | is_new, must=self.must | _marks(must, self.must))
        return case.without(np.append(opened, closed), np.flatnonzero(self.pairs @ is_new))

    def sides(self, facility: Ints, client: Ints) -> list["Case"]:
        """One facility is closed or open; or one client is out of reach or reached."""
        closed = np.append(facility, self.pairs[client].indices)
        return [self.without(closed), self.fixed(facility, NONE, client)]

    def may_merge(self, old: Ints, new: Ints) -> bool:
        """Whoever reaches a client of `old` reaches its target, who is not among them."""
        return not np.isin(new, old).any() and not (self.pairs[old] > self.pairs[new]).nnz

    def merged(self, old: Ints, new: Ints) -> "Case":
        into, (clients, groups, people) = np.arange(len(self.must)), self.people
        into[old] = new
        cells, place = np.unique(into[clients] * len(self.need) + groups, return_inverse=True)
        np.add.at(sums := np.zeros(len(cells), object), place, people)
        must = self.must | _marks(into[self.must], self.must)
        rest = (*np.divmod(cells, len(self.need)), sums)
        return replace(self, people=rest, must=must).without(waived=old)

    def may_replace(self, old: Ints, new: Ints) -> bool:
        """Each target stays free, reaches whoever its facility does, and fits in its place."""
        reached = self.pairs.T.tocsr()
        stays = self.free[new].all() and not np.isin(new, old).any()
        return bool(
            stays and self.rule.allows_swaps(old, new) and not (reached[old] > reached[new]).nnz
        )

    def balance(self, multipliers: Whole, sets: Sequence[Ints]) -> Balance:
        """One multiplier, not negative, per client, per group, for the budget, and per set."""
        ends = np.cumsum([len(self.must), len(self.need), 1])
        of_clients, of_groups, (price,), of_sets = np.split(multipliers, ends)
        room = price * self.rule.budget - of_groups.dot(self.need)
        rows = np.flatnonzero(self.in_reach | self.must)
        profit = _times(self.pairs[rows].T, of_clients[rows]) - self.rule.costs * price
        for sites, multiplier in zip(map(np.unique, sets), of_sets, strict=True):
            room += multiplier * self.rule.rank(sites)
            profit[sites] -= multiplier
        (clients, groups, people), gain = self.people, np.zeros(len(self.must), object)
        np.add.at(gain, clients, people * of_groups[groups])
        gain[rows] -= of_clients[rows]
        room += gain[rows[self.must[rows] | (gain[rows] > 0)]].sum()
        room += profit[self.opened | (self.free & (profit > 0))].sum()
        return Balance(room, profit, gain)


def _marks(positions: Ints, like: Bools) -> Bools:
    marks = np.zeros_like(like)
    marks[positions] = True
    return marks


def _times(ones: sparse.sparray, values: Whole) -> Whole:
    """A product with a matrix of zeros and ones, a few bits of `values` at a time."""
    sums, ones = np.zeros(ones.shape[0], object), ones.astype(np.int64)
    for shift in range(0, int(values.max(initial=0)).bit_length(), LIMB_BITS):
        limb = (values >> shift & (1 << LIMB_BITS) - 1).astype(np.int64)
        sums += (ones @ limb).astype(object) << shift
    return sums
