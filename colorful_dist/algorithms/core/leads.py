"""A solution of a large LP in a form small enough to travel, so that no worker starts cold."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from colorful_dist.algorithms.bound.certificate import Certificate
from colorful_dist.algorithms.core.views import Hint, Views
from colorful_dist.algorithms.core.whole_job import WholeJob
from colorful_dist.algorithms.heuristic import Solution
from colorful_dist.arrays import Floats, Ints
from colorful_dist.model.constraint import Limit, Rule

Singles: TypeAlias = NDArray[np.float32]


class Lead(NamedTuple):
    """Its cuts hold for the job's rule alone. The rest only steers."""

    radius: float
    n_rows: int  # of the core that it came from
    group_multipliers: Floats
    multipliers: Singles  # per row of the fine core; they may be out of range
    opened: Ints  # columns
    opening: Floats
    cuts: list[Limit]
    values: Singles | None  # per column, if they were priced
    takes_polish: bool = False  # these two are the job's
    most_patches: int = 0


def lead_at(views: Views, radius: float) -> Lead | None:
    """What this worker knows of just this radius."""
    job, hint = views.job, views.hint(radius)
    if hint is None or hint.radius != radius:
        return None
    assert isinstance(job.constraint, Rule)
    multipliers, opening, limits = hint.solution
    opened = np.flatnonzero(opening[job.facilities])
    return Lead(
        radius,
        hint.n_rows,
        multipliers.group_multipliers,
        job.fine.condense(multipliers.client_multipliers).astype(np.float32),
        opened,
        opening[job.facilities[opened]],
        limits[len(job.constraint.limits()) :],
        None if hint.values is None else hint.values.astype(np.float32),
        job.takes_polish,
        job.most_patches,
    )


def follow(views: Views, lead: Lead) -> None:
    job, own = views.job, views.hint(lead.radius)
    if own is not None and (own.n_rows, own.radius == lead.radius) >= (lead.n_rows, True):
        return
    assert isinstance(job.constraint, Rule)
    opening = np.zeros(job.constraint.n_facilities)
    opening[job.facilities[lead.opened]] = lead.opening
    limits = [*job.constraint.limits(), *lead.cuts]
    solution = Solution(multipliers_of(job, lead), opening, limits)
    values = None if lead.values is None else lead.values.astype(np.float64)
    views.remember(Hint(lead.radius, lead.n_rows, solution, values))


def multipliers_of(job: WholeJob, lead: Lead) -> Certificate:
    """For every client, and in range whatever the lead holds."""
    groups, rows = (
        np.where(np.isfinite(some) & (some > 0), some, 0).astype(np.float64)
        for some in (lead.group_multipliers, lead.multipliers)
    )
    on_core = Certificate(groups, np.minimum(rows, job.fine.weights.per_row(groups)))
    return job.fine.spread(on_core, job.weights)
