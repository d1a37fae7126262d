"""Tables whose cells name clients, facilities or nodes: matching those ids to the job's."""

from collections.abc import Mapping
from dataclasses import dataclass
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
from colorful_dist.tables.text_columns import encode_labels, near_miss, read_labels

FEW_TEXTS = 8  # times fewer than there are ids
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


@dataclass(frozen=True, eq=False)
class Roster:
    """The ids of the clients or of the facilities, without their table."""

    ids: pa.Array
    known: pa.Array  # also those of rows that the job leaves out
    noun: str
    label: str
    numbered_in: str | None  # the section, if it names no column of ids

    @classmethod
    def of(cls, side: Side, noun: str) -> "Roster":
        numbered_in = side.table.section if side.id_source is None else None
        return cls(side.places.ids, side.unfiltered_ids(), noun, side.table.label, numbered_in)

    def __len__(self) -> int:
        return len(self.ids)

    def match(self, column: Column, ignore: bool = False, hint: str = "") -> Ints:
        """Which place each cell names; -1 for one that is left out or ignored."""
        codes, texts = encode_labels(column)
        found = self._positions(texts)
        if not ignore and (unknown := self.unknown(texts, found)).any():
            bad = unknown[codes]
            complaint = self.no_such_id(texts[int(codes[bad.argmax()])].as_py())
            if bad.all():
                hint = " No row matches: is this the right column?"
            raise column.error(int(bad.argmax()), complaint + hint, int(bad.sum()) - 1)
        return found[codes]

    def _positions(self, texts: pa.Array) -> Ints:
        """It is quicker to look up many ids among a few texts than to index them all."""
        if len(texts) * FEW_TEXTS > len(self.ids):
            return arrow.positions_in(texts, self.ids)
        codes, distinct = arrow.encode(texts)
        text_of, found = arrow.positions_in(self.ids, distinct), np.full(len(distinct), -1)
        named = np.flatnonzero(text_of >= 0)
        found[text_of[named]] = named
        return found[codes]

    def unknown(self, texts: pa.Array, found: Ints) -> Bools:
        """Which of the ids not `found` are not just left out either."""
        return arrow.positions_in(texts, self.known) < 0 if (found < 0).any() else found < 0

    def no_such_id(self, text: str) -> str:
        hint = near_miss(text, self.ids) or f" Its ids begin {listing(self.ids[:3].to_pylist())}."
        if self.numbered_in:
            hint = f" Its rows are numbered from 0, as [{self.numbered_in}] names no id column."
        return f"there is no {self.noun} {quoted(text)} in {self.label}.{hint}"


def encode_ends(tails: Column, heads: Column) -> tuple[Ints, pa.Array]:
    """The two end nodes of each row as numbers, and the nodes' ids."""
    codes, nodes = arrow.encode(pa.concat_arrays([read_labels(tails), read_labels(heads)]))
    return np.ascontiguousarray(codes.reshape(2, -1).T), nodes


def is_first(ordered: Ints) -> Bools:
    return np.diff(ordered, prepend=-1) != 0
