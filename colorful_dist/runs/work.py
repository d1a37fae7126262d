"""What a driver asks of anything that it keeps the workers busy with."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from colorful_dist import storage
from colorful_dist.errors import JobError, RunError
from colorful_dist.runs.instance import Ticket
from colorful_dist.runs.task import Task


class Work(ABC):
    ticket: Ticket
    slots: int = 1  # its share of the cluster's, which the driver keeps up to date
    error: JobError | RunError | None = None
    stopped_by: str | None = None  # "goal", "time_limit" or "interrupt"

    @property
    def over(self) -> bool:
        return self.error is not None or self.stopped_by is not None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A failure inside ends this work alone."""
        try:
            with storage.failures_named():
                yield
        except (JobError, RunError) as error:
            self.error = self.error or error

    @property
    @abstractmethod
    def appetite(self) -> int:
        """The slots that it has work for."""

    @abstractmethod
    def tick(self, interrupted: bool) -> None: ...

    @abstractmethod
    def save(self) -> None: ...

    @abstractmethod
    def next_task(self, idle: int, slots: int) -> Task | None: ...

    @abstractmethod
    def absorb(self, task: Task, result: Any) -> None: ...

    @abstractmethod
    def withdraw(self, task: Task) -> None:
        """It will have no result."""

    def is_pointless(self, task: Task) -> bool:
        return False
