"""From a point of the covering LP to facilities: flowers, the group LP and its rounding."""

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.highs import new_solver
from colorful_dist.algorithms.seven.graph import HopGraph
from colorful_dist.algorithms.seven.roots import Root
from colorful_dist.algorithms.seven.stopping import Status, run
from colorful_dist.algorithms.verdict import Stop, heed
from colorful_dist.arrays import Bools, Floats, Ints

NEGLIGIBLE = 1e-9  # a share this near to 0 or 1 is taken for a rounding error


def round_point(root: Root, alive: Bools, point: Floats, need: Ints, stop: Stop) -> list[int]:
    """Facilities that cost at most γσ more than `point`, and serve at most 3γτ less than `need`."""
    graph = root.graph
    centers, weights = _flowers(graph, alive, point, stop)
    if not centers:
        return []
    nearby = [near[alive[near]] for near in map(graph.around, centers)]
    cheapest = [int(near[graph.costs[near].argmin()]) for near in nearby]
    # A point that is feasible only within tolerance must not make the group LP infeasible.
    target = np.minimum(need, point[centers] @ weights)
    shares = _vertex(graph.costs[cheapest], weights, target, stop)

    opened = []
    for share, facility, near in zip(shares, cheapest, nearby, strict=True):
        if share >= 1 - NEGLIGIBLE:
            opened.append(facility)
        elif share > NEGLIGIBLE and (cheap := root.cheap_nearby[near].max()) >= 0:
            opened.append(int(cheap))
    return opened


def _flowers(graph: HopGraph, alive: Bools, point: Floats, stop: Stop) -> tuple[list[int], Ints]:
    """Disjoint flowers around the clients that are served most: their centers and weights."""
    served = graph.n + np.flatnonzero(point[graph.n :] > 0)
    free = alive.copy()
    centers, weights = [], []
    for client in served[np.argsort(-point[served], kind="stable")].tolist():
        if not free[client]:
            continue
        heed(stop)
        near = graph.around(client)
        members = np.concatenate([graph.around(f) for f in near[alive[near]]])
        members = np.unique(members[free[members]])
        free[members] = False
        centers.append(client)
        weights.append(graph.weights[members].sum(axis=0))
    return centers, np.array(weights)


def _vertex(prices: Floats, weights: Ints, target: Floats, stop: Stop) -> Floats:
    """The cheapest shares of flowers that weigh `target`, with at most one fraction per group."""
    unit = np.maximum(weights.sum(axis=0), 1) / len(weights)
    matrix = sparse.csr_array((weights / unit).T)
    lower, upper = target / unit, np.full(len(target), np.inf)
    # Entries that HiGHS takes for zero cannot help to reach the target.
    lower = np.minimum(lower, matrix.multiply(matrix > NEGLIGIBLE).sum(axis=1))
    solver = new_solver(prices / (prices.max() or 1.0), matrix, lower, upper, stop=stop)
    solver.setOptionValue("solver", "simplex")
    solver.setOptionValue("presolve", "off")
    run(solver, Status.kOptimal)
    return np.array(solver.getSolution().col_value)
