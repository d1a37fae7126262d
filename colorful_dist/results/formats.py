"""Versioned JSON and Parquet files."""

import json
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from colorful_dist import storage
from colorful_dist.errors import JobError, RunError
from colorful_dist.version import __version__

FORMAT_VERSION = 4
VERSION_KEY = "colorful_dist_format_version"
RELEASE_KEY = "colorful_dist_release"
LONG_TABLE = 1_000_000  # rows


def write_json(location: str, content: Mapping[str, Any]) -> None:
    storage.write_bytes(location, json.dumps({VERSION_KEY: FORMAT_VERSION, **content}).encode())


def read_json(location: str) -> dict[str, Any] | None:
    """None if there is no such file."""
    try:
        content = json.loads(storage.read_bytes(location))
        version = content.pop(VERSION_KEY)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except JobError:  # a ValueError too, but about the storage
        raise
    except (ValueError, KeyError, AttributeError, TypeError):
        raise RunError(f"{storage.without_secrets(location)} is damaged.") from None
    _check_version(location, version)
    return dict(content)


def write_table(location: str, table: pa.Table, compression: str = "snappy") -> None:
    metadata = (table.schema.metadata or {}) | {
        VERSION_KEY: str(FORMAT_VERSION),
        RELEASE_KEY: __version__,
    }
    sink = pa.BufferOutputStream()
    # Looking for repeats takes half of the time, and measurements and clients' ids have none.
    repeating = [f.name for f in table.schema if f.type != pa.float64() and f.name != "client"]
    table = table.replace_schema_metadata(metadata)
    options: dict[str, Any] = {"compression": compression}
    # Measurements hardly shrink, and nobody asks for a range of ids.
    if len(table) > LONG_TABLE:
        reals = {field.name for field in table.schema if field.type == pa.float64()}
        names = table.column_names
        options["compression"] = {name: "none" if name in reals else compression for name in names}
        options["write_statistics"] = [name for name in names if name not in ("client", "facility")]
    pq.write_table(table, sink, use_dictionary=repeating, write_page_checksum=True, **options)
    storage.write_bytes(location, memoryview(sink.getvalue()))


def read_table(location: str) -> pa.Table:
    try:
        source = pa.BufferReader(storage.read_bytes(location))
        table = pq.ParquetFile(source, page_checksum_verification=True).read()
    except (OSError, pa.ArrowException) as error:
        raise RunError(storage.without_secrets(f"{location} cannot be read: {error}")) from None
    _check_version(location, int((table.schema.metadata or {}).get(VERSION_KEY.encode(), 1)))
    return table


def with_objective(table: pa.Table) -> pa.Table:
    """Summaries or trials. Before format 3, the radius was the only goal, and had no other name."""
    version = int((table.schema.metadata or {}).get(VERSION_KEY.encode(), 1))
    names = table.column_names
    if version >= 3 or "objective" in names or not {"radius", "lower_bound"} <= set(names):
        return table
    if "best_radius" in names:
        added = {"target": table["radius"], "objective": table["best_radius"]}
    else:
        added = {"goal": pa.repeat("radius", len(table)), "objective": table["radius"]}
    for name, column in (added | {"objective_bound": table["lower_bound"]}).items():
        table = table.append_column(name, column)
    return table


def is_from_this_release(table: pa.Table) -> bool:
    ours = __version__.encode()
    return bool((table.schema.metadata or {}).get(RELEASE_KEY.encode(), ours) == ours)


def _check_version(location: str, version: int) -> None:
    if version > FORMAT_VERSION:
        raise JobError(
            f"{storage.without_secrets(location)} has format version {version}, and this release "
            f"reads up to {FORMAT_VERSION}. Upgrade colorful-dist."
        )
