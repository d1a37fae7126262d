"""A task's side of Dask."""

from collections.abc import Callable
from typing import Any

from distributed import get_worker, worker_client

from colorful_dist.algorithms.verdict import Stop
from colorful_dist.runs.worker import Worker
from colorful_dist.runs.workspace import OF_THIS_PROCESS


def perform(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task on the Dask worker that calls this."""
    worker = Worker(str(get_worker().name), OF_THIS_PROCESS, _cancellation(), _spread)
    return function(worker, *arguments)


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
