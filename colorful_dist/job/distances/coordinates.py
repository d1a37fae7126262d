"""Distances from coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.job.places import Side
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.sources import Coordinates
from colorful_dist.tables.axes import geographic_axis, plane_axis
from colorful_dist.tables.quoting import fold, listing


def read_coordinates(
    distance: Mapping[str, Any], clients: Side, facilities: Side, remarks: Remarks
) -> Coordinates:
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
    if distance["metric"] != "haversine" and not (
        distance.get("plane") or distance.get("standardize")
    ):
        remarks.cautions += _plane_cautions(distance["metric"], clients)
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


def crossed_cautions(clients: Floats, facilities: Floats) -> list[str]:
    """On the globe: sites that are far from all clients, but among them if the axes are swapped."""
    low, high = np.quantile(clients, [0.02, 0.98], axis=0)
    middle = np.median(facilities, axis=0)
    away, swapped = (np.maximum(low - at, at - high).max() for at in (middle, middle[::-1]))
    if away < 10 or swapped > 1:
        return []
    return [
        "The facilities lie far from the clients, but among them with latitude and longitude "
        "swapped. Set longitude_first = true under [clients] or [facilities], whichever has them "
        "the wrong way round; if neither has, facilities.longitude_first = false."
    ]


def _plane_cautions(metric: str, clients: Side) -> list[str]:
    points, axes = clients.places.coordinates, clients.places.coordinate_names
    if points is None or len(axes) != 2 or (first := _first_axis(clients, points, axes)) is None:
        return []
    order = " and clients.longitude_first = true" * (first == "longitude")
    if axes == ("x0", "x1") and np.abs(points).max() <= 90:
        order = f" (with{order.removeprefix(' and')}, unless latitude comes first)"
    return [
        f"The coordinates {listing(axes)} look like degrees of longitude and latitude, but "
        f"{metric} measures them as a plane, which distorts. For kilometres on the globe, set "
        f'distance.metric = "haversine"{order}; for a plane, distance.plane = true.'
    ]


def _first_axis(clients: Side, points: Floats, axes: tuple[str, ...]) -> str | None:
    """Whether latitude or longitude comes first, if the points look like degrees."""
    reach = np.abs(points).max(axis=0)
    if reach.min() > 90 or reach.max() > 360:
        return None
    named = list(map(geographic_axis, axes))
    if set(named) == {"latitude", "longitude"}:
        return named[0]
    letters = list(map(plane_axis, axes))
    is_bare = axes == ("x0", "x1")  # an array, which as often holds features as positions
    if reach.max() > 180 or not (is_bare or set(letters) == {"x", "y"}):
        return None
    # Made-up points start at the origin or have few decimals; a region on the globe does neither.
    points = points[points.any(axis=1)]
    if len(points) < 3 or np.mean(np.round(points, 2) != points) < 0.5:
        return None
    low, high = np.quantile(points, [0.05, 0.95], axis=0)
    away, size = np.hypot(*np.maximum(np.maximum(low, -high), 0)), np.hypot(*(high - low))
    if away < (max(20, size) if is_bare else max(4, size / 2)):
        return None
    is_latitude = reach[0] <= 90 and (letters[0] == "y" or reach[1] > 90)
    return "latitude" if is_latitude else "longitude"
