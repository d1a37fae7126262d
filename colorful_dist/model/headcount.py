"""People counted exactly as written, and the whole numbers that stand in for them in a solver."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.weights import Weights

MOST_TOTAL = 2**52  # of a stand-in; rounding may add 1 for each client


@dataclass(frozen=True, eq=False)
class Headcount:
    """Each client has `parts / per_person` people of each group."""

    parts: Weights  # int64, or Python's integers where those are too short
    per_person: int
    required: tuple[Fraction, ...]  # people, per group

    @property
    def required_parts(self) -> NDArray[Any]:
        parts = [math.ceil(people * self.per_person) for people in self.required]
        return np.array(parts, np.int64 if self.per_person == 1 else object)

    @property
    def required_people(self) -> NDArray[Any]:
        """As `in_people` gives them."""
        if self.per_person == 1:
            return self.required_parts
        return np.array([float(people) for people in self.required])

    @property
    def people(self) -> Weights:
        return self.parts.with_values(self.in_people(self.parts.values))

    def in_people(self, parts: NDArray[Any]) -> NDArray[Any]:
        """Integers if all people are whole, else the nearest floats."""
        return parts if self.per_person == 1 else (parts / self.per_person).astype(np.float64)

    def merged(self) -> "Headcount":
        """All groups added up into one."""
        rows, _, values = self.parts.entries()
        values = values if self.per_person == 1 else values.astype(object)
        parts = Weights.from_entries((len(self.parts), 1), rows, np.zeros_like(rows), values)
        return Headcount(parts, self.per_person, (sum(self.required, Fraction()),))

    def stand_ins(self) -> tuple[Weights, Ints]:
        """Weights and requirements that every set meets which covers enough people.

        So a bound for them is a bound for the people. The converse holds too, unless a group has
        more digits than a total can hold: then a set may pass that lacks 2**-52 of the group for
        each client.
        """
        if self.per_person == 1:
            return self.parts, self.required_parts
        required = np.zeros(self.parts.n_groups, np.int64)

        def of_group(group: int, parts: NDArray[Any]) -> NDArray[Any]:
            weights, required[group] = _stand_in(parts, needs[group], len(self.parts))
            return weights

        needs = self.required_parts
        return self.parts.made_whole(of_group), required


def as_parts(people: Weights) -> tuple[Weights, int]:
    """Whole parts, and how many make a person. A float stands for its shortest decimal."""
    if np.array_equal(whole := people.values.astype(np.int64), people.values):
        return people.with_values(whole), 1
    parts, per_person = _as_parts(people.values, people.totals().max())
    return people.with_values(parts), per_person


def _as_parts(people: Floats, most: float) -> tuple[NDArray[Any], int]:
    for per_person in (10**decimals for decimals in range(1, 16)):
        if most * per_person >= 1e15:
            break
        parts = np.rint(people * per_person)
        if np.array_equal(parts / per_person, people):
            return parts.astype(np.int64), per_person
    distinct, which = np.unique(people, return_inverse=True)
    written = [Decimal(repr(number)).as_integer_ratio() for number in distinct.tolist()]
    per_person = math.lcm(*{denominator for _, denominator in written})
    long = np.array([above * (per_person // below) for above, below in written], object)
    return long[which.reshape(people.shape)], per_person


def _stand_in(parts: NDArray[Any], need: int, n_clients: int) -> tuple[NDArray[Any], int]:
    """`parts` may lack the clients who have none."""
    unit = int(np.gcd.reduce(parts)) or 1
    parts, need = parts // unit, -(-need // unit)
    total = int(parts.sum())
    if total < MOST_TOTAL:
        return parts, min(need, total + 1)
    step, slack = -(-total // MOST_TOTAL), total - need
    if slack < 0:
        return parts // step, total // step + 1
    if need and (shortened := _without_idle_digits(parts, need, n_clients)) is not None:
        return shortened
    # Whoever may be left out weighs no more than before; whoever may not still cannot be.
    weights = np.where(parts > slack, np.maximum(parts // step, slack // step + 1), parts // step)
    return weights, max(int(weights.sum()) - slack // step, 0)


def _without_idle_digits(
    parts: NDArray[Any], need: int, n_clients: int
) -> tuple[NDArray[Any], int] | None:
    """An exact stand-in for numbers like 0.30000000000000004, whose tails only break ties."""
    numbers = np.append(parts.astype(object), need)
    for unit in (10**digits for digits in range(len(str(numbers.max())), 0, -1)):
        new_unit = MOST_TOTAL // (numbers.sum() // unit + n_clients + 1)
        for some in (numbers[:100], numbers):  # the few rule out most units quickly
            heads = (some + unit // 2) // unit
            tails = some - heads * unit
            if np.abs(tails).sum() >= min(unit, new_unit):
                break
        else:
            shortened = heads * new_unit + tails
            return shortened[:-1], shortened[-1]
    return None
