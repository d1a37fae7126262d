"""Distances along a network."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Floats, Ints
from colorful_dist.job.distances.codes import Extremes, huge_number_cautions
from colorful_dist.job.distances.entries import IN_MINUTES, no_route_codes, read_entries
from colorful_dist.job.distances.one_way import direction_cautions, is_directed, read_arcs
from colorful_dist.job.matching import (
    IGNORE_UNMATCHED,
    encode_ends,
    is_first,
    role_columns,
)
from colorful_dist.job.places import Side
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.sources import Edges
from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.table import Column
from colorful_dist.tables.text_columns import near_miss, read_labels, spelling

_MOST_DEAD_ENDS_COMPARED = 10_000


def read_edges(
    reader: Reader, distance: Mapping[str, Any], clients: Side, facilities: Side, remarks: Remarks
) -> Edges:
    columns = role_columns(reader, distance, "distance", "edges")
    ends, nodes = encode_ends(columns[0], columns[1])
    length, are_durations = read_entries(columns[2], distance)
    table, directed = columns[0].table, is_directed(distance)
    arcs, length = read_arcs(table, distance, ends, length) if directed else (ends, length)
    on_lengths = settle_lengths(length, are_durations, distance)
    if not directed and "directed" not in distance:
        remarks.cautions += direction_cautions(table, ends, length, columns[2].place or "one")
    remarks.add(on_lengths)
    ids = [nodes_of(side, nodes, columns[0].label, distance) for side in (clients, facilities)]
    nodes, places = with_places(nodes, ids)
    _refuse_misspelled_nodes(columns, ends, nodes, np.concatenate(places))
    return network_of(len(nodes), arcs, length, places, directed, distance)


def settle_lengths(length: Floats, are_durations: bool, distance: Mapping[str, Any]) -> Remarks:
    """Closes the edges of length 0, if that is a code for no route."""
    if 0 in no_route_codes(distance):
        length[length == 0] = np.inf
    cautions = [] if "no_route" in distance else huge_number_cautions(Extremes.of(length))
    return Remarks(cautions, [IN_MINUTES] * are_durations)


def nodes_of(side: Side, nodes: pa.Array, label: str, distance: Mapping[str, Any]) -> pa.Array:
    """The id of each place's node, which is among `nodes` unless `unmatched` excuses it."""
    ids = side.places.ids if side.node is None else read_labels(side.node)
    absent = arrow.positions_in(ids, nodes) < 0
    if absent.any() and (distance.get("unmatched") != "ignore" or absent.all()):
        hint = near_miss(ids[int(absent.argmax())].as_py(), nodes)
        (side.node or side.id_column()).refuse(
            absent,
            f"the id {{}} is no node of {label}, so nothing can reach it.{hint} "
            f"Add an edge, or correct the id.{IGNORE_UNMATCHED * (not absent.all())}",
        )
    return ids


def with_places(nodes: pa.Array, ids: list[pa.Array]) -> tuple[pa.Array, list[Ints]]:
    """All nodes, and the clients' and facilities' by number. Places that no edge touches become
    nodes of their own."""
    codes, everything = arrow.encode(pa.concat_arrays([nodes, *ids]))
    return everything, np.split(codes[len(nodes) :], [len(ids[0])])


def network_of(
    n_nodes: int,
    arcs: Ints,
    length: Floats,
    places: list[Ints],
    directed: bool,
    distance: Mapping[str, Any],
) -> Edges:
    if not directed:
        arcs = np.sort(arcs, axis=1)
    elif distance.get("travel") == "from_site":
        arcs = arcs[:, ::-1]
    client_node, facility_node = places
    return Edges(n_nodes, *_simple(arcs, length, n_nodes), client_node, facility_node, directed)


def _simple(ends: Ints, length: Floats, n_nodes: int) -> tuple[Ints, Ints, Floats]:
    """Without loops and closed edges, and with only the shortest of parallel edges."""
    tail, head = ends.T
    rows = np.flatnonzero((tail != head) & np.isfinite(length))
    edge = tail[rows] * n_nodes + head[rows]
    order = np.lexsort((length[rows], edge))
    rows = rows[order][is_first(edge[order])]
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
