"""Run colorful-dist beside its peers on a folder of jobs; write Parquet, a table and a plot."""

import argparse
import json
import math
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pyarrow as pa
from measuring import PROGRAM, Measurement, measure, rows_of, show, solve
from peers import can_take
from reference import CONTRADICTS, against_reference, objective_of

from colorful_dist.job import build_problem, load_job
from colorful_dist.results.claims import gap_between
from colorful_dist.results.formats import write_table
from colorful_dist.runs.warm_up import warm_up

SOLVERS = ("colorful-dist", "mip", "spopt", "row-generation")
Curve = list[tuple[float, float, float]]  # seconds since the process began, objective, bound


def run_ours(job: Path, scratch: Path, options: argparse.Namespace) -> tuple[Measurement, Curve]:
    flags = ["--time-limit", options.time_limit, "--gap", options.gap, "--method", options.method]
    out = scratch / "run"
    found = solve(job, out, *flags, seconds=options.time_cap, gigabytes=options.memory_cap)
    if not (out / "summary.parquet").exists():
        return found, []
    if measure([*PROGRAM, "verify", out]).exit_code:
        found.ending = "REFUSED BY VERIFY"
    summary = rows_of(out, "summary")[0]
    start_up = found.seconds - summary["seconds"]
    curve = [
        (start_up + trial["elapsed"], objective_of(summary | trial), trial["objective_bound"])
        for trial in rows_of(out, "trials")
    ]
    return found, [*curve, (found.seconds, objective_of(summary), summary["objective_bound"])]


def run_peer(
    peer: str, job: Path, scratch: Path, options: argparse.Namespace
) -> tuple[Measurement, Curve]:
    log, began = scratch / f"{peer}.log", time.time()
    log.touch()
    command = [sys.executable, Path(__file__).with_name("peers.py"), peer, job, log]
    found = measure([*command, options.time_limit], options.time_cap, options.memory_cap)
    lines = map(json.loads, log.read_text().splitlines())
    return found, [(at - began, objective, bound) for at, objective, bound in lines]


def plot(points: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    jobs = list(dict.fromkeys(point["job"] for point in points))
    width = min(4, len(jobs))
    height = math.ceil(len(jobs) / width)
    span = 0.5, max(10, *(1.2 * point["seconds"] for point in points))
    figure = Figure(figsize=(3.6 * width, 2.8 * height), layout="constrained")
    for place, job in enumerate(jobs, 1):
        axes = figure.add_subplot(height, width, place, title=job, xscale="log")
        for color, solver in enumerate(SOLVERS):
            curve = [p for p in points if (p["job"], p["solver"]) == (job, solver)]
            times, gaps = [p["seconds"] for p in curve], [100 * p["gap"] for p in curve]
            axes.step(times, gaps, ".-", where="post", color=f"C{color}", label=solver)
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set(xlabel="seconds", ylabel="proven gap, %", xlim=span, ylim=(-0.02, 1000))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}")
    figure.axes[0].legend()
    figure.savefig(path, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", type=Path, help="a folder of job files")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", nargs="+", default=["*"], help="patterns such as 'ca-*'")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--gap", type=float, default=0)
    parser.add_argument("--time-limit", type=float, default=60, help="what each solver is told")
    parser.add_argument("--time-cap", type=float, help="when it is killed (default: limit + 60)")
    parser.add_argument("--memory-cap", type=float, default=8, help="in GB")
    options = parser.parse_args()
    options.time_cap = options.time_cap or options.time_limit + 60
    jobs = sorted({job for name in options.only for job in options.jobs.glob(f"{name}.toml")})
    if not jobs:
        parser.error(f"{options.jobs} has no such job files")
    warm_up()  # fills the kernels' cache on disk

    results, points, reference = [], [], options.jobs / "reference.csv"
    for job in jobs:
        problem = build_problem(loaded := load_job(job))
        nothing = (0, 0.0, 1.0) if loaded.goal == "coverage" else (0, math.inf, 0.0)
        for solver in options.solvers:
            if solver != SOLVERS[0] and not can_take(solver, problem):
                continue
            with tempfile.TemporaryDirectory() as scratch:
                if solver == SOLVERS[0]:
                    found, curve = run_ours(job, Path(scratch), options)
                else:
                    found, curve = run_peer(solver, job, Path(scratch), options)
            _, best, bound = curve[-1] if curve else nothing
            who = {"job": job.stem, "solver": solver}
            results.append(
                who
                | {"ending": found.ending, "objective": best, "bound": bound}
                | {"gap": gap_between(best, bound), "seconds": round(found.seconds, 1)}
                | {"gigabytes": round(found.peak_bytes / 1e9, 2)}
                | {"reference": against_reference(reference, job.stem, best, bound, loaded.goal)}
            )
            points += [who | {"seconds": at, "gap": gap_between(r, b)} for at, r, b in curve]
            print(*results[-1].values(), file=sys.stderr, flush=True)

    write_table(str(options.out / "results.parquet"), pa.Table.from_pylist(results))
    write_table(str(options.out / "progress.parquet"), pa.Table.from_pylist(points))
    (options.out / "table.txt").write_text(show(results, n_text=3) + "\n")
    if points:
        plot(points, options.out / "gap-against-time.png")
    return any(r["reference"] == CONTRADICTS or r["ending"].isupper() for r in results)


if __name__ == "__main__":
    sys.exit(main())
