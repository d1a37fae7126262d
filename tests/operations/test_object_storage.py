"""Inputs, distances and results on s3://, served by moto on loopback."""

import json
import re
from pathlib import Path
from uuid import uuid4

import pytest

from colorful_dist import storage
from colorful_dist.cli import main
from colorful_dist.commands.status import status
from colorful_dist.results import lease, pulse
from colorful_dist.results.folder import OutputFolder
from tests.cluster.gate import Gate
from tests.operations.watching import SLOW_OUTCOME, error_here, error_of
from workflows.faults.outcome import read_outcome
from workflows.faults.processes import Launcher, wait_until
from workflows.in_process import cluster_of

s3fs = pytest.importorskip("s3fs")

KEY, SECRET = "dummy-key-id", "dummy-secret-key"


@pytest.fixture(scope="module")
def account(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("moto")) as launcher:
        server = launcher.start("moto", "moto.server", "-H", "127.0.0.1", "-p", 0)
        wait_until(lambda: "Press CTRL" in server.output or not server.running)
        yield {
            "AWS_ENDPOINT_URL": re.search(r"http://127\.0\.0\.1:\d+", server.output)[0],
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": str(launcher.folder / "absent"),
            "AWS_SHARED_CREDENTIALS_FILE": str(launcher.folder / "absent"),
            "no_proxy": "127.0.0.1",
        }


@pytest.fixture
def s3(account, launcher, monkeypatch):
    s3fs.S3FileSystem.clear_instance_cache()  # no other test's account
    launcher.environment |= account
    for name, value in account.items():
        monkeypatch.setenv(name, value)
    yield s3fs.S3FileSystem(
        endpoint_url=account["AWS_ENDPOINT_URL"],
        key=KEY,
        secret=SECRET,
        use_listings_cache=False,
        skip_instance_cache=True,
    )
    s3fs.S3FileSystem.clear_instance_cache()


def test_a_run_on_s3_keeps_rivals_out_and_carries_on(s3, launcher, slow, gate, out):
    s3.mkdir("study")
    for file in Path(slow[0]).parent.iterdir():
        s3.pipe_file(f"study/in/{file.name}", file.read_bytes())
    command = ("s3://study/in/job.toml", *slow[1:], "--out", "s3://study/out", "--workers", 1)
    state = "study/out/journal/state.json"

    driver = launcher.solve(*command)
    wait_until(lambda: not driver.running or (s3.exists(state) and b"seven" in s3.cat_file(state)))
    assert driver.running, driver.output
    assert f"Another run (process {driver.pid}" in error_of(launcher.solve(*command))
    driver.kill()
    assert not s3.exists("study/out/summary.parquet")

    gate.unlink()
    assert launcher.solve(*command).wait() == 3
    s3.get("study/out/", str(out), recursive=True)
    assert read_outcome(out) == SLOW_OUTCOME
    assert list(out.glob("distances.zarr/*/client/c/0"))
    written = [*launcher.folder.glob("*.log"), *filter(Path.is_file, out.rglob("*"))]
    assert not [file for file in written if re.search(b"dummy-(key|secret)", file.read_bytes())]


def test_a_detached_run_is_followed_and_cancelled_from_another_host(s3, slow, monkeypatch):
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.5)
    monkeypatch.setattr(pulse, "_place", lambda: {"host": uuid4().hex, "boot": ""})
    s3.mkdir("left")
    gate, out = Gate(monkeypatch), "s3://left/out"
    with cluster_of(1) as (cluster, _):
        flags = ["--out", out, "--scheduler", cluster.scheduler_address, "--detach"]
        assert main(["solve", *slow, *flags]) == 0
        wait_until(gate.reached.is_set)
        assert status(out).state == "running"
        assert main(["cancel", out]) == 0
    found = status(out, wait=True)
    assert (found.exit_code, found.facts["summary"]["stopped_by"]) == (4, "interrupt")


def test_only_one_caller_creates_a_lease_on_s3(s3):
    s3.mkdir("leases")
    assert storage.create_new("s3://leases/lease-1.json", b"first")
    assert not storage.create_new("s3://leases/lease-1.json", b"second")
    assert s3.cat_file("leases/lease-1.json") == b"first"


@pytest.mark.parametrize("name", ["run[1]", "run?", "run*"])
def test_overwriting_takes_no_name_for_a_pattern(s3, name):
    s3.mkdirs("patterns", exist_ok=True)
    for folder in (name, "run1"):
        for file in ("summary.parquet", "journal/state.json"):
            s3.pipe_file(f"patterns/{folder}/{file}", b"earlier")
    overwrite(f"s3://patterns/{name}")
    assert len(s3.find("patterns/run1")) == 2
    assert not s3.exists(f"patterns/{name}/summary.parquet")
    assert not s3.exists(f"patterns/{name}/journal/state.json")


def test_overwriting_stops_where_deleting_is_refused(s3):
    s3.mkdir("locked")
    s3.pipe_file("locked/out/journal/state.json", b"earlier")
    denial = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject"}
    policy = {"Statement": [denial | {"Resource": "arn:aws:s3:::locked/*"}]}
    s3.call_s3("put_bucket_policy", Bucket="locked", Policy=json.dumps(policy))
    with pytest.raises(OSError, match=r"state\.json"):
        overwrite("s3://locked/out")
    assert not s3.exists("locked/out/journal/job.json")


def overwrite(location):
    folder = OutputFolder(location)
    try:
        folder.claim({}, {}, overwrite=True, resume=True)
    finally:
        folder.lease.release()


def test_a_missing_bucket_is_named(s3, quick, capsys):
    assert "bucket" in error_here(capsys, *quick, "--out", "s3://absent/out")


def test_a_signed_url_reaches_no_log_or_result(s3, launcher, quick, out):
    s3.mkdir("signed")
    s3.put_file(str(Path(quick[0]).with_name("sites.csv")), "signed/sites.csv", ACL="public-read")
    url = s3.url("signed/sites.csv")
    assert KEY in url
    found, lost = (
        launcher.solve(
            quick[0], "--radius", 1, "--out", out / name, "--set", f'facilities.path="{path}"'
        )
        for name, path in (("found", url), ("lost", url.replace("sites", "absent")))
    )
    assert found.wait() == 3, found.output
    assert "absent.csv" in error_of(lost, code=2)
    written = [*launcher.folder.glob("*.log"), *filter(Path.is_file, out.rglob("*"))]
    assert not [file for file in written if KEY.encode() in file.read_bytes()]
