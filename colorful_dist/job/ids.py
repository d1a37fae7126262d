"""Where a table's ids come from: a column, several columns together, or an array."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow.compute as pc

from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import listing
from colorful_dist.tables.table import Column, Table, is_names
from colorful_dist.tables.text_columns import read_labels, read_texts

MOST_ID_COLUMNS = 16


@dataclass(frozen=True)
class Joined:
    columns: tuple[str, ...]
    separator: str


def id_source(table: Table, section: Mapping[str, Any]) -> Any:
    """What the key `id` stands for. A list with a text for each row is the ids themselves."""
    source: Any = section.get("id")
    if not is_names(source) or not table.sheet.header or not 0 < len(source) <= MOST_ID_COLUMNS:
        return source
    if len(source) == table.n_unfiltered and not _names_key(table, source):
        return source
    key = f"{table.section}.id"
    for name in source:
        read_labels(table.column(name, key))
    # Codes of fixed widths make the one code that other tables use, such as a census GEOID.
    parts = [read_texts(table.unfiltered().column(name, key)) for name in source]
    are_codes = any(arrow.matches(part, r"^0\d").any() for part in parts) and all(
        arrow.matches(part, rf"^\d{{{len(part[0].as_py())}}}$").all() for part in parts
    )
    return Joined(tuple(source), section.get("id_separator", "" if are_codes else "-"))


def id_column(table: Table, source: Any, name: str) -> Column:
    if not isinstance(source, Joined):
        return table.column(source, f"{name}.id")
    parts = [read_texts(table.column(column, f"{name}.id")) for column in source.columns]
    ids = pc.binary_join_element_wise(*parts, arrow.from_texts([source.separator])[0])
    return Column(table, lambda _: ids, table.label, f"columns {listing(source.columns)}")


def _names_key(table: Table, names: list[str]) -> bool:
    """Whether these are columns, and not the ids of a square table that has a column per row."""
    n_found = sum(bool(table.find(name)) for name in names)
    return 2 * n_found > len(names) and len(names) < len(table.sheet.header) - 1
