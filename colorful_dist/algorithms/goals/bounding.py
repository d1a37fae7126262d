"""The bound on a goal that any multipliers give, whichever level they were found for."""

import math
from typing import NamedTuple

from colorful_dist.algorithms.bound.certificate import Certificate, surplus_of
from colorful_dist.algorithms.goals.views import GoalViews
from colorful_dist.algorithms.verdict import Stop

MOST_HALVINGS = 40  # of the levels in between; a lattice is seldom that fine


class Proof(NamedTuple):
    bound: float  # no set has a lower level
    certificate: Certificate


def prove(views: GoalViews, multipliers: Certificate, near: float, stop: Stop) -> Proof | None:
    """The levels that they refute are the lowest ones, so bisection finds the last of them."""
    job, goal = views.job, views.goal
    priced = job.price(multipliers, views.radius, stop)
    values, totals = job.per_facility(priced.values), job.weights.totals()
    as_given = goal.given.rule.most_value(values)

    def refutes(level: float) -> bool:
        rule, required = goal.terms(level)
        most = as_given if rule is goal.given.rule else rule.most_value(values)
        return surplus_of(priced.certificate, totals - required, most) > 0

    if priced.refutes:
        return Proof(math.inf, priced.certificate)
    bound, unrefuted, level = 0.0, goal.bracket(goal.worst)[0], near
    for _ in range(MOST_HALVINGS):
        if refutes(level):
            bound = goal.bracket(level)[1]
        else:
            unrefuted = goal.bracket(level)[0]
        if bound >= unrefuted or stop():
            break
        level = min((bound + unrefuted) / 2, 2 * bound or math.inf, math.nextafter(unrefuted, 0))
    return Proof(bound, priced.certificate) if bound else None
