"""Reading several sources in threads, a little ahead of whoever takes what they yield."""

import queue
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import TypeVar

T = TypeVar("T")

POLL_SECONDS = 0.05  # a reader notices this soon that nobody takes its items any more


def read_ahead(
    items_of: Callable[[int], Generator[T, None, None]], n_sources: int, n_threads: int
) -> Iterator[T]:
    """The items of all sources, in no order."""
    ready: queue.Queue[T | Exception | None] = queue.Queue(n_threads)
    abandoned = threading.Event()

    def hand_in(item: T | Exception | None) -> bool:
        while not abandoned.is_set():
            with suppress(queue.Full):
                ready.put(item, timeout=POLL_SECONDS)
                return True
        return False

    def read(source: int) -> None:
        try:
            with closing(items_of(source)) as items:
                if not abandoned.is_set() and all(map(hand_in, items)):
                    hand_in(None)
        except Exception as error:
            hand_in(error)

    with ThreadPoolExecutor(n_threads) as pool:
        try:
            pool.map(read, range(n_sources))
            for _ in range(n_sources):
                while (item := ready.get()) is not None:
                    if isinstance(item, Exception):
                        raise item
                    yield item
        finally:
            abandoned.set()
