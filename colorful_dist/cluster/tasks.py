"""What runs on the workers. Every task may be repeated, and heeds being cancelled."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from distributed import get_worker, worker_client

from colorful_dist.algorithms import opening
from colorful_dist.algorithms.certificate import Certificate, certify_shortage
from colorful_dist.algorithms.coverage import group_radii
from colorful_dist.algorithms.exact import ExactSearch
from colorful_dist.algorithms.graph import UNSERVED
from colorful_dist.algorithms.greedy import top_up
from colorful_dist.algorithms.seven import WHOLE_TREE, Exploration
from colorful_dist.algorithms.verdict import Stop, Verdict, never
from colorful_dist.cluster.warm_up import warm_up
from colorful_dist.cluster.workspace import Ticket, View, load_instance, load_view
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.reach import nearest
from colorful_dist.distances.store import Tile
from colorful_dist.errors import RunError
from colorful_dist.model.constraint import Rule
from colorful_dist.results.shortfall import Shortfall
from colorful_dist.search.questions import Answer, Question

# Work on a graph is measured in the runs that store it.
LP_WORK, FEWEST_ITERATIONS, MOST_ITERATIONS = 3e9, 800, 6000
SEARCH_SECONDS_PER_RUN, SHORTEST_SEARCH, LONGEST_SEARCH = 6e-6, 0.01, 6.0


class Opening(NamedTuple):
    facilities: tuple[int, ...]
    radius: float
    guess: float
    metric: bool


class Floor(NamedTuple):
    radius: float
    certificate: Certificate | None


def fill(ticket: Ticket, tiles: list[Tile]) -> None:
    store, cancelled = load_instance(ticket).store, _cancellation()
    for tile in tiles:
        if not cancelled():
            store.fill(tile)


def open_search(ticket: Ticket) -> Opening:
    warm_up()
    instance = load_instance(ticket)
    store, constraint = instance.store, instance.constraint
    sample = opening.draw_sample(instance.weights, instance.required)
    facilities = store.layout.facilities
    sampled = opening.sample_facilities(sample, facilities, instance.already_open)
    distances = store.block(sample.clients, sampled)
    chosen, guess = opening.open_greedily(
        distances, sample, sampled, instance.already_open, constraint
    )
    if not chosen and instance.required.any():
        others = np.setdiff1d(facilities, instance.already_open).tolist()
        chosen = next(((f,) for f in others if constraint.permits([f])), ())
    metric = isinstance(store.measure, Geometry) or not opening.breaks_triangle_inequality(
        distances
    )
    return Opening(chosen, instance.radius_of(chosen), guess, metric)


def find_floor(ticket: Ticket) -> Floor:
    """The radius that remains with every facility open, which often decides full coverage."""
    warm_up()
    instance = load_instance(ticket)
    store, weights = instance.store, instance.weights
    measure = store.measure
    if isinstance(measure, Geometry) and np.array_equal(measure.clients, measure.facilities):
        return Floor(0.0, None)
    distances, _ = nearest(store, store.layout.facilities)
    radii = group_radii(distances, weights, instance.required)
    far = distances >= radii.max()
    return Floor(float(radii.max()), certify_shortage(weights, int(radii.argmax()), far))


def answer(ticket: Ticket, question: Question, time_left: float) -> Answer:
    began, cancelled = time.monotonic(), _cancellation()

    def abort() -> bool:
        return cancelled() or time.monotonic() > began + time_left

    warm_up()
    view = load_view(ticket, question.radius, abort)
    if view is None:
        unknown = math.nextafter(question.radius, math.inf)
        result = Answer("undecided", question.radius, unknown, remaining=question.branches)
    else:
        ready = time.monotonic()
        result = _METHODS[question.method](
            view, question, lambda: time.monotonic() > ready + question.seconds, abort
        )
        if result.facilities is not None:
            result = _measured(view, question, result)
    return replace(result, worker=str(get_worker().name), seconds=time.monotonic() - began)


def explain(ticket: Ticket, radius: float) -> Shortfall:
    """Why no permitted set works at `radius`."""
    view = load_view(ticket, radius, never)
    assert view is not None
    instance, graph = view.instance, view.graph
    attempt = graph.columns_of(top_up(graph, instance.constraint))
    reached = np.append(graph.columns.touched_by(attempt), [False, True])[graph.row_of]
    if graph.works(attempt):
        raise RunError(f"A solver ruled out radius {radius!r}, but a set works there.")
    unreachable = graph.row_of == UNSERVED
    return Shortfall(
        covered=instance.weights[reached].sum(axis=0),
        reachable=instance.weights[~unreachable].sum(axis=0),
        unreachable_clients=instance.store.layout.clients[unreachable],
    )


def _measured(view: View, question: Question, result: Answer) -> Answer:
    instance, facilities = view.instance, result.facilities or ()
    if not instance.constraint.permits(facilities):
        raise RunError(f"The {question.method} search returned a set that is not permitted.")
    radius = instance.radius_of(facilities)
    exactly = result.outcome == "found" and question.method in ("heuristic", "exact")
    if exactly and radius > question.radius:
        raise RunError(f"A set found at radius {question.radius!r} needs {radius!r}.")
    return replace(result, true_radius=radius)


def _of_verdict(view: View, verdict: Verdict, **details: Any) -> Answer:
    return Answer(
        verdict.outcome,
        view.holds_from,
        view.holds_below,
        verdict.facilities,
        error_probability=verdict.error_probability,
        **details,
    )


def _of_exploration(view: View, found: Exploration, abort: Stop) -> Answer:
    verdict = Verdict("undecided" if found.remaining else "refuted")
    if found.facilities is not None:
        constraint = view.instance.constraint
        verdict = Verdict("found", top_up(view.graph, constraint, found.facilities, abort))
    return _of_verdict(
        view, verdict, remaining=found.remaining, guesses=found.visited, pruned=found.pruned
    )


def _bound(view: View, abort: Stop) -> Verdict:
    work = len(view.graph.rows.edges) + 10 * view.graph.n_rows + 1
    return view.heuristic.bound(
        int(np.clip(LP_WORK / work, FEWEST_ITERATIONS, MOST_ITERATIONS)), abort
    )


def _seed(view: View, question: Question) -> np.random.Generator:
    return np.random.default_rng([view.instance.settings.seed % 2**64, question.number])


def _heuristic(view: View, question: Question, _pause: Stop, abort: Stop) -> Answer:
    heuristic, verdict = view.heuristic, _bound(view, abort)
    if verdict.outcome == "undecided" and not abort():
        seconds = SEARCH_SECONDS_PER_RUN * len(heuristic.small.rows.edges) / 2
        seconds = question.effort * min(max(seconds, SHORTEST_SEARCH), LONGEST_SEARCH)
        verdict = heuristic.search(question.best, seconds, _seed(view, question), abort)
    strength = heuristic.relaxation.strength if heuristic.relaxation else 0.0
    return _of_verdict(view, verdict, certificate=heuristic.certificate, strength=strength)


def _exact(view: View, question: Question, pause: Stop, abort: Stop) -> Answer:
    search = ExactSearch(view.heuristic.small, view.heuristic.rule)
    return _of_exploration(view, search.explore(question.branches, pause, abort), abort)


def _seven(view: View, question: Question, pause: Stop, abort: Stop) -> Answer:
    # The empty guess is pruned by the covering LP, for which multipliers are much quicker.
    if question.branches == [WHOLE_TREE] and (verdict := _bound(view, abort)).outcome == "refuted":
        certificate = view.heuristic.certificate
        return _of_verdict(view, verdict, certificate=certificate, guesses=1, pruned=1)
    return _of_exploration(view, view.guess_tree.explore(question.branches, pause, abort), abort)


def _reduction(view: View, question: Question, pause: Stop, abort: Stop) -> Answer:
    from colorful_dist.algorithms.reduction import probe

    instance, graph = view.instance, view.graph
    verdict = probe(
        graph.incidence(len(instance.store.layout.facilities)),
        graph.weights,
        graph.required,
        instance.constraint,
        solver=instance.settings.cover_solver,
        seed=int(_seed(view, question).integers(2**31)),
        # These shares add up to less than 1 over any number of questions.
        error_probability=instance.settings.error_probability
        / ((question.number + 1) * (question.number + 2)),
        stop=lambda: pause() or abort(),
        spread=_spread,
    )
    if verdict.facilities is not None:
        facilities = top_up(graph, instance.constraint, verdict.facilities, abort)
        return _of_verdict(view, replace(verdict, facilities=facilities))
    if verdict.outcome == "undecided":
        return _of_verdict(view, verdict, remaining=question.branches)
    if not isinstance(instance.constraint, Rule):
        return _of_verdict(view, verdict)
    _bound(view, abort)  # only so that `verify` has something to check
    return _of_verdict(view, verdict, certificate=view.heuristic.certificate)


_METHODS = {"heuristic": _heuristic, "exact": _exact, "seven": _seven, "reduction": _reduction}


def _spread(function: Callable[[Any], Any], arguments: list[Any]) -> list[Any]:
    with worker_client() as client:
        return list(client.gather(client.map(function, arguments, pure=False, priority=1)))


def _cancellation() -> Stop:
    """Dask cannot stop a running task, but marks it once nobody waits for it any more."""
    worker = get_worker()
    state = worker.state.tasks.get(worker.get_current_task())
    return lambda: (
        state is None or state.state == "cancelled" or worker.status.name.startswith("clos")
    )
