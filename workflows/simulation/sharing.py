"""What every worker would compute alike is computed once, and charged to each of them.

Otherwise one machine could not hold the caches of 64 workers.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.distances import geometry, tile_passes
from colorful_dist.runs import workspace
from workflows.simulation.clock import Clock


def _shared() -> list[tuple[Any, str, Callable[..., Hashable]]]:
    """Owner, name, and what tells calls apart; None for a call that is not shared."""
    return [
        (workspace, "read_posted", lambda ticket: ticket.sha256),
        (workspace, "stored_layout", lambda store, name, source: name),
        (workspace, "_in_order", lambda array, order: (id(array), id(order))),
        (geometry, "_in_order", lambda points, layout: (id(points), id(layout))),
        (WholeJob.everyone, "func", lambda job: (id(job.weights), job.required.tobytes())),
        (
            WholeJob,
            "_cells_of",
            lambda job, _core, count: (id(job.weights), job.required.tobytes(), count),
        ),
        (
            tile_passes,
            "_extended",
            lambda near, source, known, horizon, stop: (
                (id(source), horizon) if near is None and known.all() else None
            ),
        ),
    ]


@contextmanager
def sharing(clock: Clock) -> Iterator[None]:
    with ExitStack() as stack:
        for owner, name, key in _shared():
            stack.enter_context(patch.object(owner, name, _once(clock, getattr(owner, name), key)))
        yield


def _once(
    clock: Clock, function: Callable[..., Any], key_of: Callable[..., Hashable]
) -> Callable[..., Any]:
    known: dict[Hashable, tuple[Any, float, Any]] = {}

    def call(*arguments: Any) -> Any:
        if (key := key_of(*arguments)) is None:
            return function(*arguments)
        if key in known:
            clock.charge(known[key][1])
            return known[key][0]
        began, clock.holds = clock.now(), clock.holds + 1
        try:
            value = function(*arguments)
        finally:
            clock.holds -= 1
        if value is not None:  # the arguments are kept, so that their ids stay theirs
            known[key] = value, clock.now() - began, arguments
        return value

    return call
