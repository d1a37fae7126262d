"""Solve seeded random small jobs, and hold every claim against brute force.

Run it from the checkout: python -m workflows.differential --jobs 1000 --seed 0
"""

import argparse
import gc
import logging
import shlex
import sys
from collections import Counter

from workflows.differential.goal_cases import case_for
from workflows.differential.plans import with_wishes
from workflows.differential.running import SETUPS, examine, setup_for
from workflows.in_process import cluster_of

PROGRAM = "python -m workflows.differential"
PROGRESS_EVERY = 500


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog=PROGRAM, description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000, help="how many to run")
    parser.add_argument("--seed", type=int, default=0, help="of the first job; the rest count up")
    parser.add_argument("--setup", choices=SETUPS, help="for every job; default: each in turn")
    options = parser.parse_args(arguments)
    if options.jobs < 1 or options.seed < 0:
        parser.error("--jobs must be at least 1, and --seed at least 0")

    statuses: Counter[str] = Counter()
    faulty = 0
    with cluster_of(1, threads=2, silence_logs=logging.ERROR) as (_, client):
        for seed in range(options.seed, options.seed + options.jobs):
            case, setup = with_wishes(case_for(seed)), options.setup or setup_for(seed)
            status, complaints = examine(case, client, setup)
            statuses[status] += 1
            if complaints:
                faulty += 1
                again = f"Again: {PROGRAM} --jobs 1 --seed {seed} --setup {shlex.quote(setup)}"
                print(f"Seed {seed}: {case}", *complaints, again, sep="\n  ", flush=True)
            if statuses.total() % PROGRESS_EVERY == 0:
                print(f"{statuses.total():,} of {options.jobs:,} jobs run.", file=sys.stderr)
    tally = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    print(f"{options.jobs:,} jobs ({tally}): {faulty:,} with a false claim or an error.")
    return 1 if faulty else 0


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the command line does
    sys.exit(main())
