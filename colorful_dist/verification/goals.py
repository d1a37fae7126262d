"""What a cost or a share claims, worked out afresh from the inputs in exact arithmetic."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from colorful_dist.arrays import Bools, Ints
from colorful_dist.model.budgeted import Budgeted, knapsack_of
from colorful_dist.model.goals import Coverage
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.problem import Problem
from colorful_dist.verification.permitted import as_typed, common_unit


def objective_of(problem: Problem, chosen: Ints, covered: Bools) -> tuple[float, list[str]]:
    """The sites' cost; or the lowest share, and the groups that have it."""
    if not isinstance(goal := problem.goal, Coverage):
        cost = sum(map(as_typed, _knapsack(problem).costs[chosen].tolist()), Fraction(0))
        return _least_budget(cost), [""]
    parts = problem.headcount.parts
    served, totals = parts.totals(covered).tolist(), parts.totals().tolist()
    shares = {problem.groups[g]: Fraction(served[g], totals[g]) for g in goal.scored.tolist()}
    lowest = min(shares.values(), default=1)
    return float(lowest), [name for name, share in shares.items() if share == lowest] or [""]


def trivial_bound(problem: Problem) -> float:
    """That which needs no proof."""
    return 1.0 if isinstance(problem.goal, Coverage) else 0.0


def hopeless_bound(problem: Problem) -> float:
    """That of a job for which no set works."""
    return 0.0 if isinstance(problem.goal, Coverage) else math.inf


def doing_better(problem: Problem, bound: float) -> Problem:
    """A problem that every set solves which works, and whose objective is better than `bound`."""
    if isinstance(goal := problem.goal, Coverage):
        # A share that rounds to a float above the bound is at least halfway to that float.
        left_out = 1 - (Fraction(bound) + Fraction(math.nextafter(bound, 2))) / 2
        required, totals = problem.required.copy(), problem.weights.totals().tolist()
        for group, above, below in zip(goal.scored.tolist(), goal.above, goal.below, strict=True):
            required[group] = max(required[group], totals[group] - left_out * below // above)
        return replace(problem, required=required)
    rule, knapsack = problem.constraint, _knapsack(problem)
    costs = [as_typed(cost) for cost in np.unique(np.delete(knapsack.costs, problem.already_open))]
    unit = common_unit(costs)
    most = as_typed(min(math.nextafter(bound, 0), knapsack.budget)) // unit * unit
    cheaper = Knapsack(knapsack.costs, _least_budget(most))
    return replace(
        problem,
        constraint=Budgeted(rule.matroid, cheaper) if isinstance(rule, Budgeted) else cheaper,
    )


def _knapsack(problem: Problem) -> Knapsack:
    knapsack = knapsack_of(problem.constraint)
    assert knapsack is not None
    return knapsack


def _least_budget(cost: Fraction) -> float:
    return float(cost) if as_typed(float(cost)) >= cost else math.nextafter(float(cost), math.inf)
