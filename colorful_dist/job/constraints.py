"""The [constraint] table, read against the facilities."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Ints
from colorful_dist.errors import JobError
from colorful_dist.job.cover import by_name
from colorful_dist.job.matching import Roster, encode_ends, role_columns
from colorful_dist.job.places import Side
from colorful_dist.model.budgeted import Budgeted
from colorful_dist.model.constraint import Constraint, CustomConstraint
from colorful_dist.model.knapsack import Knapsack, budget_for
from colorful_dist.tables import arrow
from colorful_dist.tables.number_columns import as_written, read_fractions, read_numbers
from colorful_dist.tables.quoting import quoted, tidy, toml_key
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.table import Column, is_names
from colorful_dist.tables.text_columns import near_miss, read_labels, read_texts, sorted_categories

if TYPE_CHECKING:
    from colorful_dist.model.matroids import Matroid


@dataclass(frozen=True, eq=False)
class _Level:
    """A quota for each value of one column."""

    column: Column
    codes: Ints
    values: list[str]
    capacities: list[int]


def facility_columns(constraint: Any) -> list[str]:
    """The columns of the facilities' table that the constraint refers to."""
    if isinstance(constraint, CustomConstraint):
        return []
    single = [constraint.get(key) for key in ("cost", "by", "node")]
    single += [level["by"] for level in constraint.get("levels", ())]
    several = constraint.get("columns" if constraint["kind"] == "linear" else "ends")
    return [name for name in single if isinstance(name, str)] + (
        several if is_names(several) else []
    )


def read_constraint(
    reader: Reader, spec: Any, facilities: Side, already_open: Ints, widens_costs: bool = False
) -> Constraint:
    if isinstance(spec, CustomConstraint):
        return spec
    table = facilities.table
    if "cost" not in spec:
        is_count = spec["kind"] == "cardinality"
        return (
            Knapsack.cardinality(len(table), spec.get("k", len(table)))
            if is_count
            else _matroid(reader, spec, facilities)
        )
    column = table.column(spec["cost"], "constraint.cost")
    is_open = np.isin(np.arange(len(table)), already_open)
    costs = read_numbers(column, blank=0, may_be_blank=is_open)
    column.refuse(costs < 0, "the cost {} is negative. Write 0 or more, or leave the row out.")
    costs = costs if widens_costs else as_written(column, costs)
    knapsack = Knapsack(costs, float(spec["budget"]) if "budget" in spec else budget_for(costs))
    if spec["kind"] in ("cardinality", "knapsack") and "k" not in spec:
        return knapsack
    return Budgeted(_matroid(reader, spec, facilities), knapsack)


def has_single_costs(spec: Any, facilities: Side) -> bool:
    if isinstance(spec, CustomConstraint) or "cost" not in spec:
        return False
    column = facilities.table.column(spec["cost"], "constraint.cost")
    return bool(column.cells(True).type == pa.float32())


def _matroid(reader: Reader, spec: Mapping[str, Any], facilities: Side) -> "Matroid":
    from colorful_dist.model import matroids

    table, k = facilities.table, spec.get("k")
    match spec["kind"]:
        case "cardinality" | "knapsack":
            return matroids.Laminar(len(table), [np.arange(len(table))], [spec["k"]])
        case "partition" | "laminar":
            return matroids.Laminar(len(table), *_quotas(spec, facilities))
        case "graphic":
            columns = table.columns(spec["ends"], "constraint.ends")
            if len(columns) != 2:
                raise JobError(f"constraint.ends has {len(columns)} columns. Give two.")
            return matroids.Graphic(encode_ends(*columns)[0], k)
        case "transversal":
            return matroids.Transversal(*_slots(reader, spec, facilities), k)
        case "gammoid":
            return matroids.Gammoid(*_network(reader, spec, facilities), k)
    prime = None if spec.get("field", "rationals") == "rationals" else spec["field"]
    entries = []
    for column in table.columns(spec["columns"], "constraint.columns"):
        entries.append(read_fractions(column))
        if prime is not None:
            column.refuse(
                np.array([entry.denominator % prime == 0 for entry in entries[-1]]),
                f"{{}} has no value modulo {prime}, which divides its denominator. "
                "Write a whole number.",
            )
    return matroids.Linear([list(vector) for vector in zip(*entries, strict=True)], prime, k)


def _quotas(spec: Mapping[str, Any], facilities: Side) -> tuple[list[Ints], list[int]]:
    if spec["kind"] == "partition":
        levels = [_level(spec, "constraint", facilities)]
    else:
        levels = [
            _level(level, f"constraint.levels[{index}]", facilities)
            for index, level in enumerate(spec["levels"])
        ]
    for first, second in combinations(levels, 2):
        _check_nested(first, second)
    sets, capacities = [], []
    for level in levels:
        sets += _members(level.codes, len(level.values))
        capacities += level.capacities
    if "k" in spec:
        sets.append(np.arange(len(facilities.table)))
        capacities.append(spec["k"])
    return sets, capacities


def _members(codes: Ints, n_codes: int) -> list[Ints]:
    """For each code, the positions that have it."""
    ends = np.cumsum(np.bincount(codes, minlength=n_codes))
    return np.split(np.argsort(codes, kind="stable"), ends[:-1])


def _level(spec: Mapping[str, Any], key: str, facilities: Side) -> _Level:
    column = facilities.table.column(spec["by"], f"{key}.by")
    codes, values = sorted_categories(column, *arrow.encode(read_labels(column)))
    if not isinstance(spec["at_most"], Mapping):
        return _Level(column, codes, values, [spec["at_most"]] * len(values))
    everywhere = read_texts(facilities.table.unfiltered().column(spec["by"], f"{key}.by"))
    spare = everywhere.unique().to_pylist()
    capacities = by_name(
        spec["at_most"], values, f"{key}.at_most", f"value in {column.name}", spare
    )
    if None in capacities:
        code = capacities.index(None)
        raise column.error(
            int(np.argmax(codes == code)),
            f"{quoted(values[code])} has no quota. In {key}.at_most, add "
            f"{toml_key(values[code])} = 1 (or another number), or a default.",
        )
    return _Level(column, codes, values, capacities)


def _check_nested(first: _Level, second: _Level) -> None:
    """Two values that share a facility nest only if one has no facility outside the other."""
    _, pair, shared = np.unique(
        first.codes * len(second.values) + second.codes, return_inverse=True, return_counts=True
    )
    smaller = np.minimum(*(np.bincount(level.codes)[level.codes] for level in (first, second)))
    crossing = shared[pair] < smaller
    if not crossing.any():
        return
    row = int(crossing.argmax())
    in_first, in_second = (level.codes == level.codes[row] for level in (first, second))
    one, other = (quoted(level.values[level.codes[row]]) for level in (first, second))
    raise first.column.error(
        row,
        f"the levels do not nest. This facility is in both {one} and {other} "
        f"({second.column.place or second.column.label}), but "
        f"{first.column.row_name(int(np.argmax(in_first & ~in_second)))} is only in {one} and "
        f"{first.column.row_name(int(np.argmax(in_second & ~in_first)))} only in {other}. "
        "Correct the rows or, if two areas share a name, give each its own.",
    )


def _slots(
    reader: Reader, spec: Mapping[str, Any], facilities: Side
) -> tuple[list[list[int]], int]:
    facility_column, slot_column = role_columns(reader, spec, "constraint", "options")
    facility = Roster.of(facilities, "facility").match(facility_column)
    slot, names = sorted_categories(slot_column, *arrow.encode(read_labels(slot_column)))
    slot = slot[facility >= 0]
    rows_of = _members(facility[facility >= 0], len(facilities.table))
    return [sorted(set(slot[rows].tolist())) for rows in rows_of], len(names)


def _network(
    reader: Reader, spec: Mapping[str, Any], facilities: Side
) -> tuple[int, Ints, Ints, Ints]:
    columns = role_columns(reader, spec, "constraint", "arcs")
    arcs, linked = encode_ends(*columns)
    column = facilities.id_column()
    if "node" in spec:
        column = facilities.table.column(spec["node"], "constraint.node")
    sites = read_labels(column)
    codes, nodes = arrow.encode(pa.concat_arrays([linked, sites]))
    node = codes[len(linked) :]
    names = [tidy(name) for name in spec["sources"]]
    sources = arrow.positions_in(arrow.from_texts(names), nodes)
    if (sources < 0).any():
        name = names[sources.argmin()]
        raise JobError(
            f"constraint.sources: {quoted(name)} is no node of {columns[0].label}."
            f"{near_miss(name, nodes)} Correct or remove it."
        )
    absent = (node >= len(linked)) & ~np.isin(node, sources)
    if absent.any():
        column.refuse(
            absent,
            f"{{}} is neither a source nor a node of {columns[0].label}, so this facility could "
            f"never open.{near_miss(sites[int(absent.argmax())].as_py(), linked)} "
            "Add an arc, or leave the row out.",
        )
    return len(nodes), np.unique(arcs, axis=0), np.unique(sources), node
