import numpy as np
import pytest

from colorful_dist.model.knapsack import Knapsack
from colorful_dist.verification.permitted import is_permitted, most_worth
from tests.model.independence import independent_sets, subsets
from tests.random_rules import MATROID_KINDS, random_rule


@pytest.mark.parametrize("kind", MATROID_KINDS)
def test_matroids_agree_with_their_definitions(kind):
    rng = np.random.default_rng(0)
    for _ in range(25):
        rule = random_rule(kind, 6, rng)
        truth = independent_sets(rule)
        assert {s for s in subsets(6) if is_permitted(rule, rng.permutation(s).tolist())} == truth
        worth = dict(enumerate(rng.integers(1, 9, 6).tolist()))
        assert most_worth(rule, worth) == max(sum(worth[f] for f in s) for s in truth)


def test_a_budget_counts_decimals_exactly():
    rule = Knapsack(np.array([0.1, 0.2, 1e-18]), 0.3)
    assert is_permitted(rule, [0, 1])
    assert not is_permitted(rule, [0, 1, 2])


def test_a_budget_takes_a_fraction_only_of_what_fits_alone():
    rule = Knapsack(np.array([0, 2, 2, 3.5]), 3)
    assert most_worth(rule, {0: 1, 1: 10, 2: 6, 3: 1000}) == 1 + 10 + 3


def test_no_set_within_a_budget_is_worth_more_than_the_bound():
    rng = np.random.default_rng(0)
    for _ in range(50):
        rule = random_rule("knapsack", 6, rng)
        worth = dict(enumerate(rng.integers(1, 9, 6).tolist()))
        best = max(sum(worth[f] for f in s) for s in subsets(6) if rule.permits(s))
        assert best <= most_worth(rule, worth) <= best + max(worth.values())
