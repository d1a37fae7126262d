"""The geometry of a GeoDataFrame."""

import sys
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from colorful_dist.tables.formats import shapes
from colorful_dist.tables.geometry import Geometry, System


def shapes_of(table: Any, options: Mapping[str, Any]) -> Any:
    """The GeoSeries that the key `geometry` names, or else the active one. None if neither."""
    geopandas = sys.modules.get("geopandas")  # whoever has a GeoDataFrame has imported it
    if geopandas is None or not isinstance(table, geopandas.GeoDataFrame):
        return None
    column = table.get(options.get("geometry", table.active_geometry_name))
    return column if isinstance(column, geopandas.GeoSeries) else None


def geometry_of(column: Any, label: str) -> Geometry:
    def texts() -> pa.Array:
        # Not as binary: that differs in the last bit near 0, and fingerprints would with it.
        return pa.array(column.to_wkt(rounding_precision=-1).fillna(""), pa.string())

    system = None if column.crs is None else System(column.crs.to_json(), label)
    return Geometry(lambda where: shapes.from_wkt(texts(), where), system)


def are_places(column: Any) -> bool:
    """Whether every shape is a point or a polygon."""
    return bool(
        (column.geom_type.isin(["Point", "Polygon", "MultiPolygon"]) & ~column.is_empty).all()
    )
