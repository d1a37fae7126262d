"""What is left to decide after some steps of a proof, in exact whole numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.proving.steps import NOBODY, Node, Step, Sum
from colorful_dist.arrays import Bools, Ints
from colorful_dist.model.matroids import Matroid
from colorful_dist.model.weights import Weights


class Rules(NamedTuple):
    """What no step changes."""

    n_clients: int
    n_groups: int
    costs: NDArray[Any]  # per facility, as Python's integers; all 0 without a budget
    budget: int
    matroid: Matroid | None

    def sum_of(
        self,
        clients: Ints = NOBODY,
        groups: Ints = NOBODY,
        budget: bool = False,
        sets: Sequence[Ints] = (),
        multipliers: Sequence[str] | None = None,
    ) -> Sum:
        """By default, each of these inequalities is taken once."""
        limits = self.n_clients + self.n_groups + np.arange(not budget, len(sets) + 1)
        rows = np.concatenate([clients, self.n_clients + groups, limits])
        return Sum(rows, ["1"] * len(rows) if multipliers is None else multipliers, sets)


@dataclass(frozen=True, eq=False)
class Remainder:
    """Rows are the clients who still count, and columns the free facilities that reach any."""

    rules: Rules
    reach: Runs
    people: Weights
    need: NDArray[Any]  # per group, beyond those who count as covered; Python's integers
    must: Bools  # the rows that have to be covered; only they may be out of reach
    clients: Ints  # this and the next ascend
    facilities: Ints
    opened: Ints

    @cached_property
    def columns(self) -> Runs:
        return self.reach.transpose()

    @cached_property
    def money(self) -> int:
        return self.rules.budget - sum(self.rules.costs[self.opened].tolist())

    @cached_property
    def slack(self) -> NDArray[Any]:
        return np.asarray(self.people.totals().astype(object) - self.need)

    @property
    def is_met(self) -> bool:
        """Whether the open facilities are enough."""
        return not self.must.any() and not (self.need > 0).any()

    def at(self, node: Node) -> "Remainder":
        sides, remainder = iter(node.path), self
        for step in node.above:
            remainder = remainder.after(step, step.kind == "branch" and next(sides) == "1")
        return remainder

    def after(self, step: Step, side: bool = False) -> "Remainder":
        rows = np.searchsorted(self.clients, step.clients)
        columns = np.searchsorted(self.facilities, step.facilities)
        match step.kind:
            case "waive":
                return self.without(waived=rows)
            case "merge":
                return self._merged(rows, np.searchsorted(self.clients, step.targets))
            case "replace":
                return self.without(closed=columns)
            case "fix":
                return self._fixed(columns[step.targets == 1], columns[step.targets == 0], rows)
        if side:
            return self._fixed(columns, NOBODY, rows)
        return self.without(closed=np.append(columns, np.flatnonzero(self.reach.touched_by(rows))))

    def without(self, closed: Ints = NOBODY, waived: Ints = NOBODY) -> "Remainder":
        """A client out of reach, or a facility that reaches nobody, goes without a step."""
        is_free, counts = np.ones(len(self.facilities), np.bool_), np.ones_like(self.must)
        is_free[closed], counts[waived] = False, False
        rows = np.flatnonzero(
            counts & (self.must | (self.reach.times(is_free.astype(np.float64)) > 0))
        )
        is_free &= self.reach.scatter(counts.astype(np.int64)) > 0
        return replace(
            self,
            reach=self.reach.select(rows, is_free),
            people=self.people.take(rows),
            need=self.need - self.people.totals(~counts).astype(object),
            must=self.must[rows],
            clients=self.clients[rows],
            facilities=self.facilities[is_free],
        )

    def _fixed(self, opened: Ints, closed: Ints, must: Ints) -> "Remainder":
        is_open, has_to = np.zeros(len(self.facilities)), self.must.copy()
        is_open[opened], has_to[must] = 1, True
        fixed = replace(self, must=has_to, opened=np.append(self.opened, self.facilities[opened]))
        served = np.flatnonzero(self.reach.times(is_open) > 0)
        return fixed.without(np.append(opened, closed), served)

    def _merged(self, rows: Ints, targets: Ints) -> "Remainder":
        into, must = np.arange(len(self.must)), self.must.copy()
        into[rows], must[targets[must[rows]]] = targets, True
        return replace(self, people=self.people.merged(into, len(into)), must=must).without(
            waived=rows
        )
