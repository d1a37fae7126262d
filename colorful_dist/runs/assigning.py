"""The pass that gives each client its nearest site, shared out where it reads a large file."""

import time
from collections.abc import Generator

import numpy as np

from colorful_dist.arrays import Ints
from colorful_dist.distances.tiles import Divisible, Tile, lower, positions
from colorful_dist.results.tables import Assignment
from colorful_dist.runs.instance import Instance, Ticket
from colorful_dist.runs.task import Task
from colorful_dist.runs.worker import Worker
from colorful_dist.search.standing import Standing

WORTH_SHARING = 0.2  # seconds that a pass takes on one worker
MOST_PARTS = 16  # more would cost the driver what they save
PATIENCE = 1.0, 2  # seconds, and passes; then a worker is stuck, and the driver does it all


def assigning(
    instance: Instance, standing: Standing, slots: int, pass_seconds: float
) -> Generator[list[Task], None, Assignment | None]:
    """Stages that find it for the best set. None if it is left to the driver."""
    measure, n_parts = instance.measure, min(slots, MOST_PARTS)
    is_worthwhile = n_parts > 1 and pass_seconds >= WORTH_SHARING
    if not (is_worthwhile and isinstance(measure, Divisible) and standing.facilities):
        return None
    sites = np.union1d(np.array(standing.facilities, np.int64), instance.demand.already_open)
    parts: list[Tile] = []
    deadline = time.monotonic() + PATIENCE[0] + PATIENCE[1] * pass_seconds
    yield [Task(assign, (sites, i, n_parts), parts.append, "nobody") for i in range(n_parts)]
    while len(parts) < n_parts:
        if time.monotonic() > deadline:
            return None
        yield []
    least, which = np.full(measure.shape[0], np.inf), np.full(measure.shape[0], -1)
    for part in parts:
        lower(part, positions(sites, measure.shape[1]), least, which)
    return Assignment(sites, least, which)


def assign(worker: Worker, ticket: Ticket, sites: Ints, part: int, n_parts: int) -> Tile:
    """The nearest site of each client, as far as one part of the source tells."""
    measure = worker.workspace.desk(ticket).instance.measure
    assert isinstance(measure, Divisible)
    least, which = measure.nearest_in_part(sites, part, n_parts)
    clients = np.flatnonzero(which >= 0)
    ends = clients.astype(np.int32), sites[which[clients]].astype(np.int32)
    return Tile(*ends, least[clients], np.inf)
