"""Writes `stored.tar.xz` with the release that wrote format 1 (commit 5b41b84), and no other.

    cd /tmp && PYTHONPATH=CHECKOUT_OF_THE_RELEASE python PATH/TO/write.py

The archive stands for what users have on their disks. Add to it, but never take from it.
"""

import io
import json
import multiprocessing
import os
import shutil
import signal
import socket
import sys
import tarfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

ROOT = Path("/tmp/format-1")  # journals record where the inputs were
RUN, EXACT = "colorful_dist.cluster.run", "colorful_dist.algorithms.exact"  # in that release
SOURCES = {
    "plane": 'metric = "euclidean"',
    "globe": 'metric = "haversine"',
    "pairs": 'pairs = "pairs.csv"\ncolumns = ["client", "site", "minutes"]',
    "network": 'edges = "roads.csv"\ncolumns = ["from", "to", "km"]',
    "matrix": 'matrix = "matrix.npy"',
}
# Clients and sites. Together they span several chunks in each direction.
SIZES = {
    "plane": (520, 30), "globe": (90, 40), "pairs": (120, 132), "network": (130, 50),
    "matrix": (60, 40),
}  # fmt: skip
JOB = """\
[clients]
path = "clients.csv"
id = "id"
groups = ["many", "few"]
{coordinates}
[facilities]
path = "sites.csv"
id = "id"
already_open = ["s3"]
[cover]
many = "85%"
few = "70%"
[constraint]
{constraint}
[distance]
{distance}
"""
BUDGET = 'kind = "knapsack"\ncost = "cost"\nbudget = 14.5'
QUOTAS = 'kind = "partition"\nby = "area"\nat_most = 2'
SWEEP = ["inputs/plane/job.toml", "inputs/network/job.toml", "--sweep", "constraint.budget=6,9,12"]
TOWNS = 12


def write_table(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows]) + "\n")


def write_job(source, seed):
    folder, rng = Path("inputs", source), np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    n, m = SIZES[source]
    clients, sites = np.array([f"c{i}" for i in range(n)]), np.array([f"s{i}" for i in range(m)])
    here, there = rng.integers(0, 40, (2, n)), rng.integers(0, 40, (2, m))
    people = rng.integers(0, 50, n), rng.integers(0, 9, n) * (here[0] < 20)
    write_table(folder / "clients.csv", "id,lat,lon,many,few", clients, *here, *people)
    prices, areas = rng.choice([2, 2.5, 3, 4.2], m), rng.choice(list("abc"), m)
    write_table(folder / "sites.csv", "id,lat,lon,cost,area", sites, *there, prices, areas)
    minutes = np.abs(here[:, :, None] - there[:, None]).sum(axis=0) + rng.integers(0, 9, (n, m))
    if source == "matrix":
        np.save(folder / "matrix.npy", np.where(minutes < 50, minutes / 10, np.inf))
    if source == "pairs":
        i, j = np.nonzero(minutes < 22)
        write_table(
            folder / "pairs.csv", "client,site,minutes", clients[i], sites[j], minutes[i, j]
        )
    if source == "network":
        nodes, at = np.append(clients, sites), np.hstack([here, there])
        apart = np.hypot(*(at[:, :, None] - at[:, None]))
        i, j = np.repeat(np.arange(n + m), 4), np.argsort(apart)[:, 1:5].ravel()
        write_table(folder / "roads.csv", "from,to,km", nodes[i], nodes[j], apart[i, j].round(1))
    job = JOB.format(
        coordinates='coordinates = ["lat", "lon"]' * (source in ("plane", "globe")),
        constraint=QUOTAS if source == "globe" else BUDGET,
        distance=SOURCES[source],
    )
    (folder / "job.toml").write_text(job)
    return str(folder / "job.toml")


def run(*arguments, kill_when=None, local_search=True):
    """Whether the command was killed, which it is after saving a journal that `kill_when` likes.

    Small jobs end before anyone could kill them, so the victim works in the smallest steps.
    """

    def child():
        from colorful_dist.algorithms.verdict import Verdict
        from colorful_dist.cli import main
        from colorful_dist.results.journal import Journal

        def save_and_die(journal, save=Journal.save):
            save(journal)
            if kill_when(journal.standing):
                os.kill(os.getpid(), signal.SIGKILL)

        sys.stdout = io.StringIO()
        socket.gethostname = lambda: "elsewhere"
        if kill_when:
            Journal.save = save_and_die
            patch(f"{RUN}.SAVE_SECONDS", -1e9).start()
            patch("colorful_dist.search.radius_search.FIRST_SLICE", 0).start()
            patch("colorful_dist.search.radius_search.SLICE", 0).start()
            patch(f"{EXACT}.LEAF_ENTRIES", 0).start()
        if not local_search:
            nothing = Verdict("undecided")
            patch("colorful_dist.algorithms.heuristic.Heuristic.search", lambda *_: nothing).start()
        os._exit(main([*arguments, *["--quiet"] * (arguments[0] != "evaluate")]))

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL), arguments
    return process.exitcode != 0


def state_of(folder):
    return json.loads(Path(folder, "journal/state.json").read_text())


def write_runs(source, write_job=write_job):
    """Takes the first seed whose killed run has a better set in its unfinished branches."""
    finished, killed = f"finished/{source}", f"killed/{source}"
    for seed in range(100):
        for folder in (finished, killed):
            shutil.rmtree(folder, ignore_errors=True)
        job = write_job(source, seed)
        run("solve", job, "--out", finished)
        optimum = state_of(finished)["radius"]
        if source == "network" and ROOT.name == "format-1" and optimum == round(optimum, 1):
            continue  # it must show the rounding errors in the release's sums

        def is_midway(standing, optimum=optimum):
            branches = [
                branch
                for tree in standing.trees
                if tree.method == "exact" and tree.radius >= optimum
                for branch in tree.unfinished
            ]
            return standing.certificate is not None and any(forced for _, forced, _ in branches)

        if run("solve", job, "--out", killed, kill_when=is_midway, local_search=False):
            return
    raise RuntimeError(f"No seed gives a search on {source} that lasts.")


def write_guess_tree():
    from workflows.faults.jobs import enumeration

    def is_midway(standing):
        return standing.questions_asked > 8 and any(tree.unfinished for tree in standing.trees)

    job = enumeration(Path("inputs/guesses"), TOWNS)
    assert run("solve", *job, "--out", "killed/guesses", kill_when=is_midway)


def write_named_store():
    """It holds the distances of a finished run, and of one that a time limit ended."""
    store = ["--set", f"distance.store={ROOT}/kept.zarr"]
    run("solve", "inputs/network/job.toml", *store, "--out", "named/network")
    run("solve", "inputs/plane/job.toml", *store, "--out", "named/plane", "--time-limit", "1e-9")


def write_batches():
    def is_midway(standing):
        ended = len(list(Path("batch-killed/results").glob("*.parquet")))
        return ended >= 4 and standing.certificate and standing.lower_bound < standing.radius

    run("batch", *SWEEP, "--out", "batch")
    assert run("batch", *SWEEP, "--out", "batch-killed", kill_when=is_midway)


def pack(archive):
    for path in ROOT.rglob("lease-*.json"):  # long ago, whatever the reader's clock says
        lease = json.loads(path.read_text()) | {"pid_space": "", "started": 1e9, "time": 1e9}
        path.write_text(json.dumps(lease))

    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(archive, "w:xz", preset=9) as tar:
        tar.add(ROOT, ".", filter=anonymous)


if __name__ == "__main__":
    import colorful_dist.cluster.run  # noqa: F401  (only the release has it)
    from colorful_dist.cluster.warm_up import warm_up

    archive = Path(__file__).resolve().with_name("stored.tar.xz")
    ROOT.mkdir()
    os.chdir(ROOT)
    warm_up("seven")
    for name in SOURCES:
        write_runs(name)
    write_guess_tree()
    write_named_store()
    write_batches()
    pack(archive)
    shutil.rmtree(ROOT)
