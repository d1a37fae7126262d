"""Parquet, GeoParquet and GeoJSON. A point geometry appears as columns of coordinates."""

import json
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.job import arrow, limits
from colorful_dist.job.cells import from_cells
from colorful_dist.job.table import Sheet
from colorful_dist.job.wording import fold

_AXES = {"lon": 0, "lat": 1, "longitude": 0, "latitude": 1, "x": 0, "y": 1}
_ONLY_POINTS = "the geometry is not a point. Export points, such as the shapes' centroids."
_WKB_POINT_TYPES = (1, 1001, 2001, 3001, 0x80000001)  # plain, and with Z or M after x and y
_PARQUET_ROW = "row {} (counting from 1)"


def read_parquet(parts: Sequence[bytes], label: str) -> Sheet:
    """One table from the files of a data set, in order."""
    import pyarrow.parquet as pq

    def damaged(error: Exception) -> JobError:
        return JobError(f"{label} cannot be read as Parquet ({error}). Write or copy it again.")

    try:
        files = [pq.ParquetFile(pa.BufferReader(part)) for part in parts]
        schema = files[0].schema_arrow
        geo = json.loads((schema.metadata or {}).get(b"geo", b"{}"))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(error) from None
    n_rows = sum(file.metadata.num_rows for file in files)
    limits.ROWS.check(n_rows, label)

    def stored(name: str) -> pa.ChunkedArray:
        try:
            pieces = [file.read([name], use_threads=False).select([name]) for file in files]
            return pa.concat_tables(pieces, promote_options="permissive").column(0)
        except (pa.ArrowException, OSError, KeyError) as error:
            raise damaged(error) from None

    @cache
    def points() -> Floats:
        return _points(stored(geo["primary_column"]).combine_chunks(), label)

    header, cells = _with_axes(
        schema.names,
        lambda index, _numeric: stored(schema.names[index]),
        (lambda axis, _numeric: pa.array(points()[:, axis])) if "primary_column" in geo else None,
    )
    return Sheet(label, header, cells, np.arange(n_rows), _PARQUET_ROW, 1)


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

    header, cells = _with_axes(
        names,
        lambda index, numeric: from_cells([row.get(names[index]) for row in records], numeric),
        axis_cells,
    )
    return Sheet(label, header, cells, np.arange(len(records)), "feature {}", 1)


def _with_axes(
    names: list[str],
    cells: Callable[[int, bool], Any],
    axis_cells: Callable[[int, bool], Any] | None,
) -> tuple[list[str], Callable[[int, bool], Any]]:
    """Add the geometry's coordinates under each usual name that no column has taken."""
    if axis_cells is None:
        return names, cells
    header = names + [axis for axis in _AXES if axis not in map(fold, names)]

    def all_cells(index: int, numeric: bool) -> Any:
        if index < len(names):
            return cells(index, numeric)
        return axis_cells(_AXES[header[index]], numeric)

    return header, all_cells


def _point(feature: dict[str, Any], where: str) -> list[Any]:
    match feature.get("geometry"):
        case {"type": "Point", "coordinates": [x, y, *_]}:
            return [x, y]
        case {"type": "MultiPoint", "coordinates": [[x, y, *_]]}:
            return [x, y]
    raise JobError(f"{where}: {_ONLY_POINTS}")


def _points(geometry: pa.Array, label: str) -> Floats:
    """x and y of a GeoParquet column, in its native encoding or as well-known binary."""
    if isinstance(geometry, pa.ExtensionArray):
        geometry = geometry.storage
    if pa.types.is_struct(geometry.type):
        return np.column_stack([arrow.to_floats(axis) for axis in geometry.flatten()[:2]])
    is_point = np.zeros(len(geometry), dtype=bool)
    if pa.types.is_binary(geometry.type) or pa.types.is_large_binary(geometry.type):
        is_point = arrow.to_ints(pc.binary_length(geometry)) >= 21
    if is_point.all():
        heads = pc.binary_slice(geometry, 0, 21).cast(pa.binary(21)).buffers()[1]
        little, big = (
            np.frombuffer(heads, f"u1, {order}u4, (2,){order}f8", len(geometry)) for order in "<>"
        )
        is_little = little["f0"] == 1
        is_point = np.isin(np.where(is_little, little["f1"], big["f1"]), _WKB_POINT_TYPES)
        if is_point.all():
            return np.where(is_little[:, None], little["f2"], big["f2"])
    raise JobError(f"{label}, {_PARQUET_ROW.format(is_point.argmin() + 1)}: {_ONLY_POINTS}")
