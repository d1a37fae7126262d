"""The order of very many points, found in parts."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from colorful_dist.arrays import Int32s
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.layout import Layout
from colorful_dist.distances.spatial_order import n_parts, spatial_order
from colorful_dist.results.layouts import keep_layout
from colorful_dist.runs import preparing
from colorful_dist.runs.instance import Instance, Ticket
from colorful_dist.runs.task import Task
from colorful_dist.runs.worker import Worker

MOST_TASKS = 20  # each makes the first splits for itself, which soon is most of its work


def ordering_tasks(instance: Instance, slots: int, then: Callable[[str], None]) -> list[Task]:
    """Once all have ended, the layout is in the store, and `then` gets its name."""
    shape, slots = instance.measure.shape, min(slots, MOST_TASKS)
    if slots == 1 or n_parts(max(shape)) == 1:
        return [Task(preparing.lay_out, (), then)]
    found: dict[tuple[int, int], Int32s] = {}

    def gather(side: int, first: int, stretch: Int32s) -> None:
        found[side, first] = stretch
        if len(found) == len(tasks):
            sides = ([found[key] for key in sorted(found) if key[0] == i] for i in (0, 1))
            layout = Layout(*(np.concatenate(some, dtype=np.int64) for some in sides))
            found.clear()
            then(keep_layout(instance.store, layout, instance.source_hash))

    tasks = [
        Task(order_points, (side, range(first, end)), partial(gather, side, first))
        for side in (1, 0)
        for first, end in pairwise(
            sorted({n_parts(shape[side]) * i // slots for i in range(slots + 1)})
        )
    ]
    return list(tasks)


def order_points(worker: Worker, ticket: Ticket, side: int, parts: range) -> Int32s:
    geometry = worker.workspace.desk(ticket).instance.measure
    assert isinstance(geometry, Geometry)
    return spatial_order((geometry.clients, geometry.facilities)[side], parts).astype(np.int32)
