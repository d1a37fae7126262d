"""The workers of a Dask cluster, as the driver uses them."""

import queue
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from colorful_dist.algorithms.verdict import Stop
from colorful_dist.cluster.backlog import Backlog
from colorful_dist.cluster.census import await_workers, check_versions, count_slots
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.cluster.driver import OutOfReachError, WorkersDiedError
from colorful_dist.cluster.worker import perform
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.task import Task

RESULT_SECONDS = 30  # to fetch a result, from a worker that may have frozen since
TOGETHER_SECONDS = 3  # to fetch several at once; after that each is asked for by itself


class DaskPool:
    def __init__(self, client: Client, choice: ClusterChoice) -> None:
        self._client, self._wait = client, choice.wait_for_workers
        self._landed: queue.SimpleQueue[tuple[Future, Task]] = queue.SimpleQueue()
        self._fetched: dict[Future, Any] = {}
        self._backlog = None if choice.is_local else Backlog(client)
        self._wanted = 0

    def count_slots(self) -> int:
        slots = count_slots(self._client)
        if self._backlog and self._wanted:
            with self._naming_a_lost_scheduler():
                self._backlog.show(self._wanted, slots)
        return slots

    def await_slots(self, interrupted: Stop) -> None:
        await_workers(self._client, self._wait, interrupted)
        check_versions(self._client)

    def want(self, slots: int) -> None:
        self._wanted = slots  # shown when the slots are next counted
        if self._backlog and not slots:
            self._backlog.clear()

    def submit(self, task: Task, ticket: Ticket) -> Future:
        key = f"{task.kind}-{uuid4().hex}"
        with self._naming_a_lost_scheduler():
            future: Future = self._client.submit(
                perform, task.function, ticket, *task.arguments, key=key
            )
        future.add_done_callback(lambda done: self._landed.put((done, task)))
        return future

    def landed(self, seconds: float) -> Iterator[Future]:
        try:
            ended = [self._landed.get(timeout=seconds)]
        except queue.Empty:
            return
        ended += [self._landed.get_nowait() for _ in range(self._landed.qsize())]
        # The slices of trees are many and their results small, so round trips are what they cost.
        slices = [future for future, task in ended if task.planned_seconds]
        self._fetched = self._fetch_together([f for f in slices if f.status == "finished"])
        yield from (future for future, _ in ended)

    def result(self, future: Future) -> Any:
        if future in self._fetched:
            return self._fetched.pop(future)
        try:
            return future.result(timeout=RESULT_SECONDS)
        except KilledWorker as error:
            raise WorkersDiedError from error
        except TimeoutError as error:
            if future.status == "error":  # the task's own
                raise
            raise OutOfReachError from error

    def release(self, future: Future) -> None:
        future.release()  # the worker sees that nobody waits, and the task stops

    def _fetch_together(self, futures: list[Future]) -> dict[Future, Any]:
        async def fetch() -> Any:  # inside its own loop, the client is asynchronous
            return await self._client.gather(futures)

        if len(futures) > 1:
            with suppress(Exception):  # `result` meets the same fault, and knows whose it is
                results = self._client.sync(fetch, callback_timeout=TOGETHER_SECONDS)
                return dict(zip(futures, results, strict=True))
        return {}

    @contextmanager
    def _naming_a_lost_scheduler(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            count_slots(self._client)
            raise
