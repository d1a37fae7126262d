"""Clusters and the covering LP as one MIP: for large weights, and to settle near-ties."""

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.highs import new_solver
from colorful_dist.algorithms.seven.clusters import Clusters
from colorful_dist.algorithms.seven.guesses import Guess
from colorful_dist.algorithms.seven.stopping import Status, run
from colorful_dist.algorithms.verdict import Stop, heed
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.knapsack import Knapsack

# Rows are scaled to 1 and loosened by this, so the solver's tolerances cannot lose a solution.
LOOSENESS = 2e-6
SMALLEST_ENTRY = 1e-8  # HiGHS takes much smaller ones for zero


def mixed_point(guess: Guess, clusters: Clusters, stop: Stop) -> tuple[Ints, Floats] | None:
    """Which clusters to take, and a point of the covering LP for the rest; None if none exists."""
    model = _Model(guess, clusters, stop, whole_facilities=False)
    # HiGHS cannot be stopped in a MIP's first LP, so let a plain LP refute what it can.
    if model.solve(relaxed=True) is None:
        return None
    values = model.solve()
    if values is None:
        return None
    point = np.zeros(len(clusters.usable))
    point[clusters.usable] = np.clip(values[len(clusters.facilities) :], 0, 1)
    return np.flatnonzero(values[: len(clusters.facilities)] > 0.5), point


def settle_near_tie(guess: Guess, clusters: Clusters, stop: Stop) -> list[int] | None:
    """A verified set, or None if the guess has no completion in whole facilities.

    The true guess has one, the rest of the optimum. Sets are checked exactly, and cut off one
    by one while they only pass within tolerance.
    """
    graph = guess.root.graph
    if not graph.knapsack.permits(guess.opened):
        return None
    model = _Model(guess, clusters, stop, whole_facilities=True)
    candidates = Knapsack(graph.costs[model.facilities], guess.budget)
    while (values := model.solve()) is not None:
        chosen = values[: len(model.facilities)] > 0.5
        facilities = [*guess.opened, *model.facilities[chosen].tolist()]
        if graph.verifies(facilities):
            return facilities
        if graph.knapsack.permits(facilities):
            others = np.flatnonzero(~chosen)
            model.solver.addRow(1, np.inf, len(others), others, np.ones(len(others)))
        else:
            for columns, usage, capacity in candidates.cuts(np.flatnonzero(chosen).tolist()):
                model.solver.addRow(-np.inf, capacity, len(columns), columns, usage)
    return None


class _Model:
    """The columns are the clusters, the usable facilities, the usable clients and a spare."""

    def __init__(
        self, guess: Guess, clusters: Clusters, stop: Stop, whole_facilities: bool
    ) -> None:
        graph, n_items = guess.root.graph, len(clusters.facilities)
        loose = np.flatnonzero(clusters.usable[: graph.n])
        clients = graph.n + np.flatnonzero(clusters.usable[graph.n :])
        self.facilities = np.concatenate([clusters.facilities, loose])
        self._stop = stop

        weights = np.vstack([clusters.weights, graph.weights[loose], graph.weights[clients]])
        shares = weights[:, guess.need > 0] / guess.need[guess.need > 0]
        shares[:n_items] = np.minimum(shares[:n_items], 1)
        shares[(shares > 0) & (shares < SMALLEST_ENTRY)] = SMALLEST_ENTRY
        unit = np.maximum(shares.max(axis=0, initial=0) * SMALLEST_ENTRY, 1)
        prices = np.append(graph.costs[self.facilities], np.zeros(len(clients)))
        prices /= graph.budget or 1.0
        links = [
            sparse.csr_array((len(clients), n_items)),
            graph.incidence(clients, loose),
            -sparse.eye_array(len(clients)),
        ]
        matrix = sparse.vstack(
            [sparse.hstack(links), sparse.csr_array(np.vstack([(shares / unit).T, -prices]))]
        )
        spendable = guess.budget / (graph.budget or 1.0)
        lower = np.concatenate([np.zeros(len(clients)), 1 / unit, [-spendable]])
        lower[len(clients) :] -= LOOSENESS
        # HiGHS does not judge the rows of a model without columns, hence the spare.
        matrix.resize(len(lower), len(prices) + 1)
        whole = np.arange(len(prices) + 1) < (len(self.facilities) if whole_facilities else n_items)
        upper = np.full(len(lower), np.inf)
        self.solver = new_solver(np.append(prices, 0), matrix, lower, upper, whole, stop)
        self.solver.setOptionValue("presolve", "off")  # it has called feasible models infeasible
        self.solver.setOptionValue("mip_max_improving_sols", 1)
        # On small models this heuristic takes longer than all the rest.
        self.solver.setOptionValue("mip_heuristic_run_feasibility_jump", False)

    def solve(self, relaxed: bool = False) -> Floats | None:
        heed(self._stop)
        self.solver.clearSolver()  # or the relaxation's point would be tried as a start
        self.solver.setOptionValue("solve_relaxation", relaxed)
        status = run(self.solver, Status.kOptimal, Status.kSolutionLimit, Status.kInfeasible)
        if status == Status.kInfeasible:
            heed(self._stop)  # a search that was told to stop has proven nothing
            return None
        return np.array(self.solver.getSolution().col_value[:-1])
