"""Local search where everyone must be covered, by many sites out of very many.

Most useful moves shift a site a little. So each round offers the columns that are most like the
open ones, beside a thin sample of the rest, and the clients left out join the rows.
"""

import numpy as np

from colorful_dist.algorithms import clock
from colorful_dist.algorithms.core import sizes
from colorful_dist.algorithms.core.attempt import Request, search_seconds
from colorful_dist.algorithms.core.views import Views
from colorful_dist.algorithms.core.whole_job import Measured, WholeJob
from colorful_dist.algorithms.core.witnesses import worst_served
from colorful_dist.arrays import Ints

ROUNDS = 6  # in the time of one plain search; in a longer round, the columns would grow stale
ROUND_SECONDS = 1e-3  # at least, even where there is nothing to search
CARRY_ON = 0.8  # from a set that fell short, which is often near to one that works
LONGER = 3  # than a plain search, since sets must also outlast the rows that join
RIM_ROWS, RIM_STEP = 12, 2  # of each site's farthest clients; a like column reaches most of them
DISTANCE_NOISE, COUNT_NOISE = 0.15, 2  # so that rounds differ


def search_by_shifting(views: Views, request: Request) -> tuple[tuple[int, ...], float]:
    """The best set that was seen, and its radius."""
    job, radius, rng, stop = views.job, request.radius, request.rng, request.stop
    rows, current = views.witnesses_with(job.first_witnesses), request.best
    if views.latest_set and rng.random() < CARRY_ON:
        current = views.latest_set
    best, began, seconds = (request.best, request.ceiling), clock.now(), np.inf
    measured = job.measure(current, radius, request.ceiling)
    while clock.now() < began + LONGER * seconds and not stop():
        clock.spend(ROUND_SECONDS)
        sample = rng.integers(len(job.facilities), size=sizes.FAR_COLUMNS_PER_SITE * job.n_sites)
        like = like_columns(job, measured, request, sizes.LIKE_COLUMNS_PER_SITE)
        columns = np.unique(np.concatenate([sample, job.columns_of(current), like]))
        heuristic = views.of(job.witnesses(rows), radius, stop, columns).heuristic
        seconds = search_seconds(heuristic.graph, request.effort)
        current = heuristic.cover_most(current, seconds / request.effort / ROUNDS, rng, stop)
        views.latest_set, measured = current, job.measure(current, radius, best[1])
        best = min(best, (current, measured.radius), key=lambda pair: pair[1])
        if measured.radius <= radius:
            break
        rows = views.witnesses_with(worst_served(job, measured, radius))
    return best


def like_columns(
    job: WholeJob, measured: Measured, request: Request, per_site: int, among: Ints | None = None
) -> Ints:
    """Per open site, those that reach most of the farthest clients whom it must serve.

    `among` names the rows that were measured, if not all were.
    """
    rng, distance, site = request.rng, measured.distance, measured.site
    if not job.covers_everyone:
        distance = np.where(distance <= request.radius, distance, 0)
    order = np.argsort(-distance * (1 + DISTANCE_NOISE * rng.random(len(site))))
    # Short integers are sorted by their digits, which is several times faster.
    order = order[
        np.argsort(site[order].astype(np.min_scalar_type(-2 - site.max())), kind="stable")
    ]
    firsts = np.flatnonzero(np.diff(site[order], prepend=-2))
    rims = order[np.minimum(firsts[:, None] + RIM_STEP * np.arange(RIM_ROWS), len(order) - 1)]
    rims = rims if among is None else among[rims]
    rows, chosen = np.unique(rims), []
    reach = job.passes.reach(request.radius, rows, job.all_columns, request.stop).pairs
    pointer, reached = reach.positions()
    for rim in rows.searchsorted(rims).tolist():
        lists = [reached[pointer[row] : pointer[row + 1]] for row in rim]
        columns, counts = np.unique(np.concatenate(lists), return_counts=True)
        ranked = np.argsort(-counts - COUNT_NOISE * rng.random(len(counts)))
        chosen.append(columns[ranked[:per_site]])
    return np.concatenate(chosen).astype(np.int64)
