"""The common job from a few flags, and any job as the text of its file."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from colorful_dist import storage
from colorful_dist.errors import JobError
from colorful_dist.job.value_checks import share_of
from colorful_dist.tables.axes import geographic_axis
from colorful_dist.tables.quoting import fold, listing, quoted, tidy, toml_key, toml_text
from colorful_dist.tables.reader import Reader

_PLANE_AXES = {"x", "y", "z", "easting", "northing"}


def job_from_flags(
    table: str | os.PathLike[str],
    coordinates: str | Sequence[str] | None,
    group_by: str | Sequence[str] | None,
    groups: str | Sequence[str] | None,
    weight: str | None,
    share: str | float | None,
    k: int | None,
    metric: str | None = None,
    id: str | None = None,
    facilities: str | os.PathLike[str] | None = None,
    name: str | None = None,
) -> dict[str, Any]:
    """The job, for `load_job`: open `k` sites that cover `share` of every group.

    Lists of columns may be given as one text with commas. `name` is the column of sites' names.
    """
    axes = _columns(coordinates)
    needed = {"--coordinates lat,lon": axes or None, "--share 90%": share, "--k 10": k}
    if missing := [example for example, value in needed.items() if value is None]:
        raise JobError(f"A table without a job file also needs, for example: {' '.join(missing)}")
    metric = metric or _plain_metric(axes)
    if metric == "haversine" and list(map(geographic_axis, axes)) == ["longitude", "latitude"]:
        axes.reverse()
    clients = {
        "path": os.fspath(table),
        "id": id,
        "coordinates": axes,
        "groups": _columns(groups),
        "group_by": _columns(group_by),
        "weight": weight,
    }
    spec: dict[str, Any] = {"clients": {key: value for key, value in clients.items() if value}}
    if facilities is not None:
        spec["facilities"] = _facilities(os.fspath(facilities), id, axes, metric)
    if name is not None:
        spec.setdefault("facilities", {})["name"] = name
    return spec | {
        "distance": {"metric": metric},
        "cover": {"default": _percentage(str(share))},
        "constraint": {"kind": "cardinality", "k": k},
    }


def job_as_toml(spec: Mapping[str, Any]) -> str:
    """The job file that stands for `spec`."""
    sections = []
    for name, section in spec.items():
        if not isinstance(section, Mapping):
            raise JobError(f"A job file cannot hold the custom {name}.")
        sections.append("\n".join([f"[{toml_key(name)}]", *_entries(section), ""]))
    return "\n".join(sections)


def _columns(given: str | Sequence[str] | None) -> list[str]:
    items = [given] if isinstance(given, str) else given or []
    return [name.strip() for item in items for name in item.split(",") if name.strip()]


def _plain_metric(axes: list[str]) -> str:
    if len(axes) == 2 and set(map(geographic_axis, axes)) == {"latitude", "longitude"}:
        return "haversine"
    if set(map(fold, axes)) <= _PLANE_AXES:
        return "euclidean"
    raise JobError(
        f"The names {listing(axes)} do not tell how to measure distance. Add --metric haversine "
        "(for latitude, then longitude), --metric euclidean or --metric manhattan."
    )


def _facilities(path: str, id: str | None, axes: list[str], metric: str) -> dict[str, Any]:
    """The clients' columns where the table has them; else its own latitude and longitude."""
    table = Reader({}).open(storage.absolute(path), "facilities.path", {}, axes)
    if metric == "haversine" and not all(map(table.find, axes)):
        own = [
            [tidy(column) for column in table.sheet.header if geographic_axis(column) == axis]
            for axis in ("latitude", "longitude")
        ]
        if list(map(len, own)) == [1, 1]:
            axes = own[0] + own[1]
    ids = {"id": id} if id and table.find(id) else {}
    return {"path": path, **ids, "coordinates": list(axes)}


def _percentage(share: str) -> str:
    """90 can only mean 90%, but 0.9 and 1 could be fractions or percentages."""
    text = share.strip()
    if re.fullmatch(r"\d+(\.\d*)?", text) and float(text) > 1:
        text += "%"
    fraction = share_of(text)
    if fraction is None or fraction > 1:
        raise JobError(f"--share is {quoted(share)}. Write a percentage up to 100%, such as 90%.")
    return text


def _entries(table: Mapping[str, Any]) -> list[str]:
    return [f"{toml_key(key)} = {_toml(item)}" for key, item in table.items() if item is not None]


def _toml(value: Any) -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return str(value)
        case str() | os.PathLike():
            return toml_text(os.fspath(value))
        case list() | tuple():
            return f"[{', '.join(map(_toml, value))}]"
        case Mapping():
            return f"{{ {', '.join(_entries(value))} }}"
    raise JobError(f"A job file cannot hold a {type(value).__name__}. Save it, and give its path.")
