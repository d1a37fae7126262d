import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest

from colorful_dist.model.matroids import Gammoid, Graphic, Laminar, Linear, Transversal
from tests.model.independence import independent_sets, subsets
from tests.random_rules import MATROID_KINDS, random_rule

N = 7


def rules(kind):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rule = random_rule(kind, N, rng)
        yield rule, independent_sets(rule), rng


def load(limit, facilities):
    return len(set(limit.facilities.tolist()) & set(facilities))


@pytest.mark.parametrize("kind", MATROID_KINDS)
def test_permits_take_and_most_value_follow_the_definition(kind):
    for rule, independent, rng in rules(kind):
        assert {s for s in subsets(N) if rule.permits(s)} == independent
        for _ in range(5):
            order, kept = rng.permutation(N), []
            for facility in order:
                if tuple(sorted([*kept, facility])) in independent:
                    kept.append(facility)
            assert rule.take(order) == kept
            values = rng.integers(0, 5, N).astype(float)
            assert rule.most_value(values) == max(values[list(s)].sum() for s in independent)


@pytest.mark.parametrize("kind", MATROID_KINDS)
def test_limits_and_cuts_are_ranks_and_cuts_separate(kind):
    for rule, independent, _ in rules(kind):
        limits = rule.limits()
        assert limits[0].facilities.tolist() == list(range(N))
        forbidden = [s for s in subsets(N) if s not in independent]
        if rule.limits_suffice:
            assert all(any(load(one, s) > one.capacity for one in limits) for s in forbidden)
        for facilities in forbidden[::5]:
            cuts = rule.cuts(facilities)
            assert any(load(cut, facilities) > cut.capacity for cut in cuts)
            for cut in cuts:
                for outsider in set(range(N)) - set(cut.facilities.tolist()):
                    assert len(rule.take([*cut.facilities, outsider])) > cut.capacity
            limits += cuts
        for limit in {(*one.facilities, one.capacity): one for one in limits}.values():
            assert (limit.usage == 1).all()
            assert limit.capacity == max(load(limit, s) for s in independent)


@pytest.mark.parametrize("kind", MATROID_KINDS)
def test_a_used_rule_survives_pickling(kind):
    for rule, independent, _ in list(rules(kind))[:4]:
        rule.cuts(range(N))
        copy = pickle.loads(pickle.dumps(rule))
        assert {s for s in subsets(N) if copy.permits(s)} == independent
        assert dataclasses.replace(copy).rank == rule.rank


@pytest.mark.parametrize("kind", MATROID_KINDS)
def test_no_facilities(kind):
    rule = random_rule(kind, 0, np.random.default_rng(0))
    assert rule.permits([]) and rule.take([]) == []
    assert [limit.capacity for limit in rule.limits()] == [0]


def test_limits_state_loops_parallel_classes_and_components():
    rule = Graphic(np.array([[0, 0], [1, 2], [2, 1], [3, 4], [4, 5], [5, 3]]))
    stated = {(*limit.facilities.tolist(),): limit.capacity for limit in rule.limits()}
    assert stated == {(0, 1, 2, 3, 4, 5): 3, (0,): 0, (1, 2): 1, (3, 4, 5): 2}


def test_rationals_are_not_decided_modulo_the_shortcut_prime():
    assert Linear([[1, 0], [1, 2**31 - 1]], None).permits([0, 1])


def test_a_linear_scan_carries_its_basis_across_batches():
    plane = [[1, x, 0] for x in range(300)]
    assert Linear([*plane, [0, 0, 1]], None).take(range(301)) == [0, 1, 300]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Laminar(3, [[0, 1], [1, 2]], [1, 1]), "sets 0 and 1 overlap"),
        (lambda: Laminar(4, [[0, 1, 2, 3], [0, 1], [1, 2]], [1, 1, 1]), "sets 1 and 2 overlap"),
        (lambda: Laminar(3, [[0, 0]], [1]), "twice"),
        (lambda: Laminar(3, [[3]], [1]), "facility 3 does not exist"),
        (lambda: Laminar(3, [[0]], [-1]), "capacity -1"),
        (lambda: Laminar(3, [[0]], []), "0 capacities"),
        (lambda: Graphic(np.zeros((2, 3), int)), "two per facility"),
        (lambda: Graphic(np.zeros((2, 2), int), -1), "negative"),
        (lambda: Transversal([[2]], 2), "slot 2 does not exist"),
        (lambda: Gammoid(2, np.array([[0, 2]]), [0], [1]), "node 2 does not exist"),
        (lambda: Linear([[1], [1, 2]], None), "length"),
        (lambda: Linear([[1]], 4), "not a prime"),
        (lambda: Linear([[Fraction(1, 3)]], 3), r"not in GF\(3\)"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
