"""How many people of each group each row has. A row is a client, or several merged."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from colorful_dist.arrays import Bools, Floats, Ints

Numbers: TypeAlias = NDArray[Any]  # int64, floats, or Python's integers

FEW_GROUPS = 8  # up to here, a full table is quicker than a list even if most of it is zero
FULL_ENOUGH = 1 / 3  # of its cells; beyond, a full table is also smaller


class Entries(NamedTuple):
    """The cells that are not zero, by row and then by group."""

    rows: Ints
    groups: Ints
    values: Numbers


class Members(NamedTuple):
    """Group g has `values[j]` in `rows[j]`, for j from `start[g]` to `start[g + 1]`."""

    start: Ints
    rows: Ints
    values: Numbers


class Weights(ABC):
    """Rows × groups, none negative. Nothing but `dense` takes more room than the entries do."""

    shape: tuple[int, int]
    values: Numbers  # as they are stored

    @staticmethod
    def of(table: Numbers) -> "Weights":
        full = Dense(table)
        if full.n_groups <= FEW_GROUPS or _suits_a_table(full.shape, int(np.count_nonzero(table))):
            return full
        return Sparse(full.shape, *full.entries())

    @staticmethod
    def from_entries(
        shape: tuple[int, int], rows: Ints, groups: Ints, values: Numbers
    ) -> "Weights":
        """In any order. Those of one cell add up."""
        if _suits_a_table(shape, len(values)):
            table = np.zeros(shape, values.dtype)
            np.add.at(table.reshape(-1), rows * shape[1] + groups, values)
            return Dense(table)
        cells = rows * shape[1] + groups
        order = np.argsort(cells, kind="stable")
        order = order[values[order] != 0]
        firsts = np.flatnonzero(np.diff(cells[order], prepend=-1))
        kept = order[firsts]
        return Sparse(shape, rows[kept], groups[kept], np.add.reduceat(values[order], firsts))

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def n_groups(self) -> int:
        return self.shape[1]

    def equals(self, other: "Weights") -> bool:
        if isinstance(self, Dense) and isinstance(other, Dense):
            return np.array_equal(self.values, other.values)
        return self.shape == other.shape and all(
            map(np.array_equal, self.entries(), other.entries())
        )

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def dense(self) -> Numbers: ...

    @abstractmethod
    def entries(self) -> Entries: ...

    @abstractmethod
    def by_group(self) -> Members: ...

    @abstractmethod
    def column(self, group: int) -> Numbers:
        """Per row, its weight in one group."""

    @abstractmethod
    def members(self, group: int) -> tuple[Ints, Numbers]:
        """The rows that have any of one group, ascending, and how much."""

    @abstractmethod
    def totals(self, rows: Bools | Ints | None = None) -> Numbers:
        """Per group, the exact sum over these rows, or over all."""

    @abstractmethod
    def per_row(self, of_groups: Floats) -> Floats:
        """The product with one number for each group."""

    @abstractmethod
    def per_group(self, of_rows: Floats | Bools) -> Floats:
        """The product with one number for each row."""

    @abstractmethod
    def in_any(self, groups: Bools) -> Bools:
        """The rows that have anyone of these groups."""

    @abstractmethod
    def take(self, rows: Ints) -> "Weights": ...

    @abstractmethod
    def select(self, groups: Ints) -> "Weights":
        """Only these groups, which ascend."""

    @abstractmethod
    def merged(self, into: Ints, n_rows: int) -> "Weights":
        """Each row is added to the new row that `into` names, or dropped if that is negative."""

    def summed_from(self, starts: Ints) -> "Weights":
        """The rows from each start to the next are added up. The first start is 0."""
        sizes = np.diff(starts, append=len(self))
        return self.merged(np.repeat(np.arange(len(starts)), sizes), len(starts))

    @abstractmethod
    def with_group(self, column: Numbers) -> "Weights": ...

    @abstractmethod
    def with_values(self, values: Numbers) -> "Weights":
        """In place of its own `values`, with zeros in the same places."""

    @abstractmethod
    def made_whole(self, function: Callable[[int, Numbers], Numbers]) -> "Weights":
        """`function` gives whole numbers for a group's values, which may lack its zeros."""


@dataclass(frozen=True, eq=False)
class Dense(Weights):
    values: Numbers

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", self.values.shape)

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    def dense(self) -> Numbers:
        return self.values

    def entries(self) -> Entries:
        rows, groups = map(np.ascontiguousarray, np.nonzero(self.values))
        return Entries(rows, groups, self.values[rows, groups])

    def by_group(self) -> Members:
        is_member = np.ascontiguousarray((self.values != 0).T)
        start = np.append(0, np.cumsum(np.count_nonzero(is_member, axis=1)))
        rows = np.broadcast_to(np.arange(len(self)), is_member.shape)[is_member]
        return Members(start, rows, self.values.T[is_member])

    def column(self, group: int) -> Numbers:
        return self.values[:, group]

    def members(self, group: int) -> tuple[Ints, Numbers]:
        rows = np.flatnonzero(self.values[:, group])
        return rows, self.values[rows, group]

    def totals(self, rows: Bools | Ints | None = None) -> Numbers:
        if self.values.dtype != np.int64:
            return (self.values if rows is None else self.values[rows]).sum(axis=0)
        if rows is not None and rows.dtype == np.bool_:
            return np.einsum("r,rg->g", rows, self.values)
        # `sum` is slow where there are few columns.
        return np.einsum("rg->g", self.values if rows is None else self.values[rows])

    def per_row(self, of_groups: Floats) -> Floats:
        return np.einsum("rg,g->r", self.values, of_groups)  # which makes no copy in floats

    def per_group(self, of_rows: Floats | Bools) -> Floats:
        return np.asarray(of_rows, np.float64) @ self.values

    def in_any(self, groups: Bools) -> Bools:
        return np.asarray((self.values > 0)[:, groups].any(axis=1))

    def take(self, rows: Ints) -> Weights:
        return Dense(self.values.take(rows, axis=0))

    def select(self, groups: Ints) -> Weights:
        return self if len(groups) == self.n_groups else Dense(self.values.take(groups, axis=1))

    def merged(self, into: Ints, n_rows: int) -> Weights:
        table, into = np.empty((n_rows, self.n_groups), self.values.dtype), np.maximum(into, -1)
        for group in range(self.n_groups):
            table[:, group] = _sums(into, self.column(group), n_rows + 1)[:-1]
        return Dense(table)

    def summed_from(self, starts: Ints) -> Weights:
        return Dense(np.add.reduceat(self.values, starts))

    def with_group(self, column: Numbers) -> Weights:
        return Dense(np.column_stack([self.values, column]))

    def with_values(self, values: Numbers) -> Weights:
        return Dense(values)

    def made_whole(self, function: Callable[[int, Numbers], Numbers]) -> Weights:
        table = np.empty(self.shape, np.int64)
        for group, column in enumerate(self.values.T):
            table[:, group] = function(group, column)
        return Dense(table)

    def __reduce__(self) -> tuple[Any, ...]:
        """Counts travel in the narrowest type that holds them."""
        values = self.values
        if values.dtype != np.int64 or not values.size or values.min() < 0:
            return Dense, (values,)
        return _widened, (values.astype(np.min_scalar_type(values.max())),)


def _widened(counts: Numbers) -> Dense:
    return Dense(counts.astype(np.int64))


@dataclass(frozen=True, eq=False)
class Sparse(Weights):
    """Its arrays are `Entries`."""

    shape: tuple[int, int]
    rows: Ints
    groups: Ints
    values: Numbers

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.groups.nbytes + self.values.nbytes

    def dense(self) -> Numbers:
        table = np.zeros(self.shape, self.values.dtype)
        table[self.rows, self.groups] = self.values
        return table

    def entries(self) -> Entries:
        return Entries(self.rows, self.groups, self.values)

    def by_group(self) -> Members:
        return self._by_group

    def column(self, group: int) -> Numbers:
        return _sums(*self.members(group), len(self))

    def members(self, group: int) -> tuple[Ints, Numbers]:
        start, rows, values = self._by_group
        return rows[start[group] : start[group + 1]], values[start[group] : start[group + 1]]

    def totals(self, rows: Bools | Ints | None = None) -> Numbers:
        if rows is None:
            return _sums(self.groups, self.values, self.n_groups)
        if rows.dtype != np.bool_:
            return self.take(rows.astype(np.int64)).totals()
        kept = rows[self.rows]
        return _sums(self.groups[kept], self.values[kept], self.n_groups)

    def per_row(self, of_groups: Floats) -> Floats:
        return _sums(self.rows, self.values * np.asarray(of_groups, float)[self.groups], len(self))

    def per_group(self, of_rows: Floats | Bools) -> Floats:
        products = self.values * np.asarray(of_rows, float)[self.rows]
        return _sums(self.groups, products, self.n_groups)

    def in_any(self, groups: Bools) -> Bools:
        return np.bincount(self.rows[groups[self.groups]], minlength=len(self)) > 0

    def take(self, rows: Ints) -> Weights:
        first = self._start[rows]
        counts = self._start[rows + 1] - first
        new_rows = np.repeat(np.arange(len(rows)), counts)
        kept = np.arange(len(new_rows)) + (first - np.cumsum(counts) + counts)[new_rows]
        return Sparse((len(rows), self.n_groups), new_rows, self.groups[kept], self.values[kept])

    def select(self, groups: Ints) -> Weights:
        if len(groups) == self.n_groups:
            return self
        number = np.full(self.n_groups, -1)
        number[groups] = np.arange(len(groups))
        kept, shape = number[self.groups] >= 0, (len(self), len(groups))
        return Sparse(shape, self.rows[kept], number[self.groups[kept]], self.values[kept])

    def merged(self, into: Ints, n_rows: int) -> Weights:
        rows, shape = into[self.rows], (n_rows, self.n_groups)
        kept = rows >= 0
        return Weights.from_entries(shape, rows[kept], self.groups[kept], self.values[kept])

    def with_group(self, column: Numbers) -> Weights:
        rows = np.flatnonzero(column)
        places = self._start[rows + 1]
        return Sparse(
            (len(self), self.n_groups + 1),
            np.insert(self.rows, places, rows),
            np.insert(self.groups, places, self.n_groups),
            np.insert(self.values, places, column[rows]),
        )

    def with_values(self, values: Numbers) -> Weights:
        return Sparse(self.shape, self.rows, self.groups, values)

    def made_whole(self, function: Callable[[int, Numbers], Numbers]) -> Weights:
        (start, rows, values), groups = self._by_group, np.arange(self.n_groups)
        whole = [function(g, part) for g, part in enumerate(np.split(values, start[1:-1]))]
        values = np.concatenate(whole).astype(np.int64)
        return Weights.from_entries(self.shape, rows, np.repeat(groups, np.diff(start)), values)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what it has cached, so that equal weights are stored alike."""
        return Sparse, (self.shape, *self.entries())

    @cached_property
    def _by_group(self) -> Members:
        order = np.argsort(self.groups, kind="stable")
        start = np.append(0, np.cumsum(np.bincount(self.groups, minlength=self.n_groups)))
        return Members(start, self.rows[order], self.values[order])

    @cached_property
    def _start(self) -> Ints:
        return np.append(0, np.cumsum(np.bincount(self.rows, minlength=len(self))))


def _suits_a_table(shape: tuple[int, int], n_entries: int) -> bool:
    return shape[1] <= FEW_GROUPS or n_entries >= FULL_ENOUGH * shape[0] * shape[1]


def _sums(positions: Ints, values: Numbers, size: int) -> Numbers:
    """Unlike `np.bincount`, it keeps the values' type."""
    sums = np.zeros(size, values.dtype)
    np.add.at(sums, positions, values)
    return sums
