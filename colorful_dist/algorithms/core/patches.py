"""One worker's part in a round of a large LP: the clients of one patch of the map.

With the multipliers of the groups and the price of the budget held, patches only meet in the
columns that reach several of them. Each gets the share of such a column's toll that it uses. All
this only steers; `check` says what the outcome proves.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.bound.certificate import Certificate, spread
from colorful_dist.algorithms.bound.relaxation import Relaxer, Start
from colorful_dist.algorithms.core.attempt import Finding, Request, solution_of, start_for
from colorful_dist.algorithms.core.columns import column_count, core_columns
from colorful_dist.algorithms.core.leads import Lead, Singles, multipliers_of
from colorful_dist.algorithms.core.views import Hint, Views
from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.algorithms.graph.graph import Graph
from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.heuristic import MOST_BIAS
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Floats, Int32s, Ints
from colorful_dist.model.constraint import Rule
from colorful_dist.model.weights import Weights

ITERATIONS, FIRST_ITERATIONS = 140, 120  # of a round, and of the coarse LP that comes before
THINNER_AT_FIRST = 3  # times fewer columns in that LP, if it lacks some anyway; rounds add the best
UNEVEN = 0.1  # of a half; so far a border moves at random, besides turning
GRAINS = 8000  # stretches of rows that borders do not cut; finer ones would hardly move them
EVEN_SHARE = 0.05  # of a toll; what a patch that uses none of it counts as using
LEAST_TOLL = 1e-3  # of a typical one, which keeps the steps of a free column finite


class Patch(NamedTuple):
    lead: Lead  # without `values`, the round only prices it
    price: float  # of the whole budget
    seed: int  # of the round's borders
    number: int
    n_patches: int


class Terms(NamedTuple):
    costs: Singles  # per column, its share of the budget; infinite if it does not fit
    slack: Ints


class Patched(NamedTuple):
    rows: Int32s
    multipliers: Singles
    reached: Int32s  # columns
    values: Singles  # what the multipliers add to those
    columns: Ints  # of the patch's own LP, if one was solved
    opening: Floats
    costs: Floats  # as the patch bears them
    left_out: Floats  # per group
    terms: Terms | None  # from the first patch of a round that only prices


class Check(NamedTuple):
    lead: Lead


def start_patchwork(views: Views, request: Request) -> Finding | None:
    """Leaves a hint from the coarse core. None where that core has no LP to solve."""
    job, radius, stop = views.job, request.radius, request.stop
    count, _ = column_count(job, job.coarse, radius, stop)
    count = count if count >= len(job.facilities) else -(-count // THINNER_AT_FIRST)
    view = views.of(job.coarse, radius, stop, core_columns(job, count, job.all_columns[:0], None))
    view.heuristic.bound(FIRST_ITERATIONS, stop, start_for(view, views.hint(radius)))
    if view.heuristic.relaxation is None or (solution := solution_of(view)) is None:
        return None
    views.remember(Hint(radius, len(job.coarse.rows), solution, None))
    holds = view.holds_from, view.holds_below
    return Finding("undecided", *holds, strength=view.heuristic.estimate)


def check(job: WholeJob, lead: Lead, stop: Stop) -> Finding:
    priced = job.price(multipliers_of(job, lead), lead.radius, stop)
    if not priced.refutes:
        return Finding("undecided", lead.radius, priced.holds_below)
    return Finding("refuted", lead.radius, priced.holds_below, certificate=priced.certificate)


def solve_patch(job: WholeJob, patch: Patch, stop: Stop) -> Patched:
    lead, rows = patch.lead, _rows_of(job, patch)
    weights, groups = job.fine.weights.take(rows), lead.group_multipliers
    multipliers = np.minimum(lead.multipliers[rows], weights.per_row(groups))
    columns, opening, costs = np.empty(0, np.int64), np.empty(0), np.empty(0)
    left_out = np.zeros(weights.n_groups)
    if lead.values is not None and len(rows):
        graph, served = _graph(job, lead, rows, stop)
        left_out = (weights.totals() - served).astype(np.float64)
        if graph.n_rows:
            columns = job.column_of[graph.facilities]
            multipliers, opening, costs = _solve(job, patch, graph, weights, multipliers, stop)
            left_out[graph.groups] -= graph.weights.per_group(
                np.minimum(graph.rows.times(opening), 1)
            )
    values = job.values_of_part(rows, Certificate(groups, multipliers), lead.radius, stop)
    reached, terms = np.flatnonzero(values), None
    if lead.values is None and patch.number == 0:
        terms = Terms(job.shares_of_budget.astype(np.float32), job.slack)
    sent = rows.astype(np.int32), multipliers.astype(np.float32), reached.astype(np.int32)
    return Patched(
        *sent, values[reached].astype(np.float32), columns, opening, costs, left_out, terms
    )


def _rows_of(job: WholeJob, patch: Patch) -> Ints:
    """Of the fine core, which is halved again and again. Each round draws other borders."""
    n_rows = len(job.fine.rows)
    size = 1 << (n_rows // GRAINS).bit_length()
    firsts, first, count = np.arange(0, n_rows, size), 0, patch.n_patches
    points = job.passes.sketch[job.fine.rows[firsts]]
    while count > 1 and len(firsts) > 1:
        rng, half = np.random.default_rng([patch.seed, first, count]), count // 2
        spread_out = points - points.mean(axis=0)
        along = points @ (spread_out.T @ (spread_out @ rng.normal(size=points.shape[1])))
        share = half / count * rng.uniform(1 - UNEVEN, 1 + UNEVEN)
        is_kept = along <= np.quantile(along, share)
        if patch.number < first + half:
            count = half
        else:
            is_kept, first, count = ~is_kept, first + half, count - half
        firsts, points = firsts[is_kept], points[is_kept]
    rows = (firsts[:, None] + np.arange(size)).ravel()
    return rows[(rows < n_rows) & (patch.number == first)]


def _graph(job: WholeJob, lead: Lead, rows: Ints, stop: Stop) -> tuple[Graph, Ints]:
    """And per group, the weight that the open sites serve."""
    count, _ = column_count(job, job.fine, lead.radius, stop)
    columns = core_columns(job, count, np.union1d(lead.opened, job.columns_of(())), lead.values)
    columns = job.all_columns if columns is None else columns
    weights = job.fine.weights.take(rows)
    reach = job.passes.reach(lead.radius, job.fine.rows[rows], columns, stop).pairs
    graph = Graph.of(reach, weights, weights.totals(), job.facilities[columns], job.already_open)
    served = weights.totals()
    served[graph.groups] -= graph.required
    fits = job.shares_of_budget[job.column_of[graph.facilities]] < np.inf
    return graph.restrict(fits & (graph.rows.scatter(np.ones(graph.n_rows, np.int64)) > 0)), served


def _solve(
    job: WholeJob, patch: Patch, graph: Graph, weights: Weights, multipliers: Floats, stop: Stop
) -> tuple[Floats, Floats, Floats]:
    """The clients' new multipliers, and the columns' opening and costs."""
    lead, columns, has_row = patch.lead, job.column_of[graph.facilities], graph.row_of >= 0
    assert lead.values is not None and isinstance(job.constraint, Rule)
    rows = np.bincount(graph.row_of[has_row], multipliers[has_row], graph.n_rows).astype(np.float64)
    opening = np.zeros(len(job.facilities))
    opening[lead.opened] = lead.opening
    whole = np.maximum(job.shares_of_budget[columns], LEAST_TOLL / job.n_sites)
    own, values = graph.columns.times(rows) / patch.price, lead.values[columns] / patch.price
    # An excess is cut in proportion, and room is shared more evenly. Where `values` are not
    # those of the cells, this also allows for the difference.
    even = np.where(values > whole, 0, EVEN_SHARE * whole)
    costs = own + (whole - values) * (own + even) / (values + 2 * even)
    costs = np.clip(costs, LEAST_TOLL * whole, MOST_BIAS * whole)
    # The patch's own budget and slack only set the scale of the steps.
    budget = max(float(costs @ opening[columns]), 1 / job.n_sites)
    slack = np.ceil(job.slack[graph.groups] * budget).astype(np.int64)
    graph = replace(graph, required=graph.weights.totals() - slack)
    limits = np.arange(len(costs) + 1), np.zeros(len(costs), np.int64), costs, np.array([budget])
    relaxer = Relaxer(graph, job.constraint, Packing(*limits))
    start = Start(rows, lead.group_multipliers[graph.groups], opening[columns])
    relaxation = relaxer.solve_at_price(start, patch.price * budget, ITERATIONS, stop)
    return spread(relaxation, graph, weights).client_multipliers, relaxation.opening, costs
