"""One module per file format, each of which returns a `Sheet`. Content tells them apart.

To add a format, write a function from a `Source` and a `Request` to a `Sheet`, and list it here.
"""

import re
from collections.abc import Callable
from dataclasses import replace

from colorful_dist.errors import JobError
from colorful_dist.tables import files
from colorful_dist.tables.formats import archive, geojson, layers, parquet, routing, workbook
from colorful_dist.tables.formats.base import Request, Source
from colorful_dist.tables.formats.delimited import read_delimited
from colorful_dist.tables.table import Sheet

Read = Callable[[Source, Request], Sheet]


def _zip(source: Source, request: Request) -> Sheet:
    if workbook.is_workbook(source):
        return workbook.read_workbook(source, request)
    return archive.read_archive(source, request, read_sheet)


def _json(source: Source, request: Request) -> Sheet:
    if routing.is_response(source.content):
        return routing.read_response(source, request)
    return geojson.read_geojson(source, request)


def _refused(description: str) -> Read:
    def refuse(source: Source, _request: Request) -> Sheet:
        raise JobError(f"{source.label} is {description}.")

    return refuse


_BY_FIRST_BYTES: dict[bytes, Read] = {
    b"PAR1\x15": parquet.read_parquet,
    b"PK\x03\x04": _zip,
    b"\x00\x00\x27\x0a": layers.read_shapefile,
    b"SQLite format 3": layers.read_geopackage,
    b"\xd0\xcf\x11\xe0": _refused(
        "an old or password-protected Excel file. Save it as .xlsx or CSV"
    ),
    b"\xfd7zXZ": _refused("packed with xz. Unpack it, or pack it with gzip"),
    b"\x28\xb5\x2f\xfd": _refused("packed with Zstandard. Unpack it, or pack it with gzip"),
    b"BZh91AY": _refused("packed with bzip2. Unpack it, or pack it with gzip"),
    b"\x93NUMPY": _refused(
        "a NumPy array. Only distance.matrix takes one, under a name that ends in .npy"
    ),
}
# Text is in UTF-8 by the time it is matched. What matches nothing is taken for CSV.
_BY_TEXT: dict[bytes, Read] = {
    rb'\s*(\[\s*)?\{\s*"': _json,
    routing.BARE_ROWS: _json,
    rb"\s*<(\?xml |graphml)": _refused(
        "XML, such as GraphML or KML. Export its table as CSV or GeoPackage; in OSMnx, with "
        "save_graph_geopackage"
    ),
}


def read_sheet(source: Source, request: Request) -> Sheet:
    if read := binary_reader(source.content):
        return read(source, request)
    content, label = source.content, source.label
    encoding = request.options.get("encoding") or files.western_code_page(content, label)
    source = replace(source, content=files.as_utf8(content, label, encoding))
    return text_reader(source.content)(source, request)


def binary_reader(start: bytes) -> Read | None:
    return next((read for mark, read in _BY_FIRST_BYTES.items() if start.startswith(mark)), None)


def text_reader(start: bytes) -> Read:
    fitting = (read for pattern, read in _BY_TEXT.items() if re.match(pattern, start))
    return next(fitting, read_delimited)
