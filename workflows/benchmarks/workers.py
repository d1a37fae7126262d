"""The time to a given gap on one and on two workers: whole process, median over seeds."""

import argparse
import statistics
import tempfile
from pathlib import Path

from measuring import PROGRAM, measure, rows_of, show, solve


def seconds_to_gap(job: Path, gap: float, workers: int, seed: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "run")
        flags = ("--gap", gap, "--workers", workers, "--seed", seed, "--time-limit", 300)
        seconds = solve(job, out, *flags).seconds
        return seconds if rows_of(out, "summary")[0]["stopped_by"] == "goal" else float("inf")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", type=Path, nargs="+")
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    measure([*PROGRAM, "plan", options.jobs[0]])  # compiles the kernels
    rows = []
    for job in options.jobs:
        pairs = [
            [seconds_to_gap(job, options.gap, workers, seed) for workers in (1, 2)]
            for seed in range(options.seeds)
        ]
        one, two = (round(statistics.median(times), 1) for times in zip(*pairs, strict=True))
        rows.append({"job": job.stem, "one": one, "two": two, "speed-up": round(one / two, 2)})
    show(rows)


if __name__ == "__main__":
    main()
