"""Parquet and GeoParquet."""

import json
from collections.abc import Sequence
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist import limits
from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.formats.geometry import ONLY_POINTS, with_axes
from colorful_dist.tables.table import Sheet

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

    header, cells = with_axes(
        schema.names,
        lambda index, _numeric: stored(schema.names[index]),
        (lambda axis, _numeric: pa.array(points()[:, axis])) if "primary_column" in geo else None,
    )
    return Sheet(label, header, cells, np.arange(n_rows), _PARQUET_ROW, 1)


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
    raise JobError(f"{label}, {_PARQUET_ROW.format(is_point.argmin() + 1)}: {ONLY_POINTS}")
