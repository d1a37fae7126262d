"""The workers of one command. They are started or joined when they are first needed."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cached_property
from typing import Any, TypeVar

from distributed import Client, Future

from colorful_dist.algorithms.verdict import Stop, never
from colorful_dist.cluster.connection import ClusterChoice, connect
from colorful_dist.cluster.driver import Driver
from colorful_dist.cluster.pool import DaskPool
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.task import Task
from colorful_dist.runs.work import Work
from colorful_dist.runs.worker import Worker

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Crew:
    def __init__(self, choice: ClusterChoice, stack: ExitStack, interrupted: Stop = never) -> None:
        """They are let go when `stack` closes."""
        self.choice, self._stack, self.interrupted = choice, stack, interrupted
        self._starting: Callable[[], Client] | None = None

    def start_early(self) -> None:
        """Local worker processes start while this thread goes on."""
        if self.choice.workers:
            own = self._stack.enter_context(ExitStack())
            starter = self._stack.enter_context(ThreadPoolExecutor(1))  # which is waited for
            connecting = connect(self.choice, lambda: self.interrupted())
            self._starting = starter.submit(own.enter_context, connecting).result

    @cached_property
    def _client(self) -> Client:
        if self._starting is not None:
            return self._starting()
        return self._stack.enter_context(connect(self.choice, self.interrupted))

    def driver(self) -> Driver[Future]:
        return Driver(DaskPool(self._client, self.choice), self.interrupted)

    def drive(self, work: Work) -> None:
        if not list(self.driver().drive(iter([work]))):
            work.stopped_by = "interrupt"  # before it began

    def spread(
        self, function: Callable[[Item], Outcome], items: Iterable[Item]
    ) -> Iterator[Outcome]:
        """As `map`, in any order, for Python code. Threads, or one item, would gain nothing."""
        items = iter(items)
        first = list(itertools.islice(items, 2))
        if self.choice.is_in_process or len(first) < 2:
            for item in itertools.chain(first, items):
                if self.interrupted():
                    raise InterruptedError
                yield function(item)
            return
        self.drive(work := _Mapping(function, itertools.chain(first, items)))
        if work.error is not None:
            raise work.error
        if work.stopped_by != "goal":
            raise InterruptedError
        yield from work.outcomes


class _Mapping(Work):
    """Items are made only as workers come free."""

    def __init__(self, function: Callable[[Any], Any], items: Iterator[Any]) -> None:
        self.ticket, self.outcomes = Ticket("", ""), list[Any]()
        self._tasks = (Task(_apply, (function, item)) for item in items)
        self._waiting, self._running = list(itertools.islice(self._tasks, 1)), 0

    @property
    def appetite(self) -> int:
        return self._running + (self._running + 1) * bool(self._waiting)

    def tick(self, interrupted: bool) -> None:
        if not (self._waiting or self._running):
            self.stopped_by = "goal"
        elif interrupted:
            self.stopped_by = "interrupt"

    def save(self) -> None:
        """There is nothing worth keeping."""

    def next_task(self, idle: int, slots: int) -> Task | None:
        if not self._waiting:
            return None
        task, self._running = self._waiting.pop(), self._running + 1
        self._waiting = self._waiting or list(itertools.islice(self._tasks, 1))
        return task

    def absorb(self, task: Task, result: Any) -> None:
        self._running -= 1
        self.outcomes.append(result)

    def withdraw(self, task: Task) -> None:
        self._running -= 1
        self._waiting.append(task)


def _apply(worker: Worker, ticket: Ticket, function: Callable[[Any], Any], item: Any) -> Any:
    return function(item)
