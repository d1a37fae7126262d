"""What a job will take, worked out without solving it and without writing anything."""

import math

import numpy as np

from colorful_dist.algorithms.reduction import factor
from colorful_dist.algorithms.seven import tree_size_bound
from colorful_dist.distances.measure import measure_of
from colorful_dist.distances.survey import Demand, take_first_look
from colorful_dist.job import Job, build_in_pieces
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.job.preview import with_preview
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.matroids import Matroid
from colorful_dist.model.problem import Problem
from colorful_dist.results.display import as_columns, as_length, as_people, as_remarks
from colorful_dist.runs.warm_up import warm_up
from colorful_dist.storage import in_units

PROCESS_BYTES = 300e6  # Python and the libraries
COPIES_WHILE_BUILDING = 3


def plan(job: Job) -> list[str]:
    problem = with_preview(job, build_in_pieces(job))
    warm_up()
    existing = f", {len(problem.already_open):,} already open" if len(problem.already_open) else ""
    return [
        f"{len(problem.clients):,} clients, {len(problem.facilities):,} facilities{existing}.",
        _constraint(problem),
        "",
        *_groups(problem),
        "",
        *_resources(problem, job.settings.radius),
        *_guarantees(problem),
        *as_remarks(problem.notes, problem.cautions),
    ]


def _constraint(problem: Problem) -> str:
    rule = problem.constraint
    if isinstance(rule, Matroid):
        return f"A {type(rule).__name__.lower()} matroid: at most {rule.rank:,} sites."
    assert isinstance(rule, Knapsack)
    most = len(rule.take(np.setdiff1d(np.argsort(rule.costs), problem.already_open, True).tolist()))
    budget = f"A budget of {rule.budget:,.12g}: at" if (rule.costs != 1).any() else "At"
    return f"{budget} most {most:,} sites."


def _groups(problem: Problem) -> list[str]:
    people = problem.headcount
    totals = people.in_people(people.parts.sum(axis=0))
    rows = [["Group", "Total", "Required", ""]]
    for name, total, need in zip(problem.groups, totals, people.required_people, strict=True):
        rows.append([name, as_people(total), as_people(need), "infeasible" if need > total else ""])
    return as_columns(rows)


def _resources(problem: Problem, asked_radius: float | None) -> list[str]:
    if isinstance(table := problem.source, LargeTable):
        count = f"{table.n_rows:,}" if table.rows_are_exact else f"About {table.n_rows:,}"
        return [f"{count} rows of pairs, in {in_units(table.n_bytes)} of {table.format}."]
    look = take_first_look(measure_of(problem), Demand.of(problem, asked_radius))
    return [
        f"A greedy plan for a sample of the clients has a radius of about {as_length(look.guess)}.",
    ]


def _guarantees(problem: Problem) -> list[str]:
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
