"""Reading a job's tables into a `Problem`."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from colorful_dist import limits
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.job.constraints import facility_columns, read_constraint
from colorful_dist.job.distances.coordinates import read_coordinates
from colorful_dist.job.distances.edges import read_edges
from colorful_dist.job.distances.matrix import PlainMatrix, WideTable, open_matrix
from colorful_dist.job.distances.pairs import read_pairs
from colorful_dist.job.groups import doubtful_counts, read_groups, requirements
from colorful_dist.job.load import Job
from colorful_dist.job.matching import no_such_id, unknown_ids
from colorful_dist.job.places import Side, column_names, open_rows, read_names, read_side
from colorful_dist.job.remarks import Remarks
from colorful_dist.job.schema import has_own_rows
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Source
from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import quoted, tidy
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.table import is_names

T = TypeVar("T")


def build_problem(job: Job, cache: dict[Any, Any] | None = None) -> Problem:
    """Read and check the job's tables.

    Jobs that are given one `cache` read each file once, and share the arrays that they have in
    common. A cache does not notice that a file has changed, so keep it for one sweep only.
    """
    reader = Reader({} if cache is None else cache)
    spec = job.spec

    def shared(step: str, inputs: list[Any], compute: Callable[[], T]) -> T:
        if job.in_memory:
            return compute()
        key = (step, json.dumps(inputs))
        if key not in reader.cache:
            reader.cache[key] = compute()
        return reader.cache[key]

    place_keys = [spec.get("clients"), spec.get("facilities"), spec["distance"]]
    clients, facilities, source = shared(
        "places",
        [*place_keys, facility_columns(spec["constraint"])],
        lambda: _read_places(reader, spec),
    )
    groups = shared(
        "groups", place_keys, lambda: read_groups(clients.table, spec.get("clients", {}))
    )
    try:
        people = requirements(spec["cover"], groups)
        already_open = _already_open(spec.get("facilities", {}), facilities)
    except JobError as error:
        raise job.error(error) from None
    constraint = read_constraint(reader, spec["constraint"], facilities, already_open)
    remarks = groups.remarks + Remarks(doubtful_counts(spec["cover"], groups))
    if remarks.cautions and spec.get("solve", {}).get("strict"):
        raise job.error("\n".join(["solve.strict refuses a job in doubt.", *remarks.cautions]))
    weights, required = people.stand_ins()
    return Problem(
        clients.places,
        facilities.places,
        groups.names,
        weights,
        required,
        constraint,
        already_open,
        source,
        people if people.per_person > 1 else None,
        tuple(remarks.cautions),
        tuple(remarks.notes),
    )


def _read_places(reader: Reader, spec: Mapping[str, Any]) -> tuple[Side, Side, Source]:
    distance = spec["distance"]
    on_globe = distance.get("metric") == "haversine"
    client_keys, facility_keys = spec.get("clients", {}), spec.get("facilities", {})
    if (
        "metric" in distance
        and has_own_rows(facility_keys)
        and is_names(client_keys["coordinates"])
    ):
        facility_keys = {"coordinates": client_keys["coordinates"]} | facility_keys
    wanted = column_names(facility_keys) + facility_columns(spec["constraint"])

    def listed(keys: Mapping[str, Any], name: str, columns: list[str]) -> Side | None:
        if not has_own_rows(keys):
            return None
        return read_side(open_rows(reader, keys, name, columns), keys, name, on_globe=on_globe)

    also_wanted = [] if has_own_rows(facility_keys) else wanted
    clients = listed(client_keys, "clients", column_names(client_keys) + also_wanted)
    facilities = listed(facility_keys, "facilities", wanted)

    if "matrix" in distance:
        matrix = open_matrix(reader, distance, clients, facilities)
        clients = clients or _implied(matrix, client_keys, "clients")
        if facilities is None and not matrix.has_clients_as_columns(clients):
            facilities = _implied(matrix, facility_keys, "facilities")
        facilities = facilities or _candidates(clients, client_keys, facility_keys, on_globe)
        return clients, facilities, matrix.source(clients, facilities)

    assert clients is not None  # the schema lets only a matrix stand in for them
    facilities = facilities or _candidates(clients, client_keys, facility_keys, on_globe)
    if "pairs" in distance:
        return clients, facilities, read_pairs(reader, distance, clients, facilities)
    limits.DISTANCES.check(len(clients.table) * len(facilities.table), clients.table.label)
    if "edges" in distance:
        return clients, facilities, read_edges(reader, distance, clients, facilities)
    return clients, facilities, read_coordinates(distance, clients, facilities)


def _implied(matrix: PlainMatrix | WideTable, keys: Mapping[str, Any], name: str) -> Side:
    table, implied_keys = matrix.implied_rows(name)
    return read_side(table, {**implied_keys, **keys}, name, on_globe=False)


def _candidates(
    clients: Side, client_keys: Mapping[str, Any], keys: Mapping[str, Any], on_globe: bool
) -> Side:
    """The clients as facilities: all of them, or those that [facilities] selects."""
    if keys.keys() <= {"name", "already_open"}:
        places = replace(clients.places, names=read_names(clients.table, keys))
        return replace(clients, places=places)
    inherited = {"id": clients.id_source, "coordinates": client_keys.get("coordinates")}
    inherited = {key: value for key, value in inherited.items() if value is not None}
    return read_side(clients.table, {**inherited, **keys}, "facilities", on_globe=on_globe)


def _already_open(keys: Mapping[str, Any], facilities: Side) -> Ints:
    names = [tidy(name) for name in keys.get("already_open", ())]
    ids = arrow.from_texts(names)
    found = arrow.positions_in(ids, facilities.places.ids)
    if (found < 0).any():
        index = int(found.argmin())
        complaint = f"`where` leaves out {quoted(names[index])}. Widen it, or remove the id."
        if unknown_ids(ids, found, facilities)[index]:
            complaint = no_such_id(names[index], facilities, "facility")
        raise JobError(f"facilities.already_open: {complaint}")
    return np.unique(found)
