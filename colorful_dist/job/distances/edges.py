"""Distances along a network."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Floats, Ints
from colorful_dist.job.matching import (
    IGNORE_UNMATCHED,
    encode_ends,
    is_first,
    role_columns,
)
from colorful_dist.job.places import Side
from colorful_dist.model.sources import Edges
from colorful_dist.tables import arrow
from colorful_dist.tables.number_columns import read_distances
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.table import Column
from colorful_dist.tables.text_columns import near_miss, spelling

_MOST_DEAD_ENDS_COMPARED = 10_000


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


def _simple(ends: Ints, length: Floats, n_nodes: int) -> tuple[Ints, Ints, Floats]:
    """Without loops and closed edges, and with only the shortest of parallel edges."""
    tail, head = ends.min(axis=1), ends.max(axis=1)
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
