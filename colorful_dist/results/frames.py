"""Output tables for pandas and GeoPandas."""

from typing import Any

import pyarrow as pa

from colorful_dist.errors import JobError, from_extra
from colorful_dist.results.positions import COORDINATE, located


def data_frame(table: pa.Table) -> Any:
    from_extra("pandas", "frames", "A data frame")
    return table.to_pandas(maps_as_pydicts="strict")


def geo_frame(table: pa.Table, name: str, on_globe: bool) -> Any:
    """The coordinates become the geometry."""
    geopandas = from_extra("geopandas", "frames", "A GeoDataFrame")
    if (points := located(table, on_globe)) is None:
        raise JobError(
            f"The table {name!r} has no positions. Only facilities, already_open and assignments "
            'do, if the job gives them two coordinates, such as coordinates = ["lat", "lon"].'
        )
    others = [column for column in table.column_names if not column.startswith(COORDINATE)]
    geometry = geopandas.points_from_xy(*points.xy.T, crs=points.crs)
    return geopandas.GeoDataFrame(data_frame(table.select(others)), geometry=geometry)
