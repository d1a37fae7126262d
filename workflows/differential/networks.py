"""Random networks, the ways that a table of edges states directions, and shortest paths."""

from collections.abc import Callable
from decimal import Decimal
from random import Random
from typing import Any, NamedTuple

from workflows.differential.inputs import Table

Arc = tuple[str, str, Decimal]

UNREACHABLE = Decimal("Infinity")
COLUMNS = ["from", "to", "length"]


class Street(NamedTuple):
    tail: str
    head: str
    forward: Decimal
    backward: Decimal  # UNREACHABLE on a one-way street


class Network(NamedTuple):
    keys: dict[str, Any]  # of [distance]
    arcs: list[Arc]


def draw_lengths(rng: Random) -> Callable[[], Decimal]:
    step, most = rng.choice([("1", 4), ("1", 40), ("0.1", 40), ("1.1", 5), ("0.01", 5000)])
    return lambda: Decimal(step) * rng.randint(0, most)


def two_way(rng: Random, places: list[str]) -> Network:
    """A few edges are closed, by a code in place of their length."""
    length = draw_lengths(rng)
    edges = [(*link, length()) for link in _links(rng, places)]
    arcs = edges + [(head, tail, span) for tail, head, span in edges]
    keys: dict[str, Any] = {"directed": False} if rng.random() < 0.1 else {}
    if rng.random() < 0.15:
        keys["no_route"] = [code := rng.choice([-1, 9999])]
        edges += [(*rng.choices(places, k=2), code) for _ in range(3)]
    return Network(_edges(edges) | keys, arcs)


def one_way(rng: Random, places: list[str]) -> Network:
    length, share = draw_lengths(rng), rng.choice([0.1, 0.3, 1])
    write = rng.choice([_row_per_direction, _reverse_column, _marked_once, _marked_twice])
    streets = []
    for link in _links(rng, places):
        forward = length()
        backward = forward if write is _marked_once else rng.choice([forward, length()])
        streets.append(Street(*link, forward, UNREACHABLE if rng.random() < share else backward))
    return Network(write(rng, streets), _arcs(streets))


def paths_to(target: str, arcs: list[Arc]) -> dict[str, Decimal]:
    """Bellman and Ford."""
    known, changed = {target: Decimal(0)}, True
    while changed:
        changed = False
        for tail, head, length in arcs:
            if head in known and known[head] + length < known.get(tail, UNREACHABLE):
                known[tail], changed = known[head] + length, True
    return known


def _links(rng: Random, places: list[str]) -> list[list[str]]:
    """With junctions, loops, parallel links, and at times several islands."""
    nodes = list(dict.fromkeys(places)) + [f"j{i}" for i in range(rng.randint(1, 5))]
    rng.shuffle(nodes)
    islands = rng.choice([0, 0, 0.15])
    links = [
        [node, node if rng.random() < islands else rng.choice(nodes[max(0, i - 3) : i] or nodes)]
        for i, node in enumerate(nodes)
    ]
    links += [rng.choices(nodes, k=2) for _ in range(rng.choice([0, 3, len(nodes)]))]
    return [rng.sample(link, 2) for link in links]


def _arcs(streets: list[Street]) -> list[Arc]:
    back = [(s.head, s.tail, s.backward) for s in streets if s.backward.is_finite()]
    return [street[:3] for street in streets] + back


def _edges(rows: list[Any], *more_columns: str) -> dict[str, Any]:
    return {"edges": Table.of_rows([*COLUMNS, *more_columns], rows), "columns": COLUMNS}


def _row_per_direction(_rng: Random, streets: list[Street]) -> dict[str, Any]:
    return _edges(_arcs(streets)) | {"directed": True}


def _reverse_column(_rng: Random, streets: list[Street]) -> dict[str, Any]:
    """As pgRouting has it: a negative length closes the direction."""
    rows = [(*s[:3], s.backward if s.backward.is_finite() else -1) for s in streets]
    return _edges(rows, "reverse_cost") | {"reverse_length": "reverse_cost"}


def _marked_once(rng: Random, streets: list[Street]) -> dict[str, Any]:
    """As OpenStreetMap has it: a row for each street, and -1 for one that runs against its row."""
    yes, no = rng.choice([("yes", "no"), ("yes", ""), (1, 0)])
    rows: list[Any] = []
    for tail, head, length, backward in streets:
        if backward.is_finite():  # sorted, or parallel streets could pass for a row per direction
            rows.append((*sorted([tail, head]), length, no))
        else:
            rows.append(rng.choice([(tail, head, length, yes), (head, tail, length, -1)]))
    return _edges(rows, "oneway") | {"oneway": "oneway"}


def _marked_twice(_rng: Random, streets: list[Street]) -> dict[str, Any]:
    """As OSMnx has it: a row for each direction, and the mark as well."""
    rows = [(*arc, street.backward.is_infinite()) for street in streets for arc in _arcs([street])]
    return _edges(rows, "oneway") | {"oneway": "oneway"}
