from pathlib import Path

import pytest

from tests.operations.watching import QUICK_TOWNS, SLOW_TOWNS
from workflows.faults import jobs
from workflows.faults.processes import Launcher


@pytest.fixture
def launcher(tmp_path):
    with Launcher(tmp_path / "logs") as launcher:
        yield launcher


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def quick(tmp_path):
    """A job that ends at once with QUICK_OUTCOME."""
    return jobs.enumeration(tmp_path / "quick", QUICK_TOWNS)


@pytest.fixture
def slow(tmp_path):
    """A job that the `gate` can hold up, and which ends with SLOW_OUTCOME."""
    return jobs.enumeration(tmp_path / "slow", SLOW_TOWNS)


@pytest.fixture
def gate(launcher, tmp_path):
    """Until this file is deleted, a guess tree gets no further than its first two tasks."""
    (file := tmp_path / "gate").touch()
    preload = [str(Path(__file__).with_name("gatekeeper.py"))]
    launcher.environment |= {
        "TEST_GATE": str(file),
        "DASK_DISTRIBUTED__WORKER__PRELOAD": repr(preload),
    }
    return file
