"""A first set and a first guess at the radius, from the distances of a sample of clients."""

from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.improve.greedy import top_up
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.constraint import Constraint

SAMPLE_CLIENTS, SAMPLE_CELLS = 2000, 8_000_000
BISECTIONS = 9


class Sample(NamedTuple):
    clients: Ints
    weights: Ints  # scaled up to stand for everyone
    required: Ints


def draw_sample(weights: Ints, required: Ints) -> Sample:
    """Evenly spaced by weight, so that small groups and all regions are there."""
    totals = np.maximum(weights.sum(axis=0), 1)
    importance = weights @ ((required > 0) / totals)
    if len(weights) <= SAMPLE_CLIENTS or not importance.any():
        return Sample(np.arange(len(weights))[:SAMPLE_CLIENTS], weights[:SAMPLE_CLIENTS], required)
    marks = (np.arange(SAMPLE_CLIENTS) + 0.5) / SAMPLE_CLIENTS * importance.sum()
    clients, times = np.unique(np.searchsorted(np.cumsum(importance), marks), return_counts=True)
    shares = weights[clients] / totals * (times / importance[clients])[:, None] * (required > 0)
    scaled = np.ceil(1e6 * shares).astype(np.int64)
    needed = np.minimum(required / totals, 1) * scaled.sum(axis=0)
    return Sample(clients, scaled, np.ceil(needed).astype(np.int64))


def sample_facilities(sample: Sample, facilities: Ints, already_open: Ints) -> Ints:
    """Evenly spaced along `facilities`, as many as the sample's distances have room for."""
    stride = 1 + len(sample.clients) * len(facilities) // SAMPLE_CELLS
    return facilities[
        (np.arange(len(facilities)) % stride == 0) | np.isin(facilities, already_open)
    ]


def open_greedily(
    distances: Floats, sample: Sample, facilities: Ints, already_open: Ints, constraint: Constraint
) -> tuple[tuple[int, ...], float]:
    """The set that greedy finds for the sample, and the least radius at which it worked."""
    radii = distances.ravel()[:: 1 + distances.size // 200_000]
    radii = np.sort(np.append(radii[radii < np.inf], 0))
    best: tuple[int, ...] | None = None
    low, high = 1.0, float(len(radii))  # ranks, halved on a log scale since balls are small
    for _ in range(BISECTIONS):
        middle = (low * high) ** 0.5
        reach = Runs.from_dense(distances <= radii[int(middle) - 1])
        graph = Graph.of(reach, sample.weights, sample.required, facilities, already_open)
        chosen = top_up(graph, constraint)
        if graph.works(graph.columns_of(chosen)):
            best, high = chosen, middle
        else:
            low = middle
    return chosen if best is None else best, float(radii[int(high) - 1])


@np.errstate(over="ignore")
def breaks_triangle_inequality(distances: Floats) -> bool:
    """Whether some pair is seen to be farther than a detour over another client and facility."""
    block = distances[:: 1 + len(distances) // 200, :: 1 + distances.shape[1] // 200]
    for row in block:
        to_clients = (row + block).min(axis=1)
        if (row > (to_clients[:, None] + block).min(axis=0) * (1 + 1e-6)).any():
            return True
    return False
