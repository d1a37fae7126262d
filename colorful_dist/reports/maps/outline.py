"""A user's own file of areas, lines and landmarks to draw under the plan."""

import io
import json
import posixpath
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from colorful_dist import limits, storage
from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.tables import files
from colorful_dist.tables.geometry import WGS84, System, geo_package

FORMATS = "GeoJSON, GeoPackage, GeoParquet or a shapefile, which may be zipped"
SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")


class Layer(NamedTuple):
    rings: list[Floats]
    lines: list[Floats]
    names: list[str]
    name_spots: Floats
    name_sizes: Floats
    system: System | None  # None is that of the job's coordinates


class Outline(NamedTuple):
    label: str
    layers: list[Layer]


def read_outline(location: str) -> Outline:
    label = storage.without_secrets(location)
    purpose, remedy = "An outline", "Or leave out --outline."
    pyogrio, shapely = (geo_package(name, purpose, remedy) for name in ("pyogrio", "shapely"))
    content = files.read_file(location)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about heights and measures, which are not read
        try:
            if content.startswith(b"PAR1"):
                tables = [_geoparquet(content)]
            else:
                paths = _copies(location, content, Path(folder))
                tables = [table for path in paths for table in _tables(pyogrio, path)]
            layers = [_layer(shapely, *table, label) for table in tables]
        except (JobError, MemoryError):
            raise
        except Exception as error:  # GDAL, GEOS, Arrow and zipfile each have their own
            reason = str(error).replace(f"{folder}/", "").split(";")[0]
            raise JobError(f"{label} is not an outline ({reason}). Give {FORMATS}.") from None
    if not any(layer.rings or layer.lines or layer.names for layer in layers):
        raise JobError(f"{label} has no areas, lines or named points to draw. Give {FORMATS}.")
    return Outline(label, layers)


def _copies(location: str, content: bytes, folder: Path) -> list[str]:
    """GDAL sees only formats that lead to no other file or address, under plain names."""
    stem, ending = posixpath.splitext(location)
    parts = {f"layer{ending.lower()}": content}
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = [m for m in archive.infolist() if "__MACOSX" not in m.filename]
        limits.FILE_BYTES.check(sum(member.file_size for member in members), "The outline")
        split = [posixpath.splitext(member.filename.lower()) for member in members]
        stems = [stem for stem, _ in split]
        parts = {
            f"layer{stems.index(stem)}{ending}": archive.read(member)
            for member, (stem, ending) in zip(members, split, strict=True)
            if ending in (*SHAPEFILE, ".gpkg", ".geojson")
        }
    elif ending.lower() == ".shp":
        for other in SHAPEFILE[1:]:
            for beside in filter(storage.is_file, (stem + other, stem + other.upper())):
                parts[f"layer{other}"] = files.read_file(beside)
    paths = []
    for name, part in parts.items():
        if part.startswith(b"SQLite format 3"):
            paths.append(f"{folder / name}.gpkg")
        elif name.endswith(SHAPEFILE):
            (folder / name).write_bytes(part)
            paths += [str(folder / name)] * (name.endswith(".shp") and part[:4] == b"\0\0\x27\n")
            continue
        else:
            paths.append(f"{folder / name}.geojson")
            part = _plain_geojson(files.as_utf8(part, storage.without_secrets(location)))
        Path(paths[-1]).write_bytes(part)
    return paths


def _plain_geojson(content: bytes) -> bytes:
    """With its type first, by which GDAL knows it, and without links to a coordinate system."""

    def unlinked(member: dict[str, Any]) -> dict[str, Any]:
        if isinstance(crs := member.get("crs"), dict) and crs.get("type") not in ("name", "EPSG"):
            del member["crs"]
        return member

    document = json.loads(content, object_hook=unlinked)
    return json.dumps({"type": document["type"]} | document).encode()


def _tables(pyogrio: Any, path: str) -> list[tuple[pa.Table, str, str | None]]:
    tables = []
    for name, kind in pyogrio.list_layers(path):
        if kind is not None:
            about, table = pyogrio.read_arrow(path, layer=name)
            crs = about["crs"] if about["crs"] and '"Undefined ' not in about["crs"][:40] else None
            tables.append((table, about["geometry_name"] or "wkb_geometry", crs))
    return tables


def _geoparquet(content: bytes) -> tuple[pa.Table, str, str | None]:
    table = pq.ParquetFile(pa.BufferReader(content)).read()
    geo = json.loads(table.schema.metadata[b"geo"])
    crs = geo["columns"][geo["primary_column"]].get("crs", WGS84.definition)
    return table, geo["primary_column"], json.dumps(crs) if isinstance(crs, dict) else crs


def _layer(shapely: Any, table: pa.Table, column: str, crs: str | None, label: str) -> Layer:
    shapes = shapely.from_wkb(np.array(table[column].to_pylist(), object))
    named = next((name for name in table.column_names if name.lower() == "name"), None)
    names = table[named].to_pylist() if named else [None] * len(table)
    has_name = np.array([bool(name) for name in names], bool) & (
        shapely.get_num_coordinates(shapes) > 0
    )
    parts = shapely.get_parts(shapely.get_parts(shapes))  # a collection may hold multi-parts
    system = System(crs, label) if crs else None
    # GeoJSON counts as degrees, but projected coordinates are often saved without a word.
    if system and system.is_degrees and (np.abs(shapely.get_coordinates(parts)) > (361, 91)).any():
        system = None
    return Layer(
        list(map(shapely.get_coordinates, shapely.get_rings(parts))),
        list(map(shapely.get_coordinates, parts[shapely.get_type_id(parts) == 1])),
        [str(name) for name, has in zip(names, has_name, strict=True) if has],
        shapely.get_coordinates(shapely.point_on_surface(shapes[has_name])),
        shapely.area(shapes[has_name]),
        system,
    )
