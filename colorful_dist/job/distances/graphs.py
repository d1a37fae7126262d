"""What a NetworkX graph means as a network: its lengths, its directions and who stands where."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colorful_dist.errors import JobError
from colorful_dist.job.distances.edges import network_of, nodes_of, settle_lengths, with_places
from colorful_dist.job.distances.entries import read_entries
from colorful_dist.job.distances.snapping import nearest_nodes
from colorful_dist.job.places import Side
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.sources import Edges
from colorful_dist.tables import arrow, graphs
from colorful_dist.tables.quoting import fold, listing, quoted
from colorful_dist.tables.table import Table

LABEL = "distance.edges"
USUAL_LENGTHS = ("length", "weight", "traveltime")  # of OSMnx and NetworkX


def read_graph(
    distance: Mapping[str, Any], clients: Side, facilities: Side, remarks: Remarks
) -> Edges:
    graph = distance["edges"]
    if not graph.number_of_edges():
        raise JobError(f"{LABEL} is a graph without edges. Add some.")
    directed = distance.get("directed", graph.is_directed())
    if directed and not graph.is_directed():
        raise JobError(
            f"{LABEL} is an undirected graph, whose edges have no first end. Give a DiGraph or "
            "a MultiDiGraph, or remove distance.directed."
        )
    nodes, number = graphs.node_ids(graph, LABEL), {node: n for n, node in enumerate(graph)}
    ends = np.array([(number[tail], number[head]) for tail, head in graph.edges()], np.int64)
    table = Table.whole(graphs.edge_sheet(graph, LABEL), "distance", distance.get("decimal"))
    attribute = distance.get("length") or _usual_length(table)
    column = table.column(attribute, "distance.length")
    if "length" not in distance and len(table.sheet.header) > 1:
        remarks.notes.append(
            f"Paths add up the edges' {quoted(attribute)}. distance.length names another."
        )
    length, are_durations = read_entries(column, distance)
    remarks.add(settle_lengths(length, are_durations, distance))

    ids = []
    for side, name in ((clients, "clients"), (facilities, "facilities")):
        if side.node is None and "snap" in distance:
            nearest = nearest_nodes(graph, side, name, distance, remarks).tolist()
            known = nodes.to_pylist()
            # No node's id starts with a space, so one that is too far stands alone.
            texts = [known[at] if at >= 0 else f" {name} {n}" for n, at in enumerate(nearest)]
            ids.append(arrow.from_texts(texts))
        elif side.node is None and side.id_source is None:
            # Rows numbered from 0 would match the nodes of many a graph, by chance.
            raise JobError(
                f"Nothing says where on the graph the {name} are. Name the column of their nodes "
                f"in {name}.node, or set distance.snap = 500 to put each at the nearest node "
                "within 500 metres."
            )
        else:
            ids.append(nodes_of(side, nodes, LABEL, distance))
    nodes, places = with_places(nodes, ids)
    return network_of(len(nodes), ends, length, places, directed, distance)


def _usual_length(table: Table) -> str:
    header = table.sheet.header
    found = [name for name in header if fold(name) in USUAL_LENGTHS]
    if len(found) == 1:
        return found[0]
    if not header:
        raise JobError(
            f"The edges of {LABEL} have no lengths. To count each as 1, call "
            'networkx.set_edge_attributes(graph, 1, "length").'
        )
    names = found or header
    raise JobError(
        f"The edges of {LABEL} have the attributes {listing(names)}. Name the one to add up "
        f"along a path, as in distance.length = {quoted(names[-1])}."
    )
