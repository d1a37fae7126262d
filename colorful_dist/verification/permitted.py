"""Which sets a constraint permits, worked out afresh from its fields in exact arithmetic."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.budgeted import Budgeted
from colorful_dist.model.constraint import Constraint
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.matroids import Gammoid, Graphic, Laminar, Linear, Transversal

# Adds a facility to an independent set if the set stays independent, and says whether it did.
Admit = Callable[[int], bool]
Kind = Laminar | Graphic | Transversal | Gammoid | Linear

SUPPLY = -1  # the node behind all sources


def is_permitted(constraint: Constraint, sites: Sequence[int]) -> bool:
    if isinstance(constraint, Budgeted):
        return is_permitted(constraint.knapsack, sites) and is_permitted(constraint.matroid, sites)
    if isinstance(constraint, Knapsack):
        return sum(as_typed(constraint.costs[f]) for f in sites) <= as_typed(constraint.budget)
    if isinstance(constraint, Kind):
        return len(_greedy(constraint, sites)) == len(sites)
    return bool(constraint.permits(sites))  # the user's own code is the only definition


def most_worth(constraint: Constraint, worth: Mapping[int, int]) -> Fraction | int:
    """No permitted set of these facilities, each of positive worth, is worth more."""
    if isinstance(constraint, Budgeted):
        assert isinstance(constraint.matroid, Kind)
        return _at_the_best_price(constraint.matroid, constraint.knapsack, worth)
    if isinstance(constraint, Knapsack):
        return _fractional_knapsack(constraint, worth)
    if isinstance(constraint, Kind):
        return sum(worth[f] for f in _greedy(constraint, sorted(worth, key=lambda f: -worth[f])))
    return sum(worth.values())


def as_typed(number: float) -> Fraction:
    return Fraction(str(float(number)))


def rank_of(matroid: Kind, sites: Ints) -> int:
    return len(_greedy(matroid, sites.tolist()))


def common_unit(costs: Collection[Fraction]) -> Fraction:
    """The largest of which each is a multiple."""
    parts = math.lcm(*{cost.denominator for cost in costs})
    return Fraction(math.gcd(*(int(cost * parts) for cost in costs)) or 1, parts)


def in_whole_units(costs: Floats, budget: Fraction) -> tuple[list[int], int]:
    """In their `common_unit`. The budget is rounded down."""
    decimals = {cost: as_typed(cost) for cost in set(costs.tolist())}
    unit = common_unit(decimals.values())
    whole = {cost: decimal // unit for cost, decimal in decimals.items()}
    return [whole[cost] for cost in costs.tolist()], budget // unit


def _at_the_best_price(matroid: Kind, knapsack: Knapsack, worth: Mapping[int, int]) -> Fraction:
    """At any price per unit of cost, no permitted set is worth more than the budget's price plus
    the most profit of an independent set. The least such sum is where a set above the budget and
    one within it are both the most profitable."""
    costs, budget = in_whole_units(knapsack.costs, as_typed(knapsack.budget))

    def most_profitable(price: Fraction) -> tuple[int, int]:
        above, below = price.as_integer_ratio()
        profit = {f: worth[f] * below - costs[f] * above for f in worth if costs[f] <= budget}
        best = _greedy(
            matroid, sorted((f for f in profit if profit[f] > 0), key=profit.__getitem__)[::-1]
        )
        return sum(worth[f] for f in best), sum(costs[f] for f in best)

    dear, cheap = most_profitable(Fraction(0)), (0, 0)
    while dear[1] > budget:
        price = Fraction(dear[0] - cheap[0], dear[1] - cheap[1])
        value, cost = most_profitable(price)
        if value - price * cost == cheap[0] - price * cheap[1]:
            return value + price * (budget - cost)
        dear, cheap = ((value, cost), cheap) if cost > budget else (dear, (value, cost))
    return Fraction(dear[0])


def _fractional_knapsack(knapsack: Knapsack, worth: Mapping[int, int]) -> Fraction:
    (costs, budget), total = in_whole_units(knapsack.costs, as_typed(knapsack.budget)), 0
    items = [(value, costs[f]) for f, value in worth.items() if costs[f] <= budget]
    # Two ratios that differ at all differ by more than 1 / fineness.
    fineness = max(worth.values(), default=0) ** 2 + 1
    for value, cost in sorted(items, key=lambda item: item[1] * fineness // item[0]):
        if cost > budget:
            return total + Fraction(value * budget, cost)
        total, budget = total + value, budget - cost
    return Fraction(total)


def _greedy(matroid: Kind, order: Sequence[int]) -> list[int]:
    most = None if matroid.k is None else min(matroid.k, len(order))
    return list(islice(filter(_admission(matroid), order), most))


def _admission(matroid: Kind) -> Admit:
    match matroid:
        case Laminar():
            return _within_quotas(matroid)
        case Graphic():
            from scipy.cluster.hierarchy import DisjointSet

            ends = np.asarray(matroid.ends).tolist()
            trees = DisjointSet(node for pair in ends for node in pair)
            return lambda facility: trees.merge(*ends[facility])
        case Transversal():
            first = matroid.n_slots  # the slots are sources, and the facilities' nodes follow
            arcs = [(slot, first + f) for f, slots in enumerate(matroid.slots) for slot in slots]
            return _routable(arcs, range(first), range(first, first + len(matroid.slots)))
        case Gammoid():
            return _routable(np.reshape(matroid.arcs, (-1, 2)), matroid.sources, matroid.nodes)
        case Linear():
            return _outside_span(matroid)


def _within_quotas(matroid: Laminar) -> Admit:
    room = list(matroid.capacities)
    quotas_of = defaultdict(list)
    for quota, members in enumerate(matroid.sets):
        for facility in members:
            quotas_of[int(facility)].append(quota)

    def admit(facility: int) -> bool:
        if any(room[quota] < 1 for quota in quotas_of[facility]):
            return False
        for quota in quotas_of[facility]:
            room[quota] -= 1
        return True

    return admit


def _routable(arcs: Iterable[Any], sources: Iterable[Any], node_of: Any) -> Admit:
    """Unit flows, traced upstream. Node v is an exit 2v and an entrance 2v + 1, one step apart."""
    residual: dict[int, list[int]] = defaultdict(list)
    for tail, head in arcs:
        residual[2 * int(head) + 1].append(2 * int(tail))
    for source in sources:
        residual[2 * int(source) + 1].append(SUPPLY)
    for entrance in list(residual):
        residual[entrance - 1].append(entrance)
    cut_off: set[int] = set()  # no later path touches these, so they stay cut off

    def admit(facility: int) -> bool:
        start = 2 * int(node_of[facility])
        came_from, stack = {start: start}, [start]
        while stack and SUPPLY not in came_from:
            here = stack.pop()
            for there in residual[here]:
                if there not in came_from and there not in cut_off:
                    came_from[there] = here
                    stack.append(there)
        if SUPPLY not in came_from:
            cut_off.update(came_from)
            return False
        there = SUPPLY
        while there != start:
            here = came_from[there]
            residual[here].remove(there)
            residual[there].append(here)
            there = here
        return True

    return admit


def _outside_span(matroid: Linear) -> Admit:
    """Gaussian elimination on whole numbers."""
    basis: list[tuple[int, list[int]]] = []  # each row is 0 at the pivots of those before it

    def reduced(row: list[int]) -> list[int]:
        if matroid.prime is not None:
            return [entry % matroid.prime for entry in row]
        divisor = math.gcd(*row) or 1
        return [entry // divisor for entry in row]

    def admit(facility: int) -> bool:
        vector = matroid.vectors[facility]
        if len(basis) == len(vector):
            return False
        ratios = [(int(entry.numerator), int(entry.denominator)) for entry in vector]
        scale = math.lcm(*(below for _, below in ratios))
        row = reduced([above * scale // below for above, below in ratios])
        for pivot, other in basis:
            if factor := row[pivot]:
                pairs = zip(row, other, strict=True)
                row = reduced([mine * other[pivot] - factor * theirs for mine, theirs in pairs])
        if not any(row):
            return False
        basis.append((next(i for i, entry in enumerate(row) if entry), row))
        return True

    return admit
