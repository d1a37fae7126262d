"""Time and memory to a given gap on a generated country, by the number of clients."""

import argparse
import tempfile
from pathlib import Path

from generate import write_country
from measuring import rows_of, show, solve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, nargs="+", default=[200_000, 2_000_000])
    parser.add_argument("--sites", type=int, default=10_000)
    parser.add_argument("--k", type=int, default=100)
    parser.add_argument("--gap", type=float, default=0.1)
    options = parser.parse_args()
    rows = []
    for n_clients in options.clients:
        with tempfile.TemporaryDirectory() as scratch:
            job = write_country(Path(scratch, "job"), n_clients, options.sites, options.k)
            out, flags = Path(scratch, "run"), ("--gap", options.gap, "--time-limit", 780)
            found = solve(job, out, *flags, "--workers", 2)
            rows.append(
                {"clients": n_clients}
                | {"gap": rows_of(out, "summary")[0]["gap"], "seconds": round(found.seconds, 1)}
                | {"memory GB": round(found.peak_bytes / 1e9, 2)}
                | {"disk GB": round(found.written_bytes / 1e9, 2)}
            )
    show(rows, n_text=0)


if __name__ == "__main__":
    main()
