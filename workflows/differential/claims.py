"""Everything that an answer claims, held against the truth. Each check yields what is false."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from workflows.differential.cases import PATIENCE, Case
from workflows.differential.doubts import doubts
from workflows.differential.rules import BUDGETS

FACTOR_ROUNDING = 1 + 1e-6
NAMED_KEY = r"\bcover(?=\.)|\b(?:clients|facilities|distance)\.\w+"


@dataclass(frozen=True)
class Answer:
    """The output tables as plain data."""

    summary: dict[str, Any]
    sites: list[str]
    coverage: list[dict[str, Any]]
    assignments: list[dict[str, Any]]
    verifies: bool | None  # None if `verify` was not asked
    whole: bool = False  # whether `verify` left nothing on trust

    @property
    def has_set(self) -> bool:
        return self.summary["status"] in ("optimal", "feasible")


def false_claims(case: Case, answer: Answer) -> list[str]:
    if not set(answer.sites) <= set(case.facilities):
        return [f"the sites {answer.sites} are not all candidates"]
    return [complaint for claim in CLAIMS for complaint in claim(case, answer)]


def bounds(case: Case, answer: Answer) -> Iterator[str]:
    summary, optimum = answer.summary, case.truth.optimum
    if summary["lower_bound"] > optimum + case.source.allowance:
        yield f"lower_bound {summary['lower_bound']!r} is above the optimum {optimum!r}"
    if summary["certified_bound"] > summary["lower_bound"]:
        yield f"certified_bound {summary['certified_bound']!r} is above lower_bound"
    risk = 1e-9 if case.settings.get("cover_solver") == "algebraic" else 0
    if not 0 <= summary["error_probability"] <= risk:
        yield f"error_probability is {summary['error_probability']!r}"


def infeasibility(case: Case, answer: Answer) -> Iterator[str]:
    optimum, asked = case.truth.optimum, case.settings.get("radius", math.inf)
    works = optimum < math.inf and optimum + case.source.allowance <= asked
    if answer.summary["status"] == "infeasible" and works:
        yield f"infeasible, but a set works at {optimum!r}"
    if not answer.has_set and (answer.sites or answer.summary["radius"] is not None):
        yield f"{answer.summary['status']}, but there are sites or a radius"


def chosen_set(case: Case, answer: Answer) -> Iterator[str]:
    if not answer.has_set:
        return
    summary, truth, sites = answer.summary, case.truth, _positions(case, answer)
    if len(set(sites) - set(truth.already_open)) != len(sites) or summary["sites"] != len(sites):
        yield f"the sites {answer.sites} are miscounted, repeated or already open"
    if not truth.permits(sites):
        yield f"the sites {answer.sites} are not permitted"
    radius, bound = summary["radius"], summary["lower_bound"]
    if not _agree(case, radius, truth.radius(sites)) or radius == math.inf:
        yield f"radius {radius!r}, but the sites {answer.sites} need {truth.radius(sites)!r}"
    if summary["status"] == "optimal" and not _agree(case, radius, truth.optimum):
        yield f"optimal at {radius!r}, but the optimum is {truth.optimum!r}"
    if (summary["status"] == "optimal") != (radius == bound):
        yield f"{summary['status']} with radius {radius!r} and lower_bound {bound!r}"
    gap = radius / bound - 1 if bound else math.inf if radius else 0
    if not math.isclose(summary["gap"], gap, abs_tol=1e-12):
        yield f"gap {summary['gap']!r}, but the radius and the bound give {gap!r}"
    asked = case.settings.get("radius")
    allowed = 1 if _is_complete(case) else _factor(case) * FACTOR_ROUNDING
    if asked is not None and radius > asked * allowed:
        yield f"radius {radius!r} is no answer to the question about {asked!r}"


def factor(case: Case, answer: Answer) -> Iterator[str]:
    summary = answer.summary
    if case.source.is_metric and "triangle" in (summary["message"] or ""):
        yield "a metric is said to break the triangle inequality"
    if (claimed := summary["factor"]) is None:
        return
    if claimed != 1 and not _has_factor(case):
        yield f"factor {claimed!r}, but none holds for this job"
    if claimed != _factor(case):
        yield f"factor {claimed!r}, but the method's is {_factor(case)}"
    if not answer.has_set or summary["radius"] > claimed * summary["lower_bound"] * FACTOR_ROUNDING:
        yield f"factor {claimed!r} does not follow from the radius and the bound"


def tables(case: Case, answer: Answer) -> Iterator[str]:
    people = case.people
    stated = {row["group"]: (row["total"], row["required"]) for row in answer.coverage}
    true = {g: (float(sum(own)), float(people.required[g])) for g, own in people.counts.items()}
    if stated != true:
        yield f"the groups' totals and requirements are not {stated}"
        return
    if not answer.has_set:
        return
    sites = _positions(case, answer)
    open_sites = {case.facilities[site]: site for site in sites + case.truth.already_open}
    assignments = answer.assignments
    if standards := list(map(float, case.source.standards)):
        pairs = zip(assignments, standards, strict=True)
        assignments = [row | {"distance": row["distance"] / own} for row, own in pairs]
    for row, nearest, distances in zip(
        assignments, case.truth.nearest(sites), case.truth.distances, strict=True
    ):
        assigned = (
            distances[open_sites[row["facility"]]] if row["facility"] in open_sites else np.inf
        )
        if not (_agree(case, row["distance"], nearest) and _agree(case, assigned, nearest)):
            yield f"the assignment {row} is wrong: the nearest open site is at {float(nearest)!r}"
            return
    covered = [row["distance"] <= answer.summary["radius"] for row in assignments]
    if covered != [row["covered"] for row in answer.assignments]:
        yield "the assignments mark other clients as covered than those within the radius"
    for row in answer.coverage:
        served = sum(compress(people.counts[row["group"]], covered))
        if served < people.required[row["group"]] or row["covered"] != float(served):
            yield f"the coverage {row} is wrong or too low"


def goal(case: Case, answer: Answer) -> Iterator[str]:
    """With time enough, each method gets as far as it promises."""
    summary, settings = answer.summary, case.settings
    if summary["stopped_by"] != "goal":
        if settings["time_limit"] == PATIENCE:
            yield f"stopped by {summary['stopped_by']}"
        return
    if summary["status"] == "unknown" and (_is_complete(case) or case.source.is_metric):
        yield "unknown, though the method decides such jobs"
    if not answer.has_set or "radius" in settings:
        return
    radius, bound, gap = summary["radius"], summary["lower_bound"], settings.get("gap", 0)
    if _is_complete(case) and radius > (1 + gap) * bound:
        yield f"ended at radius {radius!r} and lower_bound {bound!r}, short of the gap {gap}"
    if case.source.is_metric and _has_factor(case) and not gap and summary["factor"] is None:
        yield f"ended at radius {radius!r} and lower_bound {bound!r} without a factor"


def verification(case: Case, answer: Answer) -> Iterator[str]:
    """`verify` confirms every set, and "infeasible" where the certificate proves it."""
    summary, certified = answer.summary, answer.summary["certified_bound"]
    proven = certified == math.inf or certified > case.settings.get("radius", math.inf)
    expected = answer.has_set or (summary["status"] == "infeasible" and proven)
    if answer.verifies is not None and expected and not answer.verifies:
        yield f"verify rejects this {summary['status']} answer"
    if answer.verifies and summary["status"] == "unknown":
        yield "verify confirms a run without an answer"


def proof(case: Case, answer: Answer) -> Iterator[str]:
    """Every bound is proven whole, but for a custom constraint's, and the summary says which."""
    status, unproven = answer.summary["status"], answer.summary["unproven"]
    if answer.whole != (unproven is None):
        yield f"verify --whole gives {answer.whole}, and the summary's unproven is {unproven!r}"
    if not answer.whole and status != "unknown" and case.rule_kind != "custom":
        yield f"{status}, but not proven whole: {unproven}"


def cautions(case: Case, answer: Answer) -> Iterator[str]:
    """Each names a key that the job does not set, and about which there can be a doubt."""
    for caution in answer.summary["cautions"]:
        if doubts(case).isdisjoint(re.findall(NAMED_KEY, caution)):
            yield f"an idle caution: {caution}"


CLAIMS = [bounds, infeasibility, chosen_set, factor, tables, goal, verification, proof, cautions]


def _positions(case: Case, answer: Answer) -> list[int]:
    return [case.facilities.index(site) for site in answer.sites]


def _agree(case: Case, stated: float, true: float) -> bool:
    return math.isclose(stated, true, rel_tol=0, abs_tol=case.source.allowance)


def _is_complete(case: Case) -> bool:
    return case.settings["method"] in ("auto", "exact") and case.rule_kind != "custom"


def _has_factor(case: Case) -> bool:
    return case.rule_kind != "budgeted" and not case.source.standards


def _factor(case: Case) -> int:
    method = case.settings["method"]
    if method == "exact":
        return 1
    if method != "reduction" and case.rule_kind in BUDGETS:
        return 7
    return max(1, 8 * 2 ** np.count_nonzero(case.truth.required) - 9)
