"""Real schedulers and workers as threads of the tests' process, and a job that can be held up."""

import threading
from contextlib import closing, contextmanager

import dask
from distributed import Client, LocalCluster

from colorful_dist.runs import methods

UNWATCHED = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextmanager
def cluster_of(workers, threads=1, **options):
    """A cluster and a client."""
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


class Gate:
    """Until it is opened, a tree gets no further than its first two tasks."""

    def __init__(self, monkeypatch, method="seven"):
        self._real, self._opened = methods.METHODS[method], threading.Event()
        self.open = self._opened.set
        self.reached = threading.Event()
        monkeypatch.setitem(methods.METHODS, method, self._held_back)

    def _held_back(self, view, question, turn):
        if question.number < 2:
            return self._real(view, question, turn._replace(pause=lambda: True))
        while not self._opened.wait(0.02) and not turn.abort():
            self.reached.set()
        return self._real(view, question, turn)
