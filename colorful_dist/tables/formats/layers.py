"""Shapefiles and GeoPackages, through GDAL."""

import struct
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist import limits
from colorful_dist.errors import JobError
from colorful_dist.tables.formats import shapes
from colorful_dist.tables.formats.base import Request, Source
from colorful_dist.tables.geometry import Geometry, System, geo_package
from colorful_dist.tables.quoting import quoted
from colorful_dist.tables.table import Sheet


def read_shapefile(source: Source, request: Request) -> Sheet:
    parts = {ending: source.beside(ending) for ending in (".shp", ".shx", ".dbf", ".prj", ".cpg")}
    for ending in (".shp", ".shx", ".dbf"):
        content = parts[ending]
        if content is None:
            raise JobError(
                f"{source.label} is a shapefile, but its {ending} file is not beside it. "
                "Copy all files of that name."
            )
        # GDAL would read what is there, and say nothing.
        if len(content) < _declared_size(content, ending):
            raise JobError(f"{source.label}: its {ending} file is cut short. Copy it again.")
    return _read(parts, "a shapefile", source.label, request)


def _declared_size(content: bytes, ending: str) -> int:
    if ending != ".dbf":
        return max(2 * int.from_bytes(content[24:28]), 100)
    n_rows, header_size, row_size = struct.unpack("<4xIHH", content[:12].ljust(12, b"\xff"))
    return int(header_size + n_rows * row_size)


def read_geopackage(source: Source, request: Request) -> Sheet:
    if b"gpkg_contents" not in source.content:
        raise JobError(
            f"{source.label} is a database, but no GeoPackage. Export it as one, or as CSV."
        )
    # While a GIS has the file open, its latest edits are in the log beside it.
    parts = {".gpkg": source.content, ".gpkg-wal": source.beside(".gpkg-wal")}
    return _read(parts, "a GeoPackage", source.label, request)


def _read(parts: Mapping[str, bytes | None], kind: str, label: str, request: Request) -> Sheet:
    """GDAL sees copies under plain names, wherever the files are and whatever they are called."""
    pyogrio = geo_package("pyogrio", f"{label}: reading {kind}")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about heights and measures, which are not read
        for ending, content in parts.items():
            if content is not None:
                Path(folder, f"layer{ending}").write_bytes(content)
        path = str(Path(folder, f"layer{next(iter(parts))}"))
        try:
            if ".gpkg" in parts:
                layer = _choose(pyogrio, path, label, request)
                label = f"{label}, layer {quoted(layer)}"
                # The key is a column like any other to the user, and is often called id.
                options = {"layer": layer, "return_fids": True}
            else:
                options = {"encoding": request.options.get("encoding")}
            about, table = pyogrio.read_arrow(path, **options)
        except (RuntimeError, OSError, ValueError, pa.ArrowException) as error:
            if isinstance(error, JobError):
                raise
            reason = str(error).replace(f"{folder}/", "").split(";")[0]
            raise JobError(f"{label} cannot be read as {kind} ({reason}). Copy it again.") from None
    limits.ROWS.check(table.num_rows, label)
    names = [name for name in table.column_names if name != _shape_column(about)]
    if about.get("fid_column") == "fid" and not request.hits(["fid"]):
        names = [name for name in names if name != "fid"]
    return Sheet(
        label,
        names,
        lambda index, _numeric: table.column(names[index]),
        np.arange(table.num_rows),
        "feature {}",
        1,
        geometry=_geometry(about, table, label),
    )


def _choose(pyogrio: Any, path: str, label: str, request: Request) -> str:
    names = [str(name) for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
    if not names:
        raise JobError(f"{label} has no layer of features. Export one.")
    index = request.named("layer", names, label)
    if index is None:
        layers = [pyogrio.read_info(path, layer=name) for name in names]
        scores = [request.hits([*layer["fields"], layer["fid_column"]]) for layer in layers]
        index = request.best("layer", names, scores, label)
    return names[index]


def _shape_column(about: Mapping[str, Any]) -> str | None:
    return (about["geometry_name"] or "wkb_geometry") if about["geometry_type"] else None


def _geometry(about: Mapping[str, Any], table: pa.Table, label: str) -> Geometry | None:
    if _shape_column(about) is None:
        return None
    column = table.column(_shape_column(about)).combine_chunks()
    column = column.storage if isinstance(column, pa.ExtensionArray) else column
    crs = about["crs"]
    is_known = crs and '"Undefined ' not in crs[:40]  # a GeoPackage's word for none
    return Geometry(
        lambda where: shapes.from_wkb(column, where), System(crs, label) if is_known else None
    )
