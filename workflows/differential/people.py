"""Who lives where, and how many of each group must be covered."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np

from workflows.differential.inputs import Columns

ROUNDINGS = {"nearest": ROUND_HALF_UP, "up": ROUND_CEILING, "down": ROUND_FLOOR}


@dataclass(frozen=True)
class People:
    keys: dict[str, Any]  # of [clients]
    columns: Columns
    cover: dict[str, Any]
    counts: dict[str, list[Fraction]]  # by group, then client
    required: dict[str, Fraction]

    def as_whole_numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """The counts (groups × clients) and the requirements, in a unit that makes counts whole."""
        scale = math.lcm(*(count.denominator for own in self.counts.values() for count in own))
        counts = [[int(count * scale) for count in own] for own in self.counts.values()]
        required = [math.ceil(people * scale) for people in self.required.values()]
        kind = np.int64 if max(map(sum, [*counts, required])) < 2**63 else object
        return np.array(counts, kind), np.array(required, kind)


def draw_people(rng: Random, n_clients: int, few: bool) -> People:
    """`few` keeps groups and counts small, for the solvers whose work grows with them."""
    empty = [rng.random() < 0.15 for _ in range(n_clients)]
    most, step = rng.choice([1, 3] if few else [1, 3, 40, 10**6, 10**12]), None
    if not few and rng.random() < 0.25:
        most, step = rng.choice([3, 40]), rng.choice(["0.5", "0.1", "0.01", "computed"])
    rounding = rng.choice([None, None, None, "none", *ROUNDINGS]) if step else None

    def count() -> int | Decimal:
        whole = rng.randint(1, most)
        if step == "computed":  # such as 0.30000000000000004, as a program writes it
            return Decimal(repr(whole * 0.1))
        return whole * Decimal(step) if step else whole

    def column() -> list[int | Decimal]:
        absent = rng.choice([0, 0.3, 0.7])
        return [0 if nobody or rng.random() < absent else count() for nobody in empty]

    def as_counted(cells: list[int | Decimal]) -> list[Fraction]:
        if rounding in ROUNDINGS:
            cells = [Decimal(cell).to_integral_value(ROUNDINGS[rounding]) for cell in cells]
        return list(map(Fraction, cells))

    shape = rng.choice(["groups", "groups", "groups", "categories", "all"])
    if shape == "groups":
        columns = {f"g{i}": column() for i in range(rng.randint(1, 2 if few else 4))}
        keys, counts = {"groups": list(columns)}, {g: as_counted(columns[g]) for g in columns}
    else:
        keys, columns = ({"weight": "people"}, {"people": column()}) if most > 1 else ({}, {})
        counts = {"all": as_counted(columns.get("people", [1] * n_clients))}
    if shape == "categories":
        kinds = rng.choices("ab" if few else "abc", k=n_clients)
        keys, columns = keys | {"group_by": ["kind"]}, columns | {"kind": kinds}
        counts = {
            f"kind={kind}": [n * (own == kind) for n, own in zip(counts["all"], kinds, strict=True)]
            for kind in sorted(set(kinds))
        }
    keys |= {"round": rounding} if rounding else {}
    if rounding in ROUNDINGS and rng.random() < 0.5:
        keys["round_anyway"] = True
    return People(keys, columns, *_cover(rng, counts))


def _cover(rng: Random, counts: dict[str, list[Fraction]]) -> tuple[dict, dict, dict]:
    """A share is rounded up to whole people, unless some people are fractions."""
    no_slack = rng.random() < 0.25
    all_whole = all(count.denominator == 1 for own in counts.values() for count in own)
    cover = {group: "100%" if no_slack else _demand(rng, own) for group, own in counts.items()}

    def people(asked: str | int, total: Fraction) -> Fraction:
        number = str(asked).removesuffix(" people")
        exact = Fraction(number[:-1]) / 100 * total if "%" in number else Fraction(number)
        return Fraction(math.ceil(exact) if all_whole else exact)

    return cover, counts, {group: people(cover[group], sum(own)) for group, own in counts.items()}


def _demand(rng: Random, counts: list[Fraction]) -> str | int:
    total = math.floor(sum(counts))
    if rng.random() < 0.01:
        return total + 1
    if rng.random() < 0.25:  # just what some of the clients weigh, or one more
        some = math.floor(sum(count for count in counts if rng.random() < 0.7))
        count = min(some + rng.randint(0, 1), total)
        return rng.choice([count, f"{count} people"])
    return rng.choice([0, "30%", "50%", "66.7%", "70%", "80%", "90%", "100%", "100%"])
