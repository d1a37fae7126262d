"""Who counts in which group."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from colorful_dist import limits
from colorful_dist.arrays import Floats, Ints
from colorful_dist.errors import JobError
from colorful_dist.job.counts import read_counts
from colorful_dist.job.remarks import Remarks
from colorful_dist.model.headcount import as_parts
from colorful_dist.model.weights import FEW_GROUPS, Weights
from colorful_dist.tables import arrow
from colorful_dist.tables.in_memory import as_grid, named_columns
from colorful_dist.tables.quoting import listing, quoted
from colorful_dist.tables.table import Column, Table, is_names
from colorful_dist.tables.text_columns import read_labels, read_texts, sorted_categories

FEW_CATEGORIES = 256  # more numbers than this, under a name like the next, are counts by mistake
_COUNT = r'(?i)"(total|people|persons|pop|population|count|weight|households)"'


@dataclass(frozen=True, eq=False)
class Groups:
    names: tuple[str, ...]  # as the job spells their columns
    parts: Weights  # as in `Headcount`
    per_person: int
    remarks: Remarks

    @property
    def totals(self) -> list[Fraction]:
        return [Fraction(parts, self.per_person) for parts in self.parts.totals().tolist()]


def read_groups(table: Table, clients: Mapping[str, Any]) -> Groups:
    counted = _named(table, clients, "groups")
    names = [name for name, _ in counted]
    categories = []
    for name, column in _named(table, clients, "group_by"):
        codes, values = _categories(column)
        categories.append(len(names) + codes)
        names += [f"{name}={value}" for value in values]
    if not names:
        names, categories = ["all"], [np.zeros(len(table), dtype=np.int64)]
    limits.GROUPS.check(len(names), table.label)
    limits.WEIGHTS.check(len(table) * (len(counted) + len(categories)), table.label)
    if len(set(names)) < len(names):
        twice = next(name for name, times in Counter(names).items() if times > 1)
        raise JobError(f"{table.label}: two groups are called {quoted(twice)}. Rename a column.")

    remarks = Remarks()

    def columns() -> Iterator[tuple[Ints | int, Floats]]:
        """Each has a group and a count for every client."""
        for index, (_, column) in enumerate(counted):
            yield index, _counts_of_group(column, clients, remarks)
        weight = np.broadcast_to(1.0, len(table))
        if "weight" in clients:
            weight = read_counts(
                table.column(clients["weight"], "clients.weight"), clients, remarks
            )
        for group_of_client in categories:
            yield group_of_client, weight

    shape = len(table), len(names)
    is_full = len(counted) > len(names) / 2 and not limits.has_many_groups(*shape)
    gather = _as_table if is_full or len(names) <= FEW_GROUPS else _as_entries
    return Groups(tuple(names), *as_parts(gather(shape, columns())), remarks)


def _as_table(shape: tuple[int, int], columns: Iterable[tuple[Ints | int, Floats]]) -> Weights:
    people = np.zeros(shape)
    for group, counts in columns:
        people[slice(None) if isinstance(group, int) else np.arange(len(people)), group] = counts
    return Weights.of(people)


def _as_entries(shape: tuple[int, int], columns: Iterable[tuple[Ints | int, Floats]]) -> Weights:
    entries = []
    for group, counts in columns:
        rows = np.flatnonzero(counts)
        entries.append((rows, np.broadcast_to(group, len(counts))[rows], counts[rows]))
    return Weights.from_entries(shape, *map(np.concatenate, zip(*entries, strict=True)))


def _named(table: Table, clients: Mapping[str, Any], key: str) -> list[tuple[str, Column]]:
    source, full_key = clients.get(key, []), f"clients.{key}"
    if is_names(source):
        return [(name, table.column(name, full_key)) for name in source]
    named = named_columns(source)
    if named is None:
        grid = as_grid(source, full_key)
        lone = key == "group_by" and len(grid) == 1
        named = [("group" if lone else str(index), part) for index, part in enumerate(grid)]
    return [(name, table.column(part, f"{full_key}[{quoted(name)}]")) for name, part in named]


def _counts_of_group(column: Column, clients: Mapping[str, Any], remarks: Remarks) -> Floats:
    try:
        return read_counts(column, clients, remarks)
    except JobError:
        if arrow.matches(read_texts(column), r"^\D+$").all():
            raise JobError(
                f"{column.name} holds words, but a column under groups counts people. If it "
                "names each row's group, use group_by (as a flag, --group-by)."
            ) from None
        raise


def _categories(column: Column) -> tuple[Ints, list[str]]:
    codes, distinct = arrow.encode(read_labels(column))
    is_count = len(distinct) > FEW_CATEGORIES and re.search(_COUNT, column.place or "")
    if len(distinct) > limits.GROUPS.most or (is_count and arrow.matches(distinct, r"^\d").all()):
        raise JobError(
            f"{column.name}: group_by makes a group of each value, and this column has "
            f"{len(distinct):,} ({listing(distinct[:3].to_pylist())}, ...). If it counts people, "
            "list it under groups. "
            + (
                "If these are codes of groups, give it a name that says so."
                if len(distinct) <= limits.GROUPS.most
                else f"The limit is {limits.GROUPS.most:,} groups."
            )
        )
    return sorted_categories(column, codes, distinct)
