"""The quick answer at one radius where everyone must be covered, from the few who decide it.

A set that works for the witnesses is measured against everyone, and the clients whom it serves
worst become witnesses too. Once no set works for the witnesses, none works for the job.
"""

import math
import time
from dataclasses import replace

import numpy as np

from colorful_dist.algorithms.core.attempt import (
    Finding,
    Request,
    certificate_of,
    iterations_for,
    search_seconds,
    solution_of,
    start_for,
)
from colorful_dist.algorithms.core.views import Hint, Views
from colorful_dist.algorithms.core.whole_job import Measured, WholeJob
from colorful_dist.arrays import Ints

ATTEMPT_SECONDS = 1.0  # of rounds, before other workers hear of the new witnesses


def attempt_by_witnesses(views: Views, request: Request) -> Finding:
    job, radius, stop = views.job, request.radius, request.stop
    known = np.array(request.witnesses, np.int64)
    rows, start = known if len(known) else job.first_witnesses, request.best
    began, best = time.monotonic(), Finding("undecided", radius, radius)
    while True:
        view = views.of(job.witnesses(rows), radius, stop)
        heuristic = view.heuristic
        hint = start_for(view, views.hint(radius))
        verdict = heuristic.bound(iterations_for(view.graph), stop, hint)
        if heuristic.relaxation is not None and (solution := solution_of(view)):
            views.remember(Hint(radius, 1, solution, None))
        if verdict.outcome == "undecided" and not stop():
            seconds = search_seconds(heuristic.small, request.effort)
            verdict = heuristic.search(start, seconds, request.rng, stop)
        if verdict.facilities is None:
            break
        start = verdict.facilities
        measured = job.measure(start, radius, min(request.ceiling, best.true_radius))
        if measured.radius < best.true_radius:
            best = replace(best, facilities=start, true_radius=measured.radius)
        if measured.radius <= radius or verdict.outcome != "found":
            break
        rows = np.union1d(rows, worst_served(job, measured, radius))
        if stop() or time.monotonic() > began + ATTEMPT_SECONDS * max(request.effort, 1):
            break
    refuted = verdict.outcome == "refuted"
    return replace(
        best,
        outcome="refuted" if refuted else "found" if best.true_radius <= radius else "undecided",
        holds_from=view.holds_from if refuted else radius,
        holds_below=view.holds_below if refuted else math.nextafter(radius, math.inf),
        certificate=certificate_of(view),
        strength=heuristic.relaxation.strength if heuristic.relaxation else 0.0,
        witnesses=tuple(np.setdiff1d(rows, known).tolist()),
    )


def worst_served(job: WholeJob, measured: Measured, radius: float) -> Ints:
    """Of the clients beyond `radius`: each site's farthest, and some of those without a site."""
    beyond = np.flatnonzero(measured.distance > radius)
    beyond = beyond[job.weights[beyond][:, job.required > 0].any(axis=1)]
    beyond = beyond[np.argsort(-measured.distance[beyond], kind="stable")]
    lost = beyond[measured.site[beyond] < 0]
    farthest = beyond[np.unique(measured.site[beyond], return_index=True)[1]]
    return np.union1d(farthest, lost[:: 1 + len(lost) // max(job.n_sites, 1)])
