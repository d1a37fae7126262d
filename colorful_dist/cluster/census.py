"""Asking a cluster which workers it has, and whether they can do the job."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed import Client, Scheduler

from colorful_dist.algorithms.verdict import Stop
from colorful_dist.errors import CARRY_ON, RunError
from colorful_dist.runs import workspace
from colorful_dist.version import __version__

SCHEDULER_SECONDS = 30  # for it to answer
WORKER_SECONDS = 5  # for all of them to answer; one may be frozen
PAUSE_SECONDS = 0.1


class ClusterLostError(RunError):
    def __init__(self, *_: object) -> None:
        super().__init__(f"The connection to the scheduler was lost. {CARRY_ON}")


def count_slots(client: Client) -> int:
    """The number of tasks that the cluster can run at once."""
    with suppress(OSError, RuntimeError, AttributeError):
        if client.status == "running":
            ask = client.scheduler.ncores_running
            return int(sum(client.sync(ask, callback_timeout=SCHEDULER_SECONDS).values()))
    raise ClusterLostError


def await_workers(client: Client, seconds: float, interrupted: Stop) -> None:
    deadline = time.monotonic() + seconds
    relieved: set[str] = set()
    while not count_slots(client) and not interrupted():
        paused = _paused_workers(client)
        if any(paused.values()):  # the end of its task may free the memory
            deadline = time.monotonic() + seconds
        elif unrelieved := paused.keys() - relieved:
            relieved |= unrelieved
            with suppress(OSError):
                _ask_workers(client, _drop_caches, list(unrelieved))
        elif time.monotonic() > deadline:
            raise RunError(
                f"Dask has paused every worker ({len(paused)}) for {seconds:g} s, because its "
                "memory is near the limit. Raise `dask worker --memory-limit`, or start fewer "
                "workers on each machine. `plan` estimates what the job needs."
                if paused
                else f"The cluster has had no workers for {seconds:g} s. Start some with "
                "`dask worker`, or allow more time with --wait-for-workers."
            )
        time.sleep(PAUSE_SECONDS)


def check_versions(client: Client) -> None:
    def installed() -> str | None:  # nested, so that it travels without this package
        import importlib

        try:
            return str(importlib.import_module("colorful_dist.version").__version__)
        except ImportError:
            return None

    try:
        found = {"The scheduler": client.run_on_scheduler(installed)}
        answers = _ask_workers(client, installed)
    except Exception as error:
        count_slots(client)  # says so plainly, if the scheduler is gone
        raise RunError(
            f"The cluster cannot run this program's code ({error}). Use the same versions of "
            "Python and Dask everywhere."
        ) from None
    found |= {f"The worker at {address}": version for address, version in answers.items()}
    for who, version in found.items():
        if version != __version__:
            has = f"has colorful-dist {version}" if version else "lacks colorful-dist"
            raise RunError(f"{who} {has}, and the driver has {__version__}. Install it there too.")


def _ask_workers(
    client: Client, function: Callable[[], Any], workers: list[str] | None = None
) -> dict[str, Any]:
    """No answers if one is too late. Each task checks the version again."""

    async def ask() -> Any:  # inside its own loop, the client is asynchronous
        return await client.run(function, workers=workers, on_error="ignore")

    try:
        return dict(client.sync(ask, callback_timeout=WORKER_SECONDS))
    except TimeoutError:
        return {}


def _paused_workers(client: Client) -> dict[str, bool]:
    """Whether each is still at a task, other than that of driving a detached run."""
    try:
        return dict(client.run_on_scheduler(_paused_here))
    except (OSError, RuntimeError, AttributeError):
        raise ClusterLostError from None


def _paused_here(dask_scheduler: Scheduler) -> dict[str, bool]:
    return {
        address: bool(worker.executing.keys() - worker.long_running)
        for address, worker in dask_scheduler.workers.items()
        if worker.status.name == "paused"
    }


def _drop_caches() -> None:
    """Dask cannot spill them, so a worker that they have paused would stay so."""
    workspace.OF_THIS_PROCESS.clear()
