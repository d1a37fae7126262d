"""A published answer, in the shapes that the page and the exports use."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.job.places import sites_are_numbered
from colorful_dist.model.weights import Weights
from colorful_dist.reports.people import People, people_of
from colorful_dist.results.group_columns import read_map
from colorful_dist.results.positions import COORDINATE, CRS_KEY, Located, located
from colorful_dist.tables.geometry import WGS84, System, geo_package
from colorful_dist.tables.quoting import quoted

TABLES = ("summary", "facilities", "already_open", "coverage", "assignments", "trials")
UNITS = {1: "m", 1000: "km", 0.3048: "ft"}  # of planes, by their length in metres


class Answer:
    """`record` is the folder's record of the job. `crs` is that of coordinates that name none."""

    def __init__(
        self, tables: Mapping[str, pa.Table], record: Mapping[str, Any], crs: str | None = None
    ) -> None:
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
        self.spec, self._whole_spec = spec_in(record), record.get("spec")
        self.earlier: dict[str, Any] = record.get("earlier") or {"sites": {}, "figures": None}
        self.constraint: dict[str, Any] = self.spec.get("constraint", {})
        self.sites_are_numbered = sites_are_numbered(self._whole_spec or {})
        distance = self.spec.get("distance", {})
        self.metric: str | None = "haversine" if self.unit == "km" else distance.get("metric")
        self.standardized = bool(distance.get("standardize"))
        # New sites first and the busiest on top: a site's place here is its number on the page.
        self.sites = pa.concat_tables(
            tables[name]
            .sort_by([("clients", "descending")])
            .append_column("already_open", pa.repeat(name == "already_open", len(tables[name])))
            for name in ("facilities", "already_open")
        )
        self.axes, self.axes_of_clients = map(_coordinate_columns, (self.sites, self.clients))
        self.has_many_groups = "weight" in self.clients.column_names
        self._crs = crs
        if crs is not None:
            self._check_crs(crs)
        if not self.unit and self.metric and not self.standardized and self.system is not None:
            self.unit = UNITS.get(round(self.system.metres_per_unit or 0, 4), "")
            self.summary["unit"] = self.unit

    @cached_property
    def weights(self) -> Weights:
        names = [group["group"] for group in self.groups]
        if self.has_many_groups:
            return read_map(self.clients["weight"], names)
        return Weights.of(np.column_stack([self.clients[f"weight.{name}"] for name in names]))

    @cached_property
    def people(self) -> People:
        spec = self._whole_spec
        has_categories = spec is None or "group_by" in spec.get("clients", {})
        return people_of(self.weights, [group["group"] for group in self.groups], has_categories)

    @cached_property
    def serving_site(self) -> Ints:
        """Per client, the row in `sites` that covers it, or −1."""
        row = pc.index_in(self.clients["facility"], self.sites["id"].combine_chunks())
        return np.where(self.covered, row.fill_null(-1).to_numpy(), -1)

    @cached_property
    def client_places(self) -> Located | None:
        crs = self._crs
        if crs is None and self.metric is not None:
            # Distances in a plane put both tables in one system, which either may name.
            of_sites = (self.sites.schema.metadata or {}).get(CRS_KEY, b"").decode()
            crs = of_sites or self.spec.get("clients", {}).get("crs")
        return located(self.clients, self.metric == "haversine", crs)

    @cached_property
    def site_places(self) -> Located | None:
        return self.places_of(self.sites)

    def places_of(self, sites: pa.Table) -> Located | None:
        """Of a table like `sites`, in the clients' system. None if they cannot be matched."""
        clients, on_globe = self.client_places, self.metric == "haversine"
        own = located(sites, on_globe)
        if clients is None or own is None or own.crs == clients.crs:
            return own
        if self.metric is None and own.crs and clients.crs:
            system, target = System(own.crs, "The sites"), System(clients.crs, "The clients")
            return Located(system.convert(own.xy, target), clients.crs)
        is_alike = self.metric is not None or self.axes == self.axes_of_clients
        return Located(own.xy, clients.crs) if is_alike else None

    @cached_property
    def system(self) -> System | None:
        """That of the clients' coordinates, if it is known and can be understood here."""
        if self.client_places is None or self.client_places.crs is None:
            return None
        system = System(self.client_places.crs, "The clients")
        try:
            _ = system.metres_per_unit
        except JobError:  # without the extra, the page does without a base map
            return None
        return system

    @property
    def is_in_degrees(self) -> bool:
        return self.system is not None and self.system.is_degrees

    def _check_crs(self, crs: str) -> None:
        pyproj = geo_package("pyproj", "--crs", "Or leave it out.")
        try:
            pyproj.CRS.from_user_input(crs)
        except pyproj.exceptions.CRSError:
            raise JobError(
                f"--crs: {quoted(crs)} is no known coordinate system. Give a code such as "
                "EPSG:27700."
            ) from None
        if (places := self.client_places) is None:
            raise JobError("--crs needs clients with two coordinates. Leave it out.")
        if places.crs != crs:
            known = System(places.crs or WGS84.definition, "The clients").name
            raise JobError(f"The clients' coordinates are known to be in {known}. Leave out --crs.")


def spec_in(record: Mapping[str, Any]) -> dict[str, Any]:
    """The job's keys. Of one that was given in memory, only texts and numbers are recorded."""
    return dict(record.get("spec") or record.get("wording") or {})


def _coordinate_columns(table: pa.Table) -> list[str]:
    return [name for name in table.column_names if name.startswith(COORDINATE)]
