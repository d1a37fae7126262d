"""What a job will take, worked out without solving it and without writing anything."""

import math

import numpy as np
from dask.system import CPU_COUNT

from colorful_dist.algorithms.improve import opening
from colorful_dist.algorithms.reduction import factor
from colorful_dist.algorithms.seven import tree_size_bound
from colorful_dist.distances.layout import lay_out
from colorful_dist.distances.store import DistanceStore
from colorful_dist.job import Job, build_problem
from colorful_dist.model.knapsack import Knapsack
from colorful_dist.model.matroids import Matroid
from colorful_dist.model.problem import Problem
from colorful_dist.results.display import as_columns, as_length, as_people, as_remarks
from colorful_dist.runs.run import FILL_AHEAD
from colorful_dist.runs.warm_up import warm_up
from colorful_dist.runs.workspace import MOST_VIEW_BYTES, MOST_VIEWS
from colorful_dist.storage import in_units

PROCESS_BYTES = 300e6  # Python and the libraries
COPIES_WHILE_BUILDING = 3


def plan(job: Job) -> list[str]:
    problem = build_problem(job)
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
    measure, layout = lay_out(problem)
    store = DistanceStore("", "", measure, layout)
    weights = problem.weights[layout.clients]
    sample = opening.draw_sample(weights, problem.required)
    facilities = opening.sample_facilities(sample, layout.facilities, problem.already_open)
    distances = measure.block(layout.clients[sample.clients], facilities)
    _, guess = opening.open_greedily(
        distances, sample, facilities, problem.already_open, problem.constraint
    )
    radius = FILL_AHEAD * guess if asked_radius is None else asked_radius
    chunks = store.wanted_chunks(radius)

    # A row's runs grow about as the root of its facilities, up to a quarter of them.
    degree = (distances <= radius).mean() * len(problem.facilities)
    graph_bytes = len(weights) * (16 * min(degree, 1 + degree**0.75) + 8 * (weights.shape[1] + 3))
    cached = min(MOST_VIEWS * graph_bytes, max(MOST_VIEW_BYTES, graph_bytes))
    worker = PROCESS_BYTES + 4 * weights.nbytes + 2 * cached + COPIES_WHILE_BUILDING * graph_bytes
    return [
        f"A greedy plan for a sample of the clients has a radius of about {as_length(guess)}.",
        f"Storage: about {in_units(chunks.sum() * store.chunk_bytes)} of distances, in "
        f"{chunks.sum():,} of {chunks.size:,} chunks; "
        f"{in_units(chunks.size * store.chunk_bytes)} at most.",
        f"Memory: roughly {in_units(worker)} for each worker (this machine has {CPU_COUNT} cores).",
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
