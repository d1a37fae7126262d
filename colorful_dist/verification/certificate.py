"""Checking the multipliers that prove a lower bound.

Take λ ≥ 0 per group and 0 ≤ u(c) ≤ λ·w(c) per client. A set that works leaves clients of weight
at most total − required uncovered, so their u sums to at most λ·(total − required). The covered
clients' u sums to at most the worth of the set, a facility being worth the u within its reach.
If Σu exceeds the first sum plus the most that a permitted set is worth, no permitted set works.

Any u in range will do, so it is rounded down to whole multiples of a power of two. From there on
all arithmetic is exact.
"""

import json
import math
from fractions import Fraction

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.model.problem import Problem
from colorful_dist.verification.columns import Columns, UntrueError, require
from colorful_dist.verification.measuring import Ruler
from colorful_dist.verification.permitted import most_worth

SUM_BITS = 62
PRODUCT_ERROR = 1e-13  # relative; more than rounding can add to λ·w over 256 groups


def proven_bound(problem: Problem, ruler: Ruler, certificate: Columns) -> float:
    """The radius below which the certificate rules out every permitted set; 0 if it is empty."""
    if not len(certificate):
        return 0.0
    metadata = certificate.table.schema.metadata or {}
    try:
        bound = float(metadata[b"bound"])
        groups = np.array(json.loads(metadata[b"group_multipliers"]), np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise UntrueError(f"{certificate.file} lacks its bound or group multipliers.") from None
    clients = certificate.numbers("multiplier")
    require(
        (len(clients), *groups.shape) == problem.weights.shape,
        f"{certificate.file} does not have one multiplier per client and per group.",
    )
    require(
        bound >= 0 and np.isfinite(clients).all() and ((groups >= 0) & (groups < np.inf)).all(),
        f"{certificate.file} has a bound or a multiplier that is out of range.",
    )
    below = max(bound - float(ruler.allowance(bound)), 0)
    require(
        below == 0 or _refutes(problem, ruler, groups, clients, below),
        f"The multipliers in {certificate.file} do not prove its bound of {bound:,.12g}.",
    )
    return bound


def _refutes(problem: Problem, ruler: Ruler, groups: Floats, clients: Floats, below: float) -> bool:
    with np.errstate(over="ignore"):
        clients = np.clip(clients, 0, problem.weights @ (groups * (1 - PRODUCT_ERROR)))
        clients[ruler.nearest(problem.already_open) < below] = 0
        size = float(clients.sum())
    if size == math.inf:
        return False
    shift = SUM_BITS - math.frexp(size)[1]
    whole = np.ldexp(clients, shift).astype(np.int64)
    # Facilities that are open already come out worthless, since their clients have u = 0.
    worth = {f: total for f, total in enumerate(ruler.totals(whole, below).tolist()) if total}
    spare = (problem.weights.sum(axis=0) - problem.required).tolist()
    uncovered = sum(Fraction(x) * n for x, n in zip(groups.tolist(), spare, strict=True))
    left = int(whole.sum()) - most_worth(problem.constraint, worth)
    return left > uncovered * Fraction(2) ** shift
