"""The common job from a few flags, and any job as the text of its file."""

import csv
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from colorful_dist import storage
from colorful_dist.errors import JobError
from colorful_dist.job.overrides import toml_entries
from colorful_dist.job.value_checks import share_of
from colorful_dist.tables.axes import geographic_axis
from colorful_dist.tables.quoting import fold, listing, quoted, tidy, toml_key
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.table import Table
from colorful_dist.tables.text_columns import read_texts

_PLANE_AXES = {"x", "y", "z", "easting", "northing"}
_USUAL_AXES = {"lat", "latitude", "lon", "lng", "long", "longitude"}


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
    where: Sequence[str] | None = None,
    standard: str | None = None,
    cost: str | None = None,
    budget: float | None = None,
    goal: str | None = None,
) -> dict[str, Any]:
    """The job, for `load_job`: open `k` sites that cover `share` of every group.

    Lists of columns may be given as one text with commas. `name` is the column of sites' names.
    `id` and `where` serve each table that has their columns.
    """
    axes = _columns(coordinates)
    needed: dict[str, object] = {"--coordinates lat,lon": axes or None}
    if goal != "coverage":
        needed["--share 90%"] = share
    if goal != "cost":
        needed |= {"--k 10": k} if cost is None and budget is None else {"--budget 500": budget}
    if budget is not None:
        needed["--cost price"] = cost
    if missing := [example for example, value in needed.items() if value is None]:
        raise JobError(f"A table without a job file also needs, for example: {' '.join(missing)}")
    metric = metric or _plain_metric(axes)
    if metric == "haversine" and list(map(geographic_axis, axes)) == ["longitude", "latitude"]:
        axes.reverse()
    selection = _selection(where or ())
    wanted = [*axes, *selection, *([id, *_columns(id)] if id else [])]
    sites = None if facilities is None else _open(facilities, "facilities", wanted)
    people = None
    if (sites is not None and (id or selection)) or "," in (id or ""):
        with suppress(JobError):  # the job's own keys may be needed to read it
            people = _open(table, "clients", wanted)
    ids = [id] if id and any(_has(rows, id) for rows in (people, sites)) else _columns(id)

    def for_clients(column: str) -> bool:
        """A column that neither table has is theirs, and reading them says so."""
        return people is None or _has(people, column) or not _has(sites, column)

    client_ids = [column for column in ids if for_clients(column)]
    site_ids = [column for column in ids if _has(sites, column)]
    # A table may have a part of the other's id, such as its state, without that being its own.
    if {*site_ids} < {*client_ids} and _repeat(sites, site_ids):
        site_ids = []
    elif {*client_ids} < {*site_ids} and _repeat(people, client_ids):
        client_ids = []
    clients = {
        "path": os.fspath(table),
        "id": _id(client_ids),
        "coordinates": axes,
        "groups": _columns(groups),
        "group_by": _columns(group_by),
        "weight": weight,
        "standard": standard,
        "where": {column: value for column, value in selection.items() if for_clients(column)},
    }
    spec: dict[str, Any] = {"clients": {key: value for key, value in clients.items() if value}}
    if facilities is not None and sites is not None:
        keys = {
            "path": os.fspath(facilities),
            "id": _id(site_ids),
            "coordinates": _own_axes(sites, axes, metric),
            "where": {column: value for column, value in selection.items() if _has(sites, column)},
        }
        spec["facilities"] = {key: value for key, value in keys.items() if value}
    if name is not None:
        spec.setdefault("facilities", {})["name"] = name
    spec["distance"] = {"metric": metric}
    if share is not None:
        spec["cover"] = {"default": _percentage(str(share))}
    kind = "cardinality" if cost is None else "knapsack"
    limits = {"kind": kind, "k": k, "cost": cost, "budget": budget}
    return spec | {"constraint": {key: value for key, value in limits.items() if value is not None}}


def job_as_toml(spec: Mapping[str, Any]) -> str:
    """The job file that stands for `spec`."""
    sections = []
    for name, section in spec.items():
        if not isinstance(section, Mapping):
            raise JobError(f"A job file cannot hold the custom {name}.")
        sections.append("\n".join([f"[{toml_key(name)}]", *toml_entries(section), ""]))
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


def _selection(conditions: Sequence[str]) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    for condition in conditions:
        column, _, values = (part.strip() for part in condition.partition("="))
        # A value with a comma goes in quotes, as in a CSV file.
        wanted = [v.strip() for v in next(csv.reader([values], skipinitialspace=True), [])]
        if not column or not wanted or not all(wanted) or values[0] == "=" or column[-1] in "!<>":
            raise JobError(
                f"--where {quoted(condition)} is not of the form COLUMN=VALUE, such as state=CA "
                "or state=CA,NV."
            )
        selection.setdefault(column, []).extend(wanted)
    return selection


def _open(path: str | os.PathLike[str], section: str, wanted: list[str]) -> Table:
    return Reader({}).open(storage.absolute(path), f"{section}.path", {}, wanted)


def _has(table: Table | None, column: str) -> bool:
    return table is not None and bool(table.find(column))


def _repeat(table: Table | None, columns: list[str]) -> bool:
    if table is None or not columns:
        return False
    cells = [read_texts(table.column(column, "--id")).to_pylist() for column in columns]
    return len(set(zip(*cells, strict=True))) < len(table)


def _id(columns: list[str]) -> str | list[str]:
    return columns[0] if len(columns) == 1 else columns


def _own_axes(table: Table, axes: list[str], metric: str) -> list[str]:
    """The clients' columns where the table has them; else its own latitude and longitude."""
    if metric == "haversine" and not all(map(table.find, axes)):
        own = [
            [tidy(column) for column in table.sheet.header if geographic_axis(column) == axis]
            for axis in ("latitude", "longitude")
        ]
        own = [[name for name in names if fold(name) in _USUAL_AXES] or names for names in own]
        if list(map(len, own)) == [1, 1]:
            axes = own[0] + own[1]
    return list(axes)


def _percentage(share: str) -> str:
    """90 can only mean 90%, but 0.9 and 1 could be fractions or percentages."""
    text = share.strip()
    if re.fullmatch(r"\d+(\.\d*)?", text) and float(text) > 1:
        text += "%"
    fraction = share_of(text)
    if fraction is None or fraction > 1:
        raise JobError(f"--share is {quoted(share)}. Write a percentage up to 100%, such as 90%.")
    return text
