"""The best set within the union of two. So few columns leave few rows, and a nearly whole LP."""

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.highs import new_solver
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.model.constraint import Rule

MOST_NODES = 20  # nearly every fusion is decided at the root
CLOSE_ENOUGH = 0.004  # of what one site covers
MOST_ROWS = 20_000  # beyond, the sets overlap so widely that the MIP would take too long


def best_of_both(
    graph: Graph, rule: Rule, ours: tuple[int, ...], theirs: tuple[int, ...], stop: Stop
) -> tuple[int, ...]:
    """A permitted set whose worst-served group does no worse than with either of these."""

    def margin(facilities: tuple[int, ...]) -> float:
        return graph.margin(graph.columns_of(facilities))

    best = max(ours, theirs, key=margin)
    union = graph.restrict(np.isin(graph.facilities, ours + theirs))
    if set(ours) == set(theirs) or not 0 < union.n_rows <= MOST_ROWS or stop():
        return best
    found = rule.take(union.facilities[_solve(union, rule, best, stop)].tolist())
    return max(best, tuple(sorted(found)), key=margin)


def _solve(graph: Graph, rule: Rule, start: tuple[int, ...], stop: Stop) -> np.ndarray:
    """The variables: each column is open, each row is covered, and half of the least share."""
    n_rows, n_columns, n_groups = graph.n_rows, graph.n_columns, len(graph.required)
    packing, (rows, groups, weights) = (
        Packing.of(rule.limits(), graph.facilities),
        graph.weights.entries(),
    )
    sites = max(len(start), 1)  # as a unit, it keeps the coefficients near 1
    shares = sites * weights / graph.required[groups]
    capacity = np.where(packing.capacity > 0, packing.capacity, 1)
    usage = sites * packing.usage / capacity[packing.limit], (packing.limit, packing.column)
    matrix = sparse.block_array(
        [
            [graph.incidence().astype(np.float64), -sparse.eye_array(n_rows), None],
            [
                None,
                sparse.csr_array((shares, (groups, rows)), (n_groups, n_rows)),
                sparse.csr_array(np.full((n_groups, 1), -2.0 * sites)),
            ],
            [-sparse.csr_array(usage, (len(capacity), n_columns)), None, None],
        ]
    )
    lower = np.append(np.zeros(n_rows + n_groups), -sites * packing.capacity / capacity)
    cost = np.append(np.zeros(n_columns + n_rows), -2.0 * sites)
    is_whole = np.arange(len(cost)) < n_columns
    solver = new_solver(cost, matrix, lower, np.full(len(lower), np.inf), is_whole, stop)
    solver.setOptionValue("mip_max_nodes", MOST_NODES)
    solver.setOptionValue("mip_rel_gap", CLOSE_ENOUGH / sites)
    is_open = np.isin(graph.facilities, start)
    solver.setSolution(n_columns, np.arange(n_columns, dtype=np.int32), is_open.astype(np.float64))
    solver.run()
    solution = solver.getSolution()
    return np.array(solution.col_value[:n_columns]) > 0.5 if solution.value_valid else is_open
