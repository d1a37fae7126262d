"""The sites as files for a spreadsheet or a GIS."""

import codecs
import csv
import io
import json
import re
from typing import Any

from colorful_dist.errors import JobError
from colorful_dist.reports.answer import COORDINATE, Answer
from colorful_dist.results.formats import FORMAT_VERSION, VERSION_KEY


def sites_csv(answer: Answer) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["number", *answer.sites.column_names, VERSION_KEY])
    writer.writerows([*map(_inert, site.values()), FORMAT_VERSION] for site in _numbered(answer))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel guesses a code page


def is_sites_csv(content: bytes) -> bool:
    """A copy that a spreadsheet has saved is the user's: it has lost these quotes."""
    start = codecs.BOM_UTF8 + b'"number","id",'
    return content.startswith(start) and f',"{VERSION_KEY}"\r\n'.encode() in content


def sites_geojson(answer: Answer) -> bytes:
    if (degrees := answer.degrees(answer.sites)) is None:
        raise JobError(
            "GeoJSON needs sites with latitude and longitude, and this job's have none. "
            "Export them with --csv."
        )
    features = [
        {
            "type": "Feature",
            "geometry": {
                "type": "Point",
                "coordinates": [longitude - 360 * round(longitude / 360), latitude],
            },
            "properties": {k: v for k, v in site.items() if not k.startswith(COORDINATE)},
        }
        for site, (latitude, longitude) in zip(_numbered(answer), degrees.tolist(), strict=True)
    ]
    collection = {"type": "FeatureCollection", VERSION_KEY: FORMAT_VERSION, "features": features}
    return json.dumps(collection, ensure_ascii=False).encode()


def is_sites_geojson(content: bytes) -> bool:
    return content.startswith(f'{{"type": "FeatureCollection", "{VERSION_KEY}":'.encode())


def _numbered(answer: Answer) -> list[dict[str, Any]]:
    sites = [{"number": n, **site} for n, site in enumerate(answer.sites.to_pylist(), 1)]
    for site in sites if answer.has_many_groups else ():
        site["load"] = json.dumps(dict(site["load"]), ensure_ascii=False)
    return sites


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run gets an apostrophe. An id such as -5 stays as it is."""
    if not isinstance(cell, str) or re.fullmatch(r"[+-][0-9.]+", cell):
        return cell
    return f"'{cell}" if re.match(r"[\t\r]|\s*[=+\-@＝＋－＠]", cell) else cell
