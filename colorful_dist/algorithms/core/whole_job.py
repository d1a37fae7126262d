"""A job as one worker holds it, and the checks against all of its clients and sites."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.bound.certificate import Certificate, surplus_of
from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.core.cells import cell_starts, representatives, urgencies
from colorful_dist.algorithms.core.passes import Passes
from colorful_dist.algorithms.core.rows import Cells, Clients
from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.improve.opening import importance_of, typical_size
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.constraint import Constraint, Rule
from colorful_dist.model.weights import Weights

SUM_BITS = 62


class Measured(NamedTuple):
    radius: float  # exact, or infinite if it is above the ceiling
    distance: Floats  # per row, to its nearest site; may be infinite beyond `radius`
    site: Ints  # a number that rows with the same nearest site share


class Priced(NamedTuple):
    certificate: Certificate
    values: Floats  # per column, the multipliers within its reach
    strength: float  # as a relaxation's
    refutes: bool
    holds_below: float


@dataclass(frozen=True, eq=False)
class WholeJob:
    passes: Passes
    weights: Weights  # rows × groups
    required: Ints
    facilities: Ints  # the problem's number for each column
    already_open: Ints
    constraint: Constraint

    @cached_property
    def slack(self) -> Ints:
        return self.weights.totals() - self.required

    @cached_property
    def n_sites(self) -> int:
        """About how many a plan has."""
        return typical_size(self.constraint, len(self.facilities)) + len(self.already_open)

    @cached_property
    def everyone(self) -> Clients:
        return Clients(np.arange(len(self.weights)), self.weights, self.required)

    @cached_property
    def all_columns(self) -> Ints:
        return np.arange(len(self.facilities))

    @cached_property
    def column_of(self) -> Ints:
        return np.argsort(self.facilities)

    @cached_property
    def shares_of_budget(self) -> Floats:
        """Per column; infinite for one that is not permitted even alone."""
        assert isinstance(self.constraint, Rule)
        packing = Packing.of(self.constraint.limits(), self.facilities)
        shares = packing.costs() / (packing.capacity[0] or 1)
        return np.where(packing.fitting(packing.capacity), shares, np.inf)

    @cached_property
    def covers_everyone(self) -> bool:
        """Whether everyone who counts must be covered, and there are many such."""
        many = max(sizes.WITNESSES_FROM, sizes.WITNESSES_FROM_PER_SITE * self.n_sites)
        return len(self.weights) > many and not self.slack[self.required > 0].any()

    @cached_property
    def takes_shifting(self) -> bool:
        is_wide = len(self.facilities) >= sizes.SHIFTING_FROM_COLUMNS_PER_SITE * self.n_sites
        is_plain = isinstance(self.constraint, Rule) and self.constraint.limits_suffice
        has_many = self.n_sites >= sizes.SHIFTING_FROM_SITES
        return self.covers_everyone and is_wide and is_plain and has_many

    @property
    def takes_witnesses(self) -> bool:
        return self.covers_everyone and not self.takes_shifting

    @cached_property
    def takes_polish(self) -> bool:
        """Whether it is large, and a few groups that each have slack share one map."""
        is_plain = isinstance(self.constraint, Rule) and self.constraint.limits_suffice
        has_few = 0 < int(np.count_nonzero(self.required)) <= sizes.POLISHED_GROUPS
        has_slack = bool((self.slack[self.required > 0] > 0).all())
        return is_plain and has_few and has_slack and self.coarse is not self.everyone

    @cached_property
    def most_patches(self) -> int:
        """Into which its LP may be split; 0 if that does not suit it."""
        if not self.takes_polish or self.passes.sketch.shape[1] > sizes.PATCHED_AXES:
            return 0
        if (self.slack < sizes.PATCHED_SLACK * self.required).any():
            return 0
        assert isinstance(self.constraint, Rule)
        count = min(
            len(self.fine.rows) // sizes.ROWS_PER_PATCH, self.n_sites // sizes.SITES_PER_PATCH
        )
        return count if count > 1 and len(self.constraint.limits()) == 1 else 0

    @cached_property
    def coarse(self) -> Clients:
        count = max(sizes.COARSE_ROWS, sizes.COARSE_ROWS_PER_SITE * self.n_sites)
        if len(self.weights) <= sizes.WORTH_A_CORE * (count := min(count, sizes.MOST_ROWS)):
            return self.everyone
        return self._cells_of(self.fine, count)

    @cached_property
    def fine(self) -> Clients:
        count = max(sizes.FINE_ROWS, sizes.FINE_ROWS_PER_SITE * self.n_sites)
        if len(self.weights) <= (count := min(count, sizes.MOST_ROWS)):
            return self.everyone
        return self._cells_of(self.everyone, count)

    @cached_property
    def first_witnesses(self) -> Ints:
        needed = (importance_of(self.weights, self.required) > 0).astype(np.float64)
        count = sizes.FIRST_WITNESSES + sizes.FIRST_WITNESSES_PER_SITE * self.n_sites
        if self.takes_shifting:
            count = min(sizes.SHIFTING_ROWS_PER_SITE * self.n_sites, sizes.FINE_ROWS)
        sketch = self.passes.sketch
        rows = representatives(sketch, needed, cell_starts(urgencies(sketch, needed), count))
        return rows[needed[rows] > 0]

    def witnesses(self, rows: Ints) -> Clients:
        assert self.covers_everyone
        weights = self.weights.take(rows)
        return Clients(rows, weights, np.where(self.required > 0, weights.totals(), 0))

    def columns_of(self, facilities: "tuple[int, ...] | Ints") -> Ints:
        """Their columns and those of the sites that are open already."""
        sites = np.concatenate([np.array(facilities, np.int64), self.already_open])
        return np.unique(self.column_of[sites])

    def per_facility(self, per_column: Floats) -> Floats:
        return per_column[self.column_of]

    def measure(
        self, facilities: tuple[int, ...], expected: float, ceiling: float = math.inf
    ) -> Measured:
        """The radius that a set needs. Distances up to `expected` may be quicker to get."""
        columns = self.columns_of(facilities)
        for horizon in sorted({expected, max(expected, ceiling)}):
            distance, site = self.passes.nearest(columns, horizon)
            radius = float(group_radii(distance, self.weights, self.required).max(initial=0))
            if radius < math.inf:
                break
        return Measured(radius, distance, site)

    def price(self, certificate: Certificate, radius: float, stop: Stop) -> Priced:
        """What any multipliers in range prove about the whole job."""
        assert isinstance(self.constraint, Rule)
        groups, clients = certificate.group_multipliers, certificate.client_multipliers
        if len(self.already_open):
            clients = np.where(self._distance_to_open <= radius, 0, clients)
        clients, values, holds_below = self._within_reach(clients, radius, stop)
        certificate = Certificate(groups, clients)
        most = self.constraint.most_value(self.per_facility(values))
        supply = float(groups @ self.slack) + most
        strength = certificate.client_multipliers.sum() / supply if supply > 0 else 0.0
        refutes = surplus_of(certificate, self.slack, most) > 0
        return Priced(certificate, values, float(strength), refutes, holds_below)

    def values_of_part(self, rows: Ints, part: Certificate, radius: float, stop: Stop) -> Floats:
        """Per column, what the multipliers of these rows of the fine core add to its value."""
        members, multipliers = self.fine.spread_part(rows, part, self.weights)
        return self._within_reach(multipliers, radius, stop, members)[1]

    def edges_of(self, core: Clients, columns: Ints, radius: float, stop: Stop) -> float:
        """About how many the graph has."""
        sample = core.rows[:: 1 + len(core.rows) // sizes.SAMPLED_ROWS]
        edges = self.passes.reach(radius, sample, columns, stop).pairs.edges
        return len(edges) * len(core.rows) / len(sample)

    def _within_reach(
        self, multipliers: Floats, radius: float, stop: Stop, rows: Ints | None = None
    ) -> tuple[Floats, Floats, float]:
        """Rounded down to multiples of a power of two, they add up exactly. Returns them so,
        with each column's sum, and below which radius that holds. They are those of `rows`."""
        shift = SUM_BITS - math.frexp(multipliers.sum())[1]
        whole = everyone = np.ldexp(multipliers, shift).astype(np.int64)
        if rows is not None:
            everyone = np.zeros(len(self.weights), np.int64)
            everyone[rows] = whole
        totals = self.passes.totals(radius, everyone, stop)
        values = np.ldexp(totals.per_column.astype(np.float64), -shift)
        return np.ldexp(whole.astype(np.float64), -shift), values, totals.holds_below

    @cached_property
    def _distance_to_open(self) -> Floats:
        return self.passes.nearest(self.columns_of(()), math.inf)[0]

    def _cells_of(self, core: Clients, count: int) -> Cells:
        """Each joins some rows of `core`."""
        points, importance = self.passes.sketch, importance_of(core.weights, self.required)
        if isinstance(core, Cells):
            points, urgency, firsts = points[core.rows], core.urgency, core.starts
        else:
            urgency, firsts = urgencies(points, importance), core.rows
        starts = cell_starts(urgency, count)
        rows = core.rows[representatives(points, importance, starts)]
        weights = core.weights.summed_from(starts)
        return Cells(rows, weights, self.required, firsts[starts], urgency[starts])
