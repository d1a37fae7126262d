"""Which of a job's many candidates a core gets."""

import numpy as np
from numpy.typing import NDArray

from colorful_dist.algorithms.bound.relaxation import most_appealing
from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.core.rows import Clients
from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.algorithms.improve.greedy import LEAST_COST
from colorful_dist.algorithms.verdict import Stop
from colorful_dist.arrays import Ints


def column_count(job: WholeJob, core: Clients, radius: float, stop: Stop) -> tuple[int, float]:
    """How many the core gets, and about how many edges it would have with all."""
    columns = job.all_columns
    if len(core.rows) * len(columns) <= sizes.WHOLE_EDGES:
        return len(columns), len(core.rows) * len(columns)
    edges = job.edges_of(core, columns, radius, stop)
    count = max(sizes.FEWEST_COLUMNS, sizes.COLUMNS_PER_SITE * job.n_sites)
    if edges <= sizes.WHOLE_EDGES or (2 * count > len(columns) and edges <= sizes.MOST_EDGES):
        return len(columns), edges
    while count > sizes.FEWEST_COLUMNS:
        thinned = columns[:: max(1, len(columns) // count)]
        if job.edges_of(core, thinned, radius, stop) <= sizes.MOST_EDGES:
            break
        count //= 2
    return count, edges


def core_columns(
    job: WholeJob, count: int, kept: Ints, values: NDArray[np.floating] | None
) -> Ints | None:
    """Those `kept`, the best of each neighborhood, and the best of all; None for every one."""
    if count >= (n_columns := len(job.facilities)):
        return None
    keep, costs = np.zeros(n_columns, np.bool_), job.shares_of_budget
    keep[kept] = True
    if values is None:
        keep[:: n_columns // count] = True
        return np.flatnonzero(keep)
    appeal = np.where(keep | (costs == np.inf), -1.0, values / np.maximum(costs, LEAST_COST))
    return np.flatnonzero(keep | most_appealing(appeal, -(-2 * n_columns // count), 1))
