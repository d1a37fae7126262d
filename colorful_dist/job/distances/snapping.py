"""Putting places at the nearest nodes of a graph."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.job.matching import IGNORE_UNMATCHED
from colorful_dist.job.places import Side
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.sources import EARTH_RADIUS_KM, unit_vectors
from colorful_dist.tables import graphs
from colorful_dist.tables.axes import geographic_axis, plane_axis
from colorful_dist.tables.geometry import WGS84, System
from colorful_dist.tables.positions import system_of

_EARTH_METRES = EARTH_RADIUS_KM * 1000


def nearest_nodes(
    graph: Any, side: Side, name: str, distance: Mapping[str, Any], remarks: Remarks
) -> Ints:
    """Each place's node by its number, or −1 where `unmatched` excuses one that is too far."""
    from scipy.spatial import KDTree

    nodes, system = (
        graphs.node_positions(graph, "distance.edges"),
        graphs.system_of(graph, "distance.edges"),
    )
    points, own_system = _positions(side, name)
    if system is None and own_system is not None:
        raise JobError(
            f"The {name} are in {own_system.name}, but the graph names no coordinate system. "
            'Name it, as in graph.graph["crs"] = "EPSG:4326" if x is the longitude.'
        )
    if system is not None:
        nodes = _in_space(system.convert(nodes, WGS84), "nodes of distance.edges")
        points = _in_space((own_system or system).convert(points, WGS84), name)
    away, nearest = KDTree(nodes).query(points)
    if system is not None:
        away = 2 * _EARTH_METRES * np.arcsin(np.minimum(away / 2, 1))
    unit, too_far = " m" * (system is not None), away > distance["snap"]
    if too_far.any() and (distance.get("unmatched") != "ignore" or too_far.all()):
        side.id_column().refuse(
            too_far,
            f"the nearest node is {away[too_far.argmax()]:,.6g}{unit} away, which is beyond "
            "distance.snap. Check the position and its coordinate system, or raise that limit."
            + IGNORE_UNMATCHED
            * (not too_far.all()),
        )
    remarks.notes.append(
        f"The {name} stand at their nearest nodes, up to {away[~too_far].max():,.6g}{unit} away. "
        "That stretch is not counted."
        + f" Without a node in reach: {too_far.sum():,}."
        * bool(too_far.any())
    )
    return np.where(too_far, -1, nearest)


def _positions(side: Side, name: str) -> tuple[Floats, System | None]:
    """x and y, and their system if the table tells it."""
    points, axes = side.places.coordinates, side.places.coordinate_names
    if points is None or len(axes) != 2:
        raise JobError(
            f'distance.snap needs two {name}.coordinates, such as ["lat", "lon"], or a '
            f"GeoDataFrame. Or name the column of their nodes in {name}.node."
        )
    named = list(map(geographic_axis, axes))
    if set(named) == {"latitude", "longitude"}:
        return points[:, [named.index("longitude"), named.index("latitude")]], WGS84
    is_turned = list(map(plane_axis, axes)) == ["y", "x"]
    return points[:, ::-1] if is_turned else points, system_of(side.table, axes)


def _in_space(degrees: Floats, whose: str) -> Floats:
    """Longitudes and latitudes as points of the unit sphere."""
    if not (np.abs(degrees) <= (360, 90)).all():
        raise JobError(
            f"Some positions of the {whose} are not on the globe. Check their coordinate system, "
            "and which axis comes first."
        )
    return unit_vectors(degrees[:, ::-1])
