"""All that a task knows of the place where it runs."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from colorful_dist.algorithms.verdict import Stop
from colorful_dist.runs.workspace import Workspace

# Calls a function on each argument, wherever there is room, and returns the results in order.
Spread: TypeAlias = Callable[[Callable[[Any], Any], list[Any]], list[Any]]


class Worker(NamedTuple):
    name: str
    workspace: Workspace
    cancelled: Stop
    spread: Spread
