"""The tasks that come before the search. Each may be repeated."""

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.bound.certificate import Certificate, certify_shortage
from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.algorithms.verdict import StoppedError
from colorful_dist.distances.dense import DenseCopy
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.survey import FirstLook, look_at_sample, with_radius
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.warm_up import warm_up
from colorful_dist.runs.worker import Worker

# Among more points, a floor takes as long as an LP. Where some may be left out, it says far less.
MOST_CLIENTS_FOR_A_FLOOR = 1_000_000


class Floor(NamedTuple):
    radius: float
    certificate: Certificate | None


def look(worker: Worker, ticket: Ticket) -> FirstLook:
    instance = worker.workspace.desk(ticket).instance
    warm_up(measure=instance.measure)
    return look_at_sample(instance.stored_paths() or instance.measure, instance.demand)


def measure_first_set(worker: Worker, ticket: Ticket, look: FirstLook) -> tuple[FirstLook, float]:
    """With the seconds that the pass took."""
    instance = worker.workspace.desk(ticket).instance
    warm_up(measure=instance.measure)
    began = time.monotonic()
    return with_radius(look, instance.measure, instance.demand), time.monotonic() - began


def find_floor(worker: Worker, ticket: Ticket) -> Floor:
    """The radius that remains with every facility open, which often decides full coverage."""
    instance = worker.workspace.desk(ticket).instance
    measure, weights = instance.measure, instance.demand.weights
    warm_up(measure=measure)
    if isinstance(measure, Geometry) and np.array_equal(measure.clients, measure.facilities):
        return Floor(0.0, None)
    has_slack = (weights.totals() > instance.demand.required).all()
    if isinstance(measure, Geometry) and has_slack and len(weights) > MOST_CLIENTS_FOR_A_FLOOR:
        return Floor(0.0, None)
    distances, _ = measure.nearest(np.arange(measure.shape[1]))
    radii = group_radii(distances, weights, instance.demand.required)
    far = distances >= radii.max()
    return Floor(float(radii.max()), certify_shortage(weights, int(radii.argmax()), far))


def get_ready(worker: Worker, ticket: Ticket, has_layout: bool) -> None:
    """Load what the search will need, on a worker that would otherwise wait for another."""
    desk = worker.workspace.desk(ticket)
    warm_up(measure=desk.instance.measure)
    if ticket.bearings is not None:
        with suppress(StoppedError):
            desk.load_near_pairs(ticket.bearings, worker.cancelled)
            if has_layout:
                desk.views(ticket.bearings, worker.cancelled)


def search_paths(worker: Worker, ticket: Ticket, tiles: list[int]) -> None:
    assert ticket.bearings is not None
    instance = worker.workspace.desk(ticket).instance
    paths = instance.stored_paths(ticket.bearings.stored_within)
    assert paths is not None
    for index in tiles:
        if not worker.cancelled():
            paths.make(index)


def lay_out(worker: Worker, ticket: Ticket) -> str | None:
    """The layout's name; None if cancelled."""
    assert ticket.bearings is not None
    try:
        return worker.workspace.desk(ticket).lay_out(ticket.bearings, worker.cancelled)
    except StoppedError:
        return None


def copy_distances(worker: Worker, ticket: Ticket, chunks: list[tuple[int, int]]) -> None:
    desk, bearings = worker.workspace.desk(ticket), ticket.bearings
    store, geometry = desk.instance.store, desk.instance.measure
    assert bearings is not None and bearings.layout and isinstance(geometry, Geometry)
    copy = DenseCopy(store, bearings.layout, geometry, desk.layout(bearings, worker.cancelled))
    for strip, band in chunks:
        if not worker.cancelled():
            copy.write(strip, band)
