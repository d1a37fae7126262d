"""The client–facility graph at one radius, which every method works on."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.lazy import lazy
from colorful_dist.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy import sparse

# Clients without a row. As indices, they reach two extra entries at the end of an array.
UNSERVED, SERVED = -2, -1
REGIONAL = (
    0.3  # the share of the groups, at most, that a typical column reaches if they are regions
)


@dataclass(frozen=True, eq=False)
class Graph:
    """Rows are clients, merged where they reach the same facilities; columns are facilities.

    Only groups that still need something are kept, and only rows that can give it.
    """

    rows: Runs  # per row, its columns
    weights: Ints  # rows × groups
    required: Ints
    groups: Ints  # the problem's number for each group
    facilities: Ints  # the problem's number for each column
    row_of: Ints  # per client: its row, SERVED or UNSERVED

    @classmethod
    def of(
        cls, reach: Runs, weights: Ints, required: Ints, facilities: Ints, already_open: Ints
    ) -> "Graph":
        """The graph in which client i reaches the columns in line i of `reach`."""
        clients, groups = np.arange(len(reach)), np.arange(len(required))
        is_open = np.isin(facilities, already_open)
        served = reach.times(is_open.astype(np.float64)) > 0
        return cls(reach, weights, required, groups, facilities, clients).restrict(~is_open, served)

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    @property
    def n_columns(self) -> int:
        return self.rows.width

    @lazy
    def columns(self) -> Runs:
        """Per column, its rows."""
        return self.rows.transpose()

    @property
    def nbytes(self) -> int:
        return 2 * self.rows.edges.nbytes + self.weights.nbytes + self.row_of.nbytes

    @cached_property
    def slack(self) -> Ints:
        """The weight of each group that may be left out; negative if too little is in reach."""
        return self.weights.sum(axis=0) - self.required

    @cached_property
    def mandatory(self) -> Bools:
        """The rows of groups that have no slack."""
        return np.asarray((self.weights[:, self.slack == 0] > 0).any(axis=1))

    @lazy
    def within_reach(self) -> Floats:
        """Groups × columns: the weight that each column reaches."""
        return np.array([self.columns.times(w.astype(np.float64)) for w in self.weights.T])

    @property
    def has_regions(self) -> bool:
        """Whether each group has facilities of its own, more or less."""
        return len(self.required) * REGIONAL > 1 and (self.within_reach > 0).mean() <= REGIONAL

    def columns_of(self, facilities: "Ints | tuple[int, ...] | list[int]") -> Ints:
        """The columns of those facilities that the graph still has."""
        return np.flatnonzero(np.isin(self.facilities, facilities))

    def covered_by(self, columns: Ints) -> Ints:
        return self.weights[self.columns.touched_by(columns)].sum(axis=0)

    def margin(self, columns: Ints) -> float:
        """The least surplus of any group, as a share of its requirement."""
        return float(
            ((self.covered_by(columns) - self.required) / self.required).min(initial=np.inf)
        )

    def works(self, columns: Ints) -> bool:
        return bool((self.covered_by(columns) >= self.required).all())

    def restrict(self, keep: Bools | None = None, served: Bools | None = None) -> "Graph":
        """The graph on the columns in `keep`, given that the rows in `served` are covered."""
        keep = np.ones(self.n_columns, np.bool_) if keep is None else keep
        served = np.zeros(self.n_rows, np.bool_) if served is None else served
        required = self.required - self.weights[served].sum(axis=0)
        needy = np.flatnonzero(required > 0)
        useful = ~served & (self.weights[:, needy] > 0).any(axis=1)
        live = np.flatnonzero(useful & (self.rows.times(keep.astype(np.float64)) > 0))
        rows = self.rows.select(live, keep)

        first = rows.first_equal()
        is_first = first == np.arange(len(first))
        merged = (np.cumsum(is_first) - 1)[first]
        weights = np.zeros((int(is_first.sum()), len(needy)), np.int64)
        for position, group in enumerate(needy):  # exact, since totals are below 2**53
            weights[:, position] = np.bincount(merged, self.weights[live, group], len(weights))
        new_row = np.append(np.where(served, SERVED, UNSERVED), [UNSERVED, SERVED])
        new_row[live] = merged
        return Graph(
            rows.take(np.flatnonzero(is_first)),
            weights,
            required[needy],
            self.groups[needy],
            self.facilities[keep],
            new_row[self.row_of],
        )

    def incidence(self, n_facilities: int | None = None) -> "sparse.csr_array":
        """Rows × columns, or, given their number, rows × the problem's facilities."""
        from scipy import sparse

        pointer, indices = self.rows.positions()
        if n_facilities is not None:
            indices = self.facilities.astype(np.int32)[indices]
        if pointer[-1] < 2**31:
            pointer = pointer.astype(np.int32)
        shape = (self.n_rows, self.n_columns if n_facilities is None else n_facilities)
        matrix = sparse.csr_array((np.ones(len(indices), np.bool_), indices, pointer), shape=shape)
        matrix.sort_indices()
        return matrix
