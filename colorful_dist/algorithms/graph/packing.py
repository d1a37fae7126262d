"""A rule's linear limits over the columns of one graph, as arrays that kernels can read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.model.constraint import Limit
from colorful_dist.model.knapsack import COST_TOLERANCE


class Limits(NamedTuple):
    """The arrays of a `Packing`, as kernels take them."""

    start: Ints
    limit: Ints
    usage: Floats
    capacity: Floats


@dataclass(frozen=True, eq=False)
class Packing:
    """Column c uses `usage[j]` of `limit[j]`, for j from `start[c]` to `start[c + 1]`."""

    start: Ints
    limit: Ints
    usage: Floats
    capacity: Floats  # a hair above the limits' own, so that rounding forbids nothing

    @classmethod
    def of(cls, limits: Sequence[Limit], facilities: Ints) -> "Packing":
        members = np.concatenate([limit.facilities for limit in limits]).astype(np.int64)
        usage = np.concatenate([limit.usage for limit in limits]).astype(np.float64)
        owner = np.repeat(np.arange(len(limits)), [len(limit.facilities) for limit in limits])
        column_of = np.full(max(members.max(initial=0), facilities.max(initial=0)) + 1, -1)
        column_of[facilities] = np.arange(len(facilities))
        column = column_of[members]
        entries = np.flatnonzero((column >= 0) & (usage > 0))
        entries = entries[np.argsort(column[entries] * len(limits) + owner[entries])]
        start = np.append(0, np.cumsum(np.bincount(column[entries], minlength=len(facilities))))
        capacity = np.array([limit.capacity for limit in limits]) * (1 + COST_TOLERANCE)
        return cls(start, owner[entries], usage[entries], capacity)

    @property
    def limits(self) -> Limits:
        return Limits(self.start, self.limit, self.usage, self.capacity)

    @cached_property
    def column(self) -> Ints:
        """The column of each entry."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def per_column(self, entries: Floats) -> Floats:
        return np.bincount(self.column, entries, len(self.start) - 1).astype(np.float64)

    def used_by(self, amounts: Floats) -> Floats:
        """What opening this much of each column uses of each limit."""
        used = np.bincount(self.limit, self.usage * amounts[self.column], len(self.capacity))
        return used.astype(np.float64)

    def costs(self) -> Floats:
        """What each column uses of the first limit, which bounds all facilities."""
        return self.per_column(self.usage * (self.limit == 0))

    def fitting(self, room: Floats) -> Bools:
        """The columns that fit, each by itself, into this much of each limit."""
        return self.per_column(np.where(self.usage > room[self.limit], 1.0, 0.0)) == 0
