"""The one rule by which a header is taken for latitude or longitude."""

import re
from typing import Literal

from colorful_dist.tables.quoting import fold

_LATITUDE = {"lat", "latitude", "intptlat"}
_LONGITUDE = {"lon", "lng", "long", "longitude", "intptlon", "intptlong"}


def geographic_axis(header: str) -> Literal["latitude", "longitude"] | None:
    """By the whole header or any word of it, as in `LAT_DD`, `site.lng` or `Latitude (°)`."""
    words = {fold(header), *re.split(r"[\W_]+", header.lower())}
    if words & _LATITUDE:
        return "latitude"
    if words & _LONGITUDE:
        return "longitude"
    return None
