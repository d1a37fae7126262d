"""Who lives where, and how many of each group must be covered."""

import math
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from workflows.differential.inputs import Columns


@dataclass(frozen=True)
class People:
    keys: dict[str, Any]  # of [clients]
    columns: Columns
    cover: dict[str, Any]
    counts: dict[str, list[int]]  # by group, then client
    required: dict[str, int]


def draw_people(rng: Random, n_clients: int, few: bool) -> People:
    """`few` keeps groups and counts small, for the solvers whose work grows with them."""
    most = rng.choice([1, 3] if few else [1, 3, 40, 10**6, 10**12])
    empty = [rng.random() < 0.15 for _ in range(n_clients)]

    def column() -> list[int]:
        absent = rng.choice([0, 0.3, 0.7])
        return [0 if nobody or rng.random() < absent else rng.randint(1, most) for nobody in empty]

    shape = rng.choice(["groups", "groups", "groups", "categories", "all"])
    if shape == "groups":
        counts = {f"g{i}": column() for i in range(rng.randint(1, 2 if few else 4))}
        keys, columns = {"groups": list(counts)}, dict(counts)
    else:
        keys, columns = ({"weight": "people"}, {"people": column()}) if most > 1 else ({}, {})
        counts = {"all": columns.get("people", [1] * n_clients)}
    if shape == "categories":
        kinds = rng.choices("ab" if few else "abc", k=n_clients)
        keys, columns = keys | {"group_by": ["kind"]}, columns | {"kind": kinds}
        counts = {
            f"kind={kind}": [n * (own == kind) for n, own in zip(counts["all"], kinds, strict=True)]
            for kind in sorted(set(kinds))
        }
    no_slack = rng.random() < 0.25
    cover = {group: "100%" if no_slack else _demand(rng, own) for group, own in counts.items()}
    required = {
        group: math.ceil(Fraction(asked[:-1]) / 100 * sum(counts[group]))
        if isinstance(asked, str)
        else asked
        for group, asked in cover.items()
    }
    return People(keys, columns, cover, counts, required)


def _demand(rng: Random, counts: list[int]) -> str | int:
    if rng.random() < 0.01:
        return sum(counts) + 1
    if rng.random() < 0.25:  # just what some of the clients weigh, or one more
        some = sum(count for count in counts if rng.random() < 0.7)
        return min(some + rng.randint(0, 1), sum(counts))
    return rng.choice([0, "30%", "50%", "66.7%", "70%", "80%", "90%", "100%", "100%"])
