"""The time to a given gap, by the number of workers: for real, and simulated. Whole processes.

Real and simulated runs use a cluster that is running. With `--started`, a real run starts its own.
Rows are added to a file, so that a long series can be measured in parts and plotted as one.
"""

import argparse
import importlib
import json
import math
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby, product
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster
from measuring import measure, rows_of, show, solve

from colorful_dist.runs.warm_up import warm_up

PROJECT = Path(__file__).resolve().parents[2]
Row = dict[str, Any]


def _load_solver() -> None:
    importlib.import_module("colorful_dist.cluster.pool")
    warm_up()


@contextmanager
def standing_cluster(workers: int) -> Iterator[str]:
    """The address of worker processes on this machine that have loaded the solver."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, memory_limit=0, **loopback
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(_load_solver)
        yield cluster.scheduler_address


def run(job: Path, gap: float, limit: float, workers: int, clock: str) -> Row:
    with tempfile.TemporaryDirectory() as scratch, open(f"{scratch}/said", "w+") as said:
        out = Path(scratch, "run")
        flags = ["--set", f"solve.gap={gap}", "--set", f"solve.time_limit={limit}"]
        if clock == "real":
            with standing_cluster(workers) as address:
                seconds = solve(job, out, "--scheduler", address, *flags).seconds
        elif clock == "started":
            seconds = solve(job, out, "--workers", workers, *flags).seconds
        else:
            simulation = [sys.executable, "-m", "workflows.simulation", job.resolve(), *flags]
            simulation += ["--workers", workers, "--out", out]
            measure(["env", "-C", PROJECT, *simulation], stdout=said)
            said.seek(0)
            seconds = json.loads(said.readlines()[-1])["simulated_seconds"]
        summary = rows_of(out, "summary")[0]
    return {
        "job": job.stem,
        "clock": clock,
        "workers": workers,
        "seconds": round(seconds, 1),
        "gap": summary["gap"],
        "reached": summary["stopped_by"] == "goal",
    }


def plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    rows = [row for row in rows if row["clock"] == "simulated"]
    rows.sort(key=lambda row: row["job"])
    styles = product(("o-", "s--"), range(10))
    for (job, some), (style, color) in zip(
        groupby(rows, lambda row: row["job"]), styles, strict=False
    ):
        times = defaultdict(list)
        for row in some:
            times[row["workers"]].append(row["seconds"] if row["reached"] else math.inf)
        workers = sorted(times)
        seconds = [statistics.median(times[count]) for count in workers]
        axes.loglog(workers, seconds, style, color=f"C{color}", label=job)
    ticks = sorted({row["workers"] for row in rows})
    axes.minorticks_off()
    axes.set_xticks(ticks, map(str, ticks))
    low, high = axes.get_ylim()
    marks = [mark for mark in (2, 5, 10, 20, 50, 100, 200, 500) if low < mark < high]
    axes.set_yticks(marks, map(str, marks))
    axes.set(xlabel="Workers", ylabel="Seconds to the gap (simulated)")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", type=Path, nargs="*")
    parser.add_argument("--gap", type=float, default=0.02)
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--real", type=int, nargs="*", default=[1, 2], metavar="WORKERS")
    parser.add_argument("--started", type=int, nargs="*", default=[], metavar="WORKERS")
    parser.add_argument("--simulated", type=int, nargs="*", default=[1, 2, 8], metavar="WORKERS")
    parser.add_argument("--rows", type=Path, default=Path("workers.jsonl"))
    parser.add_argument("--plot", type=Path, metavar="PNG")
    options = parser.parse_args()
    warm_up()
    clocks = "real", "started", "simulated"
    counts = [(workers, clock) for clock in clocks for workers in getattr(options, clock)]
    for job in options.jobs:
        for workers, clock in counts:
            row = run(job, options.gap, options.time_limit, workers, clock)
            with options.rows.open("a") as file:
                print(json.dumps(row), file=file)
    rows = [json.loads(line) for line in options.rows.read_text().splitlines()]
    show(rows, 2)
    if options.plot:
        plot(rows, options.plot)


if __name__ == "__main__":
    main()
