"""Small instances that each catch one mistake."""

import json

import numpy as np
import pytest
from scipy import sparse

from colorful_dist.algorithms.reduction import factor
from colorful_dist.algorithms.reduction.partition import partition
from colorful_dist.generators.exact_weight import exact_weight_instance
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.matroids import Linear
from tests.algorithms.reduction.search import optimum, probe_at, radius_of
from tests.shared_data import SHARED, needs_shared

MATROID_SOLVERS = ["mip", "algebraic"]


def chain(n):
    """Clients and facilities alternate on a line, one apart, a client first."""
    return abs(2 * np.arange(n)[:, None] - 2 * np.arange(n) - 1)


@pytest.mark.parametrize("solver", MATROID_SOLVERS)
@pytest.mark.parametrize(("prime", "facilities"), [(2, None), (3, (2, 4, 5)), (None, (2, 4, 5))])
def test_the_fano_line_is_dependent_in_characteristic_two_only(prime, facilities, solver):
    rule = Linear([[n & 1, n >> 1 & 1, n >> 2] for n in range(1, 8)], prime)
    instance = exact_weight_instance(np.array([0, 0, 1, 0, 1, 1, 0]), 3, 3)
    verdict = probe_at(0, *instance, rule, solver=solver)
    assert (verdict.outcome, verdict.facilities) == (
        "found" if facilities else "refuted",
        facilities,
    )


@pytest.mark.parametrize("solver", MATROID_SOLVERS)
def test_no_popular_prime_decides_the_rationals(solver):
    rule = Linear([[1, 0], [1, 998244353 * (2**31 - 1) * (2**61 - 1)]], None)
    assert probe_at(0, 1 - np.eye(2), [[1], [1]], [2], rule, solver=solver).facilities == (0, 1)


def test_an_old_part_that_nothing_absorbs_is_kept():
    verdict = probe_at(0, 1 - np.eye(2), [[2, 0], [0, 3]], [2, 3], Knapsack.cardinality(2, 2))
    assert verdict.facilities == (0, 1)


def test_the_copies_of_a_client_can_part_ways():
    weights = np.array([[9, 0], [1, 0], [1, 0], [1, 1], [0, 1], [0, 1], [0, 9]])
    distances = chain(7)[:, :6]
    first, second = partition(sparse.csr_array(distances <= 1), weights).part_of[3]
    assert first != second
    rule = Knapsack(np.array([3.0, 3, 1, 3, 3, 3]), 1)
    assert probe_at(1, distances, weights, [2, 1], rule).facilities == (2,)


@pytest.mark.parametrize("n_groups", [1, 2, 3])
def test_the_factor_is_attained(n_groups):
    weights = np.zeros((0, n_groups), dtype=np.int64)
    for unit in np.eye(n_groups, dtype=np.int64):
        weights = np.vstack([weights, np.outer([1, 3, 3, 1], unit), weights])
    n = len(weights)
    instance = (chain(n), weights, weights.sum(axis=0))
    verdict = probe_at(1, *instance, Knapsack(np.append(np.ones(n - 1), 0), n / 2), solver="dp")
    assert radius_of(verdict.facilities, *instance) == factor(n_groups)


def test_bounds_hold_on_tables_that_are_no_metric():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        weights = rng.integers(0, 3, (7, 2))
        instance = (rng.choice([1, 9, 9, 1000], (7, 5)), weights, weights.sum(axis=0) // 2)
        rule = Knapsack(rng.permutation(5) + 1.0, 2)
        assert probe_at(optimum(*instance, rule), *instance, rule).outcome == "found"


@needs_shared
@pytest.mark.parametrize(
    "path", sorted(SHARED.glob("cases/reduction/*.json")), ids=lambda p: p.stem
)
def test_recorded_case(path):
    case = json.loads(path.read_text())
    instance = [np.array(case[key]) for key in ("distance", "weights", "requirements")]
    distances, weights, required = instance
    constraint, expected = case["constraint"], case["expected"]
    if constraint["type"] == "knapsack":
        rule = Knapsack(np.array(constraint["costs"], float), constraint["budget"])
        solvers = ["dp", "mip"]
    else:
        prime = {"Q": None, "GF(2)": 2}[constraint["field"]]
        rule, solvers = Linear(np.transpose(constraint["matrix"]).tolist(), prime), MATROID_SOLVERS
    best = expected["optimum"]
    for solver in solvers:
        verdicts = {r: probe_at(r, *instance, rule, solver=solver) for r in {0, *distances.flat}}
        for radius, verdict in verdicts.items():
            if verdict.outcome == "refuted":
                assert radius < best
                continue
            assert rule.permits(verdict.facilities)
            if not path.stem.startswith("nonmetric"):
                assert radius_of(verdict.facilities, *instance) <= factor(len(required)) * radius
        if "unique_solution" in expected:
            assert list(verdicts[best].facilities) == expected["unique_solution"]
        if "success" in expected:
            assert [verdicts[r].outcome == "found" for r in expected["radii"]] == expected[
                "success"
            ]
        if "dp_radius_at_r1" in expected and solver == "dp":
            assert list(verdicts[1].facilities) == expected["dp_facilities_at_r1"]
            assert radius_of(verdicts[1].facilities, *instance) == expected["dp_radius_at_r1"]
    if "parts_at_r1" in expected:
        parts = partition(sparse.csr_array(distances <= 1), weights)
        found = [
            {"clients": np.unique(np.nonzero(parts.part_of == p)[0]).tolist(), "weight": weight}
            for p, weight in enumerate(parts.weights.tolist())
        ]
        assert sorted(found, key=str) == sorted(expected["parts_at_r1"], key=str)
