"""The plan that a run started from, as its record keeps it for the report."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from colorful_dist.job.site_lists import places_of
from colorful_dist.model.problem import Problem
from colorful_dist.results.positions import coordinates

TABLES = ("summary", "facilities", "already_open")
FIGURES = ("goal", "objective", "unit")


def describe(
    ids: list[str], problem: Problem, tables: Mapping[str, pa.Table] | None
) -> dict[str, Any]:
    """Each site's name and coordinates and, with the `tables` of its run, what it achieved."""
    places, sites, figures = problem.facilities, {}, None
    if tables is not None:
        summary = tables["summary"].to_pylist()[0]
        figures = {name: summary[name] for name in FIGURES}
        for table in (tables["facilities"], tables["already_open"]):
            axes, points = coordinates(table)
            is_alike = tuple(axes) == places.coordinate_names
            for site, point in zip(table.to_pylist(), points.tolist(), strict=True):
                sites[site["id"]] = {"name": site.get("name"), "at": point if is_alike else []}
    for site, row in zip(ids, places_of(ids, problem).tolist(), strict=True):
        if row >= 0:
            name = None if places.names is None else places.names[row].as_py()
            at = [] if places.coordinates is None else places.coordinates[row].tolist()
            sites[site] = {"name": name, "at": at}
    return {"sites": sites, "figures": figures}
