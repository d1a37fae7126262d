"""The remarks on a large table of pairs, for a command that stores nothing."""

from collections import deque
from contextlib import closing
from dataclasses import replace
from functools import reduce
from itertools import islice
from operator import add

import numpy as np

from colorful_dist.job.build import is_strict, with_survey
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.job.distances.same_places import Directions
from colorful_dist.job.distances.survey import Survey
from colorful_dist.job.load import Job
from colorful_dist.model.problem import Problem

MOST_ROWS_READ = 30_000_000  # a few seconds
SAMPLED_SHARES = 8  # of a longer table; the first batch of each is read


def with_preview(job: Job, problem: Problem) -> Problem:
    """Exact for a table that is quick to read, or if the job is strict. Else from a sample."""
    table = problem.source
    if not isinstance(table, LargeTable):
        return problem
    if table.n_rows <= MOST_ROWS_READ or is_strict(job):
        deque(table.rows(), maxlen=0)
        return with_survey(job, problem, table.whole(table.survey))
    if surveys := _sampled(table):
        # Whether a triangle or the diagonal is missing cannot be told from some of the rows.
        unknown = Directions(np.empty(0, np.int64), 0, np.empty(0, np.uint64), 0)
        problem = with_survey(job, problem, replace(reduce(add, surveys), directions=unknown))
    note = "Only a sample of the pairs was read. `solve` and `plan --strict` read them all."
    return replace(problem, notes=(*problem.notes, note))


def _sampled(table: LargeTable) -> list[Survey]:
    surveys: list[Survey] = []
    for share in np.unique(np.linspace(0, len(table.shares) - 1, SAMPLED_SHARES).astype(int)):
        with closing(table.batches(int(share))) as batches:
            surveys += [batch.survey for batch in islice(batches, 1)]
    return surveys
