"""The loop that keeps every worker busy with the tasks of one or more runs."""

import logging
import queue
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from colorful_dist import storage
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.cluster.connection import await_workers, count_slots
from colorful_dist.cluster.worker import perform
from colorful_dist.errors import JobError, RunError
from colorful_dist.runs.run import Run, Task

log = logging.getLogger(__name__)

POLL_SECONDS, RECOUNT_SECONDS = 0.05, 0.5
MOST_FAILURES = 3  # of one kind of task in a row, before the run gives up


class Driver:
    """One task per worker thread is in flight, so the scheduler never sees a backlog."""

    def __init__(self, client: Client, wait_for_workers: float, interrupted: Stop) -> None:
        self._client, self._wait, self._interrupted = client, wait_for_workers, interrupted
        self._flying: dict[Future, tuple[Run, Task]] = {}
        self._landed: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._failures: Counter[tuple[Run, str]] = Counter()
        self._active: list[Run] = []
        self._slots, self._counted_at = 0, -RECOUNT_SECONDS

    def drive(self, runs: Iterator[Run]) -> Iterator[Run]:
        """Yield each run when it is over; a failed one has its `error` set.

        No more runs are active than there are worker threads, so each gets at least one.
        """
        try:
            while True:
                self._recount()
                while len(self._active) < max(1, self._slots) and not self._interrupted():
                    if (run := next(runs, None)) is None:
                        break
                    self._active.append(run)
                if not self._active:
                    return
                self._step()
                for run in [run for run in self._active if run.over]:
                    self._retire(run)
                    yield run
        finally:
            for run in list(self._active):
                self._retire(run)

    def _step(self) -> None:
        for run in self._active:
            with run.catching():
                run.tick(self._interrupted())
        for future, (run, task) in list(self._flying.items()):
            if not run.over and run.is_pointless(task):
                self._withdraw(future)
        self._launch()
        if not any(run.over for run in self._active):
            try:
                self._land(self._landed.get(timeout=POLL_SECONDS))
                while True:
                    self._land(self._landed.get_nowait())
            except queue.Empty:
                pass

    def _recount(self) -> None:
        if time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            if not (slots := count_slots(self._client)):
                for run in self._active:
                    run.save()
                await_workers(self._client, self._wait, self._interrupted)
                slots = count_slots(self._client)
            self._slots, self._counted_at = slots, time.monotonic()

    def _launch(self) -> None:
        hungry = [run for run in self._active if not run.over]
        while hungry and (idle := self._slots - len(self._flying)) > 0:
            load = Counter(run for run, _ in self._flying.values())
            run = min(hungry, key=load.__getitem__)
            if (task := run.next_task(idle, self._slots)) is None:
                hungry.remove(run)
                continue
            try:
                future = self._client.submit(
                    perform,
                    task.function,
                    run.ticket,
                    *task.arguments,
                    key=f"{task.kind}-{uuid4().hex}",
                )
            except Exception:
                count_slots(self._client)  # says so plainly, if the scheduler is gone
                raise
            self._flying[future] = run, task
            future.add_done_callback(self._landed.put)

    def _land(self, future: Future) -> None:
        if future not in self._flying:
            return
        run, task = self._flying[future]
        try:
            result: Any = future.result(timeout=30)
        except Exception as error:
            self._withdraw(future)
            count_slots(self._client)
            self._note_failure(run, task, error)
            return
        del self._flying[future]
        future.release()
        del self._failures[run, task.kind]
        with run.catching():
            run.absorb(task, result)

    def _note_failure(self, run: Run, task: Task, error: Exception) -> None:
        self._failures[run, task.kind] += 1
        cause = storage.without_secrets(f"{type(error).__name__}: {error}")
        if isinstance(error, KilledWorker):
            cause = "its workers died, perhaps for lack of memory"
        if isinstance(error, JobError | RunError):
            run.error = error
        elif self._failures[run, task.kind] >= MOST_FAILURES:
            run.error = RunError(f"A task failed ({cause}). Run the same command to carry on.")
            run.error.__cause__ = error
        else:
            log.warning("A task failed and will be repeated (%s).", cause)

    def _withdraw(self, future: Future) -> None:
        run, task = self._flying.pop(future)
        future.release()  # the worker sees that nobody waits, and the task stops
        run.withdraw(task)

    def _retire(self, run: Run) -> None:
        self._active.remove(run)
        for future in [future for future, (owner, _) in self._flying.items() if owner is run]:
            self._withdraw(future)
        self._failures = Counter({key: n for key, n in self._failures.items() if key[0] is not run})
        with run.catching():
            run.save()
