"""What a driver sends to a worker."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from colorful_dist.runs import tasks


class Task(NamedTuple):
    function: Callable[..., Any]  # takes the worker, the ticket, then the arguments
    arguments: tuple[Any, ...]
    then: Callable[[Any], None] | None = None  # takes its result, on the driver
    # One that nobody awaits is dropped if it fails or is withdrawn.
    awaited_by: Literal["stage", "search", "nobody"] = "stage"

    @property
    def kind(self) -> str:
        is_question = self.function is tasks.answer
        return str(self.arguments[0].method if is_question else self.function.__name__)

    @property
    def planned_seconds(self) -> float:
        """Of a slice of a tree; 0 where the task ends when its work does."""
        seconds = self.arguments[0].seconds if self.function is tasks.answer else math.inf
        return seconds if seconds < math.inf else 0.0
