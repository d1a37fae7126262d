"""Runs on this machine: where they listen, how they stop, and how they share folders."""

import os
import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from tests.operations.watching import SLOW_OUTCOME, await_end, await_progress, error_of, family
from workflows.faults import jobs
from workflows.faults.outcome import journalled_trials, read_outcome
from workflows.faults.processes import wait_until

THREADS, PROCESSES = (), ("--workers", 2)


@pytest.fixture
def hard(tmp_path):
    """A job that has an answer at once and no proof for a long time."""
    points, table = np.random.default_rng(0).random((1500, 2)), tmp_path / "points.csv"
    np.savetxt(table, points, delimiter=",", header="x,y", comments="")
    return table, "--coordinates", "x,y", "--metric", "euclidean", "--share", "95%", "--k", 60


@pytest.mark.parametrize(
    ("cluster", "send", "number"),
    [
        (THREADS, os.kill, signal.SIGTERM),
        (PROCESSES, os.killpg, signal.SIGINT),
        (PROCESSES, os.killpg, signal.SIGTERM),
    ],
)
def test_listens_on_loopback_and_publishes_on_a_signal(launcher, hard, out, cluster, send, number):
    driver = launcher.solve(*hard, "--out", out, "--quiet", *cluster)
    await_progress(driver, out)
    processes = family(driver)
    sockets = [(p.pid, c) for p in processes for c in p.net_connections()]
    assert {c.laddr.ip for _, c in sockets} | {c.raddr.ip for _, c in sockets if c.raddr} == {
        "127.0.0.1"
    }
    listening = {pid for pid, c in sockets if c.status == psutil.CONN_LISTEN}
    assert len(listening) == (3 if cluster else 1)

    *_, best_radius, _ = journalled_trials(out)[-1]
    send(driver.pid, number)
    assert driver.wait() == 0, driver.output
    await_end(processes)
    outcome = read_outcome(out)
    assert outcome.status == "feasible"
    assert outcome.radius <= best_radius
    assert driver.output.startswith("Feasible"), driver.output
    assert not re.search("Traceback|Warning|distributed", driver.output), driver.output


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_workers_start(launcher, hard, out, number):
    driver = launcher.solve(*hard, "--out", out, *PROCESSES)
    wait_until(lambda: len(family(driver)) >= 4)  # with multiprocessing's resource tracker
    processes = family(driver)
    os.killpg(driver.pid, number)
    assert driver.wait() in (0, 4), driver.output
    await_end(processes)
    assert "Traceback" not in driver.output, driver.output


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_addresses_nothing_but_loopback(hard, out, tmp_path):
    trace = tmp_path / "trace"
    strace = ["strace", "-f", "--seccomp-bpf", "-o", trace, "-e", "trace=network"]
    if subprocess.run([*strace, "true"], capture_output=True).returncode:
        pytest.skip("tracing is not permitted")
    solve = [sys.executable, "-m", "colorful_dist", "solve", *hard, "--out", out, "--gap", 10]
    ended = subprocess.run(
        [*map(str, [*strace, *solve, "--quiet"])], capture_output=True, text=True
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    addressed = r'(?:bind|connect|send\w+)\(.*(?:inet_addr\(|AF_INET6, )"([^"]+)"'
    assert set(re.findall(addressed, trace.read_text())) == {"127.0.0.1"}


def test_carries_on_after_kill_9(launcher, slow, gate, out):
    command = (*slow, "--out", out, "--workers", 1)
    driver = launcher.solve(*command)
    await_progress(driver, out)
    processes = family(driver)
    driver.kill()
    await_end(processes)
    assert read_outcome(out) is None
    earlier = journalled_trials(out)

    gate.unlink()
    assert launcher.solve(*command).wait() == 3
    assert read_outcome(out) == SLOW_OUTCOME
    assert journalled_trials(out)[: len(earlier)] == earlier


def test_two_runs_on_one_folder(launcher, hard, out):
    drivers = [launcher.solve(*hard, "--out", out) for _ in range(2)]
    wait_until(lambda: not all(driver.running for driver in drivers))
    loser, winner = sorted(drivers, key=lambda driver: driver.running)
    assert re.search("Another run.* is using", error_of(loser))
    await_progress(winner, out)
    os.kill(winner.pid, signal.SIGTERM)
    assert winner.wait() == 0
    assert read_outcome(out).status == "feasible"


def test_two_runs_on_one_store(launcher, tmp_path):
    job = (*jobs.city(tmp_path / "city", 60), "--set", f'distance.store="{tmp_path}/store"')
    outs = [tmp_path / "first", tmp_path / "second"]
    drivers = [launcher.solve(*job, "--out", out) for out in outs]
    assert [driver.wait() for driver in drivers] == [0, 0]
    assert read_outcome(outs[0]) == read_outcome(outs[1])
    assert read_outcome(outs[0]).status == "optimal"
    assert len(list((tmp_path / "store").glob("distances-*"))) == 1
    assert not any((out / "distances.zarr").exists() for out in outs)
