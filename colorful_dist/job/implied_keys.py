"""The keys of [clients] and [facilities] that a GeoDataFrame or a graph makes needless."""

from collections.abc import Mapping
from typing import Any

from colorful_dist.errors import JobError
from colorful_dist.job.constraints import facility_columns
from colorful_dist.job.places import column_names
from colorful_dist.job.schema import has_own_rows
from colorful_dist.tables import geo_frames, graphs
from colorful_dist.tables.quoting import fold, quoted


def keys_of_places(spec: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the clients, and those of the facilities."""
    distance = spec["distance"]
    clients, facilities = dict(spec.get("clients", {})), dict(spec.get("facilities", {}))
    on_graph = graphs.is_graph(distance.get("edges"))
    if on_graph and not has_own_rows(clients):
        clients["table"] = distance["edges"]
    # Elsewhere coordinates are optional, and adding them would make it another job.
    takes_geometry = on_graph or ("metric" in distance and "coordinates" not in clients)
    used = [
        *column_names(clients),
        *column_names(facilities),
        *facility_columns(spec["constraint"]),
    ]
    for name, keys in (("clients", clients), ("facilities", facilities)):
        if graphs.is_graph(keys.get("table")):
            _add_nodes(keys, name, distance)
        elif takes_geometry and "coordinates" not in keys:
            _add_geometry(keys, name, distance, used)
    return clients, facilities


def _add_nodes(keys: dict[str, Any], name: str, distance: Mapping[str, Any]) -> None:
    graph, label = keys["table"], f"{name}.table"
    ids = graphs.node_ids(graph, label)
    keys.setdefault("id", ids)
    if graph is distance.get("edges"):
        keys.setdefault("node", ids)
    if graphs.has_positions(graph):
        keys.setdefault("coordinates", _axes(distance, graph.graph.get("crs")))


def _add_geometry(
    keys: dict[str, Any], name: str, distance: Mapping[str, Any], used: list[str]
) -> None:
    column = geo_frames.shapes_of(keys.get("table"), keys)
    is_needed = "metric" in distance or ("snap" in distance and "node" not in keys)
    if column is None or not (is_needed or geo_frames.are_places(column)):
        return
    axes = keys["coordinates"] = _axes(distance, keys.get("crs", column.crs))
    # Columns of those names would hide the geometry, and are stale after a change of system.
    hiding = [title for title in keys["table"].columns if fold(str(title)) in axes]
    for title in hiding:
        if fold(title) in map(fold, used) or title == column.name:
            raise JobError(
                f"{name}.table has a column {quoted(title)} that the job uses, and that hides a "
                "coordinate of its geometry. Rename the column."
            )
    keys["table"] = keys["table"].drop(columns=hiding)


def _axes(distance: Mapping[str, Any], crs: Any) -> list[str]:
    """Without a metric, degrees put tables of different systems on one map."""
    metric = distance.get("metric")
    in_degrees = metric == "haversine" or (metric is None and crs is not None)
    return ["lat", "lon"] if in_degrees else ["x", "y"]
