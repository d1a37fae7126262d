"""Each matroid's definition, tested by exhaustion and sharing no code with the product."""

import math
from fractions import Fraction
from itertools import combinations, permutations, product

from colorful_dist.model.matroids import Gammoid, Graphic, Laminar, Transversal


def subsets(n):
    return [s for size in range(n + 1) for s in combinations(range(n), size)]


def independent_sets(rule):
    most = rule.n_facilities if rule.k is None else rule.k
    return {s for s in subsets(rule.n_facilities) if len(s) <= most and _independent(rule, s)}


def _independent(rule, chosen):
    if isinstance(rule, Laminar):
        quotas = zip(rule.sets, rule.capacities, strict=True)
        return all(len(set(members) & set(chosen)) <= most for members, most in quotas)
    if isinstance(rule, Graphic):
        groups = (list(s) for size in range(len(chosen)) for s in combinations(chosen, size + 1))
        return all(len(set(rule.ends[edges].ravel())) > len(edges) for edges in groups)
    if isinstance(rule, Transversal):
        return any(len(set(s)) == len(chosen) for s in product(*(rule.slots[f] for f in chosen)))
    if isinstance(rule, Gammoid):
        ends = [int(rule.nodes[f]) for f in chosen]
        return len(set(ends)) == len(ends) and _routable(rule, ends, set(ends))
    vectors = [rule.vectors[f] for f in chosen]
    for rows in combinations(range(len(rule.vectors[0])), len(chosen)):
        minor = Fraction(_determinant([[vector[row] for row in rows] for vector in vectors]))
        if minor.numerator % rule.prime if rule.prime else minor:
            return True
    return False


def _routable(rule, ends, used):
    """Extend the first path backwards in every possible way."""
    if not ends:
        return True
    if ends[0] in rule.sources and _routable(rule, ends[1:], used):
        return True
    tails = {tail for tail, head in rule.arcs.tolist() if head == ends[0]} - used
    return any(_routable(rule, [tail, *ends[1:]], used | {tail}) for tail in tails)


def _determinant(rows):
    return sum(
        (-1) ** sum(a > b for a, b in combinations(order, 2))
        * math.prod(row[i] for row, i in zip(rows, order, strict=True))
        for order in permutations(range(len(rows)))
        if all(row[i] for row, i in zip(rows, order, strict=True))
    )
