"""The loop that keeps every worker busy with the tasks of one or more runs."""

import logging
import time
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar, cast

from colorful_dist import storage
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.errors import CARRY_ON, JobError, RunError
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.task import Task
from colorful_dist.runs.work import Work

log = logging.getLogger(__name__)

POLL_SECONDS, RECOUNT_SECONDS = 0.05, 0.5
REVIEW_SECONDS_PER_TASK = 2e-4  # between looks for pointless tasks; 100 times what one takes
MOST_FAILURES = 3  # of one kind of task in a row, before the run gives up

# A task is late once it has taken some seconds more than a multiple of the longest of its kind.
LATE = (2.0, 2)  # an idle slot repeats it
STUCK = (30.0, 5)  # it is repeated before new work, once; it may only be a long one
MOST_COPIES = 3

Handle = TypeVar("Handle", bound=Hashable)
Run = TypeVar("Run", bound=Work)


class WorkersDiedError(Exception):
    """Each worker that took up a task died."""


class OutOfReachError(Exception):
    """A task has ended, but its worker does not hand over the result. That is no fault of its."""


class Pool(Protocol[Handle]):
    """The workers. A slot runs one task at a time."""

    def count_slots(self) -> int:
        """Raises `RunError` if the cluster is gone."""

    def await_slots(self, interrupted: Stop) -> None: ...

    def want(self, slots: int) -> None:
        """How many there is work for, in case the cluster can grow or shrink."""

    def submit(self, task: Task, ticket: Ticket) -> Handle: ...

    def landed(self, seconds: float) -> Iterator[Handle]:
        """Those that have ended, released ones perhaps too. Waits so long for the first."""

    def result(self, handle: Handle, /) -> Any:
        """Raises what the task raised."""

    def release(self, handle: Handle, /) -> None:
        """Nobody waits for it any more, so it stops if it still runs."""


@dataclass(eq=False)
class _Errand(Generic[Handle]):
    """A task, and when each of its copies was sent. The first to end is the one that counts."""

    run: Work
    task: Task
    sent: dict[Handle, float] = field(default_factory=dict)
    is_open: bool = True


class Driver(Generic[Handle]):
    """One task per slot is in flight, so each is chosen with the latest news."""

    def __init__(self, pool: Pool[Handle], interrupted: Stop) -> None:
        self._pool, self._interrupted = pool, interrupted
        self._flying: dict[Handle, _Errand[Handle]] = {}
        self._load: Counter[Work] = Counter()
        self._failures: Counter[tuple[Work, str]] = Counter()
        self._longest: dict[tuple[Work, str], float] = {}
        self._active: list[Work] = []
        self._late: list[_Errand[Handle]] = []
        self._slots, self._counted_at = 0, -RECOUNT_SECONDS
        self._reviewed_at = 0.0

    def drive(self, runs: Iterator[Run]) -> Iterator[Run]:
        """Yield each run when it is over; a failed one has its `error` set.

        No more runs are active than there are slots, so each gets at least one.
        """
        try:
            while True:
                self._recount()
                while len(self._active) < max(1, self._slots) and not self._interrupted():
                    if (new := next(runs, None)) is None:
                        break
                    self._active.append(new)
                if not self._active:
                    return
                self._step()
                for run in [run for run in self._active if run.over]:
                    self._retire(run)
                    yield cast(Run, run)
        finally:
            for run in list(self._active):
                self._retire(run)
            self._pool.want(0)

    def _step(self) -> None:
        for run in self._active:
            run.slots = max(1, self._slots // len(self._active))
            with run.catching():
                run.tick(self._interrupted())
        self._withdraw_pointless()
        self._launch()
        if not any(run.over for run in self._active):
            for handle in self._pool.landed(POLL_SECONDS):
                self._land(handle)

    def _withdraw_pointless(self) -> None:
        if time.monotonic() < self._reviewed_at + REVIEW_SECONDS_PER_TASK * len(self._flying):
            return
        self._reviewed_at = time.monotonic()
        for errand in list(self._flying.values()):
            if errand.is_open and not errand.run.over and errand.run.is_pointless(errand.task):
                self._withdraw(errand)

    def _recount(self) -> None:
        if time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            self._pool.want(max(1, sum(run.appetite for run in self._active)))
            if not (slots := self._pool.count_slots()):
                for run in self._active:
                    run.save()
                self._pool.await_slots(self._interrupted)
                slots = self._pool.count_slots()
            self._slots, self._counted_at = slots, time.monotonic()
            errands = dict.fromkeys(self._flying.values())
            self._late = [errand for errand in errands if self._is_overdue(errand, *LATE)]

    def _is_overdue(self, errand: _Errand[Handle], seconds: float, factor: int) -> bool:
        """The first task of a kind has nothing to be compared with, and gets more time."""
        usual = self._longest.get((errand.run, errand.task.kind), STUCK[0] / LATE[1])
        wait = seconds + factor * max(usual, errand.task.planned_seconds)
        return errand.is_open and time.monotonic() > max(errand.sent.values()) + wait

    def _launch(self) -> None:
        self._back_up([e for e in self._late if len(e.sent) == 1 and self._is_overdue(e, *STUCK)])
        hungry = [run for run in self._active if not run.over]
        while hungry and (idle := self._slots - len(self._flying)) > 0:
            run = min(hungry, key=self._load.__getitem__)
            if (task := run.next_task(idle, self._slots)) is None:
                hungry.remove(run)
            else:
                self._send(_Errand(run, task))
        self._back_up(self._late)

    def _back_up(self, errands: list[_Errand[Handle]]) -> None:
        for errand in errands[: max(0, self._slots - len(self._flying))]:
            self._late.remove(errand)
            if errand.is_open and not errand.run.over and len(errand.sent) < MOST_COPIES:
                self._send(errand)

    def _send(self, errand: _Errand[Handle]) -> None:
        handle = self._pool.submit(errand.task, errand.run.ticket)
        self._flying[handle], errand.sent[handle] = errand, time.monotonic()
        self._load[errand.run] += 1

    def _land(self, handle: Handle) -> None:
        if (errand := self._flying.get(handle)) is None:
            return
        if not errand.is_open:
            self._release(handle)
            return
        run, task, sent = errand.run, errand.task, errand.sent[handle]
        try:
            result: Any = self._pool.result(handle)
        except Exception as error:
            self._withdraw(errand)
            self._pool.count_slots()
            if not isinstance(error, OutOfReachError):
                self._note_failure(run, task, error)
            return
        errand.is_open = False
        # A copy that was overtaken keeps its slot, or the stuck worker would get the next task.
        for copy in [copy for copy, when in errand.sent.items() if when >= sent]:
            self._release(copy)
        kind = run, task.kind
        self._longest[kind] = max(self._longest.get(kind, 0), time.monotonic() - sent)
        del self._failures[kind]
        with run.catching():
            run.absorb(task, result)

    def _note_failure(self, run: Work, task: Task, error: Exception) -> None:
        self._failures[run, task.kind] += 1
        cause = storage.without_secrets(f"{type(error).__name__}: {error}")
        if isinstance(error, WorkersDiedError):
            cause = "its workers died, perhaps for lack of memory"
        if isinstance(error, JobError | RunError):
            run.error = error
        elif task.awaited_by == "nobody":
            log.debug("A task failed that the run can do without (%s).", cause)
        elif self._failures[run, task.kind] >= MOST_FAILURES:
            run.error = RunError(f"A task failed ({cause}). {CARRY_ON}")
            run.error.__cause__ = error
        else:
            log.warning("A task failed and will be repeated (%s).", cause)

    def _release(self, handle: Handle) -> None:
        errand = self._flying.pop(handle)
        del errand.sent[handle]
        self._load[errand.run] -= 1
        self._pool.release(handle)

    def _withdraw(self, errand: _Errand[Handle]) -> None:
        for handle in list(errand.sent):
            self._release(handle)
        if errand.is_open:
            errand.is_open = False
            errand.run.withdraw(errand.task)

    def _retire(self, run: Work) -> None:
        self._active.remove(run)
        for errand in [errand for errand in self._flying.values() if errand.run is run]:
            self._withdraw(errand)
        del self._load[run]
        self._failures = Counter({key: n for key, n in self._failures.items() if key[0] is not run})
        self._longest = {key: most for key, most in self._longest.items() if key[0] is not run}
        with run.catching():
            run.save()
