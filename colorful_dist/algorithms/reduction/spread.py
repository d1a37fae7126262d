"""How a caller lends its workers to a computation that knows nothing of them."""

from collections.abc import Callable
from typing import Any, TypeAlias

# Applies a module-level function to each argument and returns the results in order.
Spread: TypeAlias = Callable[[Callable[[Any], Any], list[Any]], list[Any]]


def serial(function: Callable[[Any], Any], arguments: list[Any]) -> list[Any]:
    return [function(argument) for argument in arguments]
