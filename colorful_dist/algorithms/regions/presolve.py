"""From thousands of small groups to clauses: sets of columns of which one must open.

A group fails exactly if the closed columns leave out more than its slack. A small group has few
least such sets, and they say all that it does, in a form whose LP is far stronger. Each clause then
serves the rows that contain it, which makes other groups small.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.runs import Lines, Runs, contains
from colorful_dist.algorithms.graph.shrink import shrink
from colorful_dist.algorithms.regions.covering import CLAUSE, Covering
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Bools, Ints
from colorful_dist.compiled import kernel
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.weights import Members, Weights

MOST_ROUNDS = 8  # each finds less than the one before
MOST_ROWS_TO_COMPARE = 3000  # of one group, each with every other
MOST_ROWS_TO_LIST, MOST_TRIES = 40, 300  # of a group whose clauses are listed, and of sets for it


class Presolved(NamedTuple):
    """With the `forced` facilities, the covering's cheapest sets are cheapest for the graph."""

    covering: Covering
    graph: Graph  # the same question
    rows: Ints  # per row of the covering, that of the graph
    facilities: Ints  # the problem's number for each column
    forced: Ints


def presolve(graph: Graph, knapsack: Knapsack, stop: Stop) -> Presolved | None:
    """None if no set works, even with every facility that fits the budget alone.

    A stop only leaves more groups as they are.
    """
    graph, forced, size = shrink(graph, knapsack), [np.empty(0, np.int64)], (0, 0)
    if graph.slack.min(initial=0) < 0:
        return None
    too_varied: set[bytes] = set()
    for turn in range(MOST_ROUNDS):
        graph = _with_clauses(graph, too_varied if turn else None, stop)
        lone = graph.rows.touched_by(np.flatnonzero(graph.mandatory & (graph.rows.sizes() == 1)))
        forced.append(graph.facilities[lone])
        graph = graph.restrict(~lone, graph.columns.touched_by(np.flatnonzero(lone)))
        graph = shrink(graph, knapsack)
        if stop() or (turn and size == (graph.n_rows, graph.n_columns)):
            break
        size = graph.n_rows, graph.n_columns
    graph = _with_clauses(graph, None, stop)
    rows, groups, weights = graph.weights.entries()
    is_loose = graph.slack > 0
    groups = np.where(is_loose, np.cumsum(is_loose) - 1, CLAUSE)[groups]
    order = np.argsort(groups, kind="stable")
    covering = Covering(
        sparse.csr_array(graph.incidence()[rows[order]], dtype=np.float64),
        groups[order],
        weights[order],
        graph.slack[is_loose],
        knapsack.costs[graph.facilities],
    )
    return Presolved(covering, graph, rows[order], graph.facilities, np.concatenate(forced))


def _with_clauses(graph: Graph, too_varied: set[bytes] | None, stop: Stop) -> Graph:
    """The same question, with all clauses in one more group. Given a set, it lists them too."""
    members, is_vital = graph.weights.by_group(), graph.mandatory.copy()
    _mark_vital(graph.rows.lines, members, graph.slack, is_vital)
    rows, groups, weights = graph.weights.entries()
    required = graph.required - graph.weights.totals(is_vital)
    clauses: list[list[int]] = []
    if too_varied is not None:
        pointer, columns = graph.rows.positions()
        for group in np.flatnonzero(required > 0).tolist():
            if stop():
                break
            own, people = graph.weights.members(group)
            own, people = own[~is_vital[own]], people[~is_vital[own]]
            if len(own) > MOST_ROWS_TO_LIST or people.tobytes() in too_varied:
                continue
            reach = [columns[pointer[row] : pointer[row + 1]].tolist() for row in own]
            found = _least_clauses(reach, people.tolist(), int(graph.slack[group]))
            if found is None:
                too_varied.add(people.tobytes())
            else:
                clauses += found
                required[group] = 0
    kept = ~is_vital[rows]
    listed = graph.n_rows + np.arange(len(clauses))
    must = np.append(np.flatnonzero(is_vital), listed)
    entries = (
        np.append(rows[kept], must),
        np.append(groups[kept], np.full(len(must), len(required))),
        np.append(weights[kept], np.ones(len(must), np.int64)),
    )
    return Graph(
        Runs.stack([graph.rows, _as_runs(clauses, graph.n_columns)]),
        Weights.from_entries((graph.n_rows + len(clauses), len(required) + 1), *entries),
        np.append(required, len(must)),
        np.append(graph.groups, CLAUSE),
        graph.facilities,
        np.empty(0, np.int64),
    ).restrict()


def _least_clauses(
    reach: list[list[int]], weights: list[int], slack: int
) -> list[list[int]] | None:
    """Unions of rows, the smallest first, as bit masks. None if there are too many to try."""
    columns = sorted(set().union(*reach))
    bit = {column: 1 << position for position, column in enumerate(columns)}
    rows = [sum(bit[column] for column in row) for row in reach]
    waiting, seen, found, tries = [(0, 0)], {0}, list[int](), 0
    while waiting:
        _, closed = heapq.heappop(waiting)
        if any(clause & closed == clause for clause in found):
            continue
        if (tries := tries + 1) > MOST_TRIES:
            return None
        if sum(w for row, w in zip(rows, weights, strict=True) if not row & ~closed) > slack:
            found.append(closed)
            continue
        for wider in {closed | row for row in rows} - seen:
            seen.add(wider)
            heapq.heappush(waiting, (wider.bit_count(), wider))
    return [[column for column in columns if clause & bit[column]] for clause in found]


def _as_runs(lines: list[list[int]], width: int) -> Runs:
    columns = np.array([column for line in lines for column in line], np.int32)
    return Runs.from_positions(np.cumsum([0, *map(len, lines)]), columns, width)


@kernel
def _mark_vital(rows: Lines, members: Members, slack: Ints, is_vital: Bools) -> None:
    """A row that is left out takes with it all that reach no other column."""
    for group in range(len(slack)):
        first, end = members.start[group], members.start[group + 1]
        for member in range(first, end):
            row, lost = members.rows[member], members.values[member]
            for other in range(first, end if end - first <= MOST_ROWS_TO_COMPARE else first):
                if other != member and contains(rows.start, rows.edges, row, members.rows[other]):
                    lost += members.values[other]
            is_vital[row] |= lost > slack[group]
