"""Reading a job's tables into a `Problem`."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from colorful_dist import limits
from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.job.constraints import facility_columns, has_single_costs, read_constraint
from colorful_dist.job.cover import doubtful_counts, requirements
from colorful_dist.job.distances import large_table
from colorful_dist.job.distances.coordinates import crossed_cautions, read_coordinates
from colorful_dist.job.distances.edges import read_edges
from colorful_dist.job.distances.graphs import read_graph
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.job.distances.matrix import Grid, open_matrix, read_matrix
from colorful_dist.job.distances.pairs import read_pairs
from colorful_dist.job.distances.survey import Survey
from colorful_dist.job.goals import with_goal
from colorful_dist.job.groups import read_groups
from colorful_dist.job.implied_keys import keys_of_places
from colorful_dist.job.load import Job
from colorful_dist.job.matching import Roster
from colorful_dist.job.places import (
    Side,
    column_names,
    open_rows,
    read_names,
    read_side,
    selected_rows,
)
from colorful_dist.job.positions import inherited_by_table
from colorful_dist.job.remarks import Remarks
from colorful_dist.job.schema import has_own_rows
from colorful_dist.job.standards import read_standards
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import Source
from colorful_dist.tables import arrow
from colorful_dist.tables.graphs import is_graph
from colorful_dist.tables.quoting import quoted, tidy
from colorful_dist.tables.reader import Reader

T = TypeVar("T")
WIDENED_COSTS = (
    "constraint.cost is in single precision, and the release that began this run read 0.1 as "
    "0.10000000149, so sites that just fit the budget may be ruled out. To read the costs as "
    "decimals, solve again with --overwrite."
)


def build_problem(
    job: Job, cache: dict[Any, Any] | None = None, in_pieces_from: float = math.inf
) -> Problem:
    """Read and check the job's tables.

    Jobs that are given one `cache` read each file once, and share the arrays that they have in
    common. A cache does not notice that a file has changed, so keep it for one sweep only.

    A table of pairs with `in_pieces_from` rows or more stays in its files, as a `LargeTable`. The
    problem then lacks the remarks on it until `with_survey`.
    """
    reader = Reader({} if cache is None else cache)
    spec = job.spec

    def shared(step: str, inputs: list[Any], compute: Callable[[], T]) -> T:
        if cache is None:
            return compute()
        try:
            key = (step, json.dumps(inputs, default=id))  # the jobs' own arrays, which live on
        except TypeError:  # a mapping whose keys are tuples, say
            return compute()
        if key not in reader.cache:
            reader.cache[key] = compute()
        return reader.cache[key]

    place_keys = [spec.get("clients"), spec.get("facilities"), spec["distance"]]
    clients, facilities, source, on_places = shared(
        "places",
        [*place_keys, facility_columns(spec["constraint"]), in_pieces_from],
        lambda: _read_places(reader, spec, in_pieces_from),
    )
    groups = shared(
        "groups", place_keys, lambda: read_groups(clients.table, spec.get("clients", {}))
    )
    standards = shared(
        "standards", place_keys, lambda: read_standards(clients.table, spec.get("clients", {}))
    )
    cover = spec.get("cover", {})
    try:
        people = requirements(({"default": 0} if job.goal == "coverage" else {}) | cover, groups)
        already_open = _already_open(spec.get("facilities", {}), facilities)
    except JobError as error:
        raise job.error(error) from None
    constraint = read_constraint(
        reader, spec["constraint"], facilities, already_open, job.widens_costs
    )
    remarks = Remarks()
    remarks.add(on_places, groups.remarks, Remarks(doubtful_counts(cover, groups)))
    remarks.cautions += [WIDENED_COSTS] * job.widens_costs
    _refuse_if_strict(job, remarks.cautions)
    weights, required = people.stand_ins()
    problem = Problem(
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
        standards,
        has_single_costs=has_single_costs(spec["constraint"], facilities),
    )
    return with_goal(problem, job.goal, cover)


def build_in_pieces(job: Job, cache: dict[Any, Any] | None = None) -> Problem:
    """As the commands do it: a table of pairs is left in its files if it is large."""
    return build_problem(job, cache, large_table.LARGE_ROWS)


def with_survey(job: Job, problem: Problem, survey: Survey) -> Problem:
    """With the remarks on its large table, which a strict job may not have."""
    assert isinstance(problem.source, LargeTable)
    problem = problem.source.with_remarks(problem, survey)
    _refuse_if_strict(job, problem.cautions)
    return problem


def is_strict(job: Job) -> bool:
    return bool(job.spec.get("solve", {}).get("strict"))


def _refuse_if_strict(job: Job, cautions: Sequence[str]) -> None:
    if cautions and is_strict(job):
        raise job.error("\n".join(["solve.strict refuses a job in doubt.", *cautions]))


def _read_places(
    reader: Reader, spec: Mapping[str, Any], in_pieces_from: float
) -> tuple[Side, Side, Source, Remarks]:
    distance, remarks = spec["distance"], Remarks()
    metric = distance.get("metric")
    client_keys, facility_keys = keys_of_places(spec)
    if metric and has_own_rows(facility_keys):
        facility_keys = inherited_by_table(client_keys, facility_keys)
    wanted = column_names(facility_keys) + facility_columns(spec["constraint"])

    def listed(
        keys: Mapping[str, Any], name: str, columns: list[str], like: Side | None = None
    ) -> Side | None:
        if not has_own_rows(keys):
            return None
        table = open_rows(reader, keys, name, columns)
        return read_side(table, keys, name, metric, remarks, like.table if like else None)

    def candidates(clients: Side) -> Side:
        return _candidates(clients, client_keys, facility_keys, metric, remarks)

    also_wanted = [] if has_own_rows(facility_keys) else wanted
    clients = listed(client_keys, "clients", column_names(client_keys) + also_wanted)
    facilities = listed(facility_keys, "facilities", wanted, clients)

    source: Source
    if "matrix" in distance:
        matrix = open_matrix(reader, distance, clients, facilities)
        clients = clients or _implied(matrix, client_keys, "clients", remarks)
        if facilities is None and not matrix.has_clients_as_columns(clients):
            facilities = _implied(matrix, facility_keys, "facilities", remarks)
        facilities = facilities or candidates(clients)
        source = read_matrix(matrix, distance, clients, facilities, remarks)
        return clients, facilities, source, remarks

    assert clients is not None  # the schema lets only a matrix stand in for them
    facilities = facilities or candidates(clients)
    if "pairs" in distance:
        large = LargeTable.open(distance, clients, facilities, remarks, in_pieces_from)
        source = large or read_pairs(reader, distance, clients, facilities, remarks)
        return clients, facilities, source, remarks
    limits.DISTANCES.check(len(clients.table) * len(facilities.table), clients.table.label)
    if is_graph(distance.get("edges")):
        return clients, facilities, read_graph(distance, clients, facilities, remarks), remarks
    if "edges" in distance:
        source = read_edges(reader, distance, clients, facilities, remarks)
        return clients, facilities, source, remarks
    source = read_coordinates(distance, clients, facilities, remarks)
    if metric == "haversine" and "longitude_first" not in client_keys | facility_keys:
        remarks.cautions += crossed_cautions(source.clients, source.facilities)
    return clients, facilities, source, remarks


def _implied(matrix: Grid, keys: Mapping[str, Any], name: str, remarks: Remarks) -> Side:
    table, implied_keys = matrix.implied_rows(name)
    return read_side(table, {**implied_keys, **keys}, name, None, remarks)


def _candidates(
    clients: Side,
    client_keys: Mapping[str, Any],
    keys: Mapping[str, Any],
    metric: str | None,
    remarks: Remarks,
) -> Side:
    """The clients as facilities: all of them, or those that [facilities] selects."""
    if keys.keys() <= {"name", "already_open"}:
        places = replace(clients.places, names=read_names(clients.table, keys))
        return replace(clients, places=places)
    inherited = {} if clients.id_source is None else {"id": clients.id_source}
    if "node" in client_keys:
        inherited["node"] = client_keys["node"]
    if "coordinates" not in keys:
        inherited |= {
            k: client_keys[k] for k in ("coordinates", "longitude_first") if k in client_keys
        }
    own = Remarks()
    side = read_side(clients.table, {**inherited, **keys}, "facilities", metric, own)
    # Doubts about the clients' own coordinates have been voiced.
    remarks.add(own if "coordinates" in keys else Remarks(notes=own.notes))
    return side


def _already_open(keys: Mapping[str, Any], facilities: Side) -> Ints:
    wanted, table = keys.get("already_open", ()), facilities.table
    if isinstance(wanted, Mapping):
        rows = selected_rows(table, wanted, "facilities.already_open").rows
        return np.flatnonzero(np.isin(table.rows, rows))
    names = [tidy(name) for name in wanted]
    ids = arrow.from_texts(names)
    found = arrow.positions_in(ids, facilities.places.ids)
    if (found < 0).any():
        index, roster = int(found.argmin()), Roster.of(facilities, "facility")
        complaint = (
            f"`where` leaves out {quoted(names[index])}, or it is skipped for want of a position. "
            "Keep its row, or remove the id."
        )
        if roster.unknown(ids, found)[index]:
            complaint = roster.no_such_id(names[index])
        raise JobError(f"facilities.already_open: {complaint}")
    return np.unique(found)
