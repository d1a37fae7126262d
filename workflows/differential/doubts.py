"""The keys that a caution may name, because the drawn job does look like a misread one.

Each condition is necessary for a doubt, not sufficient. Any other caution is idle.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from workflows.differential.cases import Case


def doubts(case: Case) -> set[str]:
    distance = case.spec["distance"]
    found = set(_of_people(case))
    if "edges" in distance:
        found |= set(_of_edges(distance["edges"].columns))
    elif "metric" not in distance:
        found |= set(
            _of_table(
                np.array(case.source.as_given or case.source.distances, float),
                not case.spec["facilities"].get("path"),
            )
        )
    return found - {f"{name}.{key}" for name in ("clients", "distance") for key in case.spec[name]}


def _of_people(case: Case) -> Iterator[str]:
    if any(isinstance(asked, int) and 0 < asked <= 100 for asked in case.people.cover.values()):
        yield "cover"
    if case.people.keys.get("round", "none") != "none":
        yield "clients.round_anyway"


def _of_edges(columns: dict[str, list[Any]]) -> Iterator[str]:
    rows = set(zip(columns["from"], columns["to"], strict=True))
    if sum(tail < head and (head, tail) in rows for tail, head in rows) >= 2:
        yield "distance.directed"
    if _jumps(np.array(columns["length"], float)):
        yield "distance.no_route"


def _of_table(distances: np.ndarray, same_places: bool) -> Iterator[str]:
    between = ~np.eye(*distances.shape, dtype=bool) if same_places else True
    finite, zero = np.isfinite(distances) & between, (distances == 0) & between
    # With more zeros than sites or clients, they are not just shared addresses.
    if _jumps(distances) or zero.sum() > min(finite.sum() / 10, *distances.shape):
        yield "distance.no_route"
    for axis in (0, 1):
        if ((zero.sum(axis) >= 2) & (2 * zero.sum(axis) > finite.sum(axis))).any():
            yield "distance.all_zero"
    if same_places:
        positive = finite & ~zero
        if positive.any() and not (positive & positive.T).any():
            yield "distance.symmetric"
        if 2 * np.isinf(distances.diagonal()).sum() > len(distances):
            yield "distance.diagonal"


def _jumps(lengths: np.ndarray) -> bool:
    values = np.unique(lengths[(lengths > 0) & np.isfinite(lengths)])
    return bool((values[1:] >= 10 * values[:-1]).any())
