import gc
import os
import shutil

import pytest

from workflows.in_process import cluster_of

YOUNG_OBJECTS = 100_000  # between two collections, as on the command line
MEMORY_DISK, ROOM_BYTES = "/dev/shm", 2 * 10**9  # on a real one, small runs mostly wait for fsync
# They start first, so that the short files at the end keep every process busy.
LONGEST = ("operations/", "workflows/", "test_", "cluster/", "results/", "runs/", "commands/")


def pytest_configure():
    gc.set_threshold(YOUNG_OBJECTS)
    if os.access(MEMORY_DISK, os.W_OK) and shutil.disk_usage(MEMORY_DISK).free > ROOM_BYTES:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", MEMORY_DISK)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(f"tests/{start}") for start in LONGEST])
    gc.freeze()  # or every full collection would go through all that was imported


@pytest.fixture(scope="session")
def client():
    """Two worker threads behind a real scheduler on loopback."""
    with cluster_of(1, threads=2) as (_, client):
        yield client
