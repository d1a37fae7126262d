"""Each kind of source, with its distances worked out by other means."""

import numpy as np
from scipy.sparse.csgraph import floyd_warshall
from scipy.spatial.distance import cdist

from colorful_dist.distances.measure import measure_of
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.sources import EARTH_RADIUS_KM, Coordinates, Edges, Matrix, Pairs
from tests.small_problems import table_problem

N, M = 600, 140  # two chunks each way, neither full
SOURCES = ["euclidean", "manhattan", "haversine", "pairs", "edges", "matrix"]


def source_and_distances(kind):
    rng = np.random.default_rng(0)
    if kind == "pairs":
        distances = np.where(rng.random((N, M)) < 0.1, rng.integers(0, 9, (N, M)), np.inf)
        rows, columns = np.nonzero(distances < np.inf)
        return Pairs(rows, columns, distances[rows, columns]), distances
    if kind == "edges":
        tail, head = np.nonzero(np.triu(rng.random((80, 80)) < 0.03, 1))
        length, nodes = 1.0 * rng.integers(0, 5, len(tail)), rng.integers(0, 80, N + M)
        lengths = np.full((80, 80), np.inf)
        lengths[tail, head] = length + 1e-30  # the dense form reads 0 as no edge
        paths = floyd_warshall(np.ma.masked_invalid(lengths), directed=False).round()
        return Edges(80, tail, head, length, nodes[:N], nodes[N:]), paths[nodes[:N]][:, nodes[N:]]
    if kind == "matrix":
        values, rows, columns = rng.random((N + 5, M)), rng.permutation(N), rng.permutation(M)
        return Matrix(values, rows, columns), values[rows][:, columns]
    points = rng.uniform(-80, 80, (N + M, 2)) * [1, 2]
    source = Coordinates(kind, points[:N], points[N:])
    if kind != "haversine":
        return source, cdist(points[:N], points[N:], kind.replace("manhattan", "cityblock"))
    (a, b), (c, d) = np.radians(points[:N]).T[:, :, None], np.radians(points[N:]).T
    sines = np.sin((c - a) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((d - b) / 2) ** 2
    return source, 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(sines))


def measure_for(source):
    rule = Knapsack.cardinality(M, 1)
    return measure_of(table_problem(np.empty((N, M)), np.ones((N, 1)), [1], rule, source=source))
