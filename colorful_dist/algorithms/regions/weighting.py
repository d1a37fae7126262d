"""Local search for a cheaper set: stay below the best cost, and weigh ever more what stays unmet.

A column's *score* is the weighted shortfall that opening it would end, or closing it would cause.
That of clauses is kept up to date. That of a group follows from its *slots*, one for each column
in its reach, which hold the weight that the column alone covers or would cover.
"""

from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.regions.covering import Covering
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.compiled import inlined, kernel

ANY_SHORTFALL = 0.3  # what a group counts that lacks next to nothing, in clauses
SITE_SHARE = 0.3  # of what a typical column reaches of a group; lacking this is one clause more
TABU_SPREAD = 3  # a closed column stays so for a random 1 to this many steps, against cycles
FIRST_STEP = TABU_SPREAD + 1  # so that no column is frozen before it has changed
LEAST_COST = 1e-9  # of the dearest, so that free columns are ranked by their score
CHEAPER = 1 - 1e-9  # a cost that is lower by more than sums round

COUNT, OWNERS = range(2)
IS_OPEN, CHANGED, OPENED, PLACE, BEST = range(5)
UNMET, UNMET_PLACE, LACK = range(3)
N_OPEN, N_UNMET = range(2)


class _Instance(NamedTuple):
    row_start: Ints
    row_column: Ints
    row_slot: Ints
    column_start: Ints
    column_row: Ints
    demand: Ints  # per row
    weight: Ints
    n_clauses: int
    slot_start: Ints  # per column; only the slots of groups
    slot_demand: Ints
    option_start: Ints  # per demand, its columns
    option: Ints
    scale: Floats  # per demand, the clauses that one unit of its weight counts for
    costs: Floats


class _State(NamedTuple):
    per_row: Ints
    per_column: Ints
    per_demand: Ints
    urgency: Floats  # per demand
    clause_score: Floats  # per column
    slots: Ints
    counters: Ints


def cheapen(covering: Covering, start: Bools, steps: int, rng: np.random.Generator) -> Bools:
    """The last of the cheapest working sets that were seen; `start`, if none was."""
    instance = _instance(covering)
    (n_rows, n_columns), n_clauses = covering.reach.shape, covering.n_clauses
    lack = np.append(np.zeros(n_clauses, np.int64), -covering.slack)
    np.add.at(lack, covering.demand, covering.weight)
    slots, sizes = np.zeros(len(instance.slot_demand) + 1, np.int64), np.diff(instance.row_start)
    np.add.at(slots, instance.row_slot, np.repeat(covering.weight, sizes))
    state = _State(
        np.zeros((2, n_rows), np.int64),
        np.zeros((BEST + 1, n_columns), np.int64),
        np.array([np.arange(len(lack)), np.arange(len(lack)), lack]),
        np.ones(len(lack)),
        covering.by_column @ (covering.group < 0).astype(np.float64),
        slots,
        np.array([0, len(lack)]),
    )
    state.per_column[BEST] = start
    _search(instance, state, np.flatnonzero(start), rng.random((steps, 2)))
    return state.per_column[BEST] > 0


def _instance(covering: Covering) -> _Instance:
    reach, columns, options = covering.reach, covering.by_column, covering.columns_of_demands
    n_demands, n_clauses = options.shape[0], covering.n_clauses
    row = np.repeat(np.arange(reach.shape[0]), np.diff(reach.indptr))
    first = reach.indptr[n_clauses]
    keys = reach.indices[first:].astype(np.int64) * n_demands + covering.demand[row[first:]]
    keys, slot = np.unique(keys, return_inverse=True)
    slot_column, slot_demand = np.divmod(keys, n_demands)
    reached = np.bincount(covering.demand[row], covering.weight[row], n_demands)
    costs = covering.costs
    return _Instance(
        reach.indptr.astype(np.int64),
        reach.indices.astype(np.int64),
        np.append(np.full(first, -1), slot),
        columns.indptr.astype(np.int64),
        columns.indices.astype(np.int64),
        covering.demand,
        covering.weight,
        n_clauses,
        np.searchsorted(slot_column, np.arange(len(costs) + 1)),
        slot_demand,
        options.indptr.astype(np.int64),
        options.indices.astype(np.int64),
        np.diff(options.indptr) / np.maximum(SITE_SHARE * reached, 1),
        np.maximum(costs, LEAST_COST * costs.max(initial=0) or 1.0),
    )


@kernel
def _search(instance: _Instance, state: _State, initial: Ints, random: Floats) -> None:
    """Each step opens a column for an unmet demand, and closes others until the set is cheaper."""
    row_start, row_column, row_slot, column_start, column_row, demand_of, weights = instance[:7]
    n_clauses, slot_start, slot_demand, option_start, option, scale, costs = instance[7:]
    per_row, per_column, per_demand, urgency, clause_score, slots, counters = state
    cost, best, given, step, latest = 0.0, np.inf, 0, 0, -1
    while True:
        now = FIRST_STEP + step
        if given < len(initial):
            column, sign, given = initial[given], 1, given + 1
        else:
            if not counters[N_UNMET] and cost * CHEAPER <= best:
                best, latest = min(best, cost), -1
                per_column[BEST] = per_column[IS_OPEN]
            if step == len(random) or not (counters[N_UNMET] or counters[N_OPEN]):
                return
            sign = -1 if cost * CHEAPER > best or not counters[N_UNMET] else 1
            first, end, frozen = 0, counters[N_OPEN], now
            if sign > 0:
                for place in range(counters[N_UNMET]):
                    unmet = per_demand[UNMET, place]
                    urgency[unmet] += 1
                    for j in range(option_start[unmet], option_start[unmet + 1]):
                        clause_score[option[j]] += unmet < n_clauses
                unmet = per_demand[UNMET, int(random[step, 0] * counters[N_UNMET])]
                first, end = option_start[unmet], option_start[unmet + 1]
                frozen = now - int(TABU_SPREAD * random[step, 1])
                step += 1
            column, top = -1, -np.inf
            for j in range(first, end):
                other = option[j] if sign > 0 else per_column[OPENED, j]
                if per_column[IS_OPEN, other] == (sign > 0):
                    continue
                score = clause_score[other]
                for slot in range(slot_start[other], slot_start[other + 1]):
                    demand = slot_demand[slot]
                    lack = per_demand[LACK, demand]
                    before = _shortfall(lack, scale[demand])
                    after = _shortfall(lack - sign * slots[slot], scale[demand])
                    score += urgency[demand] * abs(before - after)
                score *= sign / costs[other]
                if other == latest or (sign > 0 and per_column[CHANGED, other] >= frozen):
                    score = -1e300
                if score > top or (
                    score == top and per_column[CHANGED, other] < per_column[CHANGED, column]
                ):
                    column, top = other, score
            if column < 0:
                return
            latest = column if sign > 0 else latest

        cost += sign * costs[column]
        per_column[IS_OPEN, column], per_column[CHANGED, column] = sign > 0, FIRST_STEP + step
        counters[N_OPEN] += sign
        place = counters[N_OPEN] - 1 if sign > 0 else per_column[PLACE, column]
        moved = column if sign > 0 else per_column[OPENED, counters[N_OPEN]]
        per_column[OPENED, place], per_column[PLACE, moved] = moved, place
        for j in range(column_start[column], column_start[column + 1]):
            row = column_row[j]
            others = per_row[COUNT, row] - (sign < 0)
            lone = per_row[OWNERS, row] - (column if sign < 0 else 0)  # OWNERS sums the open ones
            per_row[COUNT, row] += sign
            per_row[OWNERS, row] += sign * column
            if others > 1:
                continue
            demand, change = demand_of[row], sign * weights[row]
            if others == 1 and row < n_clauses:
                clause_score[lone] -= sign * urgency[demand]
                continue
            for i in range(row_start[row], row_start[row + 1]):
                if row_column[i] == lone if others else row_column[i] != column:
                    if row < n_clauses:
                        clause_score[row_column[i]] -= sign * urgency[demand]
                    else:
                        slots[row_slot[i]] -= change
            if others:
                continue
            was_unmet = per_demand[LACK, demand] > 0
            per_demand[LACK, demand] -= change
            if was_unmet != (per_demand[LACK, demand] > 0):
                counters[N_UNMET] -= sign
                place = counters[N_UNMET] - 1 if sign < 0 else per_demand[UNMET_PLACE, demand]
                moved = demand if sign < 0 else per_demand[UNMET, counters[N_UNMET]]
                per_demand[UNMET, place], per_demand[UNMET_PLACE, moved] = moved, place


@inlined
def _shortfall(lack: int, scale: float) -> float:
    return ANY_SHORTFALL + lack * scale if lack > 0 else 0.0
