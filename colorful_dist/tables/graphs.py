"""A NetworkX graph, such as OSMnx makes, as a table of nodes and one of edges."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.geometry import Geometry, System
from colorful_dist.tables.in_memory import as_arrow, cell_text
from colorful_dist.tables.quoting import quoted, tidy
from colorful_dist.tables.table import Sheet

_AXES = ("x", "y")  # the attributes of a node's position, as OSMnx has them


def is_graph(value: Any) -> bool:
    networkx = sys.modules.get("networkx")  # whoever has a graph has imported it
    return networkx is not None and isinstance(value, networkx.Graph)


def node_ids(graph: Any, label: str) -> pa.Array:
    """The nodes as text, which is how all ids are matched."""
    nodes: dict[str, Any] = {}
    for node in graph:
        text = tidy(cell_text(node))
        if text in nodes:
            raise JobError(
                f"{label} has the nodes {nodes[text]!r} and {node!r}, which are the same id as "
                "text. Rename or merge them, with networkx.relabel_nodes."
            )
        nodes[text] = node
    return arrow.from_texts(list(nodes))


def node_sheet(graph: Any, label: str) -> Sheet:
    """A column for each attribute. A position is the geometry, in the graph's `crs`."""
    nodes = list(graph.nodes(data=True))
    rows, geometry = [attributes for _, attributes in nodes], None
    if has_positions(graph):
        geometry = Geometry(lambda _where: node_positions(graph, label), system_of(graph, label))
    return _sheet(rows, label, lambda row: f"node {quoted(nodes[row][0])}", geometry)


def edge_sheet(graph: Any, label: str) -> Sheet:
    """A row for each of `graph.edges()`, parallel ones too, and a column for each attribute."""
    edges = list(graph.edges(data=True))
    return _sheet(
        [attributes for *_, attributes in edges],
        label,
        lambda row: f"the edge from {quoted(edges[row][0])} to {quoted(edges[row][1])}",
    )


def has_positions(graph: Any) -> bool:
    return all(x is not None for axis in _AXES for _, x in graph.nodes(data=axis))


def node_positions(graph: Any, label: str) -> Floats:
    points = np.empty((len(graph), 2))
    for row, (node, attributes) in enumerate(graph.nodes(data=True)):
        try:
            points[row] = [float(attributes[axis]) for axis in _AXES]
        except (KeyError, TypeError, ValueError):
            points[row] = np.nan
        if not np.isfinite(points[row]).all():
            raise JobError(
                f"{label}: the node {quoted(node)} has no position. Give every node the "
                'attributes "x" and "y", as numbers.'
            )
    return points


def system_of(graph: Any, label: str) -> System | None:
    crs = graph.graph.get("crs")
    if crs is None:
        return None
    return System(crs.to_json() if hasattr(crs, "to_json") else str(crs), label)


def _sheet(
    rows: list[Mapping[Any, Any]],
    label: str,
    place: Callable[[int], str],
    geometry: Geometry | None = None,
) -> Sheet:
    names = dict.fromkeys(name for row in rows for name in row)
    header = [name for name in names if geometry is None or name not in _AXES]

    def cells(index: int, numeric: bool) -> pa.Array | pa.ChunkedArray:
        name = header[index]
        return as_arrow([row.get(name) for row in rows], f"{label}, {quoted(name)}", numeric)

    return Sheet(
        label, list(map(str, header)), cells, np.arange(len(rows)), place, 0, geometry=geometry
    )
