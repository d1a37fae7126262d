"""The generated jobs that get disturbed. Each function returns the arguments of `solve`."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from colorful_dist.commands.example import write_example
from colorful_dist.generators.gadgets import exhaust

ENUMERATION = """\
[clients]
path = "clients.csv"
coordinates = ["x"]
groups = ["people"]

[facilities]
path = "sites.csv"
coordinates = ["x"]

[distance]
metric = "euclidean"

[cover]
people = {required}

[constraint]
kind = "knapsack"
cost = "cost"
budget = {budget}
"""
PAIRS = """\
[clients]
path = "clients.csv"
id = "id"
groups = ["young", "old"]

[facilities]
path = "sites.csv"
id = "id"

[distance]
pairs = "pairs.{ending}"
columns = ["client", "site", "minutes"]

[cover]
default = "90%"

[constraint]
kind = "cardinality"
k = 3
"""
RINGS = """\
[distance]
matrix = "distances.npy"

[cover]
default = "100%"

[constraint]
kind = "cardinality"
k = {k}
"""
SITES_PER_TABLE = 600
TO_THE_OPTIMUM = ("--gap", "0", "--time-limit", "3600")


def city(folder: Path, budget: int) -> list[str]:
    """The example city, solved to its optimum."""
    return [write_example(folder), "--set", f"constraint.budget={budget}", *TO_THE_OPTIMUM]


def enumeration(folder: Path, towns: int) -> list[str]:
    """A radius that is refuted only after all Σ_{j≤3} C(towns, j) guesses."""
    gadget = exhaust(1, towns)
    folder.mkdir(parents=True, exist_ok=True)
    for name, header, columns in (
        ("clients.csv", "x,people", (gadget.clients, gadget.weights)),
        ("sites.csv", "x,cost", (gadget.facilities, gadget.costs)),
    ):
        np.savetxt(folder / name, np.column_stack(columns), "%d", ",", header=header, comments="")
    job = folder / "job.toml"
    job.write_text(ENUMERATION.format(required=gadget.required[0], budget=gadget.budget))
    return [str(job), "--method", "seven", "--radius", "1"]


def proof(folder: Path, rings: int) -> list[str]:
    """Rings of five, each of which needs three sites where the LP opens two and a half.

    The search soon sees that one site is lacking, but the proof's tree doubles with each ring.
    """
    ring = np.eye(5) + np.roll(np.eye(5), 1, axis=1)
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / "distances.npy", 2 - np.kron(np.eye(rings), ring))
    (folder / "job.toml").write_text(RINGS.format(k=3 * rings - 1))
    return [str(folder / "job.toml"), *TO_THE_OPTIMUM, "--prove"]


def pairs(folder: Path, rows: int, ending: str) -> list[str]:
    """Travel times along one road, as a table with every pair: dear to read, and quick to solve."""
    random, n_clients = np.random.default_rng(0), rows // SITES_PER_TABLE
    clients, sites = (
        random.integers(300, size=n_clients),
        random.integers(300, size=SITES_PER_TABLE),
    )
    young, old = random.integers(1, 9, (2, n_clients))
    client, site = np.divmod(np.arange(n_clients * len(sites), dtype=np.int32), len(sites))
    minutes = 1 + np.abs(clients[client] - sites[site])
    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in {
        "clients.csv": {"id": np.arange(n_clients) + len(sites), "young": young, "old": old},
        "sites.csv": {"id": np.arange(len(sites))},
        f"pairs.{ending}": {"client": client + len(sites), "site": site, "minutes": minutes},
    }.items():
        write = pyarrow.csv.write_csv if name.endswith("csv") else pyarrow.parquet.write_table
        write(pa.table(columns), folder / name)
    (folder / "job.toml").write_text(PAIRS.format(ending=ending))
    return [str(folder / "job.toml"), *TO_THE_OPTIMUM]
