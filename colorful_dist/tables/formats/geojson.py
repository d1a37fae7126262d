"""GeoJSON feature collections."""

import json
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist.errors import JobError
from colorful_dist.tables.formats.geometry import ONLY_POINTS, with_axes
from colorful_dist.tables.in_memory import from_cells
from colorful_dist.tables.table import Sheet


def read_geojson(content: bytes, label: str) -> Sheet:
    try:
        features = json.loads(content, parse_float=Decimal)["features"]
        records = [
            ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
            for feature in features
        ]
    except (ValueError, RecursionError) as error:
        raise JobError(f"{label} is not valid JSON in UTF-8 ({error}). Export it again.") from None
    except (KeyError, TypeError, AttributeError):
        raise JobError(
            f"{label} is JSON, but not a GeoJSON FeatureCollection. Export it as one, or as CSV."
        ) from None
    names = list(dict.fromkeys(name for record in records for name in record))

    def axis_cells(axis: int, numeric: bool) -> pa.Array:
        points = [_point(feature, f"{label}, feature {i}") for i, feature in enumerate(features, 1)]
        return from_cells([point[axis] for point in points], numeric)

    header, cells = with_axes(
        names,
        lambda index, numeric: from_cells([row.get(names[index]) for row in records], numeric),
        axis_cells,
    )
    return Sheet(label, header, cells, np.arange(len(records)), "feature {}", 1)


def _point(feature: dict[str, Any], where: str) -> list[Any]:
    match feature.get("geometry"):
        case {"type": "Point", "coordinates": [x, y, *_]}:
            return [x, y]
        case {"type": "MultiPoint", "coordinates": [[x, y, *_]]}:
            return [x, y]
    raise JobError(f"{where}: {ONLY_POINTS}")
