"""Small seeded cases that take some branching, their solutions by brute force, and proofs."""

import itertools

import numpy as np
from scipy import sparse

from colorful_dist.algorithms.proving.prover import refute
from colorful_dist.algorithms.proving.steps import Node
from colorful_dist.algorithms.verdict import never
from colorful_dist.model.budgeted import Budgeted, knapsack_of
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.results.proof import as_file, as_stretch
from colorful_dist.runs.proving.root import remainder_of
from colorful_dist.verification.permitted import as_typed, in_whole_units
from colorful_dist.verification.proof.case import Case, Rule
from tests.random_rules import random_rule


def random_case(kind, rng, n_facilities=8):
    """Each client has a few facilities, as in vertex cover, where the LP is weak."""
    n, n_groups, constraint = 2 * n_facilities, 2, random_rule(kind, n_facilities, rng)
    near = rng.random((n, n_facilities)).argsort(axis=1) < rng.choice([1, 2, 2, 2, 3, 4], (n, 1))
    scale = int(rng.choice([1, 1, 10**9, 10**30], p=[0.4, 0.4, 0.1, 0.1]))
    people = rng.integers(0, 4, (n, n_groups)).astype(object) * scale
    people += (people > 0) * rng.integers(0, 2, people.shape)
    need = people.sum(axis=0) * rng.choice([5, 6, 7, 8, 10], n_groups).astype(object) // 10
    return case_of(near, people, need, constraint)


def case_of(near, people, need, constraint):
    knapsack = knapsack_of(constraint) or Knapsack(np.zeros(near.shape[1]), 0)
    costs, budget = in_whole_units(knapsack.costs, as_typed(knapsack.budget))
    matroid = constraint.matroid if isinstance(constraint, Budgeted) else constraint
    rule = Rule(np.array(costs, object), budget, None if matroid is knapsack else matroid)
    clients, groups = np.nonzero(people)
    entries = clients, groups, people[clients, groups].astype(object)
    must, opened = np.zeros(len(near), bool), np.zeros(near.shape[1], bool)
    need = np.array(need, object)
    return Case(rule, sparse.csr_array(near), entries, need, must, ~opened, opened).without()


def solves(case, sites):
    """By the model's own test of what is permitted, and none of the checker's."""
    together = [*np.flatnonzero(case.opened).tolist(), *sites]
    if sum(case.rule.costs[together]) > case.rule.budget:
        return False
    reached = case.pairs.toarray()[:, list(sites)].any(axis=1)
    served = [0] * len(case.need)
    for client, group, count in zip(*case.people, strict=True):
        served[group] += count * bool(reached[client])
    is_enough = reached[case.must].all() and all(served >= case.need)
    return is_enough and (case.rule.matroid is None or case.rule.matroid.permits(together))


def solution(case):
    free = np.flatnonzero(case.free).tolist()
    sets = (s for size in range(len(free) + 1) for s in itertools.combinations(free, size))
    return next((sites for sites in sets if solves(case, sites)), None)


def grown(case, stop=never, abort=never):
    return refute(remainder_of(case), [Node("")], stop, abort)


def file_of(steps):
    """`steps` is a list in order, or lists by path."""
    if isinstance(steps, dict):
        steps = [step for path in sorted(steps) for step in steps[path]]
    return as_file(as_stretch({"": steps}).drop_columns("node"))


def odd_rings(n_rings, spare=0):
    """Rings of five, whose edges need three sites each where the LP opens two and a half."""
    ring = np.eye(5, dtype=bool) | np.eye(5, k=1, dtype=bool) | np.eye(5, k=-4, dtype=bool)
    return np.kron(np.eye(n_rings, dtype=bool), ring), 3 * n_rings - 1 + spare


def ring_case(n_rings, spare=0):
    near, k = odd_rings(n_rings, spare)
    everyone = np.ones((len(near), 1), np.int64)
    return case_of(near, everyone, [len(near)], Knapsack.cardinality(near.shape[1], k))
