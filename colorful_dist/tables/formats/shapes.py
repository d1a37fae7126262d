"""The point that a shape stands for: a point itself, or one inside a polygon.

Points are read here, so that only other shapes need shapely.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.geometry import Where, geo_package

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WKT_POINT = rf"(?i)^POINT\s*Z?M?\s*\(\s*(?P<x>{NUMBER})\s+(?P<y>{NUMBER})(?:\s+{NUMBER})*\s*\)$"
_WKB_POINT_TYPES = (1, 1001, 2001, 3001, 0x80000001)  # plain, and with Z or M after x and y
_WKB_HEAD = 21  # bytes up to the end of a point's y
_NO_PLACE = "the geometry is not a point or a polygon. Export one of those for each row."


def from_wkb(shapes: pa.Array, where: Where) -> Floats:
    points = np.full((len(shapes), 2), np.nan)
    sizes = arrow.to_ints(pc.binary_length(shapes))
    rest = sizes > 0
    if len(rows := np.flatnonzero(sizes >= _WKB_HEAD)):
        heads = pc.binary_slice(arrow.take(shapes, rows), 0, _WKB_HEAD).cast(pa.binary(_WKB_HEAD))
        little, big = (
            np.frombuffer(heads.buffers()[1], f"u1, {order}u4, (2,){order}f8", len(rows))
            for order in "<>"
        )
        is_little = little["f0"] == 1
        is_point = np.isin(np.where(is_little, little["f1"], big["f1"]), _WKB_POINT_TYPES)
        points[rows[is_point]] = np.where(is_little[:, None], little["f2"], big["f2"])[is_point]
        rest[rows[is_point]] = False
    rows = np.flatnonzero(rest)
    points[rows] = _inner_points("from_wkb", arrow.take(shapes, rows).to_pylist(), rows, where)
    return points


def from_wkt(texts: pa.Array, where: Where) -> Floats:
    points = number_pairs(texts, _WKT_POINT)
    rest = np.isnan(points[:, 0]) & ~arrow.matches(texts, r"(?i)^(POINT\s+EMPTY)?$")
    rows = np.flatnonzero(rest)
    points[rows] = _inner_points("from_wkt", arrow.take(texts, rows).to_pylist(), rows, where)
    return points


def from_geojson(shapes: Sequence[Any], where: Where) -> Floats:
    points = np.full((len(shapes), 2), np.nan)
    others = {}
    for row, shape in enumerate(shapes):
        match shape:
            case None | {"coordinates": [] | None}:
                pass
            case {"type": "Point", "coordinates": [x, y, *_]} | {
                "type": "MultiPoint",
                "coordinates": [[x, y, *_]],
            }:
                try:
                    points[row] = [np.nan if value is None else float(value) for value in (x, y)]
                except (TypeError, ValueError, OverflowError):
                    raise JobError(f"{where(row)}: the coordinates are not numbers.") from None
            case {"type": "Polygon" | "MultiPolygon" as kind, "coordinates": rings}:
                flat = {"type": kind, "coordinates": _without_heights(rings)}
                others[row] = json.dumps(flat, default=float)
            case _:
                raise JobError(f"{where(row)}: {_NO_PLACE}")
    rows = np.array(list(others), dtype=np.int64)
    points[rows] = _inner_points("from_geojson", list(others.values()), rows, where)
    return points


def number_pairs(texts: pa.Array, pattern: str) -> Floats:
    """The two named groups of `pattern` in each text, or NaN."""
    groups = pc.extract_regex(texts, pattern).flatten()
    return np.column_stack([arrow.to_floats(group) for group in groups])


def _without_heights(nested: Any) -> Any:
    """Older releases of GEOS refuse them in GeoJSON."""
    if not isinstance(nested, list) or not nested:
        return nested
    return list(map(_without_heights, nested)) if isinstance(nested[0], list) else nested[:2]


def _inner_points(parser: str, encoded: list[Any], rows: Ints, where: Where) -> Floats:
    """A centroid may lie outside its polygon, in a lake or the next district. These never do."""
    points = np.full((len(rows), 2), np.nan)
    if not len(rows):
        return points
    shapely = geo_package("shapely", f"{where(rows[0])}: a geometry that is not a point")
    shapes = getattr(shapely, parser)(np.array(encoded, dtype=object), on_invalid="ignore")
    if (damaged := shapely.is_missing(shapes)).any():
        raise JobError(
            f"{where(rows[damaged.argmax()])}: the geometry is not a point, nor a readable "
            "polygon. Is it cut short? Export it again."
        )
    present = ~shapely.is_empty(shapes)
    is_place = (shapely.get_dimensions(shapes) == 2) | (shapely.get_num_coordinates(shapes) == 1)
    if (bad := present & ~is_place).any():
        raise JobError(f"{where(rows[bad.argmax()])}: {_NO_PLACE}")
    points[present] = shapely.get_coordinates(shapely.point_on_surface(shapes[present]))
    return points
