"""Time and memory to a given gap on a generated country, by the number of clients."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from measuring import rows_of, show, solve

GROUPS = ("a", "b", "c", "d")
JOB = """\
[clients]
path = "clients.parquet"
coordinates = ["lat", "lon"]
groups = ["a", "b", "c", "d"]
[facilities]
path = "sites.parquet"
coordinates = ["lat", "lon"]
[distance]
metric = "haversine"
[cover]
default = "90%"
[constraint]
kind = "cardinality"
k = {k}
"""


def write_country(folder: Path, n_clients: int, n_sites: int, k: int) -> Path:
    """Towns of very different sizes and mixes of groups, with a fifth of the people between."""
    rng, n_towns, corners = np.random.default_rng(0), 400, ([30, -120], [48, -75])
    centers = rng.uniform(*corners, (n_towns, 2))
    sizes = 1 / np.arange(3, n_towns + 3)
    mixes = rng.dirichlet([3, 1, 0.6, 0.3], n_towns)

    def scatter(count: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
        town = rng.choice(n_towns, count, p=sizes / sizes.sum())
        points = centers[town] + rng.normal(size=(count, 2)) * (0.1 + sizes[town, None] ** 0.5)
        rural = rng.random(count) < 0.2
        points[rural] = rng.uniform(*corners, (rural.sum(), 2))
        return {"lat": points[:, 0], "lon": points[:, 1]}, town

    folder.mkdir(parents=True)
    pq.write_table(pa.table(scatter(n_sites)[0]), folder / "sites.parquet")
    columns, town = scatter(n_clients)
    people = dict(zip(GROUPS, rng.poisson(40 * mixes[town]).T, strict=True))
    pq.write_table(pa.table(columns | people), folder / "clients.parquet")
    (folder / "country.toml").write_text(JOB.format(k=k))
    return folder / "country.toml"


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
            stored = sum(path.stat().st_size for path in out.glob("distances.zarr/**/c/*/*"))
            rows.append(
                {"clients": n_clients}
                | {"gap": rows_of(out, "summary")[0]["gap"], "seconds": round(found.seconds, 1)}
                | {"memory GB": round(found.peak_bytes / 1e9, 2)}
                | {"storage GB": round(stored / 1e9, 2)}
            )
    show(rows, n_text=0)


if __name__ == "__main__":
    main()
