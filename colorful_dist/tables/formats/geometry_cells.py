"""Positions in one column: well-known text or binary, or a pair such as "(47.5, -122.3)"."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Floats
from colorful_dist.errors import JobError
from colorful_dist.tables import arrow
from colorful_dist.tables.formats import shapes
from colorful_dist.tables.formats.base import Request
from colorful_dist.tables.formats.shapes import NUMBER
from colorful_dist.tables.geometry import AXES, Geometry, System, Where
from colorful_dist.tables.quoting import fold, listing, quoted
from colorful_dist.tables.table import Sheet, Table, in_one_piece

_SAMPLE_CELLS = 200
_SRID = r"(?i)^SRID=(?P<code>\d+);\s*"
_WKT = r"(?i)^(SRID=\d+;\s*)?(MULTI)?(POINT|POLYGON|LINESTRING)\s*Z?M?\s*(\(|EMPTY)"
_WKB = r"(?s)^(\x01[\x01-\xff][\x00-\x0b]\x00|\x00.\x00[\x00-\x0b]).{17}"
_HEX = r"^(01[0-9A-Fa-f]{4}00|00[0-9A-Fa-f]{2}000)[0-9A-Fa-f]{34,}$"
# Socrata puts an address on the lines before the pair.
_PAIR = rf"(?s)^(?:.*\(|\[)?\s*(?P<a>{NUMBER})\s*[,;]\s*(?P<b>{NUMBER})\s*[)\]]?$"
_SURE_PAIR = rf"(?s)^((.*\(|\[)\s*{NUMBER}\s*,\s*{NUMBER}\s*[)\]]|-?\d+\.\d+\s*[,;]\s*-?\d+\.\d+)$"
_NOTHING = r"(?i)^(na|n/a|nan|null|none|\(\s*,?\s*\)|c\(NA, NA\))$"


def geometry_in_cells(sheet: Sheet, request: Request) -> Geometry | None:
    """The geometry in the named column or, if the job's coordinates are not there, in any."""
    table = Table.whole(sheet, request.section)
    if "geometry" in request.options:
        name, key = request.options["geometry"], f"{request.section}.geometry"
        column = table.column(name, key)
        if geometry := _geometry(sheet, table.find(name)[0], request):
            return geometry
        raise JobError(
            f"{column.name} ({key}) holds no positions. "
            "They are written like POINT (-122.3 47.5) or (47.5, -122.3)."
        )
    if not any(fold(name) in AXES and not table.find(name) for name in request.wanted):
        return None
    found = [(name, _geometry(sheet, index, request)) for index, name in enumerate(sheet.header)]
    found = [(name, geometry) for name, geometry in found if geometry]
    if len(found) > 1:
        raise JobError(
            f"{sheet.label}: the columns {listing([name for name, _ in found])} all hold "
            f"positions. Choose one under [{request.section}]: geometry = {quoted(found[0][0])}."
        )
    return found[0][1] if found else None


def _geometry(sheet: Sheet, index: int, request: Request) -> Geometry | None:
    name = sheet.header[index]
    try:
        cells = in_one_piece(sheet.cells(index, False), sheet.label)
        cells = cells.storage if isinstance(cells, pa.ExtensionArray) else cells
        cells = pc.coalesce(cells.cast(pa.binary()), arrow.from_texts([""]).cast(pa.binary())[0])
    except (JobError, pa.ArrowException):  # numbers, dates or lists
        return None
    texts = pc.replace_substring_regex(cells, r"^(\s|\xc2\xa0)+|(\s|\xc2\xa0)+$", "")
    texts = pc.replace_substring_regex(texts, _NOTHING, "")
    sample = np.flatnonzero(arrow.to_ints(pc.binary_length(texts)))[:_SAMPLE_CELLS]

    def mostly(values: pa.Array, pattern: str) -> bool:
        return 2 * arrow.matches(arrow.take(values, sample), pattern).sum() > len(sample)

    def at_column(points: Callable[[Where], Floats]) -> Callable[[Where], Floats]:
        return lambda where: points(lambda row: f"{where(row)}, column {quoted(name)}")

    if mostly(cells, _WKB):
        return Geometry(at_column(partial(shapes.from_wkb, cells)))
    # No position has other than ASCII, and an address before it may be in any code page.
    texts = pc.replace_substring_regex(texts, r"[\x80-\xff]", "?").cast(pa.string())
    if mostly(texts, _HEX):
        codes = {_srid(text) for text in texts.to_pylist()}
        return Geometry(at_column(partial(_from_hex, texts)), _system(codes, sheet.label))
    if mostly(texts, _WKT):
        prefixes = pc.extract_regex(texts, _SRID).flatten()[0]
        system = _system(set(pc.unique(prefixes).to_pylist()), sheet.label)
        plain = pc.replace_substring_regex(texts, _SRID, "")
        return Geometry(at_column(partial(shapes.from_wkt, plain)), system)
    if mostly(texts, _SURE_PAIR):
        return Geometry(at_column(partial(_from_pairs, texts, name, request)))
    return None


def _system(codes: set[str | None], label: str) -> System | None:
    known = sorted(code for code in codes if code and int(code))
    if len(known) > 1:
        raise JobError(f"{label} mixes the coordinate systems {listing(known)}. Export it in one.")
    return System(f"EPSG:{known[0]}", label) if known else None


def _srid(text: str) -> str | None:
    """Of a shape as PostGIS exports it."""
    if not re.match(r"01\w{6}[26aAeE]0[0-9A-Fa-f]{8}", text):
        return None
    return str(int.from_bytes(bytes.fromhex(text[10:18]), "little"))


def _from_hex(texts: pa.Array, where: Where) -> Floats:
    bad = ~arrow.matches(texts, "^([0-9A-Fa-f]{2})*$")
    if bad.any():
        raise JobError(f"{where(int(bad.argmax()))}: the geometry is damaged. Export it again.")
    return shapes.from_wkb(pa.array(map(bytes.fromhex, texts.to_pylist()), pa.binary()), where)


def _from_pairs(texts: pa.Array, name: str, request: Request, where: Where) -> Floats:
    pairs = shapes.number_pairs(texts, _PAIR)
    # An address alone is one that was never geocoded.
    has_addresses = arrow.matches(texts, r"\n\s*\(").any()
    is_blank = arrow.matches(texts, r"^[^(]*$" if has_addresses else "^$")
    if (bad := (np.isnan(pairs[:, 0]) | ~arrow.matches(texts, r"[.(\[;]|, ")) & ~is_blank).any():
        row = int(bad.argmax())
        raise JobError(
            f"{where(row)}: {quoted(texts[row].as_py())} is no position. "
            "Write it like (47.5, -122.3), or leave the cell blank."
        )
    order = request.options.get("point_order") or _order(pairs, texts, name, request)
    if order is None:
        row = int(is_blank.argmin())
        raise JobError(
            f"{where(row)}: {quoted(texts[row].as_py())} could have the latitude first or the "
            f'longitude. Under [{request.section}], set point_order = "lat,lon" or "lon,lat".'
        )
    return pairs[:, ::-1] if order == "lat,lon" else pairs


def _order(pairs: Floats, texts: pa.Array, name: str, request: Request) -> str | None:
    """By the heading, else by the numbers, else by the custom of those who write this form."""
    if re.search(r"lat.*(lon|lng)|^yx$", fold(name)):
        return "lat,lon"
    if re.search(r"(lon|lng).*lat|xy$", fold(name)) or arrow.matches(texts, r"^c\(").any():
        return "lon,lat"
    # Most rows must agree, so that one slip is refused as a bad latitude and turns no others.
    present = np.abs(pairs[~np.isnan(pairs[:, 0])])
    first_is_large, second_is_large = (present > 90).mean(axis=0)
    if first_is_large > 0.5:
        return "lon,lat"
    if second_is_large > 0.5:
        return "lat,lon"
    is_from_code = re.search("geom|centroid|coord|^point$", fold(name)) or request.hits(["x"])
    if first_is_large or is_from_code or arrow.matches(texts, r"^\[").any():
        return None
    return "lat,lon"
