"""Existing clusters: TLS, Dask's configuration, and clusters that cannot do the job."""

import socket
import ssl
import subprocess
from contextlib import suppress
from pathlib import Path

import dask
import pyarrow.parquet as pq
import pytest

from tests.operations.watching import QUICK_OUTCOME, error_here, error_of
from workflows.faults.outcome import read_outcome
from workflows.faults.processes import Cluster, Launcher, wait_until

MAKE_CERTIFICATES = Path(__file__).parents[2] / "deploy/make-certificates.sh"


def certificates(folder):
    subprocess.run([MAKE_CERTIFICATES, folder], check=True)
    return {"DASK_CONFIG": str(folder / "dask.yaml")}


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    """A cluster with one worker, and the environment that admits a client to it."""
    folder = tmp_path_factory.mktemp("tls")
    admitted = certificates(folder / "it's secret")
    with Launcher(folder, admitted) as launcher:
        yield Cluster(launcher, 1, "tls"), admitted


def workers_used(out):
    return set(pq.read_table(out / "trials.parquet")["worker"].to_pylist())


@pytest.mark.parametrize("named_by", ["flag", "DASK_SCHEDULER_ADDRESS"])
def test_solves_through_tls(tls, launcher, quick, out, named_by):
    cluster, admitted = tls
    if named_by == "flag":
        driver = launcher.solve(*quick, "--out", out, "--scheduler", cluster.address, **admitted)
    else:
        driver = launcher.solve(*quick, "--out", out, **admitted, **{named_by: cluster.address})
    assert driver.wait() == 3, driver.output
    assert read_outcome(out) == QUICK_OUTCOME
    (worker,) = workers_used(out)
    assert worker.startswith("tls://127.0.0.1:")
    assert worker in cluster.workers[0].output


def test_the_scheduler_itself_demands_the_certificate(tls):
    """Dask's own client gives up before it connects, which would prove nothing."""
    cluster, admitted = tls
    folder, port = Path(admitted["DASK_CONFIG"]).parent, int(cluster.address.rpartition(":")[2])
    context = ssl.create_default_context(cafile=folder / "ca.pem")
    context.check_hostname = False

    def greeting():
        with (
            socket.create_connection(("127.0.0.1", port), timeout=60) as plain,
            suppress(ssl.SSLError, ConnectionError),
            context.wrap_socket(plain) as secured,
        ):
            return secured.recv(1)

    assert not greeting()
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    assert greeting()


def test_clients_that_cannot_connect_are_told_so(tls, launcher, quick, tmp_path):
    """They run side by side, since some wait for Dask's time-out."""
    cluster, admitted = tls
    trusting = {
        "DASK_DISTRIBUTED__COMM__TLS__CA_FILE": str(
            Path(admitted["DASK_CONFIG"]).with_name("ca.pem")
        )
    }
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        attempts = {
            "no-certificate": (cluster.address, trusting),
            "own-certificate": (cluster.address, certificates(tmp_path / "other") | trusting),
            "no-tls": (cluster.address.replace("tls:", "tcp:"), {}),
            "no-scheduler": (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", {}),
        }
        drivers = {
            name: launcher.solve(*quick, "--out", tmp_path / name, "--scheduler", address, **env)
            for name, (address, env) in attempts.items()
        }
        for name, driver in drivers.items():
            assert f"Cannot connect to the scheduler {attempts[name][0]}" in error_of(driver)
            assert read_outcome(tmp_path / name) is None


def test_a_missing_scheduler_file_does_not_start_a_cluster(quick, out, tmp_path, capsys):
    file = str(tmp_path / "absent.json")
    with dask.config.set(dask.config.collect_env({"DASK_SCHEDULER_FILE": file})):
        message = error_here(capsys, *quick, "--out", out, "--wait-for-workers", 0)
    assert f"the scheduler file {file}, which is missing" in message


def test_a_worker_that_cannot_see_the_store(tls, launcher, quick, out):
    cluster, admitted = tls
    private = ("--set", 'distance.store="memory://store"')
    driver = launcher.solve(
        *quick, *private, "--out", out, "--scheduler", cluster.address, **admitted
    )
    assert "A worker cannot see the distance store" in error_of(driver)


def test_missing_and_unfit_workers(launcher, quick, out, tmp_path, capsys):
    cluster = Cluster(launcher, 0)
    command = (*quick, "--out", out, "--scheduler", cluster.address)
    assert "has had no workers" in error_here(capsys, *command, "--wait-for-workers", 0)

    for name, source, complaint in (
        ("absent", "raise ModuleNotFoundError('colorful_dist')", "lacks colorful-dist"),
        ("old", "", "has colorful-dist 0.0.0, and the driver has"),
    ):
        package = tmp_path / name / "colorful_dist"
        package.mkdir(parents=True)
        (package / "__init__.py").write_text(source)
        (package / "version.py").write_text("__version__ = '0.0.0'")
        worker = cluster.add_worker(PYTHONPATH=str(package.parent))
        message = error_here(capsys, *command)
        assert "The worker at tcp://127.0.0.1:" in message
        assert complaint in message
        removals = cluster.scheduler.output.count("Remove worker")
        worker.kill()
        wait_until(lambda n=removals: cluster.scheduler.output.count("Remove worker") > n)
