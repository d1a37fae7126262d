"""Keeping freed memory for the next array, on glibc.

Dask tells the allocator of its workers to hand it back at once. Every array above 128 kB is then
mapped and faulted in anew, which makes reading a table take half as long again.
"""

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from malloc.h
KEPT_BYTES, LARGEST_KEPT = 2**27, 2**25  # the second is the most that glibc allows
USUAL_MMAP_THRESHOLD = 2**17

_LOCK = threading.Lock()
_n_running = 0


def keep_freed_memory() -> None:
    """For good, in a process of our own."""
    _set(KEPT_BYTES, LARGEST_KEPT)


@contextmanager
def keeping_freed_memory() -> Iterator[None]:
    """For a task, in a worker that Dask has told otherwise. Its settings return afterwards."""
    global _n_running
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    mmap = os.environ.get("MALLOC_MMAP_THRESHOLD_", str(USUAL_MMAP_THRESHOLD))
    if not (trim.isdecimal() and mmap.isdecimal() and int(trim) < KEPT_BYTES):
        yield
        return
    with _LOCK:
        _n_running += 1
        keep_freed_memory()
    try:
        yield
    finally:
        with _LOCK:
            _n_running -= 1
            if not _n_running:
                _set(int(trim), min(int(mmap), LARGEST_KEPT))


def _set(trim: int, mmap: int) -> None:
    if (libc := _glibc()) is not None:
        libc.mallopt(M_TRIM_THRESHOLD, trim)
        libc.mallopt(M_MMAP_THRESHOLD, mmap)


@functools.cache
def _glibc() -> ctypes.CDLL | None:
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    return libc if hasattr(libc, "gnu_get_libc_version") else None
