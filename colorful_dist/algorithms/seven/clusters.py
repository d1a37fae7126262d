"""Dense clusters, which become knapsack items, and the sparse part that they leave."""

from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.seven.graph import Adjacency, ClusterScratch
from colorful_dist.algorithms.seven.guesses import Guess
from colorful_dist.algorithms.seven.stopping import poll
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Bools, Ints
from colorful_dist.compiled import kernel

EDGES_BETWEEN_POLLS = 2_000_000  # so that a stop is noticed soon


class Clusters(NamedTuple):
    facilities: Ints  # per cluster, the cheapest member of its core
    weights: Ints  # clusters × groups
    alive: Bools  # the vertices in no core or cluster
    usable: Bools  # those of them that the covering LP may use


class _Guessed(NamedTuple):
    deep: Bools
    tau: Ints
    alive: Bools  # loses each core and cluster as it is cut


def find_clusters(guess: Guess, stop: Stop) -> Clusters:
    graph = guess.root.graph
    alive = guess.alive.copy()
    guessed = _Guessed(guess.root.deep, guess.tau, alive)
    facilities = np.empty(graph.n, dtype=np.int64)
    weights = np.zeros((graph.n, graph.n_groups), dtype=np.int64)
    scratch = graph.cluster_scratch
    scratch.seen.fill(-1)
    count = _cut_clusters(graph.adjacency, guessed, scratch, facilities, weights)

    usable = alive.copy()
    client = graph.n
    while client < graph.size:
        poll(stop)
        client = _exclude(graph.adjacency, guessed, scratch, client, usable)
    return Clusters(facilities[:count], weights[:count], alive, usable)


@kernel
def _cut_clusters(
    graph: Adjacency,
    guessed: _Guessed,
    scratch: ClusterScratch,
    cheapest: Ints,
    cluster_weights: Ints,
) -> int:
    starts, neighbors, weights, costs = graph
    deep, tau, alive = guessed
    shared, seen, touched, _ = scratch
    count = 0
    # Balls only shrink, so one rising pass always takes the lowest heavy index.
    for f in range(len(deep)):
        if not alive[f] & deep[f]:
            continue
        heavy = False
        for group in range(len(tau)):
            ball = 0
            for edge in range(starts[f], starts[f + 1]):
                ball += alive[neighbors[edge]] * weights[neighbors[edge], group]
            heavy |= ball > 2 * tau[group]
        if not heavy:
            continue

        n_touched = 0
        for edge in range(starts[f], starts[f + 1]):
            client = neighbors[edge]
            if not alive[client]:
                continue
            for back in range(starts[client], starts[client + 1]):
                other = neighbors[back]
                if alive[other]:
                    if seen[other] != f:
                        seen[other] = f
                        touched[n_touched] = other
                        n_touched += 1
                    for group in range(len(tau)):
                        shared[other, group] += weights[client, group]

        cheapest[count] = f
        for at in range(n_touched):
            other = touched[at]
            in_core = False
            for group in range(len(tau)):
                in_core |= shared[other, group] > tau[group]
                shared[other, group] = 0
            if not in_core:
                continue
            alive[other] = False
            if costs[other] < costs[cheapest[count]]:
                cheapest[count] = other
            for edge in range(starts[other], starts[other + 1]):
                client = neighbors[edge]
                if alive[client]:
                    alive[client] = False
                    for group in range(len(tau)):
                        cluster_weights[count, group] += weights[client, group]
        count += 1
    return count


@kernel
def _exclude(
    graph: Adjacency, guessed: _Guessed, scratch: ClusterScratch, first: int, usable: Bools
) -> int:
    """Rule out the clients that nothing reaches, and the deep ones with a flower above 3τ.

    Starts at client `first`, and returns where to go on after a bounded amount of work.
    """
    starts, neighbors, weights, _ = graph
    deep, tau, alive = guessed
    _, seen, _, flower = scratch
    work = 0
    for client in range(first, len(alive)):
        if work > EDGES_BETWEEN_POLLS:
            return client
        allowed, is_deep = False, True
        for edge in range(starts[client], starts[client + 1]):
            f = neighbors[edge]
            allowed |= alive[f] & alive[client]
            is_deep &= deep[f] | ~alive[f]
        for group in range(len(tau)):
            flower[group] = 0
        for edge in range(starts[client], starts[client + 1]):
            f = neighbors[edge]
            if not allowed & is_deep & alive[f]:
                continue
            work += starts[f + 1] - starts[f]
            for back in range(starts[f], starts[f + 1]):
                other = neighbors[back]
                if alive[other] & (seen[other] != client):
                    seen[other] = client
                    for group in range(len(tau)):
                        flower[group] += weights[other, group]
                        allowed &= flower[group] <= 3 * tau[group]
        usable[client] = allowed
    return len(alive)
