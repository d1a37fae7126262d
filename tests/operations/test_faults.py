"""Dead processes and full disks."""

import errno
import shutil
import subprocess
from pathlib import Path

import pytest
from distributed import Client

from colorful_dist import RunError, solve
from colorful_dist.cluster.connection import ClusterChoice, connect
from tests.operations.watching import SLOW_OUTCOME, await_progress, error_of
from workflows.faults.__main__ import main
from workflows.faults.outcome import BrokenPromiseError, journalled_trials, read_outcome
from workflows.faults.processes import Cluster


@pytest.fixture
def small_disk(tmp_path):
    """A 4 MB file system that exists only in a mount namespace of its own."""
    script = 'mount -t tmpfs -o size=4m tmpfs "$0" && echo mounted && read -r _'
    (disk := tmp_path / "disk").mkdir()
    if not shutil.which("unshare"):
        pytest.skip("needs unshare")
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, disk]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("mounting is not permitted")
        yield Path(f"/proc/{holder.pid}/root{disk}")


def test_a_full_disk(launcher, slow, gate, small_disk, client):
    out, filler = small_disk / "out", small_disk / "filler"
    driver = launcher.solve(*slow, "--out", out, "--workers", 1)
    await_progress(driver, out)
    with filler.open("wb", buffering=0) as file:
        while driver.running:  # takes whatever the run frees, too
            try:
                file.write(bytes(1 << 20))
            except OSError as error:
                assert error.errno == errno.ENOSPC
                gate.unlink(missing_ok=True)
    assert "No space left on device" in error_of(driver)
    assert read_outcome(out) is None
    assert journalled_trials(out)

    filler.unlink()
    solve(slow[0], out=out, client=client, method="seven", radius=1)
    assert read_outcome(out) == SLOW_OUTCOME


def test_a_dead_scheduler(launcher, slow, gate, out, client):
    cluster = Cluster(launcher, 1)
    driver = launcher.solve(*slow, "--out", out, "--scheduler", cluster.address)
    await_progress(driver, out)
    cluster.scheduler.kill()
    assert "The connection to the scheduler was lost" in error_of(driver)
    assert read_outcome(out) is None

    solve(slow[0], out=out, client=client, method="seven", radius=1)
    assert read_outcome(out) == SLOW_OUTCOME

    (out / "coverage.parquet").unlink()
    with pytest.raises(BrokenPromiseError, match="not whole"):
        read_outcome(out)


def test_the_fault_run(capsys):
    kinds = ["--kinds", "killed-worker", "killed-driver", "killed-scheduler"]
    jobs = ["--jobs", "city", "enumeration", "--budget", "60", "--towns", "80"]
    assert main(["--rounds", "4", "--seed", "1", "--longest", "2", *kinds, *jobs]) == 0
    assert "4 faults landed mid-run" in capsys.readouterr().out


def test_a_scheduler_that_dies_during_the_version_check_is_named(launcher, monkeypatch):
    cluster, real = Cluster(launcher, 0), Client.run_on_scheduler

    def after_a_kill(client, function):
        cluster.scheduler.kill()
        return real(client, function)

    monkeypatch.setattr(Client, "run_on_scheduler", after_a_kill)
    choice = ClusterChoice(scheduler=cluster.address)
    with pytest.raises(RunError, match="scheduler was lost"), connect(choice, lambda: False):
        pass
