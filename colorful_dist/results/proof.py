"""A proof's file, and the stretches of it that the journal holds until it is whole."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from colorful_dist import storage
from colorful_dist.algorithms.proving.steps import Node, Step
from colorful_dist.arrays import Ints
from colorful_dist.fingerprint import digest
from colorful_dist.results import formats
from colorful_dist.results.folder import STRETCH, OutputFolder
from colorful_dist.verification.proof.steps import FORMAT, FORMAT_KEY, SCHEMA

ROW_GROUP_STEPS = 10_000


class Draft:
    """Stretches are saved in order, so a killed run leaves a tree without holes."""

    def __init__(self, folder: OutputFolder, about: Sequence[Any], prelude: list[Step]) -> None:
        """Stretches fit only the very same prelude, and the claim that it is `about`."""
        self._folder, self._stretches = folder, [as_stretch({"": prelude})]
        outline = [list(step[:4]) for step in prelude]
        claim = f"{STRETCH}{digest(FORMAT, list(about))}"
        folder.remove_stretches(but=claim)
        self._stem = f"{claim}-{digest(outline)}-"
        while storage.exists(location := self._location(len(self._stretches))):
            self._stretches.append(formats.read_table(location).cast(self._stretches[0].schema))
        self._unsaved: list[pa.Table] = []

    def __len__(self) -> int:
        return sum(map(len, self._stretches + self._unsaved))

    @property
    def nbytes(self) -> int:
        return sum(stretch.nbytes for stretch in self._stretches + self._unsaved)

    def open_nodes(self) -> list[Node]:
        tree = pa.concat_tables([self._stretches[0][:0], *self._stretches[1:], *self._unsaved])
        return open_after([Node("")], tree)

    def add(self, stretch: pa.Table) -> None:
        self._unsaved += [stretch] if len(stretch) else []

    def save(self) -> None:
        if self._unsaved:
            self._folder.lease.check()
            stretch = pa.concat_tables(self._unsaved)
            formats.write_table(self._location(len(self._stretches)), stretch, compression="zstd")
            self._stretches, self._unsaved = [*self._stretches, stretch], []

    def discard(self) -> None:
        self._folder.remove_stretches()

    def as_file(self) -> bytes:
        """Paths sort into depth-first order, and a node's steps keep theirs."""
        steps = pa.concat_tables(self._stretches + self._unsaved).sort_by("node")
        return as_file(steps.drop_columns("node"))

    def _location(self, number: int) -> str:
        return f"{self._folder.journal}/{self._stem}{number}.parquet"


def as_file(steps: pa.Table) -> bytes:
    marks = {FORMAT_KEY: FORMAT, formats.VERSION_KEY: str(formats.FORMAT_VERSION)}
    pq.write_table(
        steps.replace_schema_metadata(marks),
        sink := pa.BufferOutputStream(),
        ROW_GROUP_STEPS,
        compression="zstd",
        use_dictionary=False,
        write_page_checksum=True,
    )
    return bytes(sink.getvalue())


def as_stretch(nodes: Mapping[str, Sequence[Step]]) -> pa.Table:
    """The proof's columns, and the path of each step's `node`."""
    steps = [step for own in nodes.values() for step in own]
    sets = [sites for step in steps for sites in step.reason.sets]
    columns = [
        pa.array([step.kind for step in steps], pa.string()),
        _lists([step.facilities for step in steps]),
        _lists([step.clients for step in steps]),
        _lists([step.targets for step in steps]),
        _lists([step.reason.rows for step in steps]),
        pa.array([step.reason.multipliers for step in steps], SCHEMA.field("multipliers").type),
        pa.ListArray.from_arrays(_offsets(step.reason.sets for step in steps), _lists(sets)),
    ]
    paths = pa.array([path for path, own in nodes.items() for _ in own], pa.string())
    return pa.Table.from_arrays(columns, schema=SCHEMA).append_column("node", paths)


def open_after(nodes: Sequence[Node], stretch: pa.Table) -> list[Node]:
    """Those that are left once a stretch is grown from `nodes`. The last is next."""
    paths, waiting, left = stretch["node"].to_pylist(), list(nodes), list[Node]()
    rows = {
        path: list(own) for path, own in itertools.groupby(range(len(paths)), paths.__getitem__)
    }
    kinds, lists = stretch["kind"].to_pylist(), stretch.select(["facilities", "clients", "targets"])

    def outline(row: int) -> Step:
        facilities, clients, targets = (np.array(cells[row].values) for cells in lists.columns)
        return Step(kinds[row], facilities, clients, targets)

    while waiting:
        if (node := waiting.pop()).path not in rows:
            left.append(node)
        elif kinds[(own := rows[node.path])[-1]] == "branch":
            waiting += node.children([outline(row) for row in own])
    return left[::-1]


def _lists(lists: Sequence[Ints]) -> pa.Array:
    return pa.ListArray.from_arrays(
        _offsets(lists), np.concatenate([np.empty(0, np.int64), *lists])
    )


def _offsets(lists: Iterable[Sequence[object] | Ints]) -> pa.Array:
    return pa.array(np.cumsum([0, *map(len, lists)]), pa.int32())
