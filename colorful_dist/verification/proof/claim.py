"""What a summary's bound claims, as a case that must have no solution."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from colorful_dist.arrays import Ints
from colorful_dist.model.budgeted import Budgeted, knapsack_of
from colorful_dist.model.goals import Coverage
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.verification.columns import require
from colorful_dist.verification.permitted import Kind, as_typed, in_whole_units
from colorful_dist.verification.proof.case import NONE, Case, Rule
from colorful_dist.verification.rulers import Reach, Ruler
from colorful_dist.verification.summary import Summary

MOST_PAIRS = 100_000_000  # in reach; they take 5 bytes each, and several times that to sort
MOST_MEASURED = 5_000_000_000  # pairs, in reach or not


def claimed_case(
    problem: Problem,
    summary: Summary,
    ruler: Ruler,
    waived: Ints = NONE,
    pause: Callable[[], None] = lambda: None,
) -> Case:
    """Every set that would beat the bound solves it. Nobody measures the `waived` clients.

    `pause` is called between pieces of the work, and may end it by raising.
    """
    need, rule = _need(problem, summary), _rule(problem, summary)
    clients, groups, people = problem.headcount.parts.entries()
    counts = np.zeros(len(problem.clients), np.int64)
    counts[clients[need[groups] > 0]] = 1
    counts[waived[waived < len(counts)]] = 0  # a number out of range fails its own step
    pairs = _pairs(problem, ruler, Reach(counts, _below(summary, ruler)), pause)
    np.gcd.at(units := np.zeros(len(need), object), groups, people := people.astype(object))
    units[units == 0] = 1
    is_open = np.isin(np.arange(len(problem.facilities)), problem.already_open)
    case = Case(
        rule,
        pairs,
        (clients, groups, people // units[groups]),
        -(-need // units),
        must=np.zeros(len(counts), np.bool_),
        free=~is_open,
        opened=np.zeros_like(is_open),
    )
    return case.without(waived=np.flatnonzero((counts == 0) | (pairs @ is_open)))


def _below(summary: Summary, ruler: Ruler) -> float:
    """Pairs are in reach if they are strictly nearer.

    Where distances round, a bound on the radius holds up to that rounding. A given radius has no
    such margin, since one pair can turn a no into a yes, or change a cost by any amount.
    """
    asked, bound = min(summary.asked_radius, ANY_DISTANCE), summary.lower_bound
    if summary.goal != "radius":
        return ruler.just_beyond(asked)
    return max(bound - ruler.doubt(bound), ruler.just_beyond(asked) if asked < bound else 0.0)


def _pairs(
    problem: Problem, ruler: Ruler, reach: Reach, pause: Callable[[], None]
) -> sparse.csr_array:
    measured = int(reach.values.sum()) * len(problem.facilities)
    require(measured <= MOST_MEASURED, f"There are more than {MOST_MEASURED:,} pairs to measure.")
    found, count = [np.empty((2, 0), np.int32)], 0
    for piece in ruler.pairs(reach):
        pause()
        found.append(np.array(piece, np.int32))
        count += found[-1].shape[1]
        require(count <= MOST_PAIRS, f"More than {MOST_PAIRS:,} pairs are within the bound.")
    shape = len(problem.clients), len(problem.facilities)
    return sparse.csr_array((np.ones(count, np.bool_), tuple(np.hstack(found))), shape)


def _need(problem: Problem, summary: Summary) -> NDArray[Any]:
    """For a share: the fewest people whose share of each scored group is above the bound."""
    need, bound = problem.headcount.required_parts.astype(object), summary.objective_bound
    if isinstance(problem.goal, Coverage) and summary.status != "infeasible":
        totals = problem.headcount.parts.totals().tolist()
        halfway = (Fraction(bound) + Fraction(math.nextafter(bound, 2))) / 2
        for group in problem.goal.scored.tolist():
            fewest = math.ceil(halfway * totals[group])
            fewest += float(Fraction(fewest, totals[group])) <= bound  # a tie that rounds down
            need[group] = max(need[group], fewest)
    return need


def _rule(problem: Problem, summary: Summary) -> Rule:
    """For a cost: the budget is just below the bound. It is counted in the costs' common unit."""
    constraint, knapsack = problem.constraint, knapsack_of(problem.constraint)
    matroid = constraint.matroid if isinstance(constraint, Budgeted) else constraint
    if knapsack is None:
        require(
            isinstance(matroid, Kind), "A custom constraint has no inequalities to reason with."
        )
    costs, budget = np.zeros(len(problem.facilities)), Fraction(0)
    if knapsack is not None:
        costs, budget = knapsack.costs.copy(), as_typed(knapsack.budget)
        costs[problem.already_open] = 0
    if summary.goal == "cost" and summary.status != "infeasible":
        budget = min(budget, as_typed(math.nextafter(summary.objective_bound, -1)))
    whole, most = in_whole_units(costs, budget)
    return Rule(np.array(whole, object), most, matroid if isinstance(matroid, Kind) else None)
