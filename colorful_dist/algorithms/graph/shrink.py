"""Smaller graphs with the same answer.

Stored branches name the columns that are left, so which those are is part of the journal's format:
of columns that are alike, the last stays.
"""

import numpy as np

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Limits, Packing
from colorful_dist.algorithms.graph.runs import Lines, Runs, contains
from colorful_dist.arrays import Bools, Int32s, Ints
from colorful_dist.compiled import as_index, kernel
from colorful_dist.model.constraint import Rule

ROUNDS = 4  # each finds less than the one before
WORTH_ANOTHER_ROUND = 0.9  # of the size before
MOST_ROWS_TO_COMPARE, MOST_EDGES_TO_COMPARE = 50_000, 10_000_000  # beyond, it does not pay
RECENT = 12  # survivors that a column meets first; neighbors dominate most columns


def shrink(graph: Graph, rule: Rule) -> Graph:
    """Drop forbidden and dominated columns, and mandatory rows that others imply."""
    for _ in range(ROUNDS):
        size = graph.n_rows * graph.n_columns
        keep = _useful_columns(graph, rule)
        if not keep.all():
            graph = graph.restrict(keep)
        if graph.mandatory.any() and graph.n_rows <= MOST_ROWS_TO_COMPARE:
            graph = graph.restrict(served=implied_rows(graph.rows, graph.columns, graph.mandatory))
        elif graph.n_rows:
            break  # merging rows makes no further column dominated
        if graph.n_rows * graph.n_columns >= WORTH_ANOTHER_ROUND * size:
            break
    return graph


def without_forbidden(graph: Graph, rule: Rule) -> Graph:
    """Only drop the columns that are not permitted even alone."""
    packing = Packing.of(rule.limits(), graph.facilities)
    keep = packing.fitting(packing.capacity)
    return graph if keep.all() else graph.restrict(keep)


def _useful_columns(graph: Graph, rule: Rule) -> Bools:
    packing = Packing.of(rule.limits(), graph.facilities)
    rows, columns = graph.rows, graph.columns
    sizes = columns.sizes()
    keep = packing.fitting(packing.capacity) & (sizes > 0)
    if rule.limits_suffice and len(rows.edges) <= MOST_EDGES_TO_COMPARE:
        _drop_by_neighbors(columns.lines, sizes, packing.limits, keep, np.empty(RECENT, np.int64))
        left = np.flatnonzero(keep)
        rows = rows.select(np.arange(len(rows)), keep)
        keep &= dominators(rows, columns, packing, left) == np.arange(len(keep))
    return keep


def dominators(rows: Runs, columns: Runs, packing: Packing, left: Ints | None = None) -> Ints:
    """Per column, itself, or else one that stays, reaches all of its rows and is no dearer.

    If only some are `left` to compare, `rows` has positions among those. Each reaches a row.
    """
    better = np.arange(len(columns))
    among = better.copy() if left is None else left
    _find_better(
        columns.lines, columns.sizes(), rows.lines, rows.sizes(), packing.limits, among, better
    )
    while (better != better[better]).any():
        better = better[better]
    return better


def implied_rows(rows: Runs, columns: Runs, mandatory: Bools) -> Bools:
    """The rows that every column of some mandatory row reaches."""
    implied = np.zeros(len(rows), np.bool_)
    _mark_implied(rows.lines, columns.lines, columns.sizes(), mandatory, implied)
    return implied


@kernel
def _rarest(start: Ints, edges: Int32s, line: int, sizes: Ints) -> int:
    """The position in `line` that the fewest lines share; any superset of `line` has it too."""
    best = as_index(edges[start[line]])
    for j in range(start[line], start[line + 1], 2):
        for position in range(edges[j], edges[j + 1]):
            if sizes[position] < sizes[best]:
                best = position
    return best


@kernel
def _is_no_dearer(limits: Limits, other: int, column: int) -> bool:
    start, limit, usage, _ = limits
    no_dearer, mine = True, start[column]
    for theirs in range(start[other], start[other + 1]):
        while mine < start[column + 1] and limit[mine] < limit[theirs]:
            mine += 1
        shared = mine < start[column + 1] and limit[mine] == limit[theirs]
        no_dearer = no_dearer and shared and usage[mine] >= usage[theirs]
    return no_dearer


@kernel
def _drop_by_neighbors(
    columns: Lines, sizes: Ints, limits: Limits, keep: Bools, recent: Ints
) -> None:
    start, edges = columns
    count = 0
    for column in range(len(keep)):
        place = count
        while keep[column] and place:
            place -= 1
            other = recent[place]
            larger, smaller = (other, column) if sizes[other] > sizes[column] else (column, other)
            if contains(start, edges, larger, smaller) and _is_no_dearer(limits, larger, smaller):
                keep[smaller], count = False, count - 1
                for i in range(place, count):
                    recent[i] = recent[i + 1]
                if larger == other:  # it stays, as the latest
                    recent[count], count = other, count + 1
        if keep[column]:
            if count == len(recent):
                count -= 1
                for i in range(count):
                    recent[i] = recent[i + 1]
            recent[count], count = column, count + 1


@kernel
def _find_better(
    columns: Lines, sizes: Ints, rows: Lines, row_sizes: Ints,
    limits: Limits, left: Ints, better: Ints,
) -> None:  # fmt: skip
    """`rows` has positions in `left`."""
    start, edges = columns
    row_start, row_edges = rows
    for column in left:
        row = _rarest(start, edges, column, row_sizes)
        for j in range(row_start[row], row_start[row + 1], 2):
            for position in range(row_edges[j], row_edges[j + 1]):
                other = left[position]
                if other == column or better[other] != other or sizes[other] < sizes[column]:
                    continue
                if contains(start, edges, other, column) and _is_no_dearer(limits, other, column):
                    better[column] = other
                    break
            if better[column] != column:
                break


@kernel
def _mark_implied(
    rows: Lines, columns: Lines, column_sizes: Ints, mandatory: Bools, implied: Bools
) -> None:
    start, edges = rows
    column_start, column_edges = columns
    for row in range(len(implied)):
        if implied[row] or not mandatory[row]:
            continue
        column = _rarest(start, edges, row, column_sizes)
        for j in range(column_start[column], column_start[column + 1], 2):
            for other in range(column_edges[j], column_edges[j + 1]):
                if other != row and not implied[other]:
                    implied[other] = contains(start, edges, as_index(other), row)
