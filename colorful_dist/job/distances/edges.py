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
from colorful_dist.tables.text_columns import near_miss, spelling

_MOST_DEAD_ENDS_COMPARED = 10_000


def read_edges(
    reader: Reader, distance: Mapping[str, Any], clients: Side, facilities: Side, remarks: Remarks
) -> Edges:
    columns = role_columns(reader, distance, "distance", "edges")
    ends, nodes = encode_ends(columns[0], columns[1])
    length, are_durations = read_entries(columns[2], distance)
    table, directed = columns[0].table, is_directed(distance)
    arcs, length = read_arcs(table, distance, ends, length) if directed else (ends, length)
    if 0 in no_route_codes(distance):
        length[length == 0] = np.inf
    if not directed and "directed" not in distance:
        remarks.cautions += direction_cautions(table, ends, length, columns[2].place or "one")
    if "no_route" not in distance:
        remarks.cautions += huge_number_cautions(Extremes.of(length))
    remarks.notes += [IN_MINUTES] * are_durations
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
    if not directed:
        arcs = np.sort(arcs, axis=1)
    elif distance.get("travel") == "from_site":
        arcs = arcs[:, ::-1]
    simple = _simple(arcs, length, len(nodes))
    return Edges(len(nodes), *simple, client_node, facility_node, directed)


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
