"""Where Dask does not do what one would assume."""

import asyncio
import copy
import os
import threading

import dask
import pytest
from distributed import Client, Scheduler, Status, Worker, default_client

from colorful_dist import JobError, RunError, solve
from colorful_dist.cluster import census, worker
from colorful_dist.cluster.connection import ClusterChoice, connect
from colorful_dist.generators.gadgets import exhaust
from colorful_dist.runs import workspace
from tests.small_problems import gadget_job
from workflows.faults.processes import wait_until
from workflows.in_process import cluster_of

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def refute(**options):
    return solve(gadget_job(exhaust(1, 4)), method="seven", radius=1, **options).status


@pytest.fixture
def short_of_memory():
    """A client, and its one worker's memory as Dask's monitor will see it."""
    limits = {"distributed.worker.memory.monitor-interval": "10ms"}
    limits |= {f"distributed.worker.memory.{name}": False for name in ("spill", "target")}
    with dask.config.set(limits), cluster_of(1, memory_limit=1000_000_000) as (cluster, client):
        used = [900_000_000]
        cluster.workers[0].monitor.get_process_memory = lambda: used[0]
        wait_until(lambda: cluster.workers[0].status == Status.paused)
        wait_until(lambda: not census.count_slots(client))
        yield client, used


def test_paused_workers_are_named_as_such(short_of_memory):
    with pytest.raises(RunError, match=r"paused every worker \(1\).*--memory-limit"):
        refute(client=short_of_memory[0], wait_for_workers=0)


def test_a_worker_that_our_caches_have_paused_goes_on(short_of_memory, monkeypatch):
    client, used = short_of_memory
    monkeypatch.setattr(workspace.Workspace, "clear", lambda _: used.__setitem__(0, 0))
    assert refute(client=client, wait_for_workers=120) == "infeasible"


def test_an_asynchronous_client_is_told_what_works(tmp_path):
    async def study():
        async with (
            Scheduler(port=0, **LOOPBACK) as scheduler,
            Worker(scheduler.address, nthreads=1, memory_limit=0, **LOOPBACK),
            Client(scheduler.address, asynchronous=True, set_as_default=False) as client,
        ):
            with pytest.raises(JobError, match=r"asynchronous.*asyncio\.to_thread"):
                refute(client=client, out=tmp_path / "out")
            assert not (tmp_path / "out").exists()
            return await asyncio.to_thread(refute, client=client)

    assert asyncio.run(study()) == "infeasible"


@pytest.mark.parametrize("workers", [None, 1])
def test_a_local_cluster_leaves_the_callers_settings_alone(workers, monkeypatch):
    for name in ("OMP_NUM_THREADS", "MALLOC_TRIM_THRESHOLD_", "PYTHONHASHSEED"):
        monkeypatch.delenv(name, raising=False)
    before = copy.deepcopy(dask.config.config), dict(os.environ)
    with connect(ClusterChoice(workers=workers), lambda: False) as client:
        assert (dask.config.config, os.environ) == before
        if workers:
            assert list(client.run(os.getenv, "OMP_NUM_THREADS").values()) == ["1"]
    assert (dask.config.config, os.environ) == before


def test_a_task_that_submits_tasks_makes_no_default_client():
    with cluster_of(1) as (_, client):
        assert client.submit(worker._spread, abs, [-1, -2]).result() == [1, 2]
        assert dask.config.get("scheduler", None) is None
        with pytest.raises(ValueError, match="No clients"):
            default_client()


def test_a_worker_that_does_not_answer_does_not_hold_up_the_start(monkeypatch):
    monkeypatch.setattr(census, "WORKER_SECONDS", 0.1)
    thawed = threading.Event()

    async def frozen(*_, **__):
        await asyncio.to_thread(thawed.wait, 120)

    with cluster_of(1) as (cluster, client):
        cluster.workers[0].handlers["run"] = frozen
        assert refute(client=client) == "infeasible"
        thawed.set()
