import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from colorful_dist.algorithms.reduction import factor
from colorful_dist.errors import JobError, RunError
from colorful_dist.generators.exact_weight import exact_weight_instance
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.matroids import Graphic, Linear
from tests.algorithms.reduction.search import optimum, probe_at, radius_of
from tests.model.independence import independent_sets
from tests.random_rules import KINDS, MATROID_KINDS, random_rule

PAIRINGS = [
    *product(KINDS, ["mip"]),
    *product(["cardinality", "knapsack"], ["dp"]),
    *product(["knapsack", "graphic", "transversal", "gf2"], ["auto"]),
    *product(["cardinality", *MATROID_KINDS], ["algebraic"]),
]
APART = 1 - np.eye(2)


def check_against_brute_force(make_rule, solver):
    outcomes = set()
    for seed in range(15):
        rng = np.random.default_rng(seed)
        n_groups = 1 + seed % 3
        sites = rng.integers(0, 60, (7, 2)) ** 2
        clients = sites[rng.integers(0, 7, 12)] + rng.integers(-2, 3, (12, 2))
        distances = abs(clients[:, None] - sites).sum(axis=2)
        weights = rng.integers(0, 4, (12, n_groups))
        required = (weights.sum(axis=0) * rng.uniform(0.2, 0.9, n_groups)).astype(int) - 1
        instance = (distances, weights, required)
        rule = make_rule(rng)
        best = optimum(*instance, rule)
        for radius in {0, 2, 4, 300, min(best, 10**4), min(max(best - 1, 0), 10**4)}:
            verdict = probe_at(radius, *instance, rule, solver=solver, seed=seed)
            outcomes.add(verdict.outcome)
            assert verdict.error_probability <= (1e-9 if solver == "algebraic" else 0)
            if verdict.outcome == "refuted":
                assert radius < best
            else:
                assert rule.permits(verdict.facilities)
                stretch = factor((required > 0).sum())
                assert radius_of(verdict.facilities, *instance) <= stretch * radius
    assert outcomes == {"found", "refuted"}


@pytest.mark.parametrize(("kind", "solver"), PAIRINGS)
def test_refutations_are_true_and_sets_keep_the_factor(kind, solver):
    check_against_brute_force(lambda rng: random_rule(kind, 7, rng), solver)


@pytest.mark.parametrize(("kind", "solver"), list(product(MATROID_KINDS, ["mip", "algebraic"])))
def test_radius_zero_works_exactly_when_a_basis_has_the_target_weight(kind, solver):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        rule = random_rule(kind, 7, rng)
        weights = rng.integers(0, 2 * seed + 1, 7)
        sums = {weights[list(s)].sum() for s in independent_sets(rule) if len(s) == rule.rank}
        for target in range(rule.rank * max(1, weights.max()) + 1):
            instance = exact_weight_instance(weights, rule.rank, target)
            verdict = probe_at(0, *instance, rule, solver=solver)
            assert verdict.outcome == ("found" if target in sums else "refuted")
            if target in sums:
                assert weights[list(verdict.facilities)].sum() == target
            elif min(sums) < target < max(sums):
                assert optimum(*instance, rule) == 1


@pytest.mark.parametrize(("weights", "target"), [([1, -1], 0), ([1.5], 1), ([1, 2], 5), ([1], -1)])
def test_the_generator_refuses_bad_arguments(weights, target):
    with pytest.raises(ValueError, match="must"):
        exact_weight_instance(np.array(weights), 2, target)


def test_the_custom_constraint_in_the_manual():
    manual = (Path(__file__).parents[3] / "docs/own-constraint.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    check_against_brute_force(lambda rng: names["OneVendor"](rng.integers(0, 2, 7), 2), "auto")


class Careless:
    def __init__(self, answer):
        self.answer = answer

    def permits(self, facilities):
        return len(facilities) <= 1

    def cover_promise(self, parts):
        parts.required[:] = 0
        return self.answer


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0, 1], "does not permit"),
        ([0], r"weigh \[1\] where \[2\]"),
        ([], r"weigh \[0\]"),
        ([-1], "not the number"),
        ([2], "not the number"),
        ([0.5], "not the number"),
    ],
)
def test_a_custom_answer_is_rechecked(answer, message):
    with pytest.raises(RunError, match=message):
        probe_at(0, APART, [[1], [1]], [2], Careless(answer))


@pytest.mark.parametrize(
    ("rule", "solver", "message"),
    [
        (Careless([]), "mip", "brings its own"),
        (Graphic(np.array([[0, 1], [1, 2]])), "dp", "not matroids"),
        (Knapsack(np.array([1.0, 2.0]), 3), "algebraic", "not budgets"),
    ],
)
def test_a_solver_that_does_not_fit_is_refused(rule, solver, message):
    with pytest.raises(JobError, match=message):
        probe_at(0, APART, [[1], [1]], [2], rule, solver=solver)


@pytest.mark.parametrize(
    ("solver", "scale"), [("dp", 10**6), ("algebraic", 10**6), ("algebraic", 300)]
)
def test_large_weights_are_out_of_reach_except_for_the_mip(solver, scale):
    weights = np.random.default_rng(0).integers(0, scale, (20, 4))
    question = (0, 1 - np.eye(20), weights, weights[:8].sum(axis=0), Knapsack.cardinality(20, 8))
    with pytest.raises(JobError, match=r'out of reach: .*\d,\d{3}.*"mip"'):
        probe_at(*question, solver=solver)
    assert probe_at(*question).outcome == "found"


@pytest.mark.parametrize(
    ("costs", "budget", "outcome"),
    [([0.1, 0.2], 0.3, "found"), ([1, 1e-17], 1, "refuted"), ([0, 0], 0, "found")],
)
def test_the_dp_leaves_nothing_to_rounding(costs, budget, outcome):
    rule = Knapsack(np.array(costs, float), budget)
    assert probe_at(0, APART, [[1], [1]], [2], rule, solver="dp").outcome == outcome


@pytest.mark.parametrize("solver", ["dp", "mip", "algebraic"])
@pytest.mark.parametrize("polls", [0, 2])
def test_a_stop_is_undecided(solver, polls):
    answers = iter([False] * polls)
    question = (0, APART, [[1], [1]], [2], Knapsack.cardinality(2, 2))
    verdict = probe_at(*question, solver=solver, stop=lambda: next(answers, True))
    assert verdict.outcome == "undecided"


@pytest.mark.parametrize("prime", [2, 3, 251, 257, 2053, 65537, 2**61 - 1, 2**64 - 59, None])
def test_failures_are_repeated_until_the_risk_is_small_enough(prime):
    rule = Linear([[1, 0], [0, 1], [1, 1]], prime)
    question = (0, *exact_weight_instance(np.array([0, 1, 4]), 2, 3), rule)
    loose, tight = (
        probe_at(*question, solver="algebraic", error_probability=risk) for risk in (0.1, 1e-40)
    )
    assert loose.outcome == tight.outcome == "refuted"
    assert 0 < tight.error_probability <= 1e-40 < loose.error_probability <= 0.1
    with pytest.raises(JobError, match="above 0"):
        probe_at(*question, solver="algebraic", error_probability=0)
