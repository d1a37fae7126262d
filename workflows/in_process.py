"""A real scheduler and workers on loopback, as threads of this process, which may patch them."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster

UNWATCHED = {
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextmanager
def cluster_of(
    workers: int, threads: int = 1, **options: Any
) -> Iterator[tuple[LocalCluster, Client]]:
    with dask.config.set(UNWATCHED):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False},
            **{"memory_limit": 0} | options,
        )
    with cluster, closing(Client(cluster, set_as_default=False)) as client:
        yield cluster, client
