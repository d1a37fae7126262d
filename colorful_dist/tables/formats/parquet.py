"""Parquet and GeoParquet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist import limits
from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.formats import shapes
from colorful_dist.tables.formats.base import Request, Source
from colorful_dist.tables.geometry import Geometry, System, Where
from colorful_dist.tables.table import Sheet

ROW_NAME = "row {} (counting from 1)"
_NESTED_TYPES = {"polygon": "Polygon", "multipolygon": "MultiPolygon", "multipoint": "MultiPoint"}


@contextmanager
def damage_named(label: str) -> Iterator[None]:
    try:
        yield
    except (JobError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise JobError(
            f"{label} cannot be read as Parquet ({error}). Write or copy it again."
        ) from None


def read_parquet(source: Source, _request: Request) -> Sheet:
    import pyarrow.parquet as pq

    label = source.label
    with damage_named(label):
        file = pq.ParquetFile(pa.BufferReader(source.content))
        names = file.schema_arrow.names
        geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", b"{}"))
    limits.ROWS.check(file.metadata.num_rows, label)

    def stored(name: str) -> pa.ChunkedArray:
        with damage_named(label):
            return file.read([name], use_threads=False).select([name]).column(0)

    geometry = None
    if "primary_column" in geo:
        about = geo.get("columns", {}).get(geo["primary_column"], {})
        crs = about.get("crs")
        geometry = Geometry(
            lambda where: _points(stored(geo["primary_column"]).combine_chunks(), about, where),
            System(crs if isinstance(crs, str) else json.dumps(crs), label) if crs else None,
            degrees_by_default="crs" not in about,
        )
    return Sheet(
        label,
        names,
        lambda index, _numeric: stored(names[index]),
        np.arange(file.metadata.num_rows),
        ROW_NAME,
        1,
        geometry=geometry,
    )


def _points(column: pa.Array, about: dict[str, Any], where: Where) -> Floats:
    """Of a GeoParquet column, as well-known binary or in a native encoding."""
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_struct(column.type):
        return np.column_stack([arrow.to_floats(axis) for axis in column.flatten()[:2]])
    if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        return shapes.from_wkb(column, where)

    def plain(nested: Any) -> Any:
        if isinstance(nested, dict):
            return list(nested.values())
        return list(map(plain, nested)) if isinstance(nested, list) else nested

    kind = _NESTED_TYPES.get(about.get("encoding", ""))
    return shapes.from_geojson(
        [{"type": kind, "coordinates": plain(shape)} for shape in column.to_pylist()], where
    )
