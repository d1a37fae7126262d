"""The sites and every client as layers for a GIS."""

import hashlib
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.errors import JobError, RunError
from colorful_dist.reports.answer import Answer
from colorful_dist.reports.exports import site_table
from colorful_dist.results.formats import FORMAT_VERSION, VERSION_KEY
from colorful_dist.results.positions import COORDINATE, Located
from colorful_dist.tables.geometry import geo_package

# The file holds a hash of itself, taken with zeros in its place. A GIS that edits it breaks that.
SEAL, BLANK = "colorful_dist_seal", "0" * 64
_SEALED = re.compile(rf'(?<={SEAL}">)[0-9a-f]{{64}}'.encode())
_WKB_POINT = np.dtype([("is_little_endian", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])


def geopackage(answer: Answer) -> bytes:
    pyogrio = geo_package("pyogrio", "A GeoPackage", "Or export the sites with --csv.")
    if (clients := answer.client_places) is None:
        raise JobError(
            "A GeoPackage needs clients with two coordinates, and this job's have "
            f"{len(answer.axes_of_clients) or 'none'}. Export the sites with --csv; the clients "
            "are in assignments.parquet."
        )
    layers = {
        "clients": (_client_table(answer), clients),
        "sites": (site_table(answer), answer.site_places),
    }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(folder, "plan.gpkg")
        for name, (table, places) in layers.items():
            try:
                pyogrio.write_arrow(
                    _attributes(table).append_column("geom", _points(places, len(table))),
                    path,
                    layer=name,
                    driver="GPKG",
                    geometry_name="geom",
                    geometry_type="Point",
                    crs=clients.crs,
                    dataset_metadata={VERSION_KEY: str(FORMAT_VERSION), SEAL: BLANK},
                    dataset_options={"VERSION": "1.2"},  # older GDALs warn about newer ones
                )
            except (RuntimeError, OSError) as error:
                raise RunError(f"The GeoPackage cannot be written in {folder}: {error}") from None
        content = path.read_bytes()
    return _SEALED.sub(_hash(content), content)


def is_untouched_geopackage(content: bytes) -> bool:
    seal = _SEALED.search(content)
    return seal is not None and seal[0] == _hash(content)


def _hash(content: bytes) -> bytes:
    return hashlib.sha256(_SEALED.sub(BLANK.encode(), content)).hexdigest().encode()


def _client_table(answer: Answer) -> pa.Table:
    clients = answer.clients
    distance = clients["distance"]
    columns = {
        "id": clients["client"],
        "site": clients["facility"],
        "distance": pc.if_else(pc.is_finite(distance), distance, None),
        "covered": clients["covered"],
    }
    if answer.people.is_exact:
        columns["people"] = answer.people.of_client
    if answer.has_many_groups:
        weights = clients["weight"].combine_chunks()
        names = pa.ListArray.from_arrays(weights.offsets, weights.keys.cast(pa.string()))
        columns["groups"] = pc.binary_join(names, "; ")
    own = [name for name in clients.column_names if name.startswith(("standard", "weight."))]
    return pa.table(columns | {name: clients[name] for name in own})


def _attributes(table: pa.Table) -> pa.Table:
    """SQLite takes names that differ only in case for the same."""
    table = table.select([name for name in table.column_names if not name.startswith(COORDINATE)])
    names: dict[str, str] = {}
    for name in table.column_names:
        while name.lower() in names:
            name += "_"
        names[name.lower()] = name
    return table.rename_columns(list(names.values())).replace_schema_metadata(None)


def _points(places: Located | None, n_rows: int) -> pa.Array:
    if places is None:
        return pa.nulls(n_rows, pa.binary())
    points = np.ones(n_rows, _WKB_POINT)
    points["xy"] = places.xy
    kind = pa.binary(_WKB_POINT.itemsize)
    fixed = pa.Array.from_buffers(kind, n_rows, [None, pa.py_buffer(points.tobytes())])
    return fixed.cast(pa.large_binary())
