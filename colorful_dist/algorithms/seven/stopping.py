"""Leaving a guess unfinished, which must never look like its failure."""

import highspy

from colorful_dist.algorithms.verdict import StoppedError
from colorful_dist.errors import RunError

Status = highspy.HighsModelStatus

WORK_BETWEEN_POLLS = 2_000_000  # steps of the kernels, which take a few milliseconds


def run(solver: highspy.Highs, *expected: Status) -> Status:
    """Solve, and raise unless the solver ends in one of the `expected` ways."""
    solver.run()
    status = solver.getModelStatus()
    if status == Status.kInterrupt:
        raise StoppedError
    if status not in expected:
        raise RunError(f"HiGHS failed on a guess: {solver.modelStatusToString(status)}.")
    return status
