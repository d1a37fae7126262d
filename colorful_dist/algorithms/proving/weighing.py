"""A remainder's inequalities in floats, and the step that some multipliers of them bear out.

The multipliers may come from anywhere. They are rounded first, and then weighed as the checker
will weigh them, with room to spare for the floats.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.proving.remainder import Remainder
from colorful_dist.algorithms.proving.steps import Step, Sum
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.model.constraint import Limit

UNIT = 1e-10  # multipliers are rounded to multiples of this
SPARE_DIGITS = 6  # so that dividing a multiplier by its row's scale loses next to nothing
ROUNDING = 1e-11  # relative; more than the error of summing a step's floats


class Bounds(NamedTuple):
    """What fixings and branches have made of the first remainder's columns and rows."""

    is_open: Bools
    is_free: Bools
    is_served: Bools
    counts: Bools
    must: Bools


class Inequalities:
    """One per client, one per group in need, and the limits: the budget, then ranks of sets.

    Those of groups and the budget are divided by a scale, so that no entry is above 1.
    """

    def __init__(self, first: Remainder) -> None:
        self.first, (pointer, indices) = first, first.reach.positions()
        n_rows, _ = shape = len(first.clients), len(first.facilities)
        self.reach = sparse.csr_array((np.ones(len(indices)), indices, pointer), shape)
        self.by_column = self.reach.T.tocsr()
        self._groups = np.flatnonzero(first.need > 0)
        rows, groups, people = first.people.select(self._groups).entries()
        need, costs = first.need[self._groups], first.rules.costs[first.facilities]
        self._scales = np.append(need, np.array([max(first.money, 1, *costs)], object))
        np.maximum.at(self._scales, groups, people.astype(object))
        shares = (people / self._scales[groups]).astype(np.float64)
        self.people = sparse.csr_array((shares, (groups, rows)), (len(need), n_rows))
        self.need = (need / self._scales[:-1]).astype(np.float64)
        self.usage = sparse.csr_array((costs / self._scales[-1]).astype(np.float64)[None])
        self.room, self._sets = np.array([first.money / self._scales[-1]]), list[Ints]()

    def add_ranks(self, limits: Sequence[Limit], keeps_first: bool = False) -> int:
        """Only those that the free facilities could break, whose number it returns."""
        first, before, pointer, indices = self.first, len(self._sets), [0], list[int]()
        column_of = np.full(len(first.rules.costs), -2)
        column_of[first.opened], column_of[first.facilities] = -1, np.arange(len(first.facilities))
        for number, (sites, _, capacity) in enumerate(limits):
            columns = column_of[sites]
            if np.count_nonzero(columns > -2) > capacity or (keeps_first and not number):
                indices += columns[columns >= 0].tolist()
                pointer.append(len(indices))
                self._sets.append(sites[columns > -2])
                self.room = np.append(self.room, capacity - np.count_nonzero(columns == -1))
        shape = len(pointer) - 1, len(first.facilities)
        new = sparse.csr_array((np.ones(len(indices)), np.array(indices, int), pointer), shape)
        self.usage = sparse.vstack([self.usage, new], format="csr")
        return len(self._sets) - before

    def bounds(self, left: Remainder) -> Bounds:
        first = self.first
        is_open, is_free = np.isin(first.facilities, left.opened), np.zeros(first.reach.width, bool)
        is_free[np.searchsorted(first.facilities, left.facilities)] = True
        counts, must = np.zeros((2, len(first.clients)), np.bool_)
        rows = np.searchsorted(first.clients, left.clients)
        counts[rows], must[rows] = True, left.must
        return Bounds(is_open, is_free, self.reach @ is_open > 0, counts, must)

    def weigh(self, bounds: Bounds, multipliers: Floats) -> tuple[Step | None, Floats]:
        """A leaf or a fixing, if there is one; and each column's profit."""
        whole, n_rows = np.rint(np.maximum(multipliers, 0) / UNIT), len(bounds.counts)
        whole[:n_rows] *= bounds.counts
        clients, groups, limits = np.split(whole, [n_rows, n_rows + len(self.need)])
        worth = self.people.T @ groups
        gain = np.where(bounds.must, worth - clients, np.maximum(worth - clients, 0))
        gain *= bounds.counts | bounds.is_served
        income, rent, allowed = self.by_column @ clients, self.usage.T @ limits, limits @ self.room
        profit = income - rent
        taken = bounds.is_open | (bounds.is_free & (profit > 0))
        room = gain.sum() + profit[taken].sum() + allowed - groups @ self.need
        room += ROUNDING * (worth.sum() + income.sum() + rent.sum() + abs(allowed) + whole.sum())
        step, fixed = None, bounds.is_free & (np.abs(profit) > room)
        if room < 0:
            step = Step("leaf", reason=self._sum(clients, groups, limits))
        elif fixed.any():
            vital = self.first.clients[bounds.counts & ~bounds.must & (gain > room)]
            facilities, sides = self.first.facilities[fixed], (profit[fixed] > 0).astype(np.int64)
            step = Step("fix", facilities, vital, sides, self._sum(clients, groups, limits))
        return step, profit * UNIT

    def _sum(self, clients: Floats, groups: Floats, limits: Floats) -> Sum:
        """A row that was divided by its scale has its multiplier divided too."""
        scaled = np.append(groups, limits[0])
        scales = self._scales[scaled > 0]
        zeros = "0" * (len(str(max(scales, default=1))) + SPARE_DIGITS)

        def texts(multipliers: Floats) -> list[str]:
            return [f"{number:.0f}{zeros}" for number in multipliers[multipliers > 0].tolist()]

        divided = [str(int(text) // by) for text, by in zip(texts(scaled), scales, strict=True)]
        return self.first.rules.sum_of(
            self.first.clients[clients > 0],
            self._groups[groups > 0],
            limits[0] > 0,
            [self._sets[i] for i in np.flatnonzero(limits[1:])],
            [*texts(clients), *divided, *texts(limits[1:])],
        )
