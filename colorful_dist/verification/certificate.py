"""Checking the multipliers that prove a lower bound.

Take λ ≥ 0 per group and 0 ≤ u(c) ≤ λ·w(c) per client. A set that works leaves clients of weight
at most total − required uncovered, so their u sums to at most λ·(total − required). The covered
clients' u sums to at most the worth of the set, a facility being worth the u within its reach.
If Σu exceeds the first sum plus the most that a permitted set is worth, with the facilities that
are open already, no permitted set works.

Any u in range will do, so it is rounded down to whole multiples of a power of two. From there on
all arithmetic is exact.
"""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.problem import Problem
from colorful_dist.verification.columns import Columns, UntrueError, require
from colorful_dist.verification.permitted import most_worth
from colorful_dist.verification.rulers import Reach, Ruler

SUM_BITS = 62
PRODUCT_ERROR, TERM_ERROR = 1e-13, 3e-16  # relative; more than rounding adds to λ·w, or per group


@dataclass(frozen=True, eq=False)
class Certificate:
    bound: float  # it claims that no permitted set works at a smaller radius; 0 if it is empty
    reach: Reach  # each client's u, as a whole number
    spare: Fraction  # λ·(total − required), in the same unit

    @classmethod
    def read(
        cls, problem: Problem, ruler: Ruler, table: Columns, ruled_out: float = math.inf
    ) -> "Certificate":
        """A bound beyond the radius `ruled_out` must hold for the pairs on its rim too.

        The bound of a cost or a share is no radius, and holds for just those pairs.
        """
        is_goal = problem.goal is not None
        values = np.zeros(len(problem.clients), np.int64)
        if not len(table):
            return cls(0.0, Reach(values, 0.0), Fraction(0))
        bound, groups = metadata_of(table)
        multipliers = table.numbers("multiplier")
        require(
            (len(multipliers), *groups.shape) == problem.weights.shape,
            f"{table.file} does not have one multiplier per client and per group.",
        )
        clients = np.flatnonzero(multipliers > 0)
        with np.errstate(over="ignore", invalid="ignore"):
            most = problem.weights.per_row(groups * (1 - _product_error(problem, groups)))[clients]
            clipped = np.minimum(multipliers[clients], most)
            size = float(clipped.sum())
        require(
            bound >= 0
            and math.isfinite(size)
            and np.isfinite(multipliers).all()
            and ((groups >= 0) & (groups < np.inf)).all(),
            f"{table.file} has a bound or a multiplier that is out of range.",
        )
        shift = SUM_BITS - math.frexp(size)[1]
        values[clients] = np.ldexp(clipped, shift)
        slack = (problem.weights.totals() - problem.required).tolist()
        spare = sum(Fraction(x) * n for x, n in zip(groups.tolist(), slack, strict=True))
        below = 0.0 if is_goal else max(bound - ruler.doubt(bound), 0.0)
        if is_goal or ruled_out < bound:
            below = max(below, ruler.just_beyond(ruler.surely_within(ruled_out)))
        return cls(bound, Reach(values, below), spare * Fraction(2) ** shift)

    def with_rim(self, ruler: Ruler, radius: float) -> "Certificate":
        """It reaches every pair that the ruler puts within `radius`, not only the sure ones."""
        below = max(self.reach.below, ruler.just_beyond(radius))
        return replace(self, reach=self.reach._replace(below=below))

    def holds(self, problem: Problem, totals: Iterable[Ints]) -> bool:
        """`totals` are the ruler's measures of `reach`."""
        return self.reach.below == 0 or any(self.refutes(problem, each) for each in totals)

    def check(self, problem: Problem, totals: Iterable[Ints]) -> None:
        require(
            self.holds(problem, totals),
            f"The multipliers in certificate.parquet do not prove its bound of {self.bound:,.12g}.",
        )

    def refutes(self, problem: Problem, totals: Ints) -> bool:
        worth = {f: total for f, total in enumerate(totals.tolist()) if total}
        free = sum(worth.pop(f, 0) for f in problem.already_open.tolist())
        left = int(self.reach.values.sum()) - free - most_worth(problem.constraint, worth)
        return left > self.spare


def metadata_of(table: Columns) -> tuple[float, Floats]:
    """The bound that is claimed, and the groups' multipliers."""
    metadata = table.table.schema.metadata or {}
    try:
        groups = np.array(json.loads(metadata[b"group_multipliers"]), np.float64)
        return float(metadata[b"bound"]), groups
    except (KeyError, TypeError, ValueError, OverflowError):
        raise UntrueError(f"{table.file} lacks its bound or group multipliers.") from None


def _product_error(problem: Problem, groups: Floats) -> float:
    if (groups == np.floor(groups)).all() and groups @ problem.weights.totals() < 2**53:
        return 0.0  # so that one person short among 10**15 can be proven
    if not problem.has_many_groups:
        return PRODUCT_ERROR
    return PRODUCT_ERROR + TERM_ERROR * int(
        np.bincount(problem.weights.entries().rows).max(initial=0)
    )
