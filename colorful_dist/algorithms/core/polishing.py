"""Local search on a large job in short steps that solve no LP, and whose gains add up.

A *polish* anneals among the columns that the LP likes, and ends better than it began in some
places and worse in others. A *fusion* takes the best of two sets in each place.
"""

import math
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.core.attempt import Finding, Request, search_seconds
from colorful_dist.algorithms.core.shifting import like_columns
from colorful_dist.algorithms.core.views import Views
from colorful_dist.algorithms.core.whole_job import Measured, WholeJob
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.heuristic import LEAST_EMPHASIS
from colorful_dist.algorithms.improve.annealing import anneal
from colorful_dist.algorithms.improve.steering import Stirring
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.constraint import Rule

LIKE_PER_SITE = 3
# Of the columns that the LP opens, per site's worth of opening. Even those of which it opens a
# sliver are far better placed than others, and a brief search among many beats a long one.
DRAWS = 150
COOLED = 0.6  # of a polish; the sets before that are mostly the one that it began with
LEAST_WORK = 0.01  # seconds, for building a graph


class Polish(NamedTuple):
    """With the solution of an LP at a like radius."""

    opened: Ints
    opening: Floats
    group_multipliers: Floats
    is_warm: bool


class Fusion(NamedTuple):
    rivals: tuple[tuple[int, ...], ...]


def polish(views: Views, step: Polish, request: Request) -> Finding:
    job, rng, stop, rule = views.job, request.rng, request.stop, views.job.constraint
    assert isinstance(rule, Rule)
    columns = [job.columns_of(request.best)]
    columns.append(step.opened[rng.random(len(step.opened)) < DRAWS * step.opening])
    if step.is_warm:
        near = job.passes.nearest(columns[0], request.radius, job.fine.rows)
        columns.append(
            like_columns(
                job, Measured(request.ceiling, *near), request, LIKE_PER_SITE, job.fine.rows
            )
        )
    graph = views.of(job.fine, request.radius, stop, np.unique(np.concatenate(columns))).graph
    if not graph.n_rows:
        return _finding(job, request, graph, request.best)
    emphasis = step.group_multipliers[graph.groups] * graph.required + LEAST_EMPHASIS
    start = graph.columns_of(request.best if step.is_warm else ())
    began, seconds = clock.now(), search_seconds(graph, request.effort)
    found = anneal(
        graph,
        Packing.of(rule.limits(), graph.facilities),
        start,
        Stirring(emphasis, step.is_warm, rng),
        rng,
        lambda: 1.0 if stop() else (clock.now() - began) / seconds,
        COOLED,
    )
    return _finding(job, request, graph, tuple(sorted(rule.take(graph.facilities[found].tolist()))))


def fuse(views: Views, step: Fusion, request: Request) -> Finding:
    from colorful_dist.algorithms.improve.fusion import best_of_both

    job, best, rule = views.job, request.best, views.job.constraint
    assert isinstance(rule, Rule)
    columns = job.columns_of(sum(step.rivals, best))
    graph = views.of(job.fine, request.radius, request.stop, columns).graph
    for rival in step.rivals:
        best = best_of_both(graph, rule, best, rival, request.stop)
    return _finding(job, request, graph, best)


def _finding(job: WholeJob, request: Request, graph: Graph, found: tuple[int, ...]) -> Finding:
    """Only a set that leads on the core is worth a pass over all clients."""
    clock.spend(LEAST_WORK)
    radius, ours, theirs = math.inf, graph.columns_of(found), graph.columns_of(request.best)
    if graph.margin(ours) > graph.margin(theirs):
        radius = job.measure(found, request.radius, request.ceiling).radius
    holds = request.radius, math.nextafter(request.radius, math.inf)
    return Finding("found" if radius <= request.radius else "undecided", *holds, found, radius)
