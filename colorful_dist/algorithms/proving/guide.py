"""The LP of a remainder, whose duals suggest multipliers. Nothing that HiGHS says is believed.

It asks by how much the first limit must be overdrawn: the budget, or without costs, the rank.
"""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from colorful_dist.algorithms.highs import new_solver
from colorful_dist.algorithms.proving.remainder import Remainder
from colorful_dist.algorithms.proving.steps import Step
from colorful_dist.algorithms.proving.weighing import Bounds, Inequalities
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.constraint import Limit

# Of overdrawing the first limit, of overdrawing the others, and of reaching everyone without any
# site. So the LP always has a solution.
PRICES = (1.0, 100.0, 100.0)
ENOUGH = 1e-4  # an overdraft at which the dual simplex method may stop
FEW_PAIRS = 300_000  # with more, HiGHS gets a column only once it would pay
NEW_COLUMNS, LEAST_PROFIT = 30, 1e-7  # at a time; and the tolerance of HiGHS
OVERLAP = 0.5  # what a row is still worth after a new column has reached it
VIOLATION, MOST_CUT_ROUNDS = 1e-4, 8  # of a matroid's ranks, at one node


class Solution(NamedTuple):
    opening: Floats  # per column of the remainder
    worth: Floats  # per row of it, the dual
    step: Step | None  # a leaf, or a fixing


class Guide:
    """It also serves the remainders that fixings and branches make of its `first`.

    The variables are the three that have `PRICES`, who is reached, and the active columns.
    """

    def __init__(self, first: Remainder, favorites: Ints, stop: Stop) -> None:
        self.first, self._stop, self._active = first, stop, np.empty(0, np.int64)
        self._rows = rows = Inequalities(first)
        n_rows = len(first.clients)
        blocks = [
            [None, sparse.csr_array(np.ones((n_rows, 1))), -sparse.eye_array(n_rows)],
            [None, None, rows.people],
            [sparse.csr_array([[1.0, 0.0]]), None, None],
        ]
        lower = np.concatenate([np.zeros(n_rows), rows.need, -rows.room])
        cost = np.append(PRICES, np.zeros(n_rows))
        self._highs = new_solver(cost, sparse.block_array(blocks), lower, lower + np.inf, stop=stop)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("objective_bound", ENOUGH)
        if first.rules.matroid is not None:
            self._add_ranks(first.rules.matroid.limits(), is_first=not rows.usage.nnz)
        is_small = rows.reach.nnz <= FEW_PAIRS
        self._activate(np.flatnonzero(is_small | np.isin(first.facilities, favorites)))

    @property
    def favorites(self) -> Ints:
        """The facilities that it has had use for."""
        return self.first.facilities[self._active]

    @property
    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def solve(self, left: Remainder, basis: highspy.HighsBasis | None) -> Solution | None:
        """None if HiGHS has nothing to offer. It refuses a `basis` from before the LP last grew."""
        if basis is not None:
            self._highs.setBasis(basis)
        bounds, cut_rounds = self._rows.bounds(left), 0
        self._activate(np.setdiff1d(np.flatnonzero(bounds.is_open), self._active))
        while not self._stop() and (found := self._run(bounds)):
            opening, duals = found
            step, profit = self._rows.weigh(bounds, duals)
            worth = duals[: len(bounds.counts)] * bounds.counts
            if not (step and step.kind == "leaf"):
                if self._activate(self._lacking(profit * bounds.is_free, worth)):
                    continue
                if (cut_rounds := cut_rounds + 1) <= MOST_CUT_ROUNDS and self._cut_off(opening):
                    continue
            return Solution(opening[bounds.is_free], worth[bounds.counts], step)
        return None

    def _run(self, bounds: Bounds) -> tuple[Floats, Floats] | None:
        """How far each column is open, and the duals."""
        is_open, is_free = bounds.is_open[self._active], bounds.is_free[self._active]
        lower = np.concatenate([[-1, 0, 0], bounds.must, is_open])
        upper = np.concatenate([[np.inf] * 3, bounds.is_served | bounds.counts, is_open | is_free])
        self._highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)
        self._highs.run()
        found, opening = self._highs.getSolution(), np.zeros(len(bounds.is_free))
        values, duals = np.array(found.col_value), np.array(found.row_dual)
        if not (found.dual_valid and np.isfinite(values).all() and np.isfinite(duals).all()):
            return None
        opening[self._active] = values[len(PRICES) + len(bounds.counts) :]
        return opening, duals

    def _lacking(self, profit: Floats, worth: Floats) -> Ints:
        """Profitable columns that are not active; each next one for rows that the others miss."""
        profit[self._active] = 0
        columns = np.flatnonzero(profit > LEAST_PROFIT)
        if len(columns) <= NEW_COLUMNS:
            return columns
        reach, merit, chosen = self._rows.by_column[columns], profit[columns], list[int]()
        share = merit / np.maximum(reach @ worth, LEAST_PROFIT)
        for _ in range(NEW_COLUMNS):
            chosen.append(int(np.argmax(merit)))
            worth = np.where(reach[chosen[-1:]].toarray()[0], OVERLAP * worth, worth)
            merit = share * (reach @ worth)
            merit[chosen] = -np.inf
        return columns[chosen]

    def _activate(self, columns: Ints) -> int:
        if count := len(columns):
            rows, zeros = self._rows, np.zeros(count)
            groups = sparse.csr_array((count, len(rows.need)))
            block = sparse.hstack([rows.by_column[columns], groups, -rows.usage.T[columns]], "csr")
            self._highs.addCols(count, zeros, zeros, zeros + 1, *_packed(block))
            self._active = np.append(self._active, columns)
        return count

    def _add_ranks(self, limits: Sequence[Limit], is_first: bool = False) -> int:
        if count := self._rows.add_ranks(limits, is_first):
            room, own = self._rows.room[-count:], len(PRICES) + len(self.first.clients)
            overdraft = np.append(int(not is_first), np.ones(count - 1, int))
            slack = sparse.csr_array((np.maximum(room, 1), (range(count), overdraft)), (count, own))
            block = sparse.hstack([slack, -self._rows.usage[-count:][:, self._active]], "csr")
            self._highs.addRows(count, -room, room + np.inf, *_packed(block))
        return count

    def _cut_off(self, opening: Floats) -> int:
        """Adds the ranks that this solution breaks, among the spans of its favorites."""
        matroid, first = self.first.rules.matroid, self.first
        if matroid is None or matroid.limits_suffice:
            return 0
        order = np.argsort(-opening)[: np.count_nonzero(opening > VIOLATION)]
        favorites = [*first.opened.tolist(), *first.facilities[order].tolist()]
        amounts = np.zeros(matroid.n_facilities)
        amounts[first.opened], amounts[first.facilities] = 1, opening
        cuts = [] if matroid.permits(favorites) else matroid.cuts(favorites)
        new = [cut for cut in cuts if cut.capacity < matroid.rank]
        return self._add_ranks(
            [c for c in new if amounts[c.facilities].sum() > c.capacity + VIOLATION]
        )


def _packed(lines: sparse.csr_array) -> tuple[int, Ints, Ints, Floats]:
    return lines.nnz, lines.indptr[:-1], lines.indices, lines.data
