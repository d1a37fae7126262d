"""Pretended workers behind the driver's `Pool`, each with a workspace of its own."""

import heapq
import itertools
import math
import pickle
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle

from colorful_dist.algorithms.verdict import Stop
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.task import Task
from colorful_dist.runs.worker import Worker
from colorful_dist.runs.workspace import Workspace
from workflows.simulation.clock import Actor, Clock


class Costs(NamedTuple):
    """What is charged beside CPU time. docs/benchmarks.md says how each was measured."""

    task_seconds: float = 0.007  # of the driver and the scheduler, as if they shared one core
    latency_seconds: float = 0.01  # more, in which the task and its result are on their way
    cluster_seconds: float = 0.2  # of the driver, to join and leave the cluster, and to end
    bytes_per_second: float = 1.25e9  # of each host's link, for messages and for storage


class Span(NamedTuple):
    kind: str
    worker: int
    began: float
    ended: float
    was_cancelled: bool


@dataclass(eq=False)
class _Future:
    task: Task
    message: bytes
    released_at: float = math.inf
    outcome: bytes | Exception = b""


class SimulatedPool:
    """Override `perform` to replay tasks: it may `charge` the clock instead of working."""

    def __init__(self, clock: Clock, n_workers: int, costs: Costs) -> None:
        self.clock, self.costs, self.n_workers = clock, costs, n_workers
        self.spans: list[Span] = []
        self._driver, self._closed, self._awaits_results = clock.running, False, False
        self._queue: deque[tuple[float, _Future]] = deque()
        self._ended: list[tuple[float, int, _Future]] = []
        self._numbers = itertools.count()
        self._idle: deque[Actor] = deque(
            clock.spawn(lambda number=number: self._work(number), clock.now())  # type: ignore[misc]
            for number in range(n_workers)
        )
        self._alive = n_workers

    def perform(self, worker: Worker, task: Task, ticket: Ticket) -> Any:
        return task.function(worker, ticket, *task.arguments)

    def count_slots(self) -> int:
        return self.n_workers

    def await_slots(self, interrupted: Stop) -> None:
        raise AssertionError("pretended workers never leave")

    def want(self, slots: int) -> None:
        """Their number is fixed."""

    def submit(self, task: Task, ticket: Ticket) -> _Future:
        future = _Future(task, cloudpickle.dumps((task.arguments, ticket)))
        self.clock.charge(self.costs.task_seconds / 2)
        self.move(len(future.message))
        self._queue.append((self.clock.now() + self.costs.latency_seconds, future))
        if self._idle:
            self.clock.wake(self._idle.popleft(), self.clock.now())
        return future

    def landed(self, seconds: float) -> Iterator[_Future]:
        first = self._ended[0][0] if self._ended else math.inf
        self._awaits_results = True
        self.clock.sleep(min(max(first - self.clock.now(), 0), seconds))
        self._awaits_results, now = False, self.clock.now()
        while self._ended and self._ended[0][0] <= now:
            yield heapq.heappop(self._ended)[2]

    def result(self, future: _Future) -> Any:
        self.clock.charge(self.costs.task_seconds / 2)
        if isinstance(future.outcome, Exception):
            raise future.outcome
        self.move(len(future.outcome))
        return pickle.loads(future.outcome)

    def release(self, future: _Future) -> None:
        future.released_at = self.clock.now()

    def move(self, n_bytes: int) -> None:
        self.clock.charge(n_bytes / self.costs.bytes_per_second)

    def close(self) -> None:
        """End the workers' threads, off the driver's clock."""
        self._closed, now = True, self.clock.now()
        while self._alive:
            while self._idle:
                self.clock.wake(self._idle.popleft(), now)
            self.clock.sleep(1)
        self.clock.charge(now - self.clock.now())

    def _work(self, number: int) -> None:
        clock, workspace = self.clock, Workspace()
        while not self._closed:
            if self._queue:
                sent, future = self._queue.popleft()
                clock.charge(max(sent - clock.now(), 0))
                self._run(number, workspace, future)
                clock.sleep(0)  # it is free only once the others have come this far
            else:
                self._idle.append(clock.running)
                clock.sleep(math.inf)
        self._alive -= 1
        clock.leave()

    def _run(self, number: int, workspace: Workspace, future: _Future) -> None:
        clock, began = self.clock, self.clock.now()

        def cancelled() -> bool:
            clock.give_way()
            return self._closed or clock.now() > future.released_at

        if cancelled():
            return
        worker = Worker(str(number), workspace, cancelled, lambda call, items: [*map(call, items)])
        arguments, ticket = pickle.loads(future.message)
        try:
            result = self.perform(worker, future.task._replace(arguments=arguments), ticket)
            future.outcome = cloudpickle.dumps(result)
        except Exception as error:
            future.outcome = error
        ended, future.message = clock.now(), b""
        self.spans.append(Span(future.task.kind, number, began, ended, ended > future.released_at))
        heapq.heappush(self._ended, (ended, next(self._numbers), future))
        if self._awaits_results:
            clock.wake(self._driver, ended)
