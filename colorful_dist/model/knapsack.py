"""A budget, and its special case of at most k facilities."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.model.constraint import Limit, Rule

# Float sums of costs may be this far, relatively, from the exact sums of their decimals.
COST_TOLERANCE = 1e-12


def as_decimal(value: float) -> Fraction:
    """The number as it was typed, so that 0.1 + 0.2 fits a budget of 0.3."""
    return Fraction(repr(float(value)))


def rounded_up(exact: Fraction, meaning: Callable[[float], Fraction] = as_decimal) -> float:
    """The least float that means at least this much."""
    nearest = float(exact)
    return nearest if meaning(nearest) >= exact else math.nextafter(nearest, math.inf)


def budget_for(costs: Floats) -> float:
    """The least budget that these costs fit: their sum, unless that has too many digits."""
    return rounded_up(min(_exact_sum(costs), as_decimal(sys.float_info.max)))


def _exact_sum(costs: Floats) -> Fraction:
    values, counts = np.unique(costs, return_counts=True)
    return Fraction(sum(as_decimal(v) * int(n) for v, n in zip(values, counts, strict=True)))


@dataclass(frozen=True, eq=False)
class Knapsack(Rule):
    """The open facilities cost at most `budget` together."""

    costs: Floats
    budget: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_facilities", len(self.costs))

    @classmethod
    def cardinality(cls, n_facilities: int, k: int) -> "Knapsack":
        return cls(np.ones(n_facilities), float(k))

    def permits(self, facilities: Sequence[int]) -> bool:
        costs = self.costs[np.asarray(facilities, dtype=np.int64)]
        total = float(costs.sum())
        if abs(total - self.budget) > COST_TOLERANCE * self.budget:
            return total < self.budget
        return _exact_sum(costs) <= as_decimal(self.budget)

    def take(self, order: Sequence[int]) -> list[int]:
        kept: list[int] = []
        left, least = self.budget * (1 + COST_TOLERANCE), float(self.costs.min(initial=math.inf))
        for facility in order:
            if least > max(left, 0):
                break
            cost = self.costs[facility]
            is_clear = cost == 0 or cost < left - 3 * COST_TOLERANCE * self.budget
            if is_clear or (cost <= left and self.permits([*kept, facility])):
                kept.append(int(facility))
                left -= cost
        return kept

    def limits(self) -> list[Limit]:
        return [Limit(np.arange(self.n_facilities), self.costs, self.budget)]

    @property
    def limits_suffice(self) -> bool:
        return True

    def cuts(self, facilities: Sequence[int]) -> list[Limit]:
        """The extended cover inequality."""
        chosen = np.asarray(facilities, dtype=np.int64)
        chosen = chosen[self.costs[chosen] > 0]
        members = np.union1d(chosen, np.flatnonzero(self.costs >= self.costs[chosen].max()))
        return [Limit(members, np.ones(len(members)), len(chosen) - 1.0)]

    def most_value(self, values: Floats) -> float:
        """The fractional knapsack over the facilities that fit the budget alone."""
        priced = (self.costs > 0) & (self.costs <= self.budget) & (values > 0)
        costs, worth = self.costs[priced], values[priced]
        order = np.argsort(-worth / costs)
        left = self.budget - (np.cumsum(costs[order]) - costs[order])
        share = np.clip(left / costs[order], 0, 1)
        return float(values[self.costs == 0].sum() + (share * worth[order]).sum())
