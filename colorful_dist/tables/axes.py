"""The rules by which a header is taken for latitude or longitude, or for x or y."""

import re
from typing import Literal

from colorful_dist.tables.quoting import fold

_LATITUDE = r"(intpt|gps|geo)?lat(num|dd|deg)?|\w*latitud(e|ine)?|breitengrad"
_LONGITUDE = r"(intpt|gps|geo)?(lon|lng|long)(num|dd|deg)?|\w*longitud(e|ine)?|l(ä|ae)ngengrad"


def plane_axis(header: str) -> str | None:
    """The letter x or y, for a header such as `X`, `POINT_Y` or `xcoord`."""
    noun = "(?:point|pos|position|coord|coords|coordinate|centroid|center|centre|geo|loc)?"
    words = [fold(header), *re.split(r"[\W_]+", header.lower())]
    matches = (re.fullmatch(f"{noun}([xy]){noun}", word) for word in words)
    return next((match[1] for match in matches if match), None)


def geographic_axis(header: str) -> Literal["latitude", "longitude"] | None:
    """By the whole header or any word of it, as in `LAT_DD`, `siteLng` or `Latitude (°)`."""
    # Only the last word of camel case counts, or `LongName` would be a longitude.
    words = {fold(header), *re.split(r"[\W_\d]+|(?<=[a-z])(?=L[a-z]+$)", header)}
    if any(re.fullmatch(_LATITUDE, word.lower()) for word in words):
        return "latitude"
    if any(re.fullmatch(_LONGITUDE, word.lower()) for word in words):
        return "longitude"
    return None
