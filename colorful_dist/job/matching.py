"""Tables whose cells name clients, facilities or nodes: matching those ids to the job's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from colorful_dist.arrays import Bools, Ints
from colorful_dist.errors import JobError
from colorful_dist.job.places import Side
from colorful_dist.job.schema import COLUMN_ROLES
from colorful_dist.tables import arrow
from colorful_dist.tables.quoting import listing, quoted
from colorful_dist.tables.reader import Reader
from colorful_dist.tables.table import Column
from colorful_dist.tables.text_columns import near_miss, read_labels

IGNORE_UNMATCHED = ' If that is intended, set unmatched = "ignore" under [distance].'


def role_columns(reader: Reader, section: Mapping[str, Any], name: str, key: str) -> list[Column]:
    """The columns of a table of pairs, edges, options or arcs, in the order of their roles."""
    names, roles = section.get("columns"), COLUMN_ROLES[key]
    table = reader.open(section[key], f"{name}.{key}", section, names or ())
    if names is not None:
        return table.columns(names, f"{name}.columns")
    if len(table.sheet.header) != len(roles):
        raise JobError(
            f"{table.label} has {len(table.sheet.header)} columns. Give exactly "
            f"{listing(roles)}, in this order, or name those in {name}.columns."
        )
    return [table.column_at(index) for index in range(len(roles))]


def match_ids(column: Column, side: Side, noun: str, ignore: bool = False, hint: str = "") -> Ints:
    """Which client or facility each cell names; -1 for one that is left out or ignored."""
    texts = read_labels(column)
    found = arrow.positions_in(texts, side.places.ids)
    if not ignore:
        unknown = unknown_ids(texts, found, side)
        if unknown.any():
            complaint = no_such_id(texts[int(unknown.argmax())].as_py(), side, noun)
            if unknown.all():
                hint = " No row matches: is this the right column?"
            raise column.error(int(unknown.argmax()), complaint + hint, int(unknown.sum()) - 1)
    return found


def unknown_ids(texts: pa.Array, found: Ints, side: Side) -> Bools:
    """Which of the ids not `found` are not just left out by `where` either."""
    unknown = found < 0
    if unknown.any() and len(side.table) < side.table.n_unfiltered:
        return arrow.positions_in(texts, side.unfiltered_ids()) < 0
    return unknown


def no_such_id(text: str, side: Side, noun: str) -> str:
    ids = side.places.ids
    hint = near_miss(text, ids) or f" Its ids begin {listing(ids[:3].to_pylist())}."
    if side.id_source is None:
        hint = f" Its rows are numbered from 0, as [{side.table.section}] names no id column."
    return f"there is no {noun} {quoted(text)} in {side.table.label}.{hint}"


def encode_ends(tails: Column, heads: Column) -> tuple[Ints, pa.Array]:
    """The two end nodes of each row as numbers, and the nodes' ids."""
    codes, nodes = arrow.encode(pa.concat_arrays([read_labels(tails), read_labels(heads)]))
    return np.ascontiguousarray(codes.reshape(2, -1).T), nodes


def is_first(ordered: Ints) -> Bools:
    return np.diff(ordered, prepend=-1) != 0
