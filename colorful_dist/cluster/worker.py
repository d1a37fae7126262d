"""A task's side of Dask."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Client, get_worker, rejoin, secede

from colorful_dist.algorithms.verdict import Stop
from colorful_dist.cluster.connection import close
from colorful_dist.heap import keeping_freed_memory
from colorful_dist.runs.worker import Worker
from colorful_dist.runs.workspace import OF_THIS_PROCESS


def perform(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task on the Dask worker that calls this."""
    worker = Worker(str(get_worker().name), OF_THIS_PROCESS, cancellation(), _spread)
    with keeping_freed_memory():
        return function(worker, *arguments)


@contextmanager
def seceded_client() -> Iterator[Client]:
    """For a task that submits tasks. Its slot is free for them from now on.

    Dask's `worker_client` would become the default client of a process that may be the user's.
    """
    worker = get_worker()
    secede()
    # That name selects the worker's own certificate.
    client = Client(
        worker.scheduler.address, security=worker.security, name="worker", set_as_default=False
    )
    try:
        yield client
    finally:
        close(client)


def _spread(function: Callable[[Any], Any], arguments: list[Any]) -> list[Any]:
    with seceded_client() as client:
        results = list(client.gather(client.map(function, arguments, pure=False, priority=1)))
    rejoin()
    return results


def cancellation() -> Stop:
    """Dask cannot stop a running task, but marks it once nobody waits for it any more."""
    worker = get_worker()
    state = worker.state.tasks.get(worker.get_current_task())
    return lambda: (
        state is None or state.state == "cancelled" or worker.status.name.startswith("clos")
    )
