"""Local search for covering every row: tabu swaps, with weights that rise on rows left out."""

import numpy as np

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.compiled import as_index, kernel

WORK_BETWEEN_POLLS = 3_000_000
N_OPEN, N_UNCOVERED, STEP, FEWEST_UNCOVERED, N_BEST = range(5)


def cover_all(
    graph: Graph, packing: Packing, start: Ints, rng: np.random.Generator, stop: Stop
) -> Ints:
    """Columns within the limits that cover every row; if stopped, those that came closest."""
    rows, columns, n_rows, n_columns = graph.rows, graph.columns, graph.n_rows, graph.n_columns
    per_row = np.zeros((5, n_rows), np.int64)
    weight, _, _, uncovered, place = per_row
    weight[:] = 1
    uncovered[:] = place[:] = np.arange(n_rows)
    per_column = np.zeros((7, n_columns), np.int64)
    per_column[0] = columns.sizes()
    counters = np.array([0, n_rows, 0, n_rows + 1, 0])
    used, costs = np.zeros(len(packing.capacity)), packing.costs()
    steps = int(np.clip(WORK_BETWEEN_POLLS / (50 * per_column[0].mean() + len(start)), 1, 5000))
    while True:
        _swap(
            rows.start, rows.edges, columns.start, columns.edges,
            packing.start, packing.limit, packing.usage, packing.capacity, costs, used,
            per_row, per_column, counters, start, rng.random((steps, 2)),
        )  # fmt: skip
        start = start[:0]
        if counters[FEWEST_UNCOVERED] == 0 or stop():
            return per_column[6, : counters[N_BEST]].copy()


@kernel
def _toggle(
    column: int, sign: int, row_start: Ints, row_edges: Int32s, start: Ints, edges: Int32s,
    limit_start: Ints, limit: Ints, usage: Floats, used: Floats,
    per_row: Ints, per_column: Ints, counters: Ints,
) -> None:  # fmt: skip
    """Open (+1) or close (−1) a column."""
    WEIGHT, COUNT, OWNERS, UNCOVERED, PLACE = 0, 1, 2, 3, 4
    GAIN, LOSS, CHANGED, OPEN = 0, 1, 2, 3
    for j in range(start[column], start[column + 1], 2):
        for row in range(edges[j], edges[j + 1]):
            others = per_row[COUNT, row] - (sign < 0)
            weight = sign * per_row[WEIGHT, row]
            if others == 1:  # OWNERS sums the open columns, so it names a lone one
                per_column[LOSS, per_row[OWNERS, row] - (column if sign < 0 else 0)] -= weight
            elif others == 0:
                per_column[LOSS, column] += weight
                for i in range(row_start[row], row_start[row + 1], 2):
                    for other in range(np.uint32(row_edges[i]), np.uint32(row_edges[i + 1])):
                        per_column[GAIN, other] -= weight
                counters[N_UNCOVERED] -= sign
                moved = row if sign < 0 else per_row[UNCOVERED, counters[N_UNCOVERED]]
                place = counters[N_UNCOVERED] - 1 if sign < 0 else per_row[PLACE, row]
                per_row[UNCOVERED, place], per_row[PLACE, moved] = moved, place
            per_row[COUNT, row] += sign
            per_row[OWNERS, row] += sign * column
    for j in range(limit_start[column], limit_start[column + 1]):
        used[limit[j]] += sign * usage[j]
    per_column[CHANGED, column] = counters[STEP]
    place = counters[N_OPEN] if sign > 0 else 0
    while sign < 0 and per_column[OPEN, place] != column:
        place += 1
    counters[N_OPEN] += sign
    per_column[OPEN, place] = column if sign > 0 else per_column[OPEN, counters[N_OPEN]]


@kernel
def _best_to_open(
    row: int, frozen_since: int, row_start: Ints, row_edges: Int32s, start: Ints, edges: Int32s,
    costs: Floats, per_row: Ints, per_column: Ints, counters: Ints,
) -> int:  # fmt: skip
    """The column of `row` that does best when swapped for the best open one."""
    WEIGHT, COUNT, OWNERS = 0, 1, 2
    GAIN, LOSS, CHANGED, OPEN, SAVED, TOUCHED = 0, 1, 2, 3, 4, 5
    total_loss, total_cost = 0.0, 1e-300
    for place in range(counters[N_OPEN]):
        total_loss += per_column[LOSS, per_column[OPEN, place]]
        total_cost += costs[per_column[OPEN, place]]
    price = 0.5 * total_loss / total_cost if total_cost > 1e-200 else 0.0
    cheapest = 1e18
    for place in range(counters[N_OPEN]):
        column = per_column[OPEN, place]
        per_column[SAVED, column] = -1  # not yet touched
        loss = per_column[LOSS, column] - price * costs[column]
        if per_column[CHANGED, column] < frozen_since and loss < cheapest:
            cheapest = loss
    best, best_score, n_touched, i_first, i_end = (
        as_index(row_edges[row_start[row]]),
        -np.inf,
        0,
        0,
        0,
    )
    for run in range(row_start[row], row_start[row + 1], 2):
        for column in range(row_edges[run], row_edges[run + 1]):
            if per_column[CHANGED, column] >= frozen_since:
                continue
            # Neighboring columns differ in few rows, so only the difference is walked.
            i, j, j_end, sign, position = i_first, start[column], start[column + 1], 0, 0
            while i < i_end or j < j_end:
                if j == j_end or (i < i_end and edges[i] <= edges[j]):
                    edge, change = edges[i], 1 if i & 1 else -1
                    i += 1
                else:
                    edge, change = edges[j], -1 if j & 1 else 1
                    j += 1
                for other in range(position, edge if sign else 0):
                    if per_row[COUNT, other] == 1:
                        owner = per_row[OWNERS, other]
                        if per_column[SAVED, owner] < 0:
                            per_column[SAVED, owner], per_column[TOUCHED, n_touched] = 0, owner
                            n_touched += 1
                        per_column[SAVED, owner] += sign * per_row[WEIGHT, other]
                sign, position = sign + change, edge
            i_first, i_end, least = start[column], j_end, cheapest
            for place in range(n_touched):
                owner = per_column[TOUCHED, place]
                loss = per_column[LOSS, owner] - per_column[SAVED, owner] - price * costs[owner]
                if per_column[CHANGED, owner] < frozen_since and loss < least:
                    least = loss
            score = (
                per_column[GAIN, column] - price * costs[column] - (least if least < 1e18 else 0)
            )
            older = per_column[CHANGED, column] < per_column[CHANGED, best]
            if score > best_score + 1e-6 or (score > best_score - 1e-6 and older):
                best, best_score = as_index(column), score
    return best


@kernel
def _best_to_close(
    full: int, frozen_since: int, limit_start: Ints, limit: Ints, usage: Floats,
    per_column: Ints, counters: Ints,
) -> int:  # fmt: skip
    """The open column in limit `full` that loses least for what it frees."""
    LOSS, CHANGED, OPEN = 1, 2, 3
    best, best_score = as_index(-1), np.inf
    for place in range(counters[N_OPEN]):
        column = per_column[OPEN, place]
        for j in range(limit_start[column], limit_start[column + 1]):
            if limit[j] == full:
                score = per_column[LOSS, column] / usage[j]
                if per_column[CHANGED, column] >= frozen_since:
                    score = 1e200 * (2 + per_column[CHANGED, column] - frozen_since)
                older = per_column[CHANGED, column] < per_column[CHANGED, best]
                if score < best_score or (score == best_score and older):
                    best, best_score = column, score
    return best


@kernel
def _swap(
    row_start: Ints, row_edges: Int32s, start: Ints, edges: Int32s,
    limit_start: Ints, limit: Ints, usage: Floats, capacity: Floats, costs: Floats, used: Floats,
    per_row: Ints, per_column: Ints, counters: Ints, initial: Ints, random: Floats,
) -> None:  # fmt: skip
    """Open the `initial` columns, then take one step for each line of `random`."""
    WEIGHT, UNCOVERED = 0, 3
    GAIN, OPEN, BEST = 0, 3, 6
    for step in range(-len(initial), len(random)):
        if step >= 0 and counters[N_UNCOVERED] < counters[FEWEST_UNCOVERED]:
            counters[FEWEST_UNCOVERED], counters[N_BEST] = counters[N_UNCOVERED], counters[N_OPEN]
            for place in range(counters[N_OPEN]):
                per_column[BEST, place] = per_column[OPEN, place]
        if step >= 0 and counters[N_UNCOVERED] == 0:
            return
        before, frozen_since = counters[N_UNCOVERED], counters[STEP] + 1
        if step < 0:
            opened = initial[step]
        else:
            counters[STEP] += 1
            frozen_since = counters[STEP] - 1 - int(2 * random[step, 1])
            row = per_row[UNCOVERED, int(random[step, 0] * before)]
            opened = _best_to_open(
                row, frozen_since, row_start, row_edges, start, edges,
                costs, per_row, per_column, counters,
            )  # fmt: skip
        column, sign = opened, as_index(1)
        while column >= 0:
            _toggle(
                column, sign, row_start, row_edges, start, edges,
                limit_start, limit, usage, used, per_row, per_column, counters,
            )  # fmt: skip
            full = as_index(-1)
            for j in range(limit_start[opened], limit_start[opened + 1]):
                full = limit[j] if used[limit[j]] > capacity[limit[j]] else full
            column, sign = -1, as_index(-1)
            if full >= 0:
                column = _best_to_close(
                    full, frozen_since, limit_start, limit, usage, per_column, counters
                )
        if step >= 0 and counters[N_UNCOVERED] >= before:
            for place in range(counters[N_UNCOVERED]):
                row = per_row[UNCOVERED, place]
                per_row[WEIGHT, row] += 1
                for i in range(row_start[row], row_start[row + 1], 2):
                    for other in range(np.uint32(row_edges[i]), np.uint32(row_edges[i + 1])):
                        per_column[GAIN, other] += 1
