"""Completing one guess to a verified set."""

from collections.abc import Iterator

import numpy as np

from colorful_dist.algorithms.seven.clusters import Clusters, find_clusters
from colorful_dist.algorithms.seven.covering import CoveringLp
from colorful_dist.algorithms.seven.frontier import Frontier, pareto_frontier
from colorful_dist.algorithms.seven.graph import HopGraph
from colorful_dist.algorithms.seven.guesses import Guess
from colorful_dist.algorithms.seven.mixed import mixed_point, settle_near_tie
from colorful_dist.algorithms.seven.rounding import round_point
from colorful_dist.algorithms.seven.stopping import poll
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Bools, Floats
from colorful_dist.errors import RunError

SHORTCUT_EDGES = 10_000_000  # the most that the shortcut's searches may walk for one guess
NEAR_TIE = 1e-3  # relative; solver tolerances cannot explain a larger miss


def complete(guess: Guess, covering: CoveringLp, stop: Stop) -> list[int] | None:
    """A verified set, or None, which proves that this is not the true guess of any solution."""
    graph = guess.root.graph
    clusters = find_clusters(guess, stop)
    costs = graph.costs[clusters.facilities]
    frontier = pareto_frontier(clusters.weights, costs, guess.need, guess.budget)
    if (facilities := _shortcut(guess, clusters, frontier)) is not None:
        return facilities
    if frontier is None:
        plan = mixed_point(guess, clusters, stop)
    else:
        plan = next(frontier_points(guess, clusters, frontier, covering, stop), None)
    if plan is None:
        return None

    chosen, point = plan
    need = np.maximum(guess.need - clusters.weights[chosen].sum(axis=0), 0)
    rounded = round_point(guess.root, clusters.alive, point, need, stop)
    facilities = list({*guess.opened, *clusters.facilities[chosen].tolist(), *rounded})
    if graph.verifies(facilities):
        return facilities
    _require_near_tie(graph, facilities)
    return settle_near_tie(guess, clusters, stop)


def frontier_points(
    guess: Guess, clusters: Clusters, frontier: Frontier, covering: CoveringLp, stop: Stop
) -> Iterator[tuple[Bools, Floats]]:
    """The states that pass the covering LP, each with its point."""
    in_reach = clusters.usable @ guess.root.graph.weights
    for state in np.nonzero((frontier.lacking <= in_reach).all(axis=1))[0]:
        poll(stop)
        budget = guess.budget - frontier.spent[state]
        point = covering.point(clusters.usable, frontier.lacking[state], budget, stop)
        if point is not None:
            yield frontier.chosen[state], point


def _shortcut(guess: Guess, clusters: Clusters, frontier: Frontier | None) -> list[int] | None:
    """A state that verifies by itself. The guarantee does not need it, so its work is capped."""
    graph, extras = guess.root.graph, clusters.facilities
    if frontier is None:
        # One state stands in for all: the best buys, and whatever is free.
        worth = (clusters.weights / graph.required) @ (guess.need / graph.required)
        # A core's center is deep, so no member is cheap, let alone free.
        order = np.argsort(-worth / graph.costs[extras], kind="stable")
        free = np.flatnonzero(clusters.alive[: graph.n] & (graph.costs == 0))
        extras = np.concatenate([free, extras[order]])
        choices = np.cumsum(graph.costs[extras])[None, :] <= guess.budget
    else:
        choices = frontier.chosen
        allowed = 1 + SHORTCUT_EDGES // (1 + len(graph.neighbors))
        if len(choices) > allowed:
            choices = choices[np.argsort((frontier.lacking / graph.required).sum(axis=1))[:allowed]]
    row = graph.first_covering(guess.opened, extras, choices)
    if row < 0:
        return None
    facilities = [*guess.opened, *extras[choices[row]].tolist()]
    return facilities if graph.knapsack.permits(facilities) else None


def _require_near_tie(graph: HopGraph, facilities: list[int]) -> None:
    too_dear = graph.costs[facilities].sum() > graph.budget * (1 + NEAR_TIE)
    if too_dear or (graph.shortfall(facilities) > NEAR_TIE * graph.weights.sum(axis=0)).any():
        raise RunError(
            "A guess passed the covering LP, but its rounded set misses "
            f"{'the budget' if too_dear else 'a requirement'}. This is a fault of the solver or "
            "of the 7-approximation, and proves nothing about the radius."
        )
