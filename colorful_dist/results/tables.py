"""The tables of an answer, in the user's ids and order. See docs/output.md."""

import json
import math
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from colorful_dist.algorithms.bound.certificate import Certificate
from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.distances.measure import Measure, true_measure
from colorful_dist.errors import CARRY_ON
from colorful_dist.model.budgeted import knapsack_of
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.results import changes
from colorful_dist.results.claims import claims_of, has_answer
from colorful_dist.results.display import as_length
from colorful_dist.results.formats import FORMAT_VERSION
from colorful_dist.results.group_columns import group_columns
from colorful_dist.results.journal import Journal, Trial
from colorful_dist.results.positions import with_positions
from colorful_dist.results.shortfall import Shortfall, in_people
from colorful_dist.search.radius_search import RadiusSearch

TEXT, REAL, WHOLE = pa.string(), pa.float64(), pa.int64()
SUMMARY = pa.schema(
    {
        "status": TEXT,
        "radius": REAL,
        "lower_bound": REAL,
        "gap": REAL,
        "method": TEXT,
        "seconds": REAL,
        "job": TEXT,
        "unit": TEXT,
        "sites": WHOLE,
        "deciding_group": TEXT,
        "factor": REAL,
        "bound_method": TEXT,
        "certified_bound": REAL,
        "error_probability": REAL,
        "asked_radius": REAL,
        "stopped_by": TEXT,
        "message": TEXT,
        "fingerprint": TEXT,
        "format_version": WHOLE,
        "cautions": pa.list_(TEXT),
        "notes": pa.list_(TEXT),
        "goal": TEXT,
        "objective": REAL,
        "objective_bound": REAL,
        **changes.COLUMNS,
        "permitted": pa.bool_(),
        "sufficient": pa.bool_(),
        "unproven": TEXT,
    }
)
TOO_FINE = (
    "The best set found lacks a sliver of a person, beyond the 15 digits that the search sees, "
    "of what it seemed to reach. To close the gap, give the counts fewer decimals."
)
TRIALS = pa.schema(
    {
        name: {float: REAL, str: TEXT, int: WHOLE}[kind]
        for name, kind in Trial.__annotations__.items()
    }
    | {"target": REAL, "objective": REAL, "objective_bound": REAL}
)


class Assignment(NamedTuple):
    """What `nearest` gives for some sites."""

    sites: Ints
    distance: Floats
    position: Ints


def build_tables(
    problem: Problem,
    measure: Measure,
    search: RadiusSearch,
    journal: Journal,
    shortfall: Shortfall | None,
    labels: dict[str, Any],
    known: Assignment | None = None,
) -> dict[str, pa.Table]:
    """`labels` are the summary's job, fingerprint, stopped_by and start."""
    standing, people = search.standing, problem.headcount
    chosen = np.array(standing.facilities or (), np.int64)
    sites = np.union1d(chosen, problem.already_open) if has_answer(search) else chosen[:0]
    if known is None or not np.array_equal(known.sites, sites):
        known = Assignment(sites, *measure.nearest(sites))
    _, distance, position = known
    claims, radii, too_fine = claims_of(problem, search, distance)
    status, site = claims["status"], np.append(sites, -1)[position]
    if not (answered := status in ("optimal", "feasible")):
        chosen, distance, site = chosen[:0], np.full_like(distance, np.inf), np.full_like(site, -1)
    covered = distance <= (min(claims["radius"], ANY_DISTANCE) if answered else -1)
    if problem.standards is not None and answered:
        distance = true_measure(measure).nearest(sites)[0]

    unit = problem.unit
    summary = {
        **labels,
        **claims,
        "method": search.settings.method,
        "seconds": journal.seconds,
        "unit": unit,
        "sites": len(chosen),
        "bound_method": standing.bound_method,
        "error_probability": standing.error_probability,
        "asked_radius": search.asked_radius,
        "message": TOO_FINE if too_fine else _message(problem, search, status, shortfall, unit),
        "format_version": FORMAT_VERSION,
        **remarks(problem),
        **changes.changes_of(
            problem, chosen.tolist() if answered else None, labels["start"], search.settings.spare
        ),
    }
    served = people.in_people(people.parts.totals(covered))
    served = in_people(problem, shortfall.covered) if shortfall else served
    needed = pa.array(radii, mask=np.full(len(radii), not answered))
    return {
        "summary": pa.Table.from_pylist([summary], SUMMARY),
        **plan_tables(problem, chosen, site, distance, covered, served, needed),
        "trials": _trials(problem, journal, search.asked_radius),
        "certificate": _certificate(standing.certificate, claims["certified_bound"]),
    }


def plan_tables(
    problem: Problem, chosen: Ints, site: Ints, distance: Floats, covered: Bools,
    served: np.ndarray, radii: pa.Array,
) -> dict[str, pa.Table]:  # fmt: skip
    """`site` to `covered` are per client; `served` and `radii` are per group."""
    people = problem.headcount
    coverage = {
        "group": pa.array(problem.groups, TEXT),
        "total": people.in_people(people.parts.totals()),
        "required": people.required_people,
        "covered": served,
        "radius": radii,
    }
    return {
        "facilities": _sites(problem, chosen, site, covered),
        "already_open": _sites(problem, problem.already_open, site, covered),
        "coverage": pa.table(coverage),
        "assignments": _assignments(problem, site, distance, covered),
    }


def remarks(problem: Problem) -> dict[str, list[str]]:
    """The summary's cautions and notes. A key can end them and leave the problem as it was."""
    return {"cautions": list(problem.cautions), "notes": list(problem.notes)}


def has_remarks(summary: Mapping[str, Any], problem: Problem) -> bool:
    """Whether a stored summary has just the problem's remarks."""
    return all((summary.get(kind) or []) == texts for kind, texts in remarks(problem).items())


def with_remarks(tables: Mapping[str, pa.Table], problem: Problem) -> dict[str, pa.Table]:
    summary = tables["summary"].to_pylist()[0] | remarks(problem)
    return {**tables, "summary": pa.Table.from_pylist([summary], SUMMARY)}


def _message(
    problem: Problem, search: RadiusSearch, status: str, shortfall: Shortfall | None, unit: str
) -> str:
    asked = search.asked_radius
    within = "" if asked is None else f" within {as_length(asked, unit)}"
    if status == "infeasible":
        return (
            shortfall.explain(problem, within) if shortfall else f"No permitted set works{within}."
        )
    breach = "The distances break the triangle inequality, so no worst-case factor is claimed"
    if problem.standards is not None:
        breach = "Clients have their own standards, so no worst-case factor is claimed"
    if status == "unknown" and search.done:
        return f"{breach}, and this method found no set{within}. Use the method auto or exact."
    if status == "unknown":
        return f"No set{within} was found or ruled out yet. {CARRY_ON}"
    is_idle = search.factor == math.inf  # none would be claimed anyway
    return (
        ""
        if search.standing.metric or is_idle
        else f"{breach}; the lower bound holds all the same."
    )


def _sites(problem: Problem, sites: Ints, site_of: Ints, covered: Bools) -> pa.Table:
    facilities, rule, people = (
        problem.facilities,
        knapsack_of(problem.constraint),
        problem.headcount,
    )
    row_of = np.full(len(facilities), -1)
    row_of[sites] = np.arange(len(sites))
    parts = people.parts.merged(np.where(covered, row_of[site_of], -1), len(sites))
    names = facilities.names
    columns = {
        "id": facilities.ids.take(sites),
        "name": pa.nulls(len(sites), TEXT) if names is None else names.take(sites),
        "cost": rule.costs[sites]
        if rule and (rule.costs != 1).any()
        else pa.nulls(len(sites), REAL),
        "clients": np.bincount(site_of[covered], minlength=len(facilities))[sites],
    }
    loads = group_columns("load", problem, parts)
    return with_positions(columns | loads, facilities, sites)


def _assignments(problem: Problem, site: Ints, distance: Floats, covered: Bools) -> pa.Table:
    columns = {
        "client": problem.clients.ids,
        "facility": problem.facilities.ids.take(pa.array(site, mask=site < 0)),
        "distance": distance,
        "covered": covered,
    }
    if problem.standards is not None:
        columns["standard"] = problem.standards
    weights = group_columns("weight", problem, problem.headcount.parts)
    return with_positions(columns | weights, problem.clients, slice(None))


def _trials(problem: Problem, journal: Journal, radius: float | None) -> pa.Table:
    """The journal has a goal's levels in place of radii."""
    goal, rows = problem.goal, []
    objective = cache(goal.objective) if goal else float
    for trial in journal.trials():
        has_set = trial.best_radius < math.inf
        figures = {
            "target": objective(trial.radius),
            "objective": objective(trial.best_radius) if has_set else None,
            "objective_bound": objective(trial.lower_bound),
        }
        fixed = {"radius": radius, "best_radius": None, "lower_bound": None} if goal else {}
        rows.append(trial._asdict() | figures | fixed)
    return pa.Table.from_pylist(rows, TRIALS)


def _certificate(certificate: Certificate | None, bound: float) -> pa.Table:
    if certificate is None:
        return pa.table({"multiplier": pa.array([], REAL)})
    groups = json.dumps(certificate.group_multipliers.tolist())
    metadata = {"bound": repr(bound), "group_multipliers": groups}
    return pa.table({"multiplier": certificate.client_multipliers}, metadata=metadata)
