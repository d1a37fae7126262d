"""The generated jobs that get disturbed. Each function returns the arguments of `solve`."""

from pathlib import Path

import numpy as np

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


def city(folder: Path, budget: int) -> list[str]:
    """The example city, solved to its optimum."""
    goal = ["--gap", "0", "--time-limit", "3600"]
    return [write_example(folder), "--set", f"constraint.budget={budget}", *goal]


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
