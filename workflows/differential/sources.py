"""Each source of distances: what the job is told, and what the distances truly are.

They are worked out in decimal arithmetic, and rounded to the nearest double once, at the end.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from random import Random
from typing import Any

import numpy as np

from workflows.differential.inputs import Columns, Table

Ids = list[str]
Grid = list[list[Decimal]]  # clients × facilities

UNREACHABLE = Decimal("Infinity")
EARTH_RADIUS_KM = 6371.0088
# The product measures between points in double precision. These are far above its rounding
# errors, and far below the difference between two distances that the inputs tell apart.
ROUNDING, ROUNDING_KM = 1e-12, 1e-9


@dataclass(frozen=True)
class Source:
    keys: dict[str, Any]  # of [distance]
    distances: Grid
    is_metric: bool  # whether the triangle inequality is sure to hold
    allowance: float = 0.0  # by which the product's distances may differ
    coordinates: dict[str, Columns] = field(default_factory=dict)  # by side, then axis


def points(metric: str, rng: Random, clients: Ids, facilities: Ids) -> Source:
    n_axes, side = rng.choice([1, 2, 2, 2, 3]), rng.choice([3, 7, 30, 1000])
    step = Decimal(rng.choice(["1", "1", "0.1", "0.01"]))
    at = {
        place: [step * rng.randint(-side, side) for _ in range(n_axes)]
        for place in clients + facilities
    }
    keys: dict[str, Any] = {"metric": metric}
    scales = [Decimal(1)] * n_axes
    if rng.random() < 0.15:
        keys["standardize"] = True
        scales = [
            _deviation([at[c][axis] for c in clients]) or Decimal(1) for axis in range(n_axes)
        ]

    def distance(one: str, other: str) -> Decimal:
        legs = [abs(a - b) / scale for a, b, scale in zip(at[one], at[other], scales, strict=True)]
        return sum(legs) if metric == "manhattan" else sum(leg * leg for leg in legs).sqrt()

    distances = [[distance(c, f) for f in facilities] for c in clients]
    is_exact = step == 1 and "standardize" not in keys
    allowance = 0.0 if is_exact else ROUNDING * float(step * side / min(scales))
    return Source(keys, distances, True, allowance, _by_side("xyz", at, clients, facilities))


def globe(rng: Random, clients: Ids, facilities: Ids) -> Source:
    """A town, a continent, the date line or a pole."""
    north, east, step = rng.choice([(48, 11, "0.01"), (-10, 20, "4"), (60, 180, "1"), (84, 0, "1")])
    at = {}
    for place in clients + facilities:
        longitude = east + Decimal(step) * rng.randint(-6, 6)
        latitude = north + Decimal(step) * rng.randint(-6, 6)
        at[place] = [latitude, longitude - 360 * (longitude > 180)]

    def distance(one: str, other: str) -> Decimal:
        (lat, lon), (other_lat, other_lon) = at[one], at[other]
        up, across = (math.sin(math.radians(d) / 2) for d in (lat - other_lat, lon - other_lon))
        shrink = math.cos(math.radians(lat)) * math.cos(math.radians(other_lat))
        return Decimal(2 * EARTH_RADIUS_KM * math.asin(math.sqrt(up**2 + shrink * across**2)))

    distances = [[distance(c, f) for f in facilities] for c in clients]
    coordinates = _by_side(["lat", "lon"], at, clients, facilities)
    return Source({"metric": "haversine"}, distances, True, ROUNDING_KM, coordinates)


def pairs(rng: Random, clients: Ids, facilities: Ids) -> Source:
    """An unreachable pair is absent or infinite, and a few rows are there twice."""
    distances, is_metric = _any_table(rng, clients, facilities)
    rows = [
        (client, facility, distance)
        for client, row in zip(clients, distances, strict=True)
        for facility, distance in zip(facilities, row, strict=True)
    ]
    rows = rows[:1] + [row for row in rows[1:] if row[2].is_finite() or rng.random() < 0.2]
    rows += rng.choices(rows, k=rng.randint(0, 2))
    rng.shuffle(rows)
    names = ["client", "site", "minutes"]
    return Source({"pairs": Table.of_rows(names, rows), "columns": names}, distances, is_metric)


def array(rng: Random, clients: Ids, facilities: Ids) -> Source:
    distances, is_metric = _any_table(rng, clients, facilities)
    return Source({"matrix": np.array(distances, float)}, distances, is_metric)


def wide_table(rng: Random, clients: Ids, facilities: Ids) -> Source:
    """Its rows and columns are in another order than the places."""
    distances, is_metric = _any_table(rng, clients, facilities)
    rows, columns = (rng.sample(range(len(ids)), len(ids)) for ids in (clients, facilities))
    cells = {facilities[j]: [distances[i][j] for i in rows] for j in columns}
    table = Table({"client": [clients[i] for i in rows], **cells})
    return Source({"matrix": table}, distances, is_metric)


def network(rng: Random, clients: Ids, facilities: Ids) -> Source:
    """With junctions, loops, parallel edges, edges of length 0, and at times several islands."""
    nodes = list(dict.fromkeys(clients + facilities)) + [f"j{i}" for i in range(rng.randint(1, 5))]
    rng.shuffle(nodes)
    length, islands = _lengths(rng), rng.choice([0, 0, 0.15])
    links = [
        (node, node if rng.random() < islands else rng.choice(nodes[max(0, i - 3) : i] or nodes))
        for i, node in enumerate(nodes)
    ]
    links += [tuple(rng.choices(nodes, k=2)) for _ in range(rng.choice([0, 3, len(nodes)]))]
    edges = [(*rng.sample(link, 2), length()) for link in links]
    arcs = edges + [(head, tail, span) for tail, head, span in edges]
    to_facility = [_paths_to(facility, arcs) for facility in facilities]
    distances = [[paths.get(client, UNREACHABLE) for paths in to_facility] for client in clients]
    names = ["from", "to", "length"]
    keys = {"edges": Table.of_rows(names, edges), "columns": names}
    return Source(keys, distances, True)


SOURCES: dict[str, Callable[[Random, Ids, Ids], Source]] = {
    "euclidean": partial(points, "euclidean"),
    "manhattan": partial(points, "manhattan"),
    "haversine": globe,
    "pairs": pairs,
    "array": array,
    "wide table": wide_table,
    "edges": network,
}


def _lengths(rng: Random) -> Callable[[], Decimal]:
    step, most = rng.choice([("1", 4), ("1", 40), ("0.1", 40), ("1.1", 5), ("0.01", 5000)])
    return lambda: Decimal(step) * rng.randint(0, most)


def _any_table(rng: Random, clients: Ids, facilities: Ids) -> tuple[Grid, bool]:
    """The distances, and whether they are sure to be a metric."""
    shape, length = rng.choice(["metric", "noise", "noise", "few near"]), _lengths(rng)
    if shape == "metric":
        return network(rng, clients, facilities).distances, True
    if shape == "noise":
        holes = rng.choice([0, 0, 0.2, 0.6])
        return [
            [UNREACHABLE if rng.random() < holes else length() for _ in facilities] for _ in clients
        ], False
    # Vertex and set cover, where the LP is weak and the exact search has work to do.
    far, n_near = rng.choice([Decimal(3), Decimal(1000), UNREACHABLE]), rng.choice([2, 2, 3])
    nears = [rng.sample(facilities, min(n_near, len(facilities))) for _ in clients]
    return [[Decimal(1) if f in near else far for f in facilities] for near in nears], far == 3


def _paths_to(target: str, arcs: list[tuple[str, str, Decimal]]) -> dict[str, Decimal]:
    """Bellman and Ford."""
    known, changed = {target: Decimal(0)}, True
    while changed:
        changed = False
        for tail, head, length in arcs:
            if head in known and known[head] + length < known.get(tail, UNREACHABLE):
                known[tail], changed = known[head] + length, True
    return known


def _deviation(values: list[Decimal]) -> Decimal:
    count = len(values)
    return (count * sum(value**2 for value in values) - sum(values) ** 2).sqrt() / count


def _by_side(
    axes: str | list[str], at: dict[str, list[Decimal]], clients: Ids, facilities: Ids
) -> dict[str, Columns]:
    n_axes = len(at[clients[0]])
    return {
        side: {axes[axis]: [at[place][axis] for place in ids] for axis in range(n_axes)}
        for side, ids in (("clients", clients), ("facilities", facilities))
    }
