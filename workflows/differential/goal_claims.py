"""What an answer claims about a cost or a share, held against the truth."""

import math
from collections.abc import Iterator
from fractions import Fraction

from workflows.differential import claims
from workflows.differential.cases import PATIENCE, Case
from workflows.differential.claims import Answer
from workflows.differential.goal_cases import GoalCase

SLIVER = 1e-12  # of a share, which the search may leave open where people have too many digits
MOST_EXACT = 2**52  # parts of a group, up to which it leaves none


def false_claims(case: Case, answer: Answer) -> list[str]:
    if not isinstance(case, GoalCase) or not set(answer.sites) <= set(case.facilities):
        return claims.false_claims(case, answer)
    return [complaint for claim in CLAIMS for complaint in claim(case, answer)]


def bounds(case: GoalCase, answer: Answer) -> Iterator[str]:
    summary, sign = answer.summary, 1 if case.settings["goal"] == "cost" else -1
    bound = summary["objective_bound"]
    if case.optimum is not None and sign * bound > sign * _published(case, case.optimum):
        yield f"objective_bound {bound!r} is beyond the optimum {float(case.optimum)!r}"
    if sign * summary["certified_bound"] > sign * bound:
        yield f"certified_bound {summary['certified_bound']!r} is beyond objective_bound"
    if summary["status"] == "infeasible" and case.optimum is not None:
        yield f"infeasible, but a set has {float(case.optimum)!r}"
    if (summary["goal"], summary["lower_bound"]) != (case.settings["goal"], None):
        yield f"the goal {summary['goal']} with the lower_bound {summary['lower_bound']!r}"


def chosen_set(case: GoalCase, answer: Answer) -> Iterator[str]:
    summary = answer.summary
    if not answer.has_set:
        if answer.sites or summary["objective"] is not None:
            yield f"{summary['status']}, but there are sites or an objective"
        return
    sites = [case.facilities.index(site) for site in answer.sites]
    if len(set(sites) - set(case.truth.already_open)) != len(sites) or summary["sites"] != len(
        sites
    ):
        yield f"the sites {answer.sites} are miscounted, repeated or already open"
    if not case.truth.permits(sites):
        yield f"the sites {answer.sites} are not permitted"
    if summary["radius"] != case.settings["radius"]:
        yield f"radius {summary['radius']!r} is not the asked one"
    objective, bound, true = summary["objective"], summary["objective_bound"], case.objective(sites)
    if true is None or objective != _published(case, true):
        yield f"objective {objective!r}, but the sites {answer.sites} have {true}"
    if (summary["status"] == "optimal") != (objective == bound):
        yield f"{summary['status']} with objective {objective!r} and objective_bound {bound!r}"
    low, high = sorted([objective, bound])
    gap = high / low - 1 if low else math.inf if high else 0
    if not math.isclose(summary["gap"], gap, abs_tol=1e-12):
        yield f"gap {summary['gap']!r}, but the objective and the bound give {gap!r}"


def goal(case: GoalCase, answer: Answer) -> Iterator[str]:
    """With time enough, the search gets as far as it promises."""
    summary, gap = answer.summary, case.settings.get("gap", 0)
    if summary["stopped_by"] != "goal":
        if case.settings["time_limit"] == PATIENCE:
            yield f"stopped by {summary['stopped_by']}"
    elif summary["status"] == "unknown":
        yield "unknown, though the method decides such jobs"
    elif answer.has_set and summary["gap"] > gap:
        is_fine = case.settings["goal"] == "coverage" and case.truth.counts.sum() >= MOST_EXACT
        if not is_fine or summary["objective_bound"] > (1 + gap) * summary["objective"] + SLIVER:
            yield f"ended with a gap of {summary['gap']!r}, short of the gap {gap}"


def verification(case: GoalCase, answer: Answer) -> Iterator[str]:
    summary = answer.summary
    is_proven = summary["status"] == "infeasible" and summary["bound_method"] != "exact"
    is_proven &= summary["certified_bound"] == summary["objective_bound"]
    if answer.verifies is False and (answer.has_set or is_proven):
        yield f"verify rejects this {summary['status']} answer"
    if answer.verifies and summary["status"] == "unknown":
        yield "verify confirms a run without an answer"


CLAIMS = [bounds, chosen_set, claims.tables, goal, verification, claims.proof, claims.cautions]


def _published(case: GoalCase, objective: Fraction) -> float:
    """A share is the nearest float, and a cost the least budget that would pay for it."""
    nearest = float(objective)
    if case.settings["goal"] == "cost" and Fraction(repr(nearest)) < objective:
        return math.nextafter(nearest, math.inf)
    return nearest
