"""`--detach`, `status` and `cancel` on workers that are threads. `operations/` has processes."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pyarrow.parquet as pq
import pytest

from colorful_dist import JobError, RunError
from colorful_dist.cli import main
from colorful_dist.cluster import keeper
from colorful_dist.commands import detached
from colorful_dist.commands.status import status
from colorful_dist.results import lease
from colorful_dist.results.journal import read_state
from colorful_dist.runs import methods
from colorful_dist.runs.run import Run
from tests.cluster.gate import Gate
from tests.operations.watching import refutation
from tests.small_problems import write_town
from workflows.faults import jobs
from workflows.faults.outcome import journalled_trials, read_outcome
from workflows.faults.processes import wait_until
from workflows.in_process import cluster_of

TOWNS = 20


@pytest.fixture(autouse=True)
def quick_heartbeat(monkeypatch):
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.2)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def tree(tmp_path):
    return jobs.enumeration(tmp_path / "tree", TOWNS)


@pytest.fixture
def endless(tmp_path, monkeypatch):
    """A job that soon has a set, and whose search then stalls."""

    def stall(view, question, turn, real=methods.METHODS["heuristic"]):
        wait_until(turn.abort)
        return real(view, question, turn)

    for method in methods.METHODS.keys() - {"heuristic"}:
        monkeypatch.setitem(methods.METHODS, method, stall)
    monkeypatch.setattr(Run, "is_pointless", lambda *_: False)
    return [write_town(tmp_path / "town"), "--time-limit", "inf"]


@pytest.fixture
def cluster():
    with cluster_of(1) as (cluster, _):
        yield cluster


def command(*arguments):
    return main(list(map(str, arguments)))


def submit(job, out, cluster, verb="solve"):
    return command(verb, *job, "--out", out, "--scheduler", cluster.scheduler_address, "--detach")


def as_json(capsys, out, *flags):
    capsys.readouterr()
    code = command("status", out, "--json", *flags)
    return code, json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def await_set(out):
    wait_until(lambda: (read_state(f"{out}/journal") or {}).get("facilities"))


def lose_workers(cluster, close=True):
    """Without `close`, they go on as if they had only been frozen."""
    for address in list(cluster.scheduler.workers):
        cluster.sync(cluster.scheduler.remove_worker, address, stimulus_id="test", close=close)


def add_worker(cluster):
    cluster.worker_spec.update(cluster.new_worker_spec())
    cluster.sync(cluster._correct_state)


def summary(out):
    return pq.read_table(out / "summary.parquet").to_pylist()[0]


def test_one_thread_both_drives_and_works(tmp_path, out, cluster, capsys):
    job = write_town(tmp_path, 60, 20)
    assert submit([job], out, cluster) == 0
    code, found = as_json(capsys, out, "--wait")
    assert (code, found["state"], found["exit_code"], found["detached"]) == (0, "finished", 0, True)
    assert found["summary"] == summary(out)
    assert found["summary"]["status"] == "optimal"
    assert command("verify", out) == 0
    assert not list(out.glob("journal/*.problem"))
    wait_until(lambda: not cluster.scheduler.tasks)


@pytest.mark.parametrize("how", ["restart", "removal"])
def test_it_outlives_its_driver(tree, out, monkeypatch, how):
    gate = Gate(monkeypatch)
    with cluster_of(1) as (cluster, client):
        assert submit(tree, out, cluster) == 0
        wait_until(lambda: gate.reached.is_set() and journalled_trials(out))
        first = lease.look(f"{out}/journal").number
        if how == "restart":  # which also makes the scheduler forget every task
            client.restart(wait_for_workers=False)
        else:
            lose_workers(cluster, close=False)
        wait_until(lambda: status(str(out)).state == "waiting")
        for _ in range(2):  # the gate may hold one with a last task of the old driver
            add_worker(cluster)
        wait_until(lambda: lease.look(f"{out}/journal").number > first)
        gate.open()
        assert command("status", out, "--wait") == 3
    assert read_outcome(out) == refutation(TOWNS)


@pytest.mark.parametrize("all_are_replaced", [False, True])
def test_a_silent_driver_is_relieved_and_stops(tree, out, cluster, monkeypatch, all_are_replaced):
    gate = Gate(monkeypatch)
    assert submit(tree, out, cluster) == 0
    wait_until(lambda: gate.reached.is_set() and journalled_trials(out))
    first, (silent,) = lease.look(f"{out}/journal").number, cluster.scheduler.workers.values()
    cluster.loop.add_callback(cluster.workers[0].periodic_callbacks["heartbeat"].stop)
    add_worker(cluster)

    def is_relieved():
        silent.last_seen = time.time() - 2 * lease.SILENCE_SECONDS
        return lease.look(f"{out}/journal").number > first

    wait_until(is_relieved)
    wait_until(lambda: sum("Client-worker" in name for name in cluster.scheduler.clients) == 1)
    if all_are_replaced:  # the one that was to relieve it too
        second = lease.look(f"{out}/journal").number
        lose_workers(cluster, close=False)
        wait_until(lambda: status(str(out)).state == "waiting")
        for _ in range(2):
            add_worker(cluster)
        wait_until(lambda: lease.look(f"{out}/journal").number > second)
    gate.open()
    assert command("status", out, "--wait") == 3
    assert read_outcome(out) == refutation(TOWNS)


def test_a_folder_that_waits_for_workers_is_taken(tree, out, capsys):
    with cluster_of(0) as (cluster, _):
        assert submit(tree, out, cluster) == 0
        code, found = as_json(capsys, out)
        assert (code, found["state"], found["exit_code"]) == (0, "waiting", None)
        assert submit(tree, out, cluster) == command("solve", *tree, "--out", out) == 1
        assert "Another run" in capsys.readouterr().err
        assert status(str(out)).state == "waiting"
    code, found = as_json(capsys, out, "--wait")
    assert (code, found["state"]) == (1, "dead")


@pytest.mark.parametrize("situation", ["attached", "detached", "deserted"])
def test_cancel_publishes(endless, out, cluster, situation):
    with ThreadPoolExecutor() as pool:
        flags = ["--out", out, "--scheduler", cluster.scheduler_address]
        flags += [] if situation == "attached" else ["--detach"]
        solved = pool.submit(command, "solve", *endless, *flags)
        await_set(out)
        if situation == "deserted":
            lose_workers(cluster)
        assert command("cancel", out) == solved.result() == 0
    assert (summary(out)["status"], summary(out)["stopped_by"]) == ("feasible", "interrupt")
    assert command("status", out, "--wait") == command("verify", out) == command("cancel", out) == 0


def test_a_run_that_is_cancelled_before_it_began_can_be_submitted_again(tree, out):
    with cluster_of(0) as (cluster, _):
        assert submit(tree, out, cluster) == command("cancel", out) == 0
        assert command("status", out, "--wait") == 4
        add_worker(cluster)
        assert submit(tree, out, cluster) == 0
        assert command("status", out, "--wait") == 3


@pytest.mark.parametrize("detach", [[], ["--detach"]])
@pytest.mark.parametrize(("error", "code"), [(JobError, 2), (RunError, 1)])
def test_waiting_ends_with_the_error(tree, out, cluster, monkeypatch, capsys, detach, error, code):
    def broken(*_):
        raise error("injected at https://user:secret@example.org/")

    monkeypatch.setitem(methods.METHODS, "seven", broken)
    flags = ["--out", out, "--scheduler", cluster.scheduler_address, *detach]
    assert command("solve", *tree, *flags) == (0 if detach else code)
    waited, found = as_json(capsys, out, "--wait")
    assert (waited, found["exit_code"], found["state"]) == (code, code, "failed")
    assert found["error"] == "Error: injected at https://example.org/"
    assert (command("status", out), command("cancel", out)) == (0, 1)


def test_nothing_is_touched_without_a_cluster_or_a_sound_job(tree, out, cluster, capsys):
    assert command("solve", *tree, "--out", out, "--detach") == 2
    assert "--detach needs a cluster" in capsys.readouterr().err
    for verb in ("solve", "batch"):
        assert submit([*tree, "--set", 'constraint.cost="absent"'], out, cluster, verb) == 2
        assert "absent" in capsys.readouterr().err
    assert command("status", out, "--wait") == command("cancel", out) == 2
    assert not out.exists()


def test_workers_that_cannot_see_the_folder_are_named(tree, out, cluster, monkeypatch):
    def elsewhere(self, client, real=detached._Order.__call__):
        unseen = lease.Notes(f"{out}-elsewhere", self.notes.run)
        return real(detached._Order(self.work, unseen, 0), client)

    monkeypatch.setattr(detached._Order, "__call__", elsewhere)
    assert submit(tree, out, cluster) == 0
    found = status(str(out), wait=True)
    assert found.exit_code == 1
    assert "A worker cannot see this run" in found.lines[0]


def test_a_scheduler_that_cannot_write_to_the_folder(tree, out, cluster, monkeypatch, capsys):
    def forbidden(*_, **__):
        raise PermissionError

    monkeypatch.setattr(keeper._Keeper, "_beat", forbidden)
    assert submit(tree, out, cluster) == 0
    assert "The scheduler cannot write" in capsys.readouterr().err
    assert command("status", out, "--wait") == 3


def test_a_deleted_folder_dismisses_the_run(tree, out):
    with cluster_of(0) as (cluster, _):
        assert submit(tree, out, cluster) == 0
        wait_until(lambda: cluster.scheduler.tasks)
        shutil.rmtree(out, ignore_errors=True)
        wait_until(lambda: not cluster.scheduler.tasks)


def test_a_run_that_loses_every_driver_gives_up(tree, out, cluster, monkeypatch):
    def lost(*_, **__):
        raise detached.ClusterLostError

    monkeypatch.setattr(detached, "solve_job", lost)
    monkeypatch.setattr(detached, "MOST_IDLE_DRIVERS", 2)
    assert submit(tree, out, cluster) == 0
    found = status(str(out), wait=True)
    assert found.exit_code == 1
    assert "2 workers in a row were lost" in found.lines[0]


def test_the_time_limit_spans_all_drivers(tree, out, cluster, monkeypatch):
    def absorb(self, task, result, real=Run.absorb):
        self.journal._began -= 1000 * (task.kind == "seven")  # as if it had taken that long
        real(self, task, result)

    gate = Gate(monkeypatch)
    monkeypatch.setattr(Run, "absorb", absorb)
    assert submit([*tree, "--time-limit", 900], out, cluster) == 0
    wait_until(lambda: gate.reached.is_set() and len(journalled_trials(out)) >= 2)
    lose_workers(cluster)
    add_worker(cluster)
    assert command("status", out, "--wait") == 4
    assert summary(out)["stopped_by"] == "time_limit"
    gate.open()
    assert submit([*tree, "--time-limit", 900], out, cluster) == 0  # with all of its own time
    assert command("status", out, "--wait") == 3


def test_a_batch_outlives_its_driver_and_has_the_gravest_code(
    tree, tmp_path, out, cluster, monkeypatch, capsys
):
    gate = Gate(monkeypatch)
    (bad := tmp_path / "bad.toml").write_text("[clients")
    assert submit([bad, *tree], out, cluster, "batch") == 0
    assert "This job will fail" in capsys.readouterr().err
    wait_until(lambda: gate.reached.is_set() and any(map(journalled_trials, out.glob("runs/*"))))
    (folder,) = out.glob("runs/*")
    assert command("cancel", folder) == 2
    assert as_json(capsys, out)[1]["unfinished"][f"runs/{folder.name}"]["job"] == "job"
    lose_workers(cluster)
    gate.open()
    add_worker(cluster)
    code, found = as_json(capsys, out, "--wait")
    assert code == 2
    assert [row["status"] for row in found["latest"]] == ["failed", "infeasible"]
    assert read_outcome(folder) == refutation(TOWNS)


def test_a_deserted_batch_publishes_what_it_had_begun(endless, out, cluster, capsys):
    assert submit([*endless, "--sweep", "solve.seed=1,2"], out, cluster, "batch") == 0
    wait_until(lambda: any(map(journalled_trials, out.glob("runs/*"))))
    lose_workers(cluster)
    assert command("cancel", out) == 0
    code, found = as_json(capsys, out, "--wait")
    assert code == 4
    assert [row["status"] for row in found["latest"]] == ["feasible", "unknown"]
