"""From coordinates to a flat picture, and the outline of a site's reach in that picture."""

from abc import ABC, abstractmethod

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.model.sources import EARTH_RADIUS_KM, unit_vectors
from colorful_dist.reports.maps.public_data import Window
from colorful_dist.tables.geometry import WGS84, System

WINDOW_MARGIN = 0.05  # so that the edge of what is read stays out of sight
WIDEST_REGION = np.radians(80)  # from the middle; an azimuthal map distorts too much beyond it
EQUAL_EARTH = np.polynomial.Polynomial([0, 1.340264, 0, -0.081106, 0, 0, 0, 0.000893, 0, 0.003796])


class Projection(ABC):
    is_plane = False
    system: System | None = None  # of a plane, if that is known
    scale = 1.0, "km"  # the length of one unit
    tear: tuple[float, float] | None = None  # the longitude and latitude that become the rim

    @abstractmethod
    def flat(self, points: Floats) -> Floats:
        """Points × (right, up)."""

    @abstractmethod
    def outlines(self, sites: Floats, radius: float, corners: int) -> Floats:
        """Outlines × corners × (right, up)."""

    @abstractmethod
    def window(self, corners: Floats) -> Window | None:
        """Holds what lies between two corners of the picture. None if that is not on Earth."""

    def from_degrees(self, degrees: Floats) -> Floats:
        """As `flat`, for longitude and latitude."""
        return self.flat(degrees[:, ::-1])


class Plane(Projection):
    is_plane = True

    def __init__(self, diamonds: bool, system: System | None) -> None:
        self._diamonds, self.system = diamonds, system
        metres = system and system.metres_per_unit
        self.scale = (metres / 1000, "km") if metres else (1.0, "")

    def window(self, corners: Floats) -> Window | None:
        if self.system is None:
            return None
        grid = np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], 40).T), axis=-1).reshape(
            -1, 2
        )
        degrees = self.system.convert(grid, WGS84)
        if not len(degrees := degrees[np.isfinite(degrees).all(axis=1)]):
            return None
        middle = degrees[len(degrees) // 2, 0]
        if not self.system.is_degrees:
            degrees[:, 0] = (degrees[:, 0] - middle + 180) % 360 - 180 + middle
        low, high = degrees.min(axis=0), degrees.max(axis=0)
        room = WINDOW_MARGIN * (high - low)
        (west, south), (east, north) = low - room, high + room
        west, east = max(west, middle - 180), min(east, middle + 180)
        return (west, max(south, -89), east, min(north, 89)) if abs(north + south) < 178 else None

    def from_degrees(self, degrees: Floats) -> Floats:
        assert self.system is not None
        return np.nan_to_num(WGS84.convert(degrees, self.system))

    def flat(self, points: Floats) -> Floats:
        return points

    def outlines(self, sites: Floats, radius: float, corners: int) -> Floats:
        return sites[:, None] + radius * _ring(4 if self._diamonds else corners)


class Region(Projection):
    """Lambert's azimuthal equal-area projection, in km, with north up at `middle`."""

    def __init__(self, middle: Floats) -> None:
        self._middle, self._frame = middle, _frames(middle[None])[0]
        self.tear = middle[1] % 360 - 180, -middle[0]

    def window(self, corners: Floats) -> Window:
        chord = (1 + WINDOW_MARGIN) * np.hypot(*np.abs(corners).max(axis=0))
        angle = 2 * np.arcsin(min(chord / (2 * EARTH_RADIUS_KM), 1))
        (latitude, longitude), reach = self._middle, np.degrees(angle)
        south, north = max(latitude - reach, -90), min(latitude + reach, 90)
        if abs(latitude) + reach >= 90:
            return -180, south, 180, north
        half = np.degrees(np.arcsin(np.sin(angle) / np.cos(np.radians(latitude))))
        return longitude - half, south, longitude + half, north

    def flat(self, points: Floats) -> Floats:
        return self._flat(unit_vectors(points))

    def outlines(self, sites: Floats, radius: float, corners: int) -> Floats:
        angle = radius / EARTH_RADIUS_KM
        ring = np.column_stack([np.sin(angle) * _ring(corners), np.full(corners, np.cos(angle))])
        return self._flat(ring @ _frames(sites))

    def _flat(self, vectors: Floats) -> Floats:
        turned = vectors @ self._frame.T
        return (
            EARTH_RADIUS_KM * turned[..., :2] * np.sqrt(2 / np.maximum(1 + turned[..., 2:], 1e-12))
        )


class World(Projection):
    """The Equal Earth projection of Šavrič, Patterson and Jenny."""

    scale = np.sqrt(0.75) * EQUAL_EARTH.coef[1], "km along the equator"

    def window(self, corners: Floats) -> Window:
        return -180, -90, 180, 90

    def flat(self, points: Floats) -> Floats:
        return self._flat(*self._radians(points))

    def outlines(self, sites: Floats, radius: float, corners: int) -> Floats:
        """Traced by latitude, which holds around a pole too. Cut in two at the date line."""
        angle = min(radius / EARTH_RADIUS_KM, np.pi)
        latitude, longitude = (values[:, None] for values in self._radians(sites))
        across, up = _ring(corners).T
        parallel = np.clip(latitude + angle * up, -np.pi / 2, np.pi / 2)
        cosine = np.cos(angle) - np.sin(latitude) * np.sin(parallel)
        half_width = np.arccos(np.clip(cosine / (np.cos(latitude) * np.cos(parallel)), -1, 1))
        meridian = longitude + np.sign(across) * half_width
        cut = np.abs(meridian).max(axis=1) > np.pi
        meridian = np.vstack([meridian, (meridian - 2 * np.pi * np.sign(longitude))[cut]])
        return self._flat(np.vstack([parallel, parallel[cut]]), np.clip(meridian, -np.pi, np.pi))

    def _radians(self, points: Floats) -> tuple[Floats, Floats]:
        return np.radians(points[:, 0]), np.radians(points[:, 1] - 360 * (points[:, 1] > 180))

    def _flat(self, latitude: Floats, longitude: Floats) -> Floats:
        theta = np.arcsin(np.sqrt(0.75) * np.sin(latitude))
        right = longitude * np.cos(theta) / (np.sqrt(0.75) * EQUAL_EARTH.deriv()(theta))
        return EARTH_RADIUS_KM * np.stack([right, EQUAL_EARTH(theta)], axis=-1)


def for_globe(points: Floats, radius: float) -> Projection:
    middle = middle_of(points)
    nearness = unit_vectors(points) @ unit_vectors(middle[None])[0]
    farthest = np.arccos(np.clip(nearness.min(), -1, 1))
    fits = max(farthest, radius / EARTH_RADIUS_KM) < WIDEST_REGION
    return Region(middle) if fits else World()


def middle_of(points: Floats) -> Floats:
    """Latitude and longitude, rightly also across the date line."""
    vectors = unit_vectors(points)
    x, y, z = vectors.min(axis=0) + vectors.max(axis=0)
    return np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])


def principal_plane(points: Floats) -> tuple[Floats, float]:
    """Two orthonormal columns that keep the most variance, and the share that they keep."""
    variances, directions = np.linalg.eigh(np.cov(points.T, bias=True))
    plane = directions[:, [-1, -2]]
    plane *= np.sign(plane[np.abs(plane).argmax(axis=0), [0, 1]])
    return plane, float(variances[-2:].sum() / variances.sum()) if variances.any() else 1.0


def _ring(corners: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _frames(points: Floats) -> Floats:
    """Per point, the unit vectors to the east, to the north and upwards."""
    up, longitude = unit_vectors(points), np.radians(points[:, 1])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(points))])
    return np.stack([east, np.cross(up, east), up], axis=1)
