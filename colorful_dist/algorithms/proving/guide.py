"""The LP of a remainder, whose duals suggest the multipliers of leaves and fixings.

It asks by how much the first limit must be overdrawn. Nothing that HiGHS says is believed: the
duals are rounded, and a step is made only if the rounded ones bear it out with room to spare.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from colorful_dist.algorithms.highs import new_solver
from colorful_dist.algorithms.proving.remainder import Remainder
from colorful_dist.algorithms.proving.steps import Step, Sum
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.model.constraint import Limit

UNIT = 1e-10  # duals are rounded to multiples of this
SPARE_DIGITS = 6  # so that dividing a multiplier by its row's scale loses next to nothing
ROUNDING = 1e-11  # relative; more than the error of summing a step's floats
PENALTY = 100.0  # for overdrawing the other limits, so that the LP always has a solution
ENOUGH = 1e-4  # an overdraft at which the dual simplex method may stop
VIOLATION, MOST_CUT_ROUNDS = 1e-4, 8  # of a matroid's ranks, at one node
NOT_ZERO = 1e-6


class Solution(NamedTuple):
    overdraft: float
    opening: Floats  # per column of the remainder
    worth: Floats  # per row of it, the dual
    step: Step | None  # a leaf, or a fixing


@dataclass(frozen=True)
class _Bounds:
    """A later remainder, in the rows and columns of the LP."""

    is_open: Bools
    is_free: Bools
    is_served: Bools
    counts: Bools
    must: Bools


class Guide:
    """It also serves the remainders that fixings and branches make of its own."""

    def __init__(self, first: Remainder, stop: Stop) -> None:
        self.first, rules = first, first.rules
        pointer, indices = first.reach.positions()
        n_rows, n_columns = shape = len(first.clients), len(first.facilities)
        self._reach = sparse.csr_array((np.ones(len(indices)), indices, pointer), shape)
        self._groups = np.flatnonzero(first.slack < first.people.totals())
        rows, groups, people = first.people.select(self._groups).entries()
        self._scales = first.need[self._groups]
        np.maximum.at(self._scales, groups, people.astype(object))
        shares = (people / self._scales[groups]).astype(np.float64)
        self._people = sparse.csr_array((shares, (groups, rows)), (len(self._groups), n_rows))
        self._need = (first.need[self._groups] / self._scales).astype(np.float64)
        self._money = max(first.money, 1, *rules.costs[first.facilities].tolist())
        costs = (rules.costs[first.facilities] / self._money).astype(np.float64)
        self._usage = sparse.csr_array(costs[None])
        self._room, self._sets = np.array([first.money / self._money]), list[Ints]()
        blocks = [
            [self._reach, -sparse.eye_array(n_rows), None],
            [None, self._people, None],
            [-self._usage, None, sparse.csr_array([[1.0, 0.0]])],
        ]
        lower = np.concatenate([np.zeros(n_rows), self._need, -self._room])
        cost = np.append(np.zeros(n_columns + n_rows), [1, PENALTY])
        self._highs = new_solver(cost, sparse.block_array(blocks), lower, lower + np.inf, stop=stop)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("objective_bound", ENOUGH)
        self._everything = np.arange(len(cost), dtype=np.int32)
        self._counts_sites = not costs.any()
        for limit in rules.matroid.limits() if rules.matroid else ():
            self._add(limit)

    def solve(self, left: Remainder, basis: highspy.HighsBasis | None) -> Solution | None:
        """None if HiGHS has nothing to offer. It refuses a `basis` from before the latest cut."""
        if basis is not None:
            self._highs.setBasis(basis)
        bounds, n_columns = self._bounds(left), len(self.first.facilities)
        lower = np.concatenate([bounds.is_open, bounds.must, [-1, 0]])
        may_be = np.append(bounds.is_open | bounds.is_free, bounds.is_served | bounds.counts)
        self._highs.changeColsBounds(
            len(lower), self._everything, lower, np.append(may_be, [np.inf] * 2)
        )
        for _ in range(MOST_CUT_ROUNDS):
            self._highs.run()
            found = self._highs.getSolution()
            values, duals = np.array(found.col_value), np.array(found.row_dual)
            if not (found.dual_valid and np.isfinite(values).all() and np.isfinite(duals).all()):
                return None
            overdraft = float(values[-2] + PENALTY * values[-1])
            step = self._step(bounds, np.rint(np.maximum(duals, 0) / UNIT))
            if (step and step.kind == "leaf") or not self._cut_off(left, values[:n_columns]):
                break
        worth = duals[: len(bounds.counts)][bounds.counts]
        return Solution(overdraft, values[:n_columns][bounds.is_free], worth, step)

    @property
    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def _bounds(self, left: Remainder) -> _Bounds:
        first = self.first
        is_open, is_free = np.isin(first.facilities, left.opened), np.zeros(first.reach.width, bool)
        is_free[np.searchsorted(first.facilities, left.facilities)] = True
        counts, must = np.zeros((2, len(first.clients)), np.bool_)
        rows = np.searchsorted(first.clients, left.clients)
        counts[rows], must[rows] = True, left.must
        return _Bounds(is_open, is_free, self._reach @ is_open > 0, counts, must)

    def _add(self, limit: Limit) -> bool:
        columns = np.flatnonzero(np.isin(self.first.facilities, limit.facilities))
        room = limit.capacity - np.isin(self.first.opened, limit.facilities).sum()
        is_first = self._counts_sites and not self._sets
        if len(columns) <= room and not is_first:
            return False
        row = np.zeros((1, self._usage.shape[1]))
        row[0, columns] = 1
        self._usage = sparse.vstack([self._usage, sparse.csr_array(row)], format="csr")
        self._room = np.append(self._room, room)
        self._sets.append(np.append(self.first.facilities[columns], self._opened_in(limit)))
        slack = self._everything[-2 if is_first else -1]
        entries = np.append(-np.ones(len(columns)), max(room, 1))
        self._highs.addRow(-room, np.inf, len(entries), np.append(columns, slack), entries)
        return True

    def _opened_in(self, limit: Limit) -> Ints:
        return np.intersect1d(self.first.opened, limit.facilities)

    def _cut_off(self, left: Remainder, opening: Floats) -> bool:
        """Adds the ranks that this solution breaks, among the spans of its favorites."""
        matroid, first = left.rules.matroid, self.first
        if matroid is None or matroid.limits_suffice:
            return False
        order = np.argsort(-opening)[: np.count_nonzero(opening > NOT_ZERO)]
        favorites = [*first.opened.tolist(), *first.facilities[order].tolist()]
        amounts = np.zeros(matroid.n_facilities)
        amounts[first.opened], amounts[first.facilities] = 1, opening
        cuts = [] if matroid.permits(favorites) else matroid.cuts(favorites)
        broken = [
            cut
            for cut in cuts
            if amounts[cut.facilities].sum() - cut.capacity > VIOLATION
            and cut.capacity < matroid.rank
        ]
        return sum(map(self._add, broken)) > 0

    def _step(self, bounds: _Bounds, duals: Floats) -> Step | None:
        """As the checker will reckon, but in floats."""
        n_rows = len(bounds.counts)
        duals[:n_rows] *= bounds.counts
        clients, groups, limits = np.split(duals, [n_rows, n_rows + len(self._groups)])
        worth = groups @ self._people
        gain = np.where(bounds.must, worth - clients, np.maximum(worth - clients, 0))
        gain *= bounds.counts | bounds.is_served
        income, rent = clients @ self._reach, limits @ self._usage
        profit, allowed = income - rent, limits @ self._room
        taken = bounds.is_open | (bounds.is_free & (profit > 0))
        room = gain.sum() + profit[taken].sum() + allowed - groups @ self._need
        room += ROUNDING * (worth.sum() + income.sum() + rent.sum() + abs(allowed) + duals.sum())
        if room < 0:
            return Step("leaf", reason=self._sum(clients, groups, limits))
        fixed = bounds.is_free & (np.abs(profit) > room)
        vital = bounds.counts & ~bounds.must & (gain > room)
        if not fixed.any():
            return None
        facilities, sides = self.first.facilities[fixed], (profit[fixed] > 0).astype(np.int64)
        reason = self._sum(clients, groups, limits)
        return Step("fix", facilities, self.first.clients[vital], sides, reason)

    def _sum(self, clients: Floats, groups: Floats, limits: Floats) -> Sum:
        """The LP's rows were divided by their scales, and so are their multipliers."""
        scales: list[Any] = [*self._scales[groups > 0], *[self._money][: int(limits[0] > 0)]]
        zeros = "0" * (len(str(max(scales, default=1))) + SPARE_DIGITS)
        used = [
            part[part > 0].tolist() for part in (clients, np.append(groups, limits[0]), limits[1:])
        ]
        multipliers = [
            *(f"{dual:.0f}{zeros}" for dual in used[0]),
            *(
                str(int(f"{dual:.0f}{zeros}") // by)
                for dual, by in zip(used[1], scales, strict=True)
            ),
            *(f"{dual:.0f}{zeros}" for dual in used[2]),
        ]
        sets = [self._sets[i] for i in np.flatnonzero(limits[1:])]
        return self.first.rules.sum_of(
            self.first.clients[clients > 0],
            self._groups[groups > 0],
            limits[0] > 0,
            sets,
            multipliers,
        )
