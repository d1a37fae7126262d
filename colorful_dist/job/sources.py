"""Distances from coordinates, from a list of pairs or from a network."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.job import arrow
from colorful_dist.job.numbers import read_distances
from colorful_dist.job.places import Side
from colorful_dist.job.reader import Reader
from colorful_dist.job.schema import COLUMN_ROLES
from colorful_dist.job.table import Column
from colorful_dist.job.texts import near_miss, read_labels, spelling
from colorful_dist.job.wording import fold, listing, quoted
from colorful_dist.model.sources import Coordinates, Edges, Pairs

IGNORE_UNMATCHED = ' If that is intended, set unmatched = "ignore" under [distance].'

_MOST_DEAD_ENDS_COMPARED = 10_000


def read_coordinates(distance: Mapping[str, Any], clients: Side, facilities: Side) -> Coordinates:
    here, there = clients.places.coordinates, facilities.places.coordinates
    if here is None or there is None:
        raise JobError("distance.metric needs facilities.coordinates. Give one point per row.")
    axes, other_axes = clients.places.coordinate_names, facilities.places.coordinate_names
    folded, other_folded = list(map(fold, axes)), list(map(fold, other_axes))
    if len(axes) != len(other_axes) or (folded != other_folded and {*folded} == {*other_folded}):
        raise JobError(
            f"clients.coordinates is [{listing(axes)}], but facilities.coordinates is "
            f"[{listing(other_axes)}]. Give both the same axes, in the same order."
        )
    if distance.get("standardize"):
        mean = here.mean(axis=0)
        # Rounding can give a constant column a tiny deviation, which must not become the unit.
        spread = np.where(np.ptp(here, axis=0) > 0, here.std(axis=0), 0)
        spread[spread == 0] = 1
        here, there = (here - mean) / spread, (there - mean) / spread
    extent = (np.maximum(here.max(0), there.max(0)) - np.minimum(here.min(0), there.min(0))).max()
    if extent and not 1e-25 < extent < 1e25:  # stored distances are in single precision
        raise JobError(
            f"The coordinates span {extent:.3g}, outside 1e-25 to 1e25. Give them in another unit."
        )
    return Coordinates(distance["metric"], here, there)


def read_pairs(
    reader: Reader, distance: Mapping[str, Any], clients: Side, facilities: Side
) -> Pairs:
    columns = role_columns(reader, distance, "distance", "pairs")
    ignore = distance.get("unmatched") == "ignore"
    client = match_ids(columns[0], clients, "client", ignore, IGNORE_UNMATCHED)
    facility = match_ids(columns[1], facilities, "facility", ignore, IGNORE_UNMATCHED)
    length = read_distances(columns[2], distance.get("blank"))
    rows = np.flatnonzero((client >= 0) & (facility >= 0))
    if not len(rows):
        raise JobError(
            f"{columns[0].label}: no row joins one of the job's clients to one of its facilities. "
            "Check the ids, the order of distance.columns and any `where`."
        )
    pair = client[rows] * len(facilities.places) + facility[rows]
    order = np.argsort(pair, kind="stable")
    rows, is_first = rows[order], _is_first(pair[order])
    conflicts = np.flatnonzero(~is_first[1:] & (length[rows[1:]] != length[rows[:-1]]))
    if len(conflicts):
        first, second = rows[conflicts[0]], rows[conflicts[0] + 1]
        raise columns[2].error(
            second,
            f"the distance from {quoted(clients.places.ids[client[first]].as_py())} to "
            f"{quoted(facilities.places.ids[facility[first]].as_py())} is {length[second]} here, "
            f"but {length[first]} in {columns[2].row_name(first)}. Keep one of the two rows.",
            len(conflicts) - 1,
        )
    rows = rows[is_first & np.isfinite(length[rows])]
    return Pairs(client[rows], facility[rows], length[rows])


def read_edges(
    reader: Reader, distance: Mapping[str, Any], clients: Side, facilities: Side
) -> Edges:
    columns = role_columns(reader, distance, "distance", "edges")
    ends, nodes = encode_ends(columns[0], columns[1])
    length = read_distances(columns[2], distance.get("blank"))
    n_linked = len(nodes)
    # Places that no edge touches become nodes of their own.
    codes, nodes = arrow.encode(
        pa.concat_arrays([nodes, clients.places.ids, facilities.places.ids])
    )
    client_node, facility_node = np.split(codes[n_linked:], [len(clients.places)])
    for side, node in ((clients, client_node), (facilities, facility_node)):
        absent = node >= n_linked
        if absent.any() and (distance.get("unmatched") != "ignore" or absent.all()):
            hint = near_miss(side.places.ids[int(absent.argmax())].as_py(), nodes[:n_linked])
            side.id_column().refuse(
                absent,
                f"the id {{}} is no node of {columns[0].label}, so nothing can reach it.{hint} "
                f"Add an edge, or correct the id.{IGNORE_UNMATCHED * (not absent.all())}",
            )
    _refuse_misspelled_nodes(columns, ends, nodes, codes[n_linked:])
    return Edges(len(nodes), *_simple(ends, length, len(nodes)), client_node, facility_node)


def role_columns(reader: Reader, section: Mapping[str, Any], name: str, key: str) -> list[Column]:
    """The columns of a table of pairs, edges, options or arcs, in the order of their roles."""
    names, roles = section.get("columns"), COLUMN_ROLES[key]
    table = reader.open(section[key], f"{name}.{key}", section, names or ())
    if names is not None:
        return table.columns(names, f"{name}.columns")
    if len(table.sheet.header) != len(roles):
        raise JobError(
            f"{table.label} has {len(table.sheet.header)} columns. Give exactly "
            f"{listing(roles)}, in this order, or name those in {name}.columns."
        )
    return [table.column_at(index) for index in range(len(roles))]


def match_ids(column: Column, side: Side, noun: str, ignore: bool = False, hint: str = "") -> Ints:
    """Which client or facility each cell names; -1 for one that is left out or ignored."""
    texts = read_labels(column)
    found = arrow.positions_in(texts, side.places.ids)
    if not ignore:
        unknown = unknown_ids(texts, found, side)
        if unknown.any():
            complaint = no_such_id(texts[int(unknown.argmax())].as_py(), side, noun)
            if unknown.all():
                hint = " No row matches: is this the right column?"
            raise column.error(int(unknown.argmax()), complaint + hint, int(unknown.sum()) - 1)
    return found


def unknown_ids(texts: pa.Array, found: Ints, side: Side) -> Bools:
    """Which of the ids not `found` are not just left out by `where` either."""
    unknown = found < 0
    if unknown.any() and len(side.table) < side.table.n_unfiltered:
        return arrow.positions_in(texts, side.unfiltered_ids()) < 0
    return unknown


def no_such_id(text: str, side: Side, noun: str) -> str:
    ids = side.places.ids
    hint = near_miss(text, ids) or f" Its ids begin {listing(ids[:3].to_pylist())}."
    if side.id_source is None:
        hint = f" Its rows are numbered from 0, as [{side.table.section}] names no id column."
    return f"there is no {noun} {quoted(text)} in {side.table.label}.{hint}"


def encode_ends(tails: Column, heads: Column) -> tuple[Ints, pa.Array]:
    """The two end nodes of each row as numbers, and the nodes' ids."""
    codes, nodes = arrow.encode(pa.concat_arrays([read_labels(tails), read_labels(heads)]))
    return np.ascontiguousarray(codes.reshape(2, -1).T), nodes


def _is_first(ordered: Ints) -> Bools:
    return np.diff(ordered, prepend=-1) != 0


def _simple(ends: Ints, length: Floats, n_nodes: int) -> tuple[Ints, Ints, Floats]:
    """Without loops and closed edges, and with only the shortest of parallel edges."""
    tail, head = ends.min(axis=1), ends.max(axis=1)
    rows = np.flatnonzero((tail != head) & np.isfinite(length))
    edge = tail[rows] * n_nodes + head[rows]
    order = np.lexsort((length[rows], edge))
    rows = rows[order][_is_first(edge[order])]
    return tail[rows], head[rows], length[rows]


def _refuse_misspelled_nodes(
    columns: list[Column], ends: Ints, nodes: pa.Array, places: Ints
) -> None:
    """A dead end that leads to no place, and is spelled nearly as another node, is a lost edge."""
    is_dead_end = np.bincount(ends.ravel(), minlength=len(nodes)) == 1
    is_dead_end[places] = False
    dead_ends = np.flatnonzero(is_dead_end)[:_MOST_DEAD_ENDS_COMPARED]
    if not len(dead_ends):
        return
    others = arrow.take(nodes, np.flatnonzero(~is_dead_end))
    texts = arrow.take(nodes, dead_ends).to_pylist()
    twins = arrow.positions_in(arrow.from_texts(list(map(spelling, texts))), pc.utf8_lower(others))
    if (twins >= 0).any():
        index = int(np.argmax(twins >= 0))
        row, end = np.argwhere(ends == dead_ends[index])[0]
        raise columns[end].error(
            row,
            f"the node {quoted(texts[index])} appears only here, and looks like "
            f"{quoted(others[twins[index]].as_py())}. Spell them alike, or delete this dead end.",
        )
