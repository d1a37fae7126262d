"""Small seeded problems, their optima by brute force, and a check of any result against them."""

import itertools
import math

import numpy as np
import pyarrow as pa

from colorful_dist.algorithms.core.attempt import Request
from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.runs import Runs
from colorful_dist.algorithms.verdict import never
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.commands.solve import solve_job
from colorful_dist.distances.geometry import Geometry, PointPasses
from colorful_dist.job import load_job
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Places, Problem
from colorful_dist.model.sources import Coordinates, Matrix
from colorful_dist.model.weights import Weights
from colorful_dist.results.result import Result
from tests.random_rules import random_rule

LAYOUTS = ("grid", "plane", "table")


def places(size):
    return Places(pa.array([str(i) for i in range(size)]))


def table_problem(distances, weights, required, constraint, already_open=(), source=None):
    n, m = distances.shape
    return Problem(
        places(n),
        places(m),
        tuple(f"g{i}" for i in range(len(required))),
        Weights.of(np.asarray(weights, np.int64)),
        np.asarray(required, np.int64),
        constraint,
        np.array(already_open, np.int64),
        source or Matrix(distances, np.arange(n), np.arange(m)),
    )


def random_problem(kind, layout, rng):
    """Ties, radius 0, unreachable pairs, zero requirements and full coverage all occur."""
    n, m, n_groups = rng.integers(4, 22), rng.integers(3, 10), rng.integers(1, 4)
    source = None
    if layout == "table":
        distances = rng.integers(0, 30, (n, m)).astype(float)
        distances[rng.random((n, m)) < rng.choice([0, 0.3])] = np.inf
    else:
        points = rng.integers(0, 7, (n + m, 2)) if layout == "grid" else rng.random((n + m, 2))
        source = Coordinates("euclidean", 1.0 * points[:n], 1.0 * points[n:])
        distances = np.sqrt(((source.clients[:, None] - source.facilities) ** 2).sum(axis=2))
    weights = rng.integers(0, rng.choice([2, 5, 10**6]), (n, n_groups))
    shares = rng.choice([0, 0.3, 0.6, 0.8, 0.9, 1, 1], n_groups)
    required = np.ceil(shares * weights.sum(axis=0))
    already_open = rng.choice(m, rng.choice([0, 0, 1, 2]), replace=False)
    rule = random_rule(kind, int(m), rng)
    return table_problem(distances, weights, required, rule, already_open, source), distances


def true_radius(problem, distances, chosen):
    nearest = distances[:, [*chosen, *problem.already_open]].min(axis=1, initial=np.inf)
    for radius in sorted({0.0, *nearest[nearest < np.inf]}):
        if (problem.weights.dense()[nearest <= radius].sum(axis=0) >= problem.required).all():
            return float(radius)
    return math.inf


def permitted_sets(problem):
    candidates = sorted(set(range(len(problem.facilities))) - set(problem.already_open))
    for size in range(len(candidates) + 1):
        sets = [
            s for s in itertools.combinations(candidates, size) if problem.constraint.permits(s)
        ]
        if not sets:
            return
        yield from sets


def optimum(problem, distances):
    return min(true_radius(problem, distances, chosen) for chosen in permitted_sets(problem))


def graph_at(problem, distances, radius):
    reach, columns = Runs.from_dense(distances <= radius), np.arange(distances.shape[1])
    return Graph.of(reach, problem.weights, problem.required, columns, problem.already_open)


def solve_problem(problem, client, out=None, **settings):
    """Through the whole pipeline, for a problem that no job file describes."""
    stand_in = {
        "distance": {"matrix": np.zeros((1, 1))},
        "cover": {"default": 0},
        "constraint": {"kind": "cardinality", "k": 1},
        "solve": settings,
    }
    tables, _ = solve_job(load_job(stand_in), out, ClusterChoice(client), problem=problem)
    return Result(tables), tables


def gadget_job(gadget):
    return {
        "clients": {"coordinates": gadget.clients, "groups": {
            f"g{i}": column for i, column in enumerate(gadget.weights.T)
        }},
        "facilities": {"coordinates": gadget.facilities},
        "distance": {"metric": "euclidean"},
        "cover": {f"g{i}": int(need) for i, need in enumerate(gadget.required)},
        "constraint": {"kind": "knapsack", "cost": gadget.costs, "budget": gadget.budget},
    }  # fmt: skip


def write_town(folder, n_clients=700, n_sites=150, seed=0, extra=""):
    """A job file that spans several chunks and is solved to optimality in about a second."""
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    clients = [
        f"c{i},{x:.4f},{y:.4f},{rng.integers(0, 50)},{rng.integers(0, 9) * (x < 4)}"
        for i, (x, y) in enumerate(10 * rng.random((n_clients, 2)))
    ]
    sites = [
        f"s{i},{x:.4f},{y:.4f},{rng.integers(2, 6)}"
        for i, (x, y) in enumerate(10 * rng.random((n_sites, 2)))
    ]
    (folder / "clients.csv").write_text("\n".join(["id,x,y,many,few", *clients]))
    (folder / "sites.csv").write_text("\n".join(["id,x,y,cost", *sites]))
    (folder / "town.toml").write_text(
        f"""
        [clients]
        path = "clients.csv"
        id = "id"
        coordinates = ["x", "y"]
        groups = ["many", "few"]
        [facilities]
        path = "sites.csv"
        id = "id"
        coordinates = ["x", "y"]
        [cover]
        default = "80%"
        [constraint]
        kind = "knapsack"
        cost = "cost"
        budget = 9
        [distance]
        metric = "euclidean"
        {extra}
        """
    )
    return folder / "town.toml"


def road_job(store, k):
    """300 houses along one road, 1.5 apart, all of which must be covered."""
    houses = [f"n{i}" for i in range(300)]
    edges = pa.table({"from": houses[1:], "to": houses[:-1], "length": [1.5] * 299})
    return {
        "clients": {"table": pa.table({"id": houses}), "id": "id"},
        "distance": {"edges": edges, "store": str(store)},
        "cover": {"default": "100%"},
        "constraint": {"kind": "cardinality", "k": k},
    }


def scattered_job(n_clients, n_sites, k, already_open=(), percent=90):
    """Two groups on the unit square, as a worker holds them."""
    rng = np.random.default_rng(0)
    points = Coordinates("euclidean", rng.random((n_clients, 2)), rng.random((n_sites, 2)))
    geometry, weights = Geometry.of(points), Weights.of(rng.integers(1, 9, (n_clients, 2)))
    layout, required = geometry.lay_out(), weights.totals() * percent // 100
    passes, is_open = PointPasses(geometry, layout), np.array(already_open, np.int64)
    rule = Knapsack.cardinality(n_sites, k)
    return WholeJob(passes, weights, required, layout.facilities, is_open, rule)


def request_at(radius, stop=never):
    return Request(radius, 1e-3, (), np.inf, (), np.random.default_rng(0), stop)
