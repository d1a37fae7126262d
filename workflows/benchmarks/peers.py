"""The peers, each as a program: peers.py mip|spopt|row-generation JOB LOG SECONDS.

They share this package's reading of the job and its tables, and nothing else.
Each writes a line of JSON to LOG whenever its objective or its bound improves.
"""

import json
import sys
import time
from collections.abc import Iterator

import goal_peers
import numpy as np
from goal_peers import Block
from row_generation import INFEASIBLE, generate_rows
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.arrays import Floats, Ints
from colorful_dist.distances.user_matrix import UserMatrix
from colorful_dist.job import build_problem, load_job
from colorful_dist.model.constraint import Rule
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import (
    EARTH_RADIUS_KM,
    Coordinates,
    Edges,
    Matrix,
    Pairs,
    unit_vectors,
)

Progress = Iterator[tuple[float, float]]  # radius and lower bound


def can_take(peer: str, problem: Problem) -> bool:
    rule = problem.constraint
    if len(problem.already_open) or not isinstance(rule, Rule):
        return False
    if peer == "mip":
        return rule.limits_suffice
    if problem.goal is not None:
        return peer == "spopt" and problem.standards is None and goal_peers.spopt_takes(problem)
    if not isinstance(rule, Knapsack) or (rule.costs != 1).any():
        return False
    whole = problem.required == problem.weights.totals()
    if peer == "spopt":
        return bool(whole.all() and problem.weights.dense().all())
    return bool((whole | (problem.required == 0)).all() and problem.required.any())


def distances_of(problem: Problem) -> Block:
    """In multiples of each client's standard, if clients have one."""
    block, standards = _true_distances(problem), problem.standards
    if standards is None:
        return block
    return lambda clients, facilities: block(clients, facilities) / standards[clients, None]


def _true_distances(problem: Problem) -> Block:
    """Computed on demand from coordinates; any other source is read into a matrix once."""
    source = problem.source
    if not isinstance(source, Coordinates):
        matrix = _full_matrix(problem)
        return lambda clients, facilities: matrix[np.ix_(clients, facilities)]
    spherical = source.metric == "haversine"
    here, there = (unit_vectors(p) if spherical else p for p in (source.clients, source.facilities))
    metric = "cityblock" if source.metric == "manhattan" else "euclidean"

    def block(clients: Ints, facilities: Ints) -> Floats:
        lengths = cdist(here[clients], there[facilities], metric)
        if spherical:  # from chords to arcs, in place, since the block may be the whole matrix
            lengths /= 2
            np.arcsin(np.minimum(lengths, 1, out=lengths), out=lengths)
            lengths *= 2 * EARTH_RADIUS_KM
        return lengths

    return block


def _full_matrix(problem: Problem) -> Floats:
    source = problem.source
    if isinstance(source, Pairs):
        matrix = np.full((len(problem.clients), len(problem.facilities)), np.inf)
        matrix[source.client, source.facility] = source.distance
        return matrix
    if isinstance(source, Edges):
        shape = source.n_nodes, source.n_nodes
        backward = sparse.csr_array((source.length, (source.head, source.tail)), shape)
        paths = dijkstra(backward, source.directed, source.facility_node)
        return np.ascontiguousarray(paths[:, source.client_node].T)
    assert isinstance(source, Matrix)
    return UserMatrix(source).block(*_everything(problem))


def _everything(problem: Problem) -> tuple[Ints, Ints]:
    return np.arange(len(problem.clients)), np.arange(len(problem.facilities))


def row_generation(problem: Problem, deadline: float) -> Progress:
    assert isinstance(problem.constraint, Knapsack)
    clients = np.flatnonzero(problem.weights.in_any(problem.required > 0))
    sites, k = np.arange(len(problem.facilities)), int(problem.constraint.budget)
    return generate_rows(distances_of(problem), clients, sites, k, deadline)


def bisect_with_mips(problem: Problem, distances: Floats, deadline: float) -> Progress:
    """One partial-cover MIP per radius, with equal clients merged.

    It doubles up from the radius that opening everything needs, so that no MIP is needlessly
    dense, and then bisects the distances.
    """
    radii = np.unique(distances[distances < np.inf])
    floor = group_radii(distances.min(axis=1), problem.weights, problem.required).max()
    low, high = int(np.searchsorted(radii, floor)), len(radii)
    while low < high:
        yield (radii[high] if high < len(radii) else np.inf), radii[low]
        middle = (low + high) // 2 if high < len(radii) else min(2 * low + high // 500, high - 1)
        status, opened = _cover(problem, distances <= radii[middle], deadline - time.time())
        if status == INFEASIBLE:
            low = middle + 1
        elif opened is None:
            return
        else:
            radius = group_radii(
                distances[:, opened].min(axis=1), problem.weights, problem.required
            )
            high = min(middle, int(np.searchsorted(radii, radius.max())))
    if high < len(radii):
        yield radii[high], radii[high]


def _cover(problem: Problem, reach: np.ndarray, seconds: float) -> tuple[int, np.ndarray | None]:
    assert isinstance(problem.constraint, Rule)
    packed = np.packbits(reach, axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
    weights = np.array([np.bincount(merged, group) for group in problem.weights.dense().T])
    scale = np.maximum(weights.max(axis=1), 1)
    n, m = len(first), reach.shape[1]
    limits = problem.constraint.limits()
    usage = np.zeros((len(limits), m + n))
    for row, limit in zip(usage, limits, strict=True):
        row[limit.facilities] = limit.usage
    covering = sparse.hstack([sparse.csr_array(reach[first], dtype=float), -sparse.eye_array(n)])
    groups = np.hstack([np.zeros((len(weights), m)), weights / scale[:, None]])
    result = milp(
        np.zeros(m + n),
        constraints=[
            LinearConstraint(covering, lb=0),
            LinearConstraint(groups, lb=problem.required / scale),
            LinearConstraint(usage, ub=[limit.capacity for limit in limits]),
        ],
        integrality=np.arange(m + n) < m,
        bounds=Bounds(0, 1),
        options={"time_limit": max(seconds, 0.01)},
    )
    return result.status, None if result.x is None else result.x[:m] > 0.5


def spopt_p_center(problem: Problem, distances: Floats, deadline: float) -> Progress:
    import pulp
    from spopt.locate import PCenter

    assert isinstance(problem.constraint, Knapsack)
    model = PCenter.from_cost_matrix(distances, p_facilities=int(problem.constraint.budget))
    model.solve(pulp.HiGHS(msg=False, timeLimit=deadline - time.time(), gapRel=0), results=False)
    opened = [(variable.value() or 0) > 0.5 for variable in model.fac_vars]
    if any(opened):
        radius = distances[:, opened].min(axis=1).max()
        proven = model.problem.solverModel.getInfo().mip_dual_bound
        yield radius, radius if proven > radius * (1 - 1e-6) else max(proven, 0)


def main(peer: str, job: str, log: str, seconds: str) -> None:
    deadline = time.time() + float(seconds)
    problem = build_problem(loaded := load_job(job))
    if problem.goal is not None:
        answer = {"mip": goal_peers.one_mip, "spopt": goal_peers.spopt}[peer]
        radius = loaded.settings.radius or 0.0
        progress = iter([answer(problem, distances_of(problem), radius, deadline)])
    elif peer == "row-generation":
        progress = row_generation(problem, deadline)
    else:
        search = {"mip": bisect_with_mips, "spopt": spopt_p_center}[peer]
        progress = search(problem, distances_of(problem)(*_everything(problem)), deadline)
    with open(log, "w") as file:
        for radius, bound in progress:
            print(json.dumps([time.time(), float(radius), float(bound)]), file=file, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
