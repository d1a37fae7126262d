"""A private cluster on this machine, which leaves the settings of its process as they were."""

import asyncio
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from multiprocessing import resource_tracker

import dask
from distributed import LocalCluster

NEVER = "10000 days"  # Dask reads None as its default

# For worker processes, which need no web pages and no profiler, and start faster without them.
CHILD_CONFIG = {
    "distributed": {
        "worker": {"http": {"routes": []}, "profile": {"enabled": False}},
        "admin": {"system-monitor": {"gil": {"enabled": False}}},
    },
    "logging": {"distributed": "critical"},
}

PRELOADED = "colorful_dist.cluster.pool"  # with every task, while the driver still reads

_SPAWNING = threading.Lock()  # or one start would take another's variables for the caller's


@contextmanager
def local_cluster(size: int, processes: bool) -> Iterator[LocalCluster]:
    """Of `size` single-threaded processes, or of so many threads."""
    for_children = {
        "config": dask.config.merge(dask.config.config, CHILD_CONFIG),
        "preload": [*dask.config.get("distributed.worker.preload"), PRELOADED],  # the user's too
    }
    with ExitStack() as stack:
        with _spawning(stack) if processes else nullcontext():
            cluster = LocalCluster(
                n_workers=size if processes else 1,
                threads_per_worker=1 if processes else size,
                processes=processes,
                protocol="tcp",
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "worker_ttl": NEVER},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                **(for_children if processes else {}),
            )
            stack.enter_context(cluster)
        cluster.sync(_close_web_pages, cluster)
        if processes:
            stack.callback(cluster.sync, _end_processes, cluster)
        yield cluster


@contextmanager
def _spawning(stack: ExitStack) -> Iterator[None]:
    """Dask passes variables such as OMP_NUM_THREADS to a child by setting them here."""
    configured = dask.config.get("distributed.nanny.pre-spawn-environ")
    names = [*configured, "PYTHONHASHSEED", "__DASK_PARENT_PID"]

    def unset() -> None:
        for name in added:
            os.environ.pop(name, None)

    with _SPAWNING, _children_deaf_to_ctrl_c():
        added = [name for name in names if name not in os.environ]
        stack.callback(unset)  # after a worker was started again
        try:
            yield
        finally:
            unset()


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Ctrl-C reaches every process in the terminal's group; the driver alone should act on it.

    Threads and processes inherit the mask, so it covers workers that are still starting.
    """
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


async def _close_web_pages(cluster: LocalCluster) -> None:
    """Dask serves some even without a dashboard, to every user of the machine."""
    for server in (cluster.scheduler, *cluster.workers.values()):
        if hasattr(server, "http_server"):
            server.http_server.stop()


async def _end_processes(cluster: LocalCluster) -> None:
    """The workers hold nothing of value, and one may be deep inside a solver."""
    closing = (nanny.close(timeout=0.3) for nanny in cluster.workers.values())
    await asyncio.gather(*closing, return_exceptions=True)
