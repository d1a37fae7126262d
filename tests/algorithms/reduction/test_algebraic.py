import pickle

import flint
import numpy as np
import pytest

from colorful_dist.algorithms.reduction.algebraic import bases, solve_algebraically
from colorful_dist.algorithms.reduction.algebraic.field import Field
from colorful_dist.algorithms.reduction.algebraic.representation import represent
from colorful_dist.algorithms.reduction.spread import serial
from colorful_dist.algorithms.verdict import never
from colorful_dist.errors import JobError
from colorful_dist.generators.exact_weight import exact_weight_instance
from colorful_dist.model.constraint import Parts
from colorful_dist.model.matroids import Gammoid, Linear
from tests.algorithms.reduction.search import probe_at
from tests.model.independence import independent_sets, subsets
from tests.random_rules import MATROID_KINDS, random_rule


@pytest.mark.parametrize("prime", [3, 65537, 2**61 - 1, 2**62 - 57, 2**62 + 135, 2**127 - 1])
def test_prime_fields_agree_with_flint(prime):
    rng, field = np.random.default_rng(0), Field(prime)
    left, right = field.random(rng, 4, 5).tolist(), field.random(rng, 5, 6).tolist()
    context = flint.fmpz_mod_ctx(prime)
    expected = flint.fmpz_mod_mat(left, context) * flint.fmpz_mod_mat(right, context)
    reduced, rank = expected.rref()
    product = field.product(field.encode(left), field.encode(right))
    for ours, theirs in (
        (product, expected.tolist()),
        (field.echelon(product)[0], reduced.tolist()[:rank]),
    ):
        assert np.array_equal(ours, field.encode([[int(x) for x in row] for row in theirs]))


@pytest.mark.parametrize(("prime", "degree"), [(2, 3), (2, 16), (3, 2), (3, 10), (251, 2)])
def test_extension_fields_agree_with_flint(prime, degree):
    rng, field = np.random.default_rng(0), Field(prime, degree)
    context = flint.fq_default_ctx(prime, degree)
    decode = np.frompyfunc(lambda code: context.gen() ** (code - 1) if code else context(0), 1, 1)
    left, right = field.random(rng, 8, 3), field.random(rng, 3, 8)
    assert (decode(field.product(left, right)) == decode(left) @ decode(right)).all()
    assert decode(field.encode([-1, 0, 1, 2])).tolist() == [context(x) for x in (-1, 0, 1, 2)]


@pytest.mark.parametrize("kind", MATROID_KINDS)
def test_each_representation_has_the_matroids_independent_sets(kind):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rule = random_rule(kind, 7, rng)
        independent = independent_sets(rule)
        for rank in {rule.rank, rule.rank - 1} - {0, -1}:
            field, matrix, _ = represent(rule, rank, 2, rng)
            found = {s for s in subsets(7) if len(field.echelon(matrix[:, s])[1]) == len(s)}
            assert found == {s for s in independent if len(s) <= rank}


@pytest.mark.parametrize("kind", MATROID_KINDS)
def test_a_set_is_found_exactly_when_the_promise_holds(kind):
    outcomes = set()
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rule = random_rule(kind, 6, rng)
        adjacent = [rng.choice(6, rng.integers(1, 3), replace=False) for _ in range(7)]
        weights = rng.integers(0, 5, (7, 1 + seed % 3))
        independent, matchings = independent_sets(rule), {((), ())}
        for part, options in enumerate(adjacent):
            grown = [((*s, part), tuple(sorted((*z, f)))) for s, z in matchings for f in options]
            matchings |= {(s, z) for s, z in grown if z in independent}
        sums = np.array([weights[list(s)].sum(axis=0) for s, _ in sorted(matchings)])
        best = sums[np.argmax(sums.sum(axis=1))]
        for required in np.maximum([best, best + rng.integers(-2, 2, len(best))], 1):
            parts = Parts(weights, required, adjacent, 6)
            verdict = solve_algebraically(parts, rule, seed, 1e-9, never, serial)
            promised = (sums >= required).all(axis=1).any()
            assert verdict.outcome == ("found" if promised else "refuted")
            if promised:
                reached = [np.isin(options, verdict.facilities).any() for options in adjacent]
                assert (weights[reached].sum(axis=0) >= required).all()
                assert verdict.facilities in independent
            outcomes.add(verdict.outcome)
    assert outcomes == {"found", "refuted"}


def test_false_refutations_in_a_tiny_field_stay_within_the_stated_risk(monkeypatch):
    monkeypatch.setattr(Field, "extending", lambda prime, wanted: Field(prime, 4))
    parts = Parts(np.array([[1], [1]]), np.array([2]), [np.array([0]), np.array([1])], 2)
    rule = Linear([[1, 0], [1, 1]], 2)

    def refutations(risk):
        verdicts = (solve_algebraically(parts, rule, s, risk, never, serial) for s in range(400))
        return [v.error_probability for v in verdicts if v.outcome == "refuted"]

    risks = refutations(0.3)
    assert set(risks) == {0.25}
    assert 60 < len(risks) < 125  # the truth is 1 - (15/16)⁴ = 0.228
    assert refutations(1e-9) == []


@pytest.mark.parametrize("prime", [None, 2])
def test_ranges_sent_to_workers_give_the_same_answer(prime, monkeypatch):
    rng = np.random.default_rng(1)
    rule = Linear(rng.integers(0, 2, (14, 4)).tolist(), prime)
    weights = rng.integers(0, 12, 14)
    instance = exact_weight_instance(weights, 4, weights[rule.take(range(14))].sum())
    sizes = []

    def by_pickle(function, arguments):
        sizes.append(len(arguments))
        return serial(*pickle.loads(pickle.dumps((function, arguments))))

    inline = probe_at(0, *instance, rule, solver="algebraic", spread=by_pickle)
    assert inline.outcome == "found" and sizes == []
    monkeypatch.setattr(bases, "INLINE_SECONDS", 0)
    monkeypatch.setattr(bases, "RANGE_SECONDS", 2e-5)
    assert probe_at(0, *instance, rule, solver="algebraic", spread=by_pickle) == inline
    assert max(sizes) >= 8


def test_a_huge_network_is_refused_before_it_is_allocated():
    rule = Gammoid(100_000, np.array([[0, 1]]), np.array([0]), np.array([1]))
    with pytest.raises(JobError, match="100,000 × 100,001"):
        probe_at(0, [[0]], [[1]], [1], rule, solver="algebraic")
