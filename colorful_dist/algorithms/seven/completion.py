"""Completing a guess that has prospects to a verified set."""

from collections.abc import Iterator

import numpy as np

from colorful_dist.algorithms.seven.covering import CoveringLp
from colorful_dist.algorithms.seven.frontier import items_of
from colorful_dist.algorithms.seven.graph import HopGraph
from colorful_dist.algorithms.seven.guesses import Guess
from colorful_dist.algorithms.seven.mixed import mixed_point, settle_near_tie
from colorful_dist.algorithms.seven.prospects import Prospects
from colorful_dist.algorithms.seven.rounding import round_point
from colorful_dist.algorithms.verdict import Stop, heed
from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import RunError

NEAR_TIE = 1e-3  # relative; solver tolerances cannot explain a larger miss


def complete(
    guess: Guess, prospects: Prospects, covering: CoveringLp, stop: Stop
) -> list[int] | None:
    """A verified set, or None, which proves that this is not the true guess of any solution."""
    graph, clusters = guess.root.graph, prospects.clusters
    if (facilities := _shortcut(guess, prospects)) is not None:
        return facilities
    if prospects.open_states is None:
        plan = mixed_point(guess, clusters, stop)
    else:
        plan = next(_frontier_points(guess, prospects, covering, stop), None)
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


def _frontier_points(
    guess: Guess, prospects: Prospects, covering: CoveringLp, stop: Stop
) -> Iterator[tuple[Ints, Floats]]:
    """The items of the states that pass the covering LP, each with its point."""
    states, usable = prospects.states, prospects.clusters.usable
    for state in prospects.open_states or ():
        heed(stop)
        budget = guess.budget - states.spent[state]
        if (point := covering.point(usable, states.lacking[state], budget, stop)) is not None:
            yield np.array(items_of(states, state), np.int64), point


def _shortcut(guess: Guess, prospects: Prospects) -> list[int] | None:
    """A state that verifies by itself."""
    graph, clusters = guess.root.graph, prospects.clusters
    extras = clusters.facilities
    if prospects.open_states is None:
        # One state stands in for all: the best buys, and whatever is free.
        worth = (clusters.weights / graph.required) @ (guess.need / graph.required)
        # A core's center is deep, so no member is cheap, let alone free.
        order = np.argsort(-worth / graph.costs[extras], kind="stable")
        free = np.flatnonzero(clusters.alive[: graph.n] & (graph.costs == 0))
        extras = np.concatenate([free, extras[order]])
        extras = extras[np.cumsum(graph.costs[extras]) <= guess.budget]
    elif prospects.serving_state is not None:
        extras = extras[items_of(prospects.states, prospects.serving_state)]
    else:
        return None
    facilities = [*guess.opened, *extras.tolist()]
    return facilities if graph.verifies(facilities) else None


def _require_near_tie(graph: HopGraph, facilities: list[int]) -> None:
    too_dear = graph.costs[facilities].sum() > graph.budget * (1 + NEAR_TIE)
    if too_dear or (graph.shortfall(facilities) > NEAR_TIE * graph.weights.sum(axis=0)).any():
        raise RunError(
            "A guess passed the covering LP, but its rounded set misses "
            f"{'the budget' if too_dear else 'a requirement'}. This is a fault of the solver or "
            "of the 7-approximation, and proves nothing about the radius."
        )
