import json

import numpy as np
import pyarrow as pa
import pytest

from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.sources import Edges, Matrix
from colorful_dist.verification.certificate import Certificate
from colorful_dist.verification.columns import Columns, UntrueError
from colorful_dist.verification.rulers import Plan, ruler_for
from tests.model.independence import subsets
from tests.random_rules import KINDS, random_rule
from tests.verification.problems import problem_on


def on_table(distances, **parts):
    distances = np.array(distances, float)
    source = Matrix(distances, *map(np.arange, distances.shape))
    return problem_on(source, distances.shape, **parts)


def proves(problem, bound, groups, clients, format_version=2, ruled_out=np.inf):
    metadata = {"bound": repr(float(bound)), "group_multipliers": json.dumps(list(groups))}
    table = pa.table({"multiplier": np.array(clients, float)}, metadata=metadata)
    ruler, no_plan = ruler_for(problem, format_version), np.full(len(problem.clients), -1)
    try:
        certificate = Certificate.read(problem, ruler, Columns({"c": table}, "c"), ruled_out)
        measures = ruler.measure(Plan(no_plan[:0], no_plan), certificate.reach)
        certificate.check(problem, measures.totals)
        return certificate.bound == bound
    except UntrueError:
        return False


def test_one_person_short_among_very_many_is_proven():
    problem = on_table([[0], [5]], weights=np.array([[1], [10**15]]), required=np.array([2]))
    assert proves(problem, 5, [1], [0, 10**15]) and not proves(problem, 6, [1], [0, 10**15])


@pytest.mark.parametrize("kind", KINDS)
def test_no_multipliers_prove_more_than_the_optimum(kind):
    rng, tight = np.random.default_rng(0), 0
    for _ in range(12):
        distances, weights = rng.integers(1, 9, (6, 5)), rng.integers(0, 4, (6, 2))
        required, rule = rng.integers(weights.sum(axis=0) + 1), random_rule(kind, 5, rng)
        existing = [0] if rng.random() < 0.3 else []
        problem = on_table(
            distances, weights=weights, required=required, rule=rule, already_open=existing
        )
        sets = [[*s, *existing] for s in subsets(5) if rule.permits(s)]
        working = (
            radius
            for radius in range(9)
            for s in sets
            if ((distances[:, s] <= radius).any(axis=1) @ weights >= required).all()
        )
        if (best := next(working, None)) is None:
            continue
        for _ in range(10):
            groups = rng.choice([0, 0.1, 1 / 3, 1], 2)
            clients = weights @ groups * rng.choice([-1, 0.5, 1, 1, 1, 9], 6)
            assert not proves(problem, best + 0.5, groups, clients)
            tight += best > 0 and proves(problem, best, groups, clients)
    assert tight


def test_equality_proves_nothing_whatever_the_rounding():
    problem = on_table(np.ones((30, 1)) + np.arange(30)[:, None] // 10, required=[10])
    for multiplier in np.random.default_rng(0).random(100):
        assert proves(problem, 1, [multiplier], [multiplier] * 30)
        assert not proves(problem, 2, [multiplier], [multiplier] * 30)


def test_a_sum_of_floats_does_not_rule_out_the_decimal_sum():
    ends = np.array([[0, 1], [1, 2]])
    problem = problem_on(Edges(3, *ends, np.array([1.1, 2.2]), ends[0, :1], ends[1, 1:]), (1, 1))
    assert proves(problem, 3.3, [1], [1], ruled_out=3.2)
    assert not proves(problem, 1.1 + 2.2, [1], [1])
    assert proves(problem, 1.1 + 2.2, [1], [1], format_version=1)
    assert not proves(problem, 1.1 + 2.2, [1], [1], format_version=1, ruled_out=3.3)


def test_an_open_facility_is_free_however_costly():
    parts = {"required": [2], "rule": Knapsack(np.array([9.0, 1]), 1)}
    assert proves(on_table([[1, 5], [5, 1]], **parts), 5, [1], [1, 1])
    assert not proves(on_table([[1, 5], [5, 1]], already_open=[0], **parts), 5, [1], [1, 1])


@pytest.mark.parametrize(
    ("bound", "groups", "clients"),
    [
        (5, [-1], [0, 0]),
        (5, [np.inf], [1, 1]),
        (5, [1], [np.nan, 1]),
        (5, [1e308], [1e308, 1e308]),
        (5, [1, 1], [1, 1]),
        (5, ["x"], [1, 1]),
        (5, [1], [1]),
        (-1, [1], [1, 1]),
    ],
)
def test_multipliers_out_of_range_prove_nothing(bound, groups, clients):
    assert not proves(on_table([[1, 5], [5, 1]]), bound, groups, clients)
