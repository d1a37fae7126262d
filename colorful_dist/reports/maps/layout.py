"""Which picture suits a job's coordinates: the globe, their plane, or a plane through them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Floats
from colorful_dist.reports.answer import Answer
from colorful_dist.reports.maps import projections
from colorful_dist.results.positions import coordinates
from colorful_dist.tables.geometry import System


@dataclass
class Layout:
    """Clients and sites as latitude and longitude, or else in a plane with these `axes`."""

    clients: Floats
    sites: Floats  # empty if they have no coordinates like the clients'
    axes: list[str]
    n_dimensions: int
    variance_kept: float = 1.0
    system: System | None = None  # of the plane


def lay_out(answer: Answer, sites: pa.Table) -> Layout | None:
    """None if the clients have no coordinates."""
    names, clients = coordinates(answer.clients)
    if not names:
        return None
    points, system = coordinates(sites)[1], None
    if (places := answer.client_places) is not None:
        found, system = answer.places_of(sites), answer.system
        points = np.empty((0, 2)) if found is None else found.xy
        if answer.is_in_degrees and answer.metric in ("haversine", None):
            return Layout(places.xy[:, ::-1], points[:, ::-1], [], 2)
        names = names if np.array_equal(places.xy[:, 1], clients[:, 1]) else names[::-1]
        clients = places.xy
    if points.shape[1] != len(names):
        points = np.empty((0, len(names)))
    if answer.standardized:
        spread = np.where(np.ptp(clients, axis=0) > 0, clients.std(axis=0), 1)
        clients, points, system = clients / spread, points / spread, None
    plane, kept = np.eye(len(names), 2), 1.0
    if len(names) > 2:
        plane, kept = projections.principal_plane(clients)
    axes = [names[np.abs(direction).argmax()] for direction in plane.T[: len(names)]]
    return Layout(clients @ plane, points @ plane, axes, len(names), kept, system)
