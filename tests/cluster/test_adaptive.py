from concurrent.futures import ThreadPoolExecutor

import pytest

from colorful_dist import solve
from colorful_dist.cli import main
from colorful_dist.cluster.backlog import Backlog
from tests.cluster.gate import Gate
from tests.operations.watching import refutation
from workflows.faults import jobs
from workflows.faults.outcome import read_outcome
from workflows.faults.processes import wait_until
from workflows.in_process import cluster_of


@pytest.mark.parametrize("detached", [False, True])
def test_a_cluster_grows_from_none_and_shrinks_afterwards(tmp_path, monkeypatch, detached):
    gate, job, out = Gate(monkeypatch), jobs.enumeration(tmp_path, 20), tmp_path / "out"
    with cluster_of(0) as (cluster, client), ThreadPoolExecutor() as pool:
        cluster.adapt(minimum=0, maximum=2, interval="50ms", wait_count=10)
        if detached:
            flags = ["--out", str(out), "--scheduler", cluster.scheduler_address, "--detach"]
            assert main(["solve", *job, *flags]) == 0
            ended = pool.submit(main, ["status", str(out), "--wait"])
        else:
            options = {"method": "seven", "radius": 1, "wait_for_workers": 120}
            ended = pool.submit(solve, job[0], out=out, client=client, **options)
        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2 or ended.done())
            assert not ended.done(), ended.result()
        finally:
            gate.open()
        ended.result()
        wait_until(lambda: not cluster.scheduler.workers and not cluster.scheduler.tasks)
    assert read_outcome(out) == refutation(20)


def test_the_scheduler_asks_for_as_many_workers_as_there_is_work_for():
    with cluster_of(0) as (cluster, client):

        def asks_for(workers):
            wait_until(lambda: len(cluster.scheduler.unrunnable) == workers)
            return cluster.scheduler.adaptive_target(target_duration="10 minutes") == workers

        backlog = Backlog(client)
        backlog.show(wanted=12, slots=5)
        assert asks_for(7)
        backlog.show(wanted=1, slots=6)  # a lull
        assert asks_for(6)
        backlog.show(wanted=1000, slots=6)
        assert asks_for(18)
        backlog.clear()
        assert asks_for(0)
