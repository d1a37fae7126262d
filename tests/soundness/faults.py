"""Faults that arrive at a chosen moment, and a question that only a whole search can answer."""

import itertools
from contextlib import contextmanager
from unittest.mock import patch

import highspy
import numpy as np

from colorful_dist.model.knapsack import Knapsack
from tests.small_problems import table_problem

Status = highspy.HighsModelStatus
# How HiGHS can end without having decided anything.
GAVE_UP = [
    Status.kTimeLimit,
    Status.kIterationLimit,
    Status.kMemoryLimit,
    Status.kInterrupt,
    Status.kSolveError,
    Status.kUnknown,
    Status.kUnboundedOrInfeasible,
]


class Fault:
    """A stop function that is true at its call number `moment` and, if it `lasts`, from then on."""

    def __init__(self, moment, lasts=True):
        self.moment, self.lasts, self.calls = moment, lasts, 0

    def __call__(self):
        self.calls += 1
        return self.arrived if self.lasts else self.calls == self.moment + 1

    @property
    def arrived(self):
        return self.calls > self.moment


def at_every_moment(lasts=True):
    """Ever later faults, until the work ends before one arrives."""
    for moment in itertools.count():
        yield (fault := Fault(moment, lasts))
        if not fault.arrived:
            assert moment, "the work never came to where the fault waits"
            return


@contextmanager
def highs_ending(status, when):
    """HiGHS reports `status` whenever `when()`."""
    real = highspy.Highs.getModelStatus
    with patch.object(highspy.Highs, "getModelStatus", lambda h: status if when() else real(h)):
        yield


K, NEAR, FAR = 5, 1.0, 2.0


def trap():
    """A set of `K` works at `NEAR`, but greed and the LP's rounding both miss it."""
    rng = np.random.default_rng(28)
    near = rng.random((40, 24)) < 0.24
    near[:, :K] = rng.integers(0, K, (40, 1)) == np.arange(K)
    return np.where(near, NEAR, FAR)


def trap_problem(rule=None):
    n, m = trap().shape
    return table_problem(trap(), np.ones((n, 1)), [n - 1], rule or Knapsack.cardinality(m, K))


def trap_job(**changes):
    return {
        "distance": {"matrix": trap()},
        "cover": {"default": len(trap()) - 1},
        "constraint": {"kind": "cardinality", "k": K},
    } | changes
