"""A published answer, in the shapes that the page and the exports use."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.job.places import sites_are_numbered
from colorful_dist.model.weights import Weights
from colorful_dist.results.group_columns import read_map
from colorful_dist.tables.axes import geographic_axis

TABLES = ("summary", "facilities", "already_open", "coverage", "assignments", "trials")
COORDINATE = "coordinate."


class Answer:
    """`spec` is the job file's content, or None for a job that was given in memory."""

    def __init__(self, tables: Mapping[str, pa.Table], spec: dict[str, Any] | None) -> None:
        self.summary: dict[str, Any] = tables["summary"].to_pylist()[0]
        self.groups: list[dict[str, Any]] = tables["coverage"].to_pylist()
        self.clients, self.trials = tables["assignments"], tables["trials"]
        self.radius: float | None = self.summary["radius"]  # within which clients are covered
        if self.summary["status"] == "evaluated" and self.summary["asked_radius"] is not None:
            self.radius = self.summary["asked_radius"]
        self.unit: str = self.summary["unit"]
        self.distance: Floats = self.clients["distance"].to_numpy()  # in the radius's unit
        self.has_standards = "standard" in self.clients.column_names
        if self.has_standards:
            self.distance = self.distance / self.clients["standard"].to_numpy()
        self.covered: Bools = self.clients["covered"].to_numpy()
        self.constraint: dict[str, Any] = spec["constraint"] if spec else {}
        self.sites_are_numbered = sites_are_numbered(spec or {})
        distance = spec["distance"] if spec else {}
        self.metric: str | None = "haversine" if self.unit == "km" else distance.get("metric")
        self.standardized = bool(distance.get("standardize"))
        # New sites first and the busiest on top: a site's place here is its number on the page.
        self.sites = pa.concat_tables(
            tables[name]
            .sort_by([("clients", "descending")])
            .append_column("already_open", pa.repeat(name == "already_open", len(tables[name])))
            for name in ("facilities", "already_open")
        )
        self.axes = _coordinate_columns(self.sites)
        self._number_of = {group["group"]: n for n, group in enumerate(self.groups)}
        self.has_many_groups = "weight" in self.clients.column_names
        self._weights: Weights | None = None
        if self.has_many_groups:
            self._weights = read_map(self.clients["weight"], list(self._number_of))

    def members(self, group: str) -> tuple[Ints | slice, np.ndarray]:
        """Clients among whom are all of the group's, and how many of it each has."""
        if self._weights is None:
            return slice(None), self.clients[f"weight.{group}"].to_numpy()
        return self._weights.members(self._number_of[group])

    def inhabited(self) -> Bools:
        """Per client, whether anyone of any group is there."""
        anyone = np.zeros(len(self.clients), bool)
        for group in self.groups:
            clients, weights = self.members(group["group"])
            anyone[clients] |= weights > 0
        return anyone

    def serving_site(self) -> Ints:
        """Per client, the row in `sites` that covers it, or −1."""
        row = pc.index_in(self.clients["facility"], self.sites["id"].combine_chunks())
        return np.where(self.covered, row.fill_null(-1).to_numpy(), -1)

    def degrees(self, table: pa.Table) -> Floats | None:
        """Latitude and longitude of the clients or sites, if that is what their coordinates are."""
        names, points = coordinates(table)
        if self.metric == "haversine":
            return points
        axes = [geographic_axis(name) for name in names]
        if axes not in (["latitude", "longitude"], ["longitude", "latitude"]):
            return None
        points = points[:, [axes.index("latitude"), axes.index("longitude")]]
        return points if (np.abs(points) <= (90, 360)).all() else None


def _coordinate_columns(table: pa.Table) -> list[str]:
    return [name for name in table.column_names if name.startswith(COORDINATE)]


def coordinates(table: pa.Table) -> tuple[list[str], Floats]:
    columns = _coordinate_columns(table)
    points = np.empty((len(table), len(columns)))
    for position, name in enumerate(columns):
        points[:, position] = table[name].to_numpy()
    return [name.removeprefix(COORDINATE) for name in columns], points
