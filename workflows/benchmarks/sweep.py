"""One sweep over budgets against the same budgets solved one by one."""

import argparse
import tempfile
from itertools import pairwise
from pathlib import Path

from measuring import PROGRAM, measure, rows_of, solve

from colorful_dist.runs.warm_up import warm_up


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=Path)
    parser.add_argument("--budgets", type=float, nargs="+", default=range(300, 800, 50))
    parser.add_argument("--gap", type=float, default=0.03)
    options = parser.parse_args()
    job, budgets, gap = options.job, sorted(options.budgets), ("--gap", options.gap)
    warm_up()  # fills the kernels' cache on disk
    with tempfile.TemporaryDirectory() as scratch:
        separate = sum(
            solve(job, Path(scratch, str(b)), *gap, "--set", f"constraint.budget={b}").seconds
            for b in budgets
        )
        out, sweep = Path(scratch, "sweep"), "constraint.budget=" + ",".join(map(str, budgets))
        together = measure(
            [*PROGRAM, "batch", job, "--sweep", sweep, "--out", out, *gap, "--quiet"]
        )
        rows = rows_of(out, "latest")
    print(f"Separate runs: {separate:.1f} s. The sweep: {together.seconds:.1f} s.")
    print(f"Ratio {together.seconds / separate:.2f}; widest gap {max(r['gap'] for r in rows):.2%}.")
    rises = sum(later["radius"] > row["radius"] for row, later in pairwise(rows))
    print(f"The radius rises with the budget {rises} times.")


if __name__ == "__main__":
    main()
