"""Solve each job without and with --prove, then check the proof. All are whole processes."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from measuring import PROGRAM, measure, rows_of, show, solve

SHORTEST_ALLOWANCE, ALLOWED_RATIO = 20, 5  # seconds, and times the plain solve


def run(job: Path, scratch: Path, flags: list[Any]) -> dict[str, Any]:
    plain = solve(job, scratch / "plain", *flags)
    proving = solve(job, out := scratch / "proven", "--prove", *flags)
    checking = measure([*PROGRAM, "verify", out, "--whole"])
    (summary,), file = rows_of(out, "summary"), out / "proof.parquet"
    allowed = max(SHORTEST_ALLOWANCE, ALLOWED_RATIO * plain.seconds)
    return {
        "job": job.stem,
        "status": summary["status"],
        "whole": checking.exit_code == 0,
        "plain s": round(plain.seconds, 1),
        "--prove s": round(proving.seconds, 1),
        "--whole s": round(checking.seconds, 1),
        "MB": round(file.stat().st_size / 1e6, 2) if file.exists() else None,
        "met": checking.exit_code == 0 and checking.seconds <= proving.seconds <= allowed,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="+", type=Path, help="job files")
    parser.add_argument("--time-limit", type=float, default=60, help="for solving, and for proving")
    options, rows = parser.parse_args(), []
    for job in options.jobs:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(run(job, Path(scratch), ["--time-limit", options.time_limit]))
    show(rows, n_text=2)


if __name__ == "__main__":
    main()
