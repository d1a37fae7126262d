"""A cached property without a lock.

Before Python 3.12, `functools.cached_property` has one lock for all instances, so that threads
which work on different graphs would take turns.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, _owner: type) -> T:
        value: T = vars(instance).setdefault(self._compute.__name__, self._compute(instance))
        return value
