"""The point that each row of a table stands for, and the coordinate system that it is in."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError, from_extra

# The names under which a geometry appears among the columns, and the axis of each.
AXES = {"lon": 0, "lat": 1, "longitude": 0, "latitude": 1, "x": 0, "y": 1}
_USUAL_DEGREES = r"(?i)(.*[:/])?(CRS84|CRS83)|(.*EPSG.*[:/])(4326|4269|4258)"

Where = Callable[[int], str]  # names a row in a message, with its file


def geo_package(
    name: str, purpose: str, remedy: str = "Or export points in latitude and longitude as CSV."
) -> Any:
    return from_extra(name, "geo", purpose, remedy)


@dataclass(frozen=True)
class System:
    """A coordinate system. Only one that is not plainly in degrees needs pyproj."""

    definition: str  # a code, well-known text or PROJJSON
    label: str  # the file that names it

    @cached_property
    def is_degrees(self) -> bool:
        """Whether x and y are longitude from Greenwich and latitude."""
        if re.fullmatch(_USUAL_DEGREES, self.definition):
            return True
        if self._projjson.get("type") == "ProjectedCRS":
            return False
        if self._projjson.get("type") == "GeographicCRS":
            return "prime_meridian" not in self.definition and '"grad"' not in self.definition
        crs = self._crs
        in_degrees = crs.is_geographic and crs.axis_info[0].unit_name.lower().startswith("degree")
        return bool(in_degrees and crs.prime_meridian.longitude == 0)

    @property
    def name(self) -> str:
        if re.fullmatch(r"[\w:.]+", self.definition):
            return self.definition
        return str(self._projjson.get("name") or self._crs.name)

    @property
    def metres_per_unit(self) -> float | None:
        """None unless lengths in this plane are about those on the ground."""
        if self.is_degrees or not self._crs.is_projected:
            return None
        method = getattr(self._crs.coordinate_operation, "method_name", "")
        if re.match(r"(?i)popular|mercator|equidistant cyl", method):
            return None
        return float(self._crs.axis_info[0].unit_conversion_factor)

    def convert(self, points: Floats, target: "System") -> Floats:
        """The points in `target`. Datums are not told apart among systems in degrees."""
        if self.definition == target.definition or (self.is_degrees and target.is_degrees):
            return points
        pyproj = geo_package("pyproj", f"{self.label}: converting its coordinates")
        if not len(points) or self._crs.equals(target._crs, ignore_axis_order=True):
            return points
        try:
            transformer = pyproj.Transformer.from_crs(self._crs, target._crs, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise JobError(
                f"{self.label}: its coordinate system, {self.name}, cannot be converted to "
                f'{target.name}. Name the true one beside its path, such as crs = "EPSG:27700".'
            ) from None
        converted = np.column_stack(transformer.transform(*points.T.tolist()))
        converted[np.isnan(points).any(axis=1)] = np.nan
        return converted

    @cached_property
    def _projjson(self) -> dict[str, Any]:
        try:
            return json.loads(self.definition) if self.definition.startswith("{") else {}
        except ValueError:
            return {}

    @cached_property
    def _crs(self) -> Any:
        pyproj = geo_package("pyproj", f"{self.label}: reading its coordinate system")
        try:
            return pyproj.CRS.from_user_input(self.definition)
        except pyproj.exceptions.CRSError:
            raise JobError(
                f"{self.label}: the coordinate system {self.definition[:60]!r} is not known. "
                'Name it beside the path, such as crs = "EPSG:27700".'
            ) from None


WGS84 = System("EPSG:4326", "WGS 84")


@dataclass(frozen=True, eq=False)
class Geometry:
    """As a file has it. The shapes are decoded only when the job asks for positions."""

    points: Callable[[Where], Floats]  # x and y for every row; NaN where it has no shape
    system: System | None = None
    degrees_by_default: bool = False  # the format's rule for a file that names no system


@dataclass(frozen=True, eq=False)
class Positions:
    """A geometry as columns of its sheet, from `first_column` on."""

    geometry: Geometry
    where: Where
    first_column: int

    @cached_property
    def stored(self) -> Floats:
        return self.geometry.points(self.where)

    @cached_property
    def system(self) -> System | None:
        if self.geometry.system is None and self.geometry.degrees_by_default:
            # Projected coordinates are often saved without a word about it.
            return None if (np.abs(self.stored) > (360, 90)).any() else WGS84
        return self.geometry.system

    @cached_property
    def degrees(self) -> Floats:
        """As stored if the system is not known."""
        return self.stored if self.system is None else self.system.convert(self.stored, WGS84)
