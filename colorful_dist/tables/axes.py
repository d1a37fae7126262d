"""The rules by which a header is taken for latitude or longitude, or for x or y."""

import re
from typing import Literal

from colorful_dist.tables.quoting import fold

_LATITUDE = {"lat", "latitude", "intptlat"}
_LONGITUDE = {"lon", "lng", "long", "longitude", "intptlon", "intptlong"}


def plane_axis(header: str) -> str | None:
    """The letter x or y, for a header such as `X`, `POINT_Y` or `xcoord`."""
    noun = "(?:point|pos|position|coord|coords|coordinate|centroid|center|centre|geo|loc)?"
    words = [fold(header), *re.split(r"[\W_]+", header.lower())]
    matches = (re.fullmatch(f"{noun}([xy]){noun}", word) for word in words)
    return next((match[1] for match in matches if match), None)


def geographic_axis(header: str) -> Literal["latitude", "longitude"] | None:
    """By the whole header or any word of it, as in `LAT_DD`, `site.lng` or `Latitude (°)`."""
    words = {fold(header), *re.split(r"[\W_]+", header.lower())}
    if words & _LATITUDE:
        return "latitude"
    if words & _LONGITUDE:
        return "longitude"
    return None
