"""The quick answer at one radius, from a coarse core to a fine one.

Each round solves the LP on a core and prices its multipliers against every client and site. That
gives a bound for the whole job, and shows which sites the core lacks. A small job is its own core,
and takes one round.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.core.attempt import (
    GUIDING_ITERATIONS,
    Finding,
    Request,
    certificate_of,
    iterations_for,
    search_seconds,
    solution_of,
    start_for,
)
from colorful_dist.algorithms.core.columns import column_count, core_columns
from colorful_dist.algorithms.core.rows import Clients
from colorful_dist.algorithms.core.shifting import like_columns, search_by_shifting
from colorful_dist.algorithms.core.views import Hint, View, Views
from colorful_dist.algorithms.core.whole_job import Priced
from colorful_dist.algorithms.heuristic import NEAR_MISS
from colorful_dist.algorithms.verdict import Outcome
from colorful_dist.arrays import Ints

ROUND_ITERATIONS = 160  # two periods; after more, the core's own columns would be overfitted
MOST_ROUNDS, MOST_COARSE_ROUNDS = 8, 3
PATIENCE, EARLY_HOPE = 3, 0.002  # gains like the last that may still come, and a gain beyond them
PLAINLY_REFUTED = 1.1  # a strength that more rounds would not make a better guide
PLAINLY_FEASIBLE = 0.9  # a coarse core's strength at which its own sets are good enough
NEARBY = 1.1  # a fine solution within this ratio of the radius is a better start than a coarse one


class _Bounded(NamedTuple):
    view: View
    on_core: Outcome
    finding: Finding
    like: Ints = np.empty(0, np.int64)  # columns that only local search wants


def attempt_by_pricing(views: Views, request: Request) -> Finding:
    job = views.job
    if job.takes_shifting:
        return _attempt_by_shifting(views, request)
    view, on_core, finding, like = _coarse_to_fine(views, request)
    if finding.outcome == "refuted" or on_core == "refuted" or request.stop():
        return finding
    facilities: tuple[int, ...] | None = ()
    if on_core == "undecided":
        seconds = search_seconds(view.heuristic.small, request.effort)
        others = job.facilities[like].tolist()
        verdict = view.heuristic.search(request.best, seconds, request.rng, request.stop, others)
        facilities = verdict.facilities
    radius = job.measure(facilities or (), request.radius, request.ceiling).radius
    return _with_set(finding, request, facilities, radius)


def _attempt_by_shifting(views: Views, request: Request) -> Finding:
    """The local search does without the LP, which is solved only if a bound is sought."""
    job, radius, stop = views.job, request.radius, request.stop
    edges = job.edges_of(job.everyone, job.all_columns, radius, stop)
    suits_a_tree, above = edges <= sizes.TREE_EDGES, math.nextafter(radius, math.inf)
    finding = Finding("undecided", radius, above, suits_a_tree=suits_a_tree)
    if request.seeks_bound and edges <= sizes.SIFTED_EDGES:
        view = views.of(job.everyone, radius, stop)
        finding = _bound_whole(views, view, request, suits_a_tree).finding
    elif request.seeks_bound:
        finding = _coarse_to_fine(views, request).finding
    if finding.outcome == "refuted" or request.stop():
        return finding
    return _with_set(finding, request, *search_by_shifting(views, request))


def _with_set(
    finding: Finding, request: Request, facilities: tuple[int, ...] | None, radius: float
) -> Finding:
    outcome: Outcome = "found" if radius <= request.radius else "undecided"
    return replace(finding, outcome=outcome, facilities=facilities, true_radius=radius)


def _coarse_to_fine(views: Views, request: Request) -> _Bounded:
    job, hint = views.job, views.hint(request.radius)
    is_warm = (
        hint is not None
        and hint.n_rows == len(job.fine.rows)
        and hint.radius / NEARBY <= request.radius <= hint.radius * NEARBY
    )
    for core in [job.fine] if is_warm or job.coarse is job.fine else [job.coarse, job.fine]:
        bounded = _bound(views, core, request)
        is_plain = 0 < bounded.view.heuristic.estimate < PLAINLY_FEASIBLE
        if bounded.finding.outcome == "refuted" or is_plain or request.stop():
            break
    return bounded


def _bound(views: Views, core: Clients, request: Request) -> _Bounded:
    job, radius, stop = views.job, request.radius, request.stop
    n_columns, edges = column_count(job, core, radius, stop)
    suits_a_tree = edges * len(job.weights) / len(core.rows) <= sizes.TREE_EDGES
    like = job.all_columns[:0]
    if not request.seeks_bound and core is job.fine and n_columns < len(job.facilities):
        measured = job.measure(request.best, radius, radius)
        like = like_columns(job, measured, request, sizes.LIKE_COLUMNS_WITH_SLACK)
    if n_columns >= len(job.facilities) and core.proves:
        return _bound_whole(views, views.of(core, radius, stop), request, suits_a_tree)
    kept = np.union1d(job.columns_of(request.best), like)
    view, on_core, best = _rounds(views, core, request, n_columns, kept)
    return _Bounded(view, on_core, replace(_finding(view, best), suits_a_tree=suits_a_tree), like)


def _rounds(
    views: Views, core: Clients, request: Request, n_columns: int, kept: Ints
) -> tuple[View, Outcome, Priced | None]:
    """The last core, its own outcome, and the best that pricing has shown."""
    job, radius, stop = views.job, request.radius, request.stop
    hint, best, last = views.hint(radius), None, -math.inf
    rounds = MOST_ROUNDS if core is job.fine else MOST_COARSE_ROUNDS
    if not request.seeks_bound and hint is not None and hint.n_rows == len(core.rows):
        rounds = 1
    for _ in range(rounds):
        in_use = np.flatnonzero(hint.solution.opening[job.facilities]) if hint else kept
        columns = core_columns(job, n_columns, np.union1d(kept, in_use), hint and hint.values)
        view = views.of(core, radius, stop, columns)
        iterations = _iterations(view, request) if columns is None else ROUND_ITERATIONS
        on_core = view.heuristic.bound(iterations, stop, start_for(view, hint), again=True)
        if (solution := solution_of(view)) is None:  # the open sites serve the core
            break
        if columns is None and on_core.outcome != "refuted":  # pricing has nothing to tell
            views.remember(Hint(radius, len(core.rows), solution, None))
            break
        priced = job.price(solution.multipliers, radius, stop)
        hint = Hint(radius, len(core.rows), solution, priced.values)
        if columns is None and core is job.fine:
            view.heuristic.correct(job.per_facility(priced.values))
        if view.heuristic.relaxation is not None:
            views.remember(hint)
        elif columns is not None:  # too few are in reach, so the core needs these and more
            kept = columns
        if best is None or (priced.refutes, priced.strength) > (best.refutes, best.strength):
            best = priced
        if stop() or _is_settled(best, abs(priced.strength - last)):
            break
        last = priced.strength
    return view, on_core.outcome, best


def _finding(view: View, best: Priced | None) -> Finding:
    strength = view.heuristic.estimate
    if best is not None:  # pricing falls short of the core's own strength, and gains slowly
        strength = (max(strength, best.strength) + best.strength) / 2
        strength = strength if best.refutes else min(strength, NEAR_MISS)
    finding = Finding("undecided", view.holds_from, view.holds_below, strength=strength)
    if best is None or not best.refutes:
        return finding
    return replace(
        finding, outcome="refuted", holds_below=best.holds_below, certificate=best.certificate
    )


def _bound_whole(views: Views, view: View, request: Request, suits_a_tree: bool) -> _Bounded:
    """The graph is the job's own. A small job starts afresh, which is cheap and more varied."""
    heuristic, is_large = view.heuristic, view.job.coarse is not view.job.everyone
    start = start_for(view, views.hint(request.radius)) if is_large else None
    iterations = _iterations(view, request) if is_large else iterations_for(view.graph)
    outcome = heuristic.bound(iterations, request.stop, start, again=is_large).outcome
    if outcome == "undecided":
        outcome = heuristic.tighten(request.stop, request.seeks_bound).outcome
    if is_large and heuristic.relaxation is not None and (solution := solution_of(view)):
        views.remember(Hint(request.radius, len(view.core.rows), solution, None))
    finding = Finding(
        "refuted" if outcome == "refuted" else "undecided",
        view.holds_from,
        view.holds_below,
        certificate=certificate_of(view),
        strength=heuristic.estimate,
        suits_a_tree=suits_a_tree,
    )
    return _Bounded(view, outcome, finding)


def _iterations(view: View, request: Request) -> int:
    return iterations_for(view.graph) if request.seeks_bound else GUIDING_ITERATIONS


def _is_settled(best: Priced, gain: float) -> bool:
    if best.refutes:
        return gain < best.strength - 1 or not 0 < best.strength < PLAINLY_REFUTED
    return best.strength + PATIENCE * gain + EARLY_HOPE < 1
