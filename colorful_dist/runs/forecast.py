"""The time, memory and disk that a run on one machine will take.

The constants are fitted to the jobs and the machine of docs/benchmarks.md. Seconds are of one core.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.improve.opening import typical_size
from colorful_dist.distances.dense import DenseCopy
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.measure import Measure, true_measure
from colorful_dist.distances.network import Network
from colorful_dist.distances.store import Store
from colorful_dist.distances.survey import FirstLook
from colorful_dist.distances.tile_passes import MOST_NEAR_PAIRS
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.model.problem import Problem, Settings
from colorful_dist.model.sources import Coordinates, Matrix
from colorful_dist.runs.preparation import COPY_AHEAD
from colorful_dist.runs.run import AUTO_TIME_LIMIT

START_SECONDS, PROCESS_BYTES, FOLDER_BYTES = 1.5, 300e6, 60e3
CLIENT_SECONDS = 3e-6  # ordering, and writing the answer
CLIENT_BYTES, WEIGHT_COPIES, RESULT_BYTES = 280, 5, 50
AXIS_BYTES = 3  # more in the results, for each coordinate
ROW_SECONDS = {"Parquet": 0.16e-6, "CSV": 0.4e-6}
ROW_BYTES = 6  # in the store, where a pair takes 4 to 10
CELL_SECONDS = 25e-9  # of a matrix, which is hashed and then read about three times
NODE_SECONDS = 100e-9  # that a search of a network settles
NEAR_PAIR_BYTES, NEAR_SHARE_OF_TABLE = 20, 0.3
GRAPH_BYTES, GRAPH_BYTES_PER_ROW = 40e6, 900  # for each task that is running

# The search, to the gap that comes easily. A narrower one takes longer by the square of the ratio.
SEARCH_SECONDS_PER_ROW, PASS_SHARE = 100e-6, 0.1  # the clients beyond a core count by this share
EASY_GAP = 0.002  # times the root of the number of sites
HARD_GAP = 2.2  # times that, for regions and for a full cover by many sites
MANY_GROUPS = 15  # from here on, they are taken for regions
SLOWER_IF_PRICED, SLOWER_IF_TILED, SLOWER_FOR_REGIONS, SLOWER_PER_AXIS = 2.5, 1.5, 2, 0.15
EXACT_SIZE = 100_000  # clients × sites, beyond which a proof of the optimum soon gets out of reach
SPEED_UP = 0.75  # the power of the number of cores; the search uses few of them well
MOST_USEFUL_CORES = 8
WORKER_START_SECONDS, LONG_SEARCH, USUAL_GAP = 3.6, 600.0, 0.02
WORTH_DOUBLING = 0.8  # of the time, or less, is what twice the workers must take to be suggested


class Forecast(NamedTuple):
    preparing: float  # seconds on the clock, as is the next
    searching: float  # infinite if there is no telling
    memory: float
    disk: float


def forecast(
    problem: Problem,
    settings: Settings,
    seen: tuple[Measure, FirstLook] | None,
    store_is_named: bool,
    cores: int,
) -> Forecast:
    """A large table of pairs has not been `seen`."""
    n_clients = len(problem.clients)
    seconds, near_pairs, stored = _distances(problem, settings, seen, store_is_named)
    slots = min(cores, MOST_USEFUL_CORES)
    searching = _search_seconds(problem, settings, seen) / slots**SPEED_UP
    limit = settings.time_limit
    if limit is None:
        limit = AUTO_TIME_LIMIT if settings.method == "auto" else math.inf
    memory = PROCESS_BYTES + n_clients * CLIENT_BYTES + WEIGHT_COPIES * problem.weights.nbytes
    memory += NEAR_PAIR_BYTES * min(near_pairs, MOST_NEAR_PAIRS)
    memory += cores * (GRAPH_BYTES + GRAPH_BYTES_PER_ROW * min(n_clients, sizes.FINE_ROWS))
    if isinstance(source := problem.source, Matrix) and isinstance(source.values, np.ndarray):
        memory += source.values.nbytes
    preparing = START_SECONDS + CLIENT_SECONDS * n_clients + seconds / cores**SPEED_UP
    n_axes = source.clients.shape[1] if isinstance(source, Coordinates) else 0
    disk = FOLDER_BYTES + (RESULT_BYTES + AXIS_BYTES * n_axes) * n_clients + stored
    return Forecast(preparing, min(searching, limit), memory, disk)


def suggested_workers(
    problem: Problem, settings: Settings, seen: tuple[Measure, FirstLook] | None, is_named: bool
) -> int:
    """A power of two. The last of a gap narrows slowly, however many workers there are."""
    gap = max(settings.gap, USUAL_GAP) if settings.method == "auto" else settings.gap
    unlimited = replace(settings, time_limit=math.inf, gap=gap)

    def seconds(workers: int) -> float:
        needs = forecast(problem, unlimited, seen, is_named, workers)
        endless = LONG_SEARCH / min(workers, MOST_USEFUL_CORES) ** SPEED_UP
        return WORKER_START_SECONDS + needs.preparing + min(needs.searching, endless)

    workers = 1
    while seconds(2 * workers) < WORTH_DOUBLING * seconds(workers):
        workers *= 2
    return workers


def _distances(
    problem: Problem, settings: Settings, seen: tuple[Measure, FirstLook] | None, is_named: bool
) -> tuple[float, float, float]:
    """The seconds that they take, the pairs that are held in memory, and the bytes stored."""
    if isinstance(table := problem.source, LargeTable):
        n_pairs = table.n_rows * (2 if table.keys.get("symmetric") else 1)
        seconds = ROW_SECONDS[table.format] * table.n_rows
        return seconds, NEAR_SHARE_OF_TABLE * n_pairs, ROW_BYTES * n_pairs
    assert seen is not None
    measure, look = seen
    if isinstance(measure, Geometry):
        if not is_named:
            return 0, 0, 0
        copy = DenseCopy(Store(""), "", measure, measure.lay_out())
        radius = min(COPY_AHEAD * look.guess, look.radius)
        size = copy.wanted(radius if settings.radius is None else settings.radius).sum()
        return CELL_SECONDS * size * copy.chunk_bytes / 8, 0, size * copy.chunk_bytes
    share, n_cells = look.survey.share_within(look.survey.horizon), math.prod(measure.shape)
    if isinstance(measure := true_measure(measure), Network):
        seconds = NODE_SECONDS * share * measure.n_nodes * measure.shape[1]
        return (
            seconds,
            share * n_cells,
            ROW_BYTES * share * n_cells * (measure.is_large or is_named),
        )
    return CELL_SECONDS * n_cells * isinstance(problem.source, Matrix), share * n_cells, 0


def _search_seconds(
    problem: Problem, settings: Settings, seen: tuple[Measure, FirstLook] | None
) -> float:
    if settings.method not in ("auto", "exact") or problem.goal is not None:
        return math.inf
    (n_clients, n_groups), n_facilities = problem.weights.shape, len(problem.facilities)
    n_sites = typical_size(problem.constraint, n_facilities)
    rows = min(n_clients, sizes.FINE_ROWS) + PASS_SHARE * max(n_clients - sizes.FINE_ROWS, 0)
    seconds, easy_gap = SEARCH_SECONDS_PER_ROW * rows, EASY_GAP * math.sqrt(n_sites)
    if seen is None or not isinstance(seen[0], Geometry):
        seconds *= SLOWER_IF_TILED
    else:
        seconds *= max(1, SLOWER_PER_AXIS * seen[0].clients.shape[1])
    if not (problem.weights.totals() > problem.required)[problem.required > 0].any():
        if n_sites < sizes.SHIFTING_FROM_SITES:  # a few witnesses decide
            return seconds * max(1, (n_sites / 5) ** 2)
        easy_gap *= HARD_GAP
    elif n_groups >= MANY_GROUPS:
        seconds, easy_gap = seconds * SLOWER_FOR_REGIONS, easy_gap * HARD_GAP
    if n_facilities > 2 * max(sizes.FEWEST_COLUMNS, sizes.COLUMNS_PER_SITE * n_sites):
        seconds *= SLOWER_IF_PRICED
    if settings.radius is not None:
        return seconds
    to_optimum = 1 + (n_clients * n_sites / EXACT_SIZE) ** 2
    to_gap = max(1, easy_gap / settings.gap) ** 2 if settings.gap else math.inf
    return seconds * min(to_optimum, to_gap)
