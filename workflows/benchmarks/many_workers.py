"""A large guess tree on many workers, with its tasks replayed from a measured sample.

`simulated` runs on the virtual clock. `sleeping` runs on a real Dask scheduler, whose workers
sleep for as long as each task would take.
"""

import argparse
import json
import signal
import tempfile
import time
from pathlib import Path

import pyarrow as pa
from distributed import Client

from colorful_dist import solve
from colorful_dist.runs.warm_up import warm_up
from workflows.benchmarks.measuring import show
from workflows.faults.jobs import enumeration
from workflows.faults.processes import Cluster, Launcher
from workflows.simulation.replay import Sample, replaying, take_sample, tree_job
from workflows.simulation.running import simulate

START_SECONDS = 2.0  # of the driver's process, which the simulation does not go through again
JOIN_SECONDS = 600


def simulated(folder: Path, sample: Sample, n_workers: int) -> tuple[float, pa.Table]:
    job, pool = tree_job(folder, sample.towns), replaying(sample)
    run = simulate(job, str(folder / "run"), n_workers, pool=pool, start=START_SECONDS)
    return run.seconds, run.tables["trials"]


def sleeping(folder: Path, sample: Sample, n_workers: int) -> tuple[float, pa.Table]:
    job = enumeration(folder, sample.towns)[0]
    with Launcher(folder / "logs") as launcher:
        address = Cluster(launcher, workers=0).address
        module = "workflows.simulation.sleepers"
        launcher.start("workers", module, address, n_workers, json.dumps(sample))
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(n_workers, timeout=JOIN_SECONDS)
            began = time.monotonic()
            result = solve(job, out=folder / "run", client=client, method="seven", radius=1)
            return time.monotonic() - began, result.table("trials")


def main() -> None:
    kinds = {kind.__name__: kind for kind in (simulated, sleeping)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("--workers", type=int, required=True)
    parser.add_argument("--towns", type=int, nargs="+", required=True, help="of each tree")
    options = parser.parse_args()
    warm_up("seven")
    rows = []
    for towns in options.towns:
        with tempfile.TemporaryDirectory() as scratch:
            sample = take_sample(Path(scratch), towns)
            seconds, trials = kinds[options.kind](Path(scratch), sample, options.workers)
        assert sum(trials["guesses"].to_pylist()) == sample.guesses
        rows.append(
            {
                "workers": f"{options.workers} {options.kind}",
                "towns": towns,
                "guesses": sample.guesses,
                "hours on one core": round(sample.work_seconds / 3600, 1),
                "tasks": len(trials),
                "seconds": round(seconds),
                "efficiency": f"{sample.work_seconds / options.workers / seconds:.1%}",
            }
        )
    show(rows)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the cluster is ended
    main()
