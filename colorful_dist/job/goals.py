"""The job's goal, if it is not the radius."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from colorful_dist.job.cover import by_name
from colorful_dist.job.value_checks import people_of, share_of
from colorful_dist.model.budgeted import Budgeted
from colorful_dist.model.constraint import Rule
from colorful_dist.model.goals import Cost, Coverage, GoalName, Terms
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.matroids import Matroid
from colorful_dist.model.problem import Problem


def with_goal(problem: Problem, name: GoalName, cover: Mapping[str, Any]) -> Problem:
    rule = problem.constraint
    if name == "radius":
        return problem
    assert isinstance(rule, Rule)
    if name == "cost":
        if isinstance(rule, Matroid):  # without costs, each site counts as one
            rule = Budgeted(rule, Knapsack.cardinality(rule.n_facilities, rule.rank))
        goal = Cost.of(Terms(rule, problem.required), problem.already_open)
        return replace(problem, constraint=rule, goal=goal)
    people = problem.headcount
    has_somebody = people.parts.totals() > 0
    is_free = has_somebody & np.array(
        [_asks_nothing(value) for value in by_name(cover, problem.groups, "cover", "group")]
    )
    scored = np.flatnonzero(is_free if is_free.any() else has_somebody)
    given = Terms(rule, problem.required)
    return replace(problem, goal=Coverage.of(given, scored, problem.weights, people))


def _asks_nothing(requirement: int | str | None) -> bool:
    if isinstance(requirement, str):
        return not (share_of(requirement) or people_of(requirement))
    return not requirement
