"""Distances from coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colorful_dist.arrays import Floats, corners
from colorful_dist.errors import JobError
from colorful_dist.job.distances.plane import plane_cautions
from colorful_dist.job.places import Side
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.sources import Coordinates
from colorful_dist.tables.quoting import fold, listing

SAMPLED_CLIENTS = 200_000  # enough to tell where most of them are


def read_coordinates(
    distance: Mapping[str, Any], clients: Side, facilities: Side, remarks: Remarks
) -> Coordinates:
    here, there = clients.places.coordinates, facilities.places.coordinates
    if here is None or there is None:
        raise JobError("distance.metric needs facilities.coordinates. Give one point per row.")
    axes, other_axes = clients.places.coordinate_names, facilities.places.coordinate_names
    folded, other_folded = list(map(fold, axes)), list(map(fold, other_axes))
    is_crossed = folded != other_folded and {*folded} == {*other_folded}
    if len(axes) != len(other_axes) or (is_crossed and clients.is_turned == facilities.is_turned):
        raise JobError(
            f"clients.coordinates is [{listing(axes)}], but facilities.coordinates is "
            f"[{listing(other_axes)}]. Give both the same axes, in the same order."
        )
    if distance["metric"] != "haversine" and not (
        distance.get("plane") or distance.get("standardize")
    ):
        remarks.cautions += plane_cautions(distance["metric"], clients, facilities)
    if distance.get("standardize"):
        mean = here.mean(axis=0)
        # Rounding can give a constant column a tiny deviation, which must not become the unit.
        spread = np.where(np.ptp(here, axis=0) > 0, here.std(axis=0), 0)
        spread[spread == 0] = 1
        here, there = (here - mean) / spread, (there - mean) / spread
    extent = np.ptp([*corners(here), *corners(there)], axis=0).max()
    if extent and not 1e-25 < extent < 1e25:  # stored distances are in single precision
        raise JobError(
            f"The coordinates span {extent:.3g}, outside 1e-25 to 1e25. Give them in another unit."
        )
    return Coordinates(distance["metric"], here, there)


def crossed_cautions(clients: Floats, facilities: Floats) -> list[str]:
    """On the globe: sites that are far from all clients, but among them if the axes are swapped."""
    low, high = np.quantile(clients[:: (len(clients) // SAMPLED_CLIENTS) | 1], [0.02, 0.98], axis=0)
    middle = np.median(facilities, axis=0)
    away, swapped = (np.maximum(low - at, at - high).max() for at in (middle, middle[::-1]))
    if away < 10 or swapped > 1:
        return []
    return [
        "The facilities lie far from the clients, but among them with latitude and longitude "
        "swapped. Under both [clients] and [facilities], set longitude_first: true where the "
        "longitude is first, and false where it is not."
    ]
