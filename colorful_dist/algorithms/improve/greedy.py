"""Spend unused capacity on whatever helps the groups that are still short."""

from collections.abc import Sequence

import numpy as np

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.verdict import Stop, never
from colorful_dist.model.constraint import Constraint, Rule

LEAST_COST = 1e-9  # of the budget, so that free columns are ranked by their gain
TINY = 1e-200  # the same, where the budget is zero
LEAST_SHORTFALL = 1e-3  # of a requirement, so that groups that have enough still break ties


def top_up(
    graph: Graph, constraint: Constraint, facilities: Sequence[int] = (), stop: Stop = never,
    *, until_met: bool = False,
) -> tuple[int, ...]:  # fmt: skip
    """The permitted `facilities`, and more while one is permitted and covers anyone new.

    With `until_met`, only the people of groups that are still short count.
    """
    chosen, candidates = list(facilities), np.ones(graph.n_columns, np.bool_)
    covered = graph.columns.touched_by(graph.columns_of(chosen))
    costs, packing = np.ones(graph.n_columns), None
    if isinstance(constraint, Rule):
        limits = constraint.limits()
        packing = Packing.of(limits, graph.facilities)
        costs = np.maximum(packing.costs(), LEAST_COST * packing.capacity[0] + TINY)
        room = packing.capacity - Packing.of(limits, np.array(chosen, np.int64)).used_by(
            np.ones(len(chosen))
        )
    weights = graph.weights.with_values(graph.weights.values.astype(np.float64))
    while not stop():
        served = weights.per_group(covered)  # exact, since totals are below 2**53
        short = np.maximum(1 - served / graph.required, LEAST_SHORTFALL)
        useful = ~covered
        if until_met:
            short *= served < graph.required
            useful &= weights.in_any(short > 0)
        gains = graph.columns.times(~covered * weights.per_row(short / graph.required))
        if packing is not None:
            candidates &= packing.fitting(room)
        while candidates.any():
            column = int(np.argmax(np.where(candidates, gains / costs, -np.inf)))
            candidates[column], reached = False, graph.columns.touched_by(np.array([column]))
            if not (reached & useful).any():  # its gain is the residue of rounding
                candidates &= graph.columns.times(useful.astype(np.float64)) > 0
            elif constraint.permits([*chosen, int(graph.facilities[column])]):
                break
        else:
            break
        chosen.append(int(graph.facilities[column]))
        covered |= reached
        if packing is not None:
            entries = slice(packing.start[column], packing.start[column + 1])
            room[packing.limit[entries]] -= packing.usage[entries]
    return tuple(sorted(chosen))
