"""GeoJSON feature collections."""

import json
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from colorful_dist.errors import JobError
from colorful_dist.tables.formats import shapes
from colorful_dist.tables.formats.base import Request, Source
from colorful_dist.tables.geometry import Geometry, System
from colorful_dist.tables.in_memory import from_cells
from colorful_dist.tables.table import Sheet


def read_geojson(source: Source, _request: Request) -> Sheet:
    label = source.label
    try:
        document = json.loads(source.content, parse_float=Decimal)
        features = document["features"]
        records = [
            ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
            for feature in features
        ]
    except (ValueError, RecursionError) as error:
        raise JobError(f"{label} is not valid JSON in UTF-8 ({error}). Export it again.") from None
    except (KeyError, TypeError, AttributeError):
        raise JobError(
            f"{label} is JSON, but neither a GeoJSON FeatureCollection nor a matrix from OSRM, "
            "openrouteservice or Valhalla. Export it as one of those, or as CSV."
        ) from None
    names = list(dict.fromkeys(name for record in records for name in record))
    points = partial(shapes.from_geojson, [feature.get("geometry") for feature in features])
    return Sheet(
        label,
        names,
        lambda index, numeric: from_cells([row.get(names[index]) for row in records], numeric),
        np.arange(len(records)),
        "feature {}",
        1,
        geometry=Geometry(points, _system(document, label), degrees_by_default=True),
    )


def _system(document: dict[str, Any], label: str) -> System | None:
    """The standard dropped this member, but GDAL writes it for a projected layer."""
    match document.get("crs"):
        case {"properties": {"name": str(name)}}:
            return System(name, label)
        case {"properties": {"code": code}}:
            return System(f"EPSG:{code}", label)
    return None
