"""The sites as files for a spreadsheet or a GIS."""

import codecs
import csv
import io
import json
import re
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist.errors import JobError
from colorful_dist.reports.answer import Answer
from colorful_dist.results.formats import FORMAT_VERSION, VERSION_KEY
from colorful_dist.results.positions import COORDINATE
from colorful_dist.tables.geometry import WGS84


def sites_csv(answer: Answer) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["number", *answer.sites.column_names, VERSION_KEY])
    sites = site_table(answer).to_pylist()
    writer.writerows([*map(_inert, site.values()), FORMAT_VERSION] for site in sites)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel guesses a code page


def is_sites_csv(content: bytes) -> bool:
    """A copy that a spreadsheet has saved is the user's: it has lost these quotes."""
    start = codecs.BOM_UTF8 + b'"number","id",'
    return content.startswith(start) and f',"{VERSION_KEY}"\r\n'.encode() in content


def sites_geojson(answer: Answer) -> bytes:
    if answer.site_places is None or answer.system is None:
        raise JobError(
            "GeoJSON needs sites with latitude and longitude, and this job's have none. "
            "Export them with --csv, or name the system of their coordinates with --crs."
        )
    degrees = answer.system.convert(answer.site_places.xy, WGS84)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point.tolist()},
            "properties": {k: v for k, v in site.items() if not k.startswith(COORDINATE)},
        }
        for site, point in zip(site_table(answer).to_pylist(), degrees, strict=True)
    ]
    collection = {"type": "FeatureCollection", VERSION_KEY: FORMAT_VERSION, "features": features}
    return json.dumps(collection, ensure_ascii=False).encode()


def is_sites_geojson(content: bytes) -> bool:
    return content.startswith(f'{{"type": "FeatureCollection", "{VERSION_KEY}":'.encode())


def site_table(answer: Answer) -> pa.Table:
    """Numbered as on the page, and with plain cells."""
    sites = answer.sites.add_column(0, "number", [np.arange(1, len(answer.sites) + 1)])
    if not answer.has_many_groups:
        return sites
    loads = [json.dumps(dict(load), ensure_ascii=False) for load in sites["load"].to_pylist()]
    return sites.set_column(sites.column_names.index("load"), "load", pa.array(loads, pa.string()))


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run gets an apostrophe. An id such as -5 stays as it is."""
    if not isinstance(cell, str) or re.fullmatch(r"[+-][0-9.]+", cell):
        return cell
    return f"'{cell}" if re.match(r"[\t\r]|\s*[=+\-@＝＋－＠]", cell) else cell
