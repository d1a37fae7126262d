"""Following a proof's steps, from the claim until no case is left."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from colorful_dist.arrays import Ints
from colorful_dist.verification.columns import UntrueError, require
from colorful_dist.verification.proof.case import NONE, Balance, Case

FILE, FORMAT_KEY, FORMAT = "proof.parquet", b"proof_format", b"1"
NUMBERS = pa.list_(pa.int64())
SCHEMA = pa.schema(
    {
        "kind": pa.string(),
        "facilities": NUMBERS,
        "clients": NUMBERS,
        "targets": NUMBERS,
        "rows": NUMBERS,
        "multipliers": pa.list_(pa.string()),
        "sets": pa.list_(NUMBERS),
    }
)
STEPS_PER_SHARE = 500
MOST_DIGITS = 2000  # of a multiplier; costs from 1e-308 to 1e308 need fewer
MOST_BYTES = 2**31  # a small file can stand for endless work
UNREADABLE = (pa.ArrowException, OSError, KeyError, MemoryError, UnicodeError)


class Share(NamedTuple):
    """Some steps in a row, which can be checked without the others."""

    first: int
    steps: pa.RecordBatch
    waiting: list[Case]  # the last is the one that the first step is about


# Like `map`, on any workers and in any order.
Spread: TypeAlias = Callable[[Callable[[Share], Any], Iterable[Share]], Iterable[Any]]


def check_proof(content: bytes, claim: Callable[[Ints], Case], spread: Spread = map) -> int:
    """Returns the number of steps, or raises `UntrueError`.

    `claim` gives the case to refute. It is told whom the first step waives, to save it work.
    """
    count = 0
    for outcome in spread(_check_share, _shares(content, claim)):
        require(isinstance(outcome, int), outcome)
        count += outcome
    return count


def _check_share(share: Share) -> int | str:
    """The number of its steps, or what is wrong."""
    try:
        _follow(share, checks=True)
    except UntrueError as error:
        return str(error)
    return len(share.steps)


def _shares(content: bytes, claim: Callable[[Ints], Case]) -> Iterator[Share]:
    waiting, count = None, 0
    for steps in _read(content):
        if waiting is None:
            waives = steps["kind"][0].as_py() == "waive"
            waiting = [claim(_numbers(steps["clients"][0], np.inf) if waives else NONE)]
        yield (share := Share(count, steps, waiting))
        waiting, count = _follow(share, checks=False), count + len(steps)
    require(waiting == [], f"{FILE} ends before every branch is refuted.")


def _read(content: bytes) -> Iterator[pa.RecordBatch]:
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        known = (file.schema_arrow.metadata or {}).get(FORMAT_KEY) == FORMAT
        require(known, f"{FILE} is not in a proof format that this release knows.")
        size = 0
        for steps in filter(len, file.iter_batches(STEPS_PER_SHARE)):
            size += steps.nbytes
            require(size <= MOST_BYTES, f"{FILE} unpacks to more than {MOST_BYTES:,} bytes.")
            steps = steps.select(SCHEMA.names).cast(SCHEMA)
            steps.validate(full=True)
            yield steps
    except UNREADABLE as error:
        raise UntrueError(f"{FILE} cannot be read: {error}") from None


def _follow(share: Share, checks: bool) -> list[Case]:
    waiting = list(share.waiting)
    for number in range(len(share.steps)):
        step = {name: share.steps[name][number] for name in SCHEMA.names}
        try:
            require(waiting, "Every branch is refuted already.")
            is_first = share.first + number == 0
            waiting += reversed(_cases_after(waiting.pop(), step, checks, is_first))
        except UntrueError as error:
            raise UntrueError(f"Step {share.first + number:,} of {FILE} fails. {error}") from None
    return waiting


def _cases_after(case: Case, step: dict[str, Any], checks: bool, is_first: bool) -> list[Case]:
    """Each step leaves less to decide, so no branch goes on for ever."""
    kind = step["kind"].as_py()
    facilities = _numbers(step["facilities"], len(case.free))
    clients = _numbers(step["clients"], len(case.must))
    is_undecided = case.in_reach & ~case.must if kind in ("fix", "branch") else case.in_reach
    require(case.free[facilities].all(), "It names a facility that is not free.")
    require(
        is_undecided[clients].all() or (is_first and kind == "waive"),
        "It names a client who is decided.",
    )
    subjects = {"waive": clients, "merge": clients, "replace": facilities}
    require(
        kind == "leaf" or len(subjects.get(kind, np.append(facilities, clients))),
        "It changes nothing.",
    )
    match kind:
        case "waive":
            return [case.without(waived=clients)]
        case "merge":
            targets = _numbers(step["targets"], len(case.must), len(clients))
            require(not checks or case.may_merge(clients, targets), "A merge is false.")
            return [case.merged(clients, targets)]
        case "replace":
            targets = _numbers(step["targets"], len(case.free), len(facilities))
            require(not checks or case.may_replace(facilities, targets), "A dominance is false.")
            return [case.without(closed=facilities)]
        case "fix":
            opens = _numbers(step["targets"], 2, len(facilities)) == 1
            if checks:
                room, profit, gain = _balance(case, step)
                losses = [*profit[facilities[opens]], *-profit[facilities[~opens]], *gain[clients]]
                require(all(room < max(loss, 0) for loss in losses), "A fixing does not follow.")
            return [case.fixed(facilities[opens], facilities[~opens], clients)]
        case "branch":
            require(len(facilities) + len(clients) == 1, "It must name one facility or one client.")
            return case.sides(facilities, clients)
        case "leaf":
            require(not checks or _balance(case, step).room < 0, "Its multipliers refute nothing.")
            return []
    raise UntrueError("Its kind is unknown.")


def _balance(case: Case, step: dict[str, Any]) -> Balance:
    sets = [_numbers(sites, len(case.free)) for sites in step["sets"].values or ()]
    multipliers = np.zeros(len(case.must) + len(case.need) + 1 + len(sets), object)
    texts = step["multipliers"].as_py() or []
    require(
        all(
            text and text.isascii() and text.isdigit() and len(text) <= MOST_DIGITS
            for text in texts
        ),
        f"A multiplier is not a whole number of at most {MOST_DIGITS:,} digits.",
    )
    multipliers[_numbers(step["rows"], len(multipliers), len(texts))] = list(map(int, texts))
    return case.balance(multipliers, sets)


def _numbers(cell: Any, end: float, count: int | None = None) -> Ints:
    """A list of numbers from 0 up to `end`. A blank cell is an empty list."""
    values = pa.array([], pa.int64()) if cell.values is None else cell.values
    numbers = np.asarray(values.fill_null(-1), np.int64)
    require(((numbers >= 0) & (numbers < end)).all(), "A number is blank or out of range.")
    require(count in (None, len(numbers)), "Two lists that go together differ in length.")
    return numbers
