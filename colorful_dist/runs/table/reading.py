"""The tasks that bring a large table into the store. Each may be repeated."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from colorful_dist import storage
from colorful_dist.algorithms.verdict import Stop, StoppedError
from colorful_dist.distances.measure import true_measure
from colorful_dist.errors import JobError
from colorful_dist.runs.instance import Instance, Ticket
from colorful_dist.runs.table.stored import StoredTable
from colorful_dist.runs.warm_up import warm_up
from colorful_dist.runs.worker import Worker

BYTES_PER_ROW = 4  # in the store, at least


class Refusal(NamedTuple):
    part: int
    error: JobError


class Step(NamedTuple):
    title: str
    missing: Callable[[], list[int]]  # the parts that are still to do
    task: Callable[[Worker, Ticket, int], Refusal | None]
    here: Callable[[int], object]  # does a part in this process


def steps(stored: StoredTable) -> Iterator[Step]:
    """Those that have anything to do. Each is finished before the next is asked for."""
    if stored.is_ready:
        return
    table = stored.table
    stored.describe()
    if unread := stored.unread():
        n_rows = sum(piece.n_rows for share in unread for piece in table.shares[share])
        if table.keys.get("unmatched") != "ignore" and table.reader.keeps_every_place:
            storage.check_room(stored.store.root, BYTES_PER_ROW * n_rows, "distances")
        count = f"{n_rows:,}" if table.rows_are_exact else f"about {float(f'{n_rows:.2g}'):,.0f}"
        yield Step(f"Reading {count} rows of pairs", stored.unread, read_pairs, stored.read)
    if stored.uncompared():
        yield Step("Comparing repeated pairs", stored.uncompared, compare_pairs, stored.compare)


def add_up(instance: Instance) -> None:
    """For the driver, whenever a share has been read."""
    _table_of(instance).add_up()


def _table_of(instance: Instance) -> StoredTable:
    stored = true_measure(instance.measure)
    assert isinstance(stored, StoredTable)
    return stored


def read_pairs(worker: Worker, ticket: Ticket, share: int) -> Refusal | None:
    return _attempt(worker, ticket, StoredTable.read, share)


def compare_pairs(worker: Worker, ticket: Ticket, band: int) -> Refusal | None:
    return _attempt(worker, ticket, StoredTable.compare, band)


def _attempt(
    worker: Worker, ticket: Ticket, do: Callable[[StoredTable, int, Stop], object], part: int
) -> Refusal | None:
    """A worker that cannot see the user's files leaves the part to the driver."""
    stored = _table_of(worker.workspace.desk(ticket).instance)
    warm_up(measure=stored)
    try:
        do(stored, part, worker.cancelled)
    except StoppedError:
        pass
    except JobError as error:
        if stored.table.is_in_sight():
            return Refusal(part, error)
    return None
