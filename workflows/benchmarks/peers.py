"""The two peers, each as a program: peers.py mip|spopt JOB LOG SECONDS.

They share this package's reading of the job and its distances, and nothing else. Each writes a
line of JSON to LOG whenever its radius or its bound improves.
"""

import json
import sys
import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.arrays import Floats
from colorful_dist.distances.layout import lay_out
from colorful_dist.job import build_problem, load_job
from colorful_dist.model.constraint import Rule
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Problem

Progress = Iterator[tuple[float, float]]  # radius and lower bound


def can_take(peer: str, problem: Problem) -> bool:
    rule = problem.constraint
    if len(problem.already_open) or not isinstance(rule, Rule):
        return False
    if peer == "mip":
        return rule.limits_suffice
    everyone = (problem.required == problem.weights.sum(axis=0)).all() and problem.weights.all()
    return bool(everyone and isinstance(rule, Knapsack) and (rule.costs == 1).all())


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
        if status == 2:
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
    weights = np.array([np.bincount(merged, group) for group in problem.weights.T])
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
    problem = build_problem(load_job(job))
    clients, facilities = np.arange(len(problem.clients)), np.arange(len(problem.facilities))
    distances = lay_out(problem)[0].block(clients, facilities)
    search = {"mip": bisect_with_mips, "spopt": spopt_p_center}[peer]
    with open(log, "w") as file:
        for radius, bound in search(problem, distances, deadline):
            print(json.dumps([time.time(), float(radius), float(bound)]), file=file, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
