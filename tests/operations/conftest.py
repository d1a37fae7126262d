import pytest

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
    return jobs.enumeration(tmp_path / "quick", 6)


@pytest.fixture
def slow(tmp_path):
    """A job of several tasks, which ends with SLOW_OUTCOME."""
    return jobs.enumeration(tmp_path / "slow", 42)
