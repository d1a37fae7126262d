"""Coordinates that a job measures as a plane, though they seem not to be one."""

import re

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.job.places import Side
from colorful_dist.tables.axes import geographic_axis, plane_axis
from colorful_dist.tables.positions import system_of
from colorful_dist.tables.quoting import listing

_BARE_AXES = ("x0", "x1")  # of an array, which as often holds features as positions
_WEB_MERCATOR = r"(?i)(pseudo|web).mercator|:(3857|900913|102100)$"
_WEB_MERCATOR_RADIUS = 6_378_137
MOST_STRETCH = 1.02


def plane_cautions(metric: str, clients: Side, facilities: Side) -> list[str]:
    points, axes = clients.places.coordinates, clients.places.coordinate_names
    sites = facilities.places.coordinates
    if points is None or sites is None or len(axes) != 2:
        return []
    for name, some, others in (("clients", points, sites), ("facilities", sites, points)):
        if _fit_degrees(some) and some.any() and np.median(np.abs(others), axis=0).min() > 10_000:
            return [
                f"The coordinates of the {name} look like degrees, and the others like metres or "
                "feet. Give both in one system, or both as layers that name theirs; if they are "
                "in one plane, set distance.plane = true."
            ]
    system = system_of(clients.table, axes)
    if system is not None and not system.is_degrees:
        is_mercator = re.search(_WEB_MERCATOR, system.name)
        north = points[
            :, int(plane_axis(axes[0]) == "x" or geographic_axis(axes[0]) == "longitude")
        ]
        return _mercator_cautions(north) if is_mercator else []
    if system is not None:
        return [_in_degrees(metric, axes, "are", "")]
    if (first := _first_axis(points, axes)) is None:
        return []
    order = " and clients.longitude_first = true" * (first == "longitude")
    if axes == _BARE_AXES and np.abs(points).max() <= 90:
        order = f" (with{order.removeprefix(' and')}, unless latitude comes first)"
    return [_in_degrees(metric, axes, "look like", "" if geographic_axis(axes[0]) else order)]


def _in_degrees(metric: str, axes: tuple[str, ...], verb: str, order: str) -> str:
    return (
        f"The coordinates {listing(axes)} {verb} degrees of longitude and latitude, but "
        f"{metric} measures them as a plane, which distorts. For kilometres on the globe, set "
        f'distance.metric = "haversine"{order}; for a plane, distance.plane = true.'
    )


def _mercator_cautions(north: Floats) -> list[str]:
    stretch = np.cosh(np.abs(north).max() / _WEB_MERCATOR_RADIUS)
    if stretch <= MOST_STRETCH:
        return []
    return [
        f"The clients are in Web Mercator, which stretches distances here by up to "
        f'{stretch - 1:.0%}. For kilometres on the globe, set distance.metric = "haversine"; '
        "for the map's own units, distance.plane = true."
    ]


def _fit_degrees(points: Floats) -> bool:
    reach = np.abs(points).max(axis=0)
    return bool(reach.min() <= 90 and reach.max() <= 360)


def _first_axis(points: Floats, axes: tuple[str, ...]) -> str | None:
    """Whether latitude or longitude comes first, if the points look like degrees."""
    if not _fit_degrees(points):
        return None
    named = list(map(geographic_axis, axes))
    if set(named) == {"latitude", "longitude"}:
        return named[0]
    reach, letters = np.abs(points).max(axis=0), list(map(plane_axis, axes))
    is_bare = axes == _BARE_AXES
    if reach.max() > 180 or not (is_bare or set(letters) == {"x", "y"}):
        return None
    if not _lie_like_places(points[points.any(axis=1)], is_bare):
        return None
    is_latitude = reach[0] <= 90 and (letters[0] == "y" or reach[1] > 90)
    return "latitude" if is_latitude else "longitude"


def _lie_like_places(points: Floats, is_bare: bool) -> bool:
    """Made-up points start at the origin or have few decimals; places on the globe do neither."""
    if len(points) < 3 or np.array_equal(points * 2, np.rint(points * 2)):
        return False
    low, high = np.quantile(points, [0.05, 0.95], axis=0)
    away, size = np.hypot(*np.maximum(np.maximum(low, -high), 0)), np.hypot(*(high - low))
    if np.mean(np.round(points, 2) != points) < 0.5:
        return bool(away >= max(20, 3 * size))
    spans_the_world = not is_bare and ((low < -60) & (high > 90)).any()
    return bool(spans_the_world or away >= (max(20, size) if is_bare else max(4, size / 2)))
