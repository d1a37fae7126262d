"""The covering LP, for pruning and for completing guesses.

A greedy point or recent multipliers settle most questions without the solver. The solver is
never believed when it says no: its multipliers are checked here.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.highs import new_solver
from colorful_dist.algorithms.seven.graph import HopGraph
from colorful_dist.algorithms.seven.hops import Adjacency
from colorful_dist.algorithms.seven.multipliers import (
    MARGIN,
    Multipliers,
    new_multipliers,
    refuted,
    remember,
)
from colorful_dist.algorithms.seven.stopping import Status, run
from colorful_dist.algorithms.verdict import Stop, heed, never
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.compiled import lean_kernel


class Filling(NamedTuple):
    """A point as the greedy method builds it."""

    point: Floats
    lacking: Floats  # per group
    unserved: Floats  # facilities × groups: the weight in each ball that is not yet served


class CoveringLp:
    def __init__(self, graph: HopGraph) -> None:
        self._graph = graph
        self._model: _Model | None = None
        unserved = np.empty((graph.n, graph.n_groups))
        self.filling = Filling(np.empty(graph.size), np.empty(graph.n_groups), unserved)
        self.multipliers = new_multipliers(graph.size, graph.n_groups)

    def point(self, usable: Bools, need: Ints, budget: float, stop: Stop) -> Floats | None:
        """How far to open or serve each vertex, or None if that is proven impossible.

        In a near-tie the point may miss `need` or `budget` by the solver's tolerance.
        """
        adjacency = self._graph.adjacency
        if fill_greedily(adjacency, usable, need, budget, self.filling):
            return self.filling.point.copy()
        if refuted(adjacency, self.multipliers, usable, need, budget):
            return None
        return self.solve(usable, need, budget, stop)

    def solve(self, usable: Bools, need: Ints, budget: float, stop: Stop) -> Floats | None:
        """The same, for a question that only the solver can settle."""
        graph = self._graph
        heed(stop)
        if self._model is None:
            self._model = _Model(graph, usable.copy())
        elif (usable & ~self._model.scope).any():
            self._model = _Model(graph, usable | self._model.scope)
        point = self._model.solve(usable, need, budget, self.multipliers, stop)
        return None if refuted(graph.adjacency, self.multipliers, usable, need, budget) else point


class _Model:
    """Minimizes the largest shortfall over the vertices in `scope`, so it is always feasible.

    From one question to the next only bounds change, and the basis is kept.
    """

    def __init__(self, graph: HopGraph, scope: Bools) -> None:
        self.scope = scope
        self._vertices = np.flatnonzero(scope)
        facilities, clients = np.split(self._vertices, [np.count_nonzero(scope[: graph.n])])
        self._clients = clients
        weights = graph.weights[clients].astype(np.float64)
        self._cost_unit = graph.budget or 1.0
        self._weight_unit = np.maximum(weights.sum(axis=0), 1) / max(len(clients), 1)
        # In a list, so that the solver's callback does not keep this model alive.
        current: list[Stop] = [never]
        self._stop = current

        slack = np.full((graph.n_groups, 1), max(len(clients), 1))
        rows = [
            [graph.incidence(clients, facilities), -sparse.eye_array(len(clients)), None],
            [None, sparse.csr_array((weights / self._weight_unit).T), slack],
            [sparse.csr_array(-graph.costs[None, facilities] / self._cost_unit), None, None],
        ]
        matrix = sparse.block_array(rows)
        objective = np.append(np.zeros(len(self._vertices)), slack[0])
        lower, upper = np.zeros(matrix.shape[0]), np.full(matrix.shape[0], np.inf)
        self._solver = new_solver(objective, matrix, lower, upper, stop=lambda: current[0]())
        self._solver.setOptionValue("presolve", "off")  # it cannot be interrupted

    def solve(
        self, usable: Bools, need: Ints, budget: float, multipliers: Multipliers, stop: Stop
    ) -> Floats:
        """The point that comes nearest. Its duals join the `multipliers`."""
        allowed = usable[self._vertices].astype(np.float64)
        n_clients, solver = len(self._clients), self._solver
        heed(stop)
        columns = np.arange(len(allowed), dtype=np.int32)
        solver.changeColsBounds(len(allowed), columns, np.zeros(len(allowed)), allowed)
        limits = [*(need / self._weight_unit), -budget / self._cost_unit]
        for row, limit in enumerate(limits, start=n_clients):
            solver.changeRowBounds(row, limit, np.inf)
        self._stop[0] = stop
        run(solver, Status.kOptimal)

        solution = solver.getSolution()
        duals = np.maximum(solution.row_dual, 0)
        by_vertex = np.zeros(len(usable))
        by_vertex[self._clients] = duals[:n_clients]
        by_group = duals[n_clients:-1] / self._weight_unit
        remember(multipliers, by_group, by_vertex, duals[-1] / self._cost_unit)
        point = np.zeros(len(usable))
        point[self._vertices] = np.clip(solution.col_value[:-1], 0, allowed)
        return point


@lean_kernel
def fill_greedily(
    graph: Adjacency, usable: Bools, need: Ints, budget: float, filling: Filling
) -> bool:
    """Open the best buy until it is whole or some group has enough; repeat within the budget."""
    starts, neighbors, weights, costs, work = graph
    point, lacking, unserved = filling
    work[0] += len(neighbors) * len(need)
    for vertex in range(len(point)):
        point[vertex] = 0
    for group in range(len(need)):
        lacking[group] = need[group]
    for f in range(len(costs)):
        for group in range(len(need)):
            unserved[f, group] = 0
        if usable[f]:
            for edge in range(starts[f], starts[f + 1]):
                client = neighbors[edge]
                for group in range(len(need)):
                    unserved[f, group] += usable[client] * weights[client, group]
    while budget >= 0:
        done = True
        for group in range(len(need)):
            lacking[group] *= lacking[group] > MARGIN * need[group]
            done &= lacking[group] == 0
        if done:
            return True

        best, best_ratio = -1, 0.0
        work[0] += len(costs) * len(need)
        for f in range(len(costs)):
            if usable[f] & (point[f] < 1):
                worth = 0.0
                for group in range(len(need)):
                    if lacking[group] > 0:
                        worth += unserved[f, group] / need[group]
                if worth / costs[f] > best_ratio:  # false for 0 / 0
                    best, best_ratio = f, worth / costs[f]
        if best < 0:
            return False

        step = 1 - point[best]
        for group in range(len(need)):
            if 0 < lacking[group] < step * unserved[best, group]:
                step = lacking[group] / unserved[best, group]
        point[best] += step
        budget -= step * costs[best]
        for edge in range(starts[best], starts[best + 1]):
            client = neighbors[edge]
            more = step if step < 1 - point[client] else 1 - point[client]
            if usable[client] & (more > 0):
                point[client] += more
                for group in range(len(need)):
                    served = more * weights[client, group]
                    lacking[group] -= served
                    for back in range(starts[client], starts[client + 1]):
                        unserved[neighbors[back], group] -= served
    return False
