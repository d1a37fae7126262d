"""What a job will take, worked out without solving it and without writing anything."""

import math
import time
from typing import Any

import numpy as np
from dask.system import CPU_COUNT

from colorful_dist.algorithms.reduction import factor
from colorful_dist.algorithms.seven import tree_size_bound
from colorful_dist.commands.reply import Reply
from colorful_dist.distances.measure import as_network, measure_of
from colorful_dist.distances.network import StoredPaths
from colorful_dist.distances.survey import Demand, take_first_look
from colorful_dist.job import Job, build_in_pieces
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.job.preview import with_preview
from colorful_dist.model.budgeted import Budgeted
from colorful_dist.model.constraint import Constraint
from colorful_dist.model.goals import Coverage
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.matroids import Matroid
from colorful_dist.model.problem import Problem
from colorful_dist.results.display import (
    MOST_GROUPS_SHOWN,
    as_columns,
    as_length,
    as_people,
    as_remarks,
)
from colorful_dist.runs.forecast import forecast, suggested_workers
from colorful_dist.runs.warm_up import warm_up
from colorful_dist.search.choice import why_no_approximation
from colorful_dist.storage import in_units
from colorful_dist.tables.quoting import listing


def plan(job: Job) -> Reply:
    began = time.monotonic()
    problem = build_in_pieces(job)
    reading = time.monotonic() - began
    problem = with_preview(job, problem)
    existing = f", {len(problem.already_open):,} already open" if len(problem.already_open) else ""
    on_resources, resources = _resources(job, problem, reading)
    groups = _groups(problem)
    facts = {
        "job": job.name,
        "goal": job.goal,
        "clients": len(problem.clients),
        "facilities": len(problem.facilities),
        "already_open": len(problem.already_open),
        "groups": groups,
        **resources,
        "notes": list(problem.notes),
        "cautions": list(problem.cautions),
    }
    lines = [
        f"{len(problem.clients):,} clients, {len(problem.facilities):,} facilities{existing}.",
        *_goal(job, problem),
        "",
        *_group_lines(groups, problem),
        "",
        *on_resources,
        *_guarantees(problem),
        *as_remarks(problem.notes, problem.cautions),
    ]
    return Reply(lines, facts)


def _goal(job: Job, problem: Problem) -> list[str]:
    """With the constraint, unless the job sets none."""
    goal, keys = problem.goal, job.spec["constraint"]
    if goal is None:
        return [_constraint(problem)]
    within = f"within a radius of {as_length(job.settings.radius or 0)}"
    if isinstance(goal, Coverage):
        names = listing([problem.groups[group] for group in goal.scored.tolist()]) or "nobody"
        return [
            f"Goal: the highest share {within} for the worst-off of {names}.",
            _constraint(problem),
        ]
    aim = f"Goal: the {'least cost' if 'cost' in keys else 'fewest sites'} {within}."
    rule = problem.constraint
    parts: list[Constraint] = [rule.matroid] if isinstance(rule, Budgeted) else []
    if "budget" in keys or (not parts and "k" in keys):
        parts.append(rule.knapsack if isinstance(rule, Budgeted) else rule)
    return [aim, *(_rule(part, problem) for part in parts)]


def _constraint(problem: Problem) -> str:
    rule = problem.constraint
    if isinstance(rule, Budgeted):
        return " ".join(_rule(part, problem) for part in (rule.matroid, rule.knapsack))
    return _rule(rule, problem)


def _rule(rule: Constraint, problem: Problem) -> str:
    if isinstance(rule, Matroid):
        return f"A {type(rule).__name__.lower()} matroid: at most {rule.rank:,} sites."
    assert isinstance(rule, Knapsack)
    most = len(rule.take(np.setdiff1d(np.argsort(rule.costs), problem.already_open, True).tolist()))
    budget = f"A budget of {rule.budget:,.12g}: at" if (rule.costs != 1).any() else "At"
    return f"{budget} most {most:,} sites."


def _groups(problem: Problem) -> list[dict[str, Any]]:
    people = problem.headcount
    totals = np.asarray(people.in_people(people.parts.totals())).tolist()
    needs = np.asarray(people.required_people).tolist()
    return [
        {"group": name, "total": total, "required": need}
        for name, total, need in zip(problem.groups, totals, needs, strict=True)
    ]


def _group_lines(groups: list[dict[str, Any]], problem: Problem) -> list[str]:
    rows = [["Group", "Total", "Required", ""]]
    for name, total, need in map(dict.values, groups):
        rows.append([name, as_people(total), as_people(need), "infeasible" if need > total else ""])
    if not problem.has_many_groups:
        return as_columns(rows)
    shown = sorted(rows[1:], key=lambda row: not row[-1])[:MOST_GROUPS_SHOWN]
    return [*as_columns([rows[0], *shown]), f"... of {len(problem.groups):,} groups"]


def _resources(job: Job, problem: Problem, reading: float) -> tuple[list[str], dict[str, Any]]:
    """`reading` is the time that the job's tables took, and will take again."""
    seen = None
    if isinstance(table := problem.source, LargeTable):
        count = f"{table.n_rows:,}" if table.rows_are_exact else f"About {table.n_rows:,}"
        first = f"{count} rows of pairs, in {in_units(table.n_bytes)} of {table.format}."
    else:
        measure = measure_of(problem)
        warm_up(measure=measure)
        measure_once = StoredPaths.nowhere(network) if (network := as_network(measure)) else measure
        look = take_first_look(measure_once, Demand.of(problem, job.settings.radius))
        seen, radius = (
            (measure, look),
            as_length(look.guess, "" if problem.standards is None else problem.unit),
        )
        first = f"A greedy plan for a sample of the clients has a radius of about {radius}."
        if problem.goal is not None:
            share = look.survey.share_within(look.guess)
            first = (
                f"A client has about {share * len(problem.facilities):,.3g} facilities in reach."
            )
    needs = forecast(problem, job.settings, seen, job.store is not None, CPU_COUNT)
    preparing = reading + needs.preparing
    clock = f"about {_duration(preparing)}, and then a search of unknown length"
    if needs.searching < math.inf:
        clock = (
            f"about {_duration(preparing + needs.searching)} on this machine's {CPU_COUNT} cores, "
            f"of which the search takes a less certain {_duration(needs.searching)}"
        )
    workers = suggested_workers(problem, job.settings, seen, job.store is not None)
    advice = f"about {workers}; more would gain little"
    if job.settings.method == "seven":
        workers, advice = 1, "1, unless the guess tree is large; that can use a thousand"
    facts = {
        "seconds": float(preparing + needs.searching),
        "workers": int(workers),
        "memory_bytes": int(needs.memory),
        "storage_bytes": int(needs.disk),
    }
    return [
        first,
        f"Time: {clock}.",
        f"Workers: {advice}.",
        f"Memory: about {in_units(needs.memory)}.",
        f"Storage: about {in_units(needs.disk)} of results and distances.",
    ], facts


def _duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= 3 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{math.ceil(seconds)} s"


def _guarantees(problem: Problem) -> list[str]:
    if problem.goal is not None:
        return []
    if why := why_no_approximation(problem):
        return [f"seven and reduction: {why}"]
    if problem.standards is not None:
        return [
            "seven and reduction: no worst-case factor, since clients have their own standards."
        ]
    n_groups, rule = int((problem.required > 0).sum()), problem.constraint
    lines = [f"reduction: within a factor of {_large(factor(n_groups))} on a metric."]
    if isinstance(rule, Knapsack):
        costs = np.delete(rule.costs, problem.already_open)
        costs = costs[costs <= rule.budget]
        size = _large(tree_size_bound(len(costs), n_groups, len(np.unique(costs))))
        lines.append(
            f"seven: within a factor of 7; its tree has at most {size} guesses for each radius, "
            "and usually ends at the first."
        )
    return lines


def _large(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"10^{math.ceil(math.log10(number))}"
