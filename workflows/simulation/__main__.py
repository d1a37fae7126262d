"""Simulate one job on some number of workers, and print the time of the whole process."""

import argparse
import json
import tempfile
import time
from collections import defaultdict
from typing import TYPE_CHECKING

from colorful_dist.cli import tune_process

if TYPE_CHECKING:
    from workflows.simulation.pool import Span


def stages(spans: list["Span"]) -> list[str]:
    by_kind = defaultdict(list)
    for span in sorted(spans, key=lambda span: span.began):
        by_kind[span.kind].append(span)
    return [
        f"{kind:<16}{len(some):>6} tasks from {some[0].began:7.1f} to "
        f"{max(span.ended for span in some):7.1f} s, "
        f"{sum(span.ended - span.began for span in some):8.1f} s of work"
        for kind, some in by_kind.items()
    ]


def main() -> None:
    tune_process()  # as the command does, before these imports
    from colorful_dist.job import load_job
    from workflows.simulation.pool import Costs
    from workflows.simulation.running import simulate

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job")
    parser.add_argument("--workers", type=int, required=True)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", help="keep the output folder here")
    for name, default in Costs._field_defaults.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=float, default=default)
    options = parser.parse_args()
    costs = Costs(*(getattr(options, name) for name in Costs._fields))
    job = load_job(options.job, options.set)
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or scratch
        run = simulate(job, out, options.workers, costs, start=time.process_time())
    summary = run.tables["summary"].to_pylist()[0]
    print("\n".join(stages(run.spans)))
    figures = {"workers": options.workers, "simulated_seconds": round(run.seconds, 2)}
    print(
        json.dumps(
            figures
            | {
                name: summary[name]
                for name in ("radius", "lower_bound", "objective", "objective_bound", "gap")
            }
        )
    )


if __name__ == "__main__":
    main()
