"""What runs on the workers. Every task may be repeated, and heeds being cancelled."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.bound.certificate import Certificate, certify_shortage
from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.algorithms.graph.graph import UNSERVED
from colorful_dist.algorithms.improve import opening
from colorful_dist.algorithms.improve.greedy import top_up
from colorful_dist.algorithms.verdict import never
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.reach import nearest
from colorful_dist.distances.store import Tile
from colorful_dist.errors import RunError
from colorful_dist.results.shortfall import Shortfall
from colorful_dist.runs.methods import METHODS, Turn
from colorful_dist.runs.warm_up import warm_up
from colorful_dist.runs.worker import Worker
from colorful_dist.runs.workspace import Ticket, View
from colorful_dist.search.questions import Answer, Question


class Opening(NamedTuple):
    facilities: tuple[int, ...]
    radius: float
    guess: float
    metric: bool


class Floor(NamedTuple):
    radius: float
    certificate: Certificate | None


def fill(worker: Worker, ticket: Ticket, tiles: list[Tile]) -> None:
    store, cancelled = worker.workspace.instance(ticket).store, worker.cancelled
    for tile in tiles:
        if not cancelled():
            store.fill(tile)


def open_search(worker: Worker, ticket: Ticket) -> Opening:
    warm_up()
    instance = worker.workspace.instance(ticket)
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


def find_floor(worker: Worker, ticket: Ticket) -> Floor:
    """The radius that remains with every facility open, which often decides full coverage."""
    warm_up()
    instance = worker.workspace.instance(ticket)
    store, weights = instance.store, instance.weights
    measure = store.measure
    if isinstance(measure, Geometry) and np.array_equal(measure.clients, measure.facilities):
        return Floor(0.0, None)
    distances, _ = nearest(store, store.layout.facilities)
    radii = group_radii(distances, weights, instance.required)
    far = distances >= radii.max()
    return Floor(float(radii.max()), certify_shortage(weights, int(radii.argmax()), far))


def answer(worker: Worker, ticket: Ticket, question: Question, time_left: float) -> Answer:
    began, cancelled = time.monotonic(), worker.cancelled

    def abort() -> bool:
        return cancelled() or time.monotonic() > began + time_left

    warm_up()
    view = worker.workspace.view(ticket, question.radius, abort)
    if view is None:
        unknown = math.nextafter(question.radius, math.inf)
        result = Answer("undecided", question.radius, unknown, remaining=question.branches)
    else:
        ready = time.monotonic()
        turn = Turn(lambda: time.monotonic() > ready + question.seconds, abort, worker.spread)
        result = METHODS[question.method](view, question, turn)
        if result.facilities is not None:
            result = _measured(view, question, result)
    return replace(result, worker=worker.name, seconds=time.monotonic() - began)


def explain(worker: Worker, ticket: Ticket, radius: float) -> Shortfall:
    """Why no permitted set works at `radius`."""
    view = worker.workspace.view(ticket, radius, never)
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
