"""The stages that bring a large table into the store, and their tasks. Each may be repeated."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from colorful_dist import storage
from colorful_dist.algorithms.verdict import StoppedError
from colorful_dist.distances.measure import true_measure
from colorful_dist.distances.tiles import Tile
from colorful_dist.errors import JobError
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.progress import Progress
from colorful_dist.runs.table.stored import StoredTable
from colorful_dist.runs.task import Task
from colorful_dist.runs.warm_up import warm_up
from colorful_dist.runs.worker import Worker

BYTES_PER_ROW = 4  # in the store, at least
MOST_PARTS = 8  # of a band; each may have to read as much as the whole does

Outcome = TypeVar("Outcome")


def begin(stored: StoredTable) -> list[int]:
    """The shares that are still to read. Refuses a store that has no room for them."""
    if stored.is_ready:
        return []
    table = stored.table
    stored.describe()
    unread = stored.unread()
    if unread and table.keys.get("unmatched") != "ignore" and table.reader.keeps_every_place:
        n_rows = sum(map(table.rows_in, unread))
        storage.check_room(stored.store.root, BYTES_PER_ROW * n_rows, "distances")
    return unread


def stages(
    stored: StoredTable, progress: Progress, slots: Callable[[], int]
) -> Iterator[list[Task]]:
    if stored.is_ready:
        return
    if unread := begin(stored):
        n_rows, exact = sum(map(stored.table.rows_in, unread)), stored.table.rows_are_exact
        count = f"{n_rows:,}" if exact else f"about {float(f'{n_rows:.2g}'):,.0f}"
        # The short ones go last, so that all workers end together.
        last = sorted(unread[-2 * slots() :], key=stored.table.rows_in, reverse=True)
        parts: list[tuple[int, ...]] = [(share,) for share in unread[: -len(last)] + last]
        progress.begin_stage(f"Reading {count} rows of pairs", len(parts))
        yield from _stage(read_pairs, parts, lambda part, _: stored.add_up(*part))
        yield from _left_over(stored.unread(), stored.read, progress)
    if bands := stored.uncompared():
        n_parts = min(max(slots() // len(bands), 1), MOST_PARTS)
        parts = [(band, part, n_parts) for band in bands for part in range(n_parts)]
        progress.begin_stage("Comparing repeated pairs", len(parts))
        zeros: dict[tuple[int, ...], Tile | None] = {}

        def gather(part: tuple[int, ...], found: Tile | None) -> None:
            zeros[part], band = found, part[0]
            own = [tile for i in range(n_parts) if (tile := zeros.get((band, i, n_parts)))]
            if len(own) == n_parts:
                stored.settle(band, own)

        yield from _stage(compare_pairs, parts, gather)
        yield from _left_over(stored.uncompared(), stored.compare, progress)


def _stage(
    function: Callable[..., Any],
    parts: list[tuple[int, ...]],
    then: Callable[[tuple[int, ...], Any], None],
) -> Iterator[list[Task]]:
    """After a refusal the earlier parts are still done, so that the first bad row is named."""
    refusals: dict[tuple[int, ...], JobError] = {}

    def absorb(part: tuple[int, ...], result: Any) -> None:
        if isinstance(result, JobError):
            refusals[part] = result
            waiting[:] = [task for task in waiting if task.arguments < part]
        else:
            then(part, result)

    yield (waiting := [Task(function, part, partial(absorb, part)) for part in reversed(parts)])
    if refusals:
        raise refusals[min(refusals)]


def _left_over(
    parts: list[int], do: Callable[[int], object], progress: Progress
) -> Iterator[list[Task]]:
    if parts:
        progress.note("A worker could not open the table, so the driver reads it.")
    for part in parts:
        do(part)
        yield []


def read_pairs(worker: Worker, ticket: Ticket, share: int) -> JobError | None:
    def read(stored: StoredTable) -> None:
        stored.read(share, worker.cancelled)

    return _attempt(worker, ticket, read)


def compare_pairs(
    worker: Worker, ticket: Ticket, band: int, part: int, n_parts: int
) -> JobError | Tile | None:
    return _attempt(
        worker, ticket, lambda stored: stored.true_zeros(band, part, n_parts, worker.cancelled)
    )


def _attempt(
    worker: Worker, ticket: Ticket, do: Callable[[StoredTable], Outcome]
) -> JobError | Outcome | None:
    """A worker that cannot see the user's files leaves the part to the driver."""
    stored = true_measure(worker.workspace.desk(ticket).instance.measure)
    assert isinstance(stored, StoredTable)
    warm_up(measure=stored)
    try:
        return do(stored)
    except StoppedError:
        return None
    except JobError as error:
        return error if stored.table.is_in_sight() else None
