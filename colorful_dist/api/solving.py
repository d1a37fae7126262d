"""The verbs that take a job."""

import os
import signal
from collections.abc import Iterable, Mapping
from typing import Any

from distributed import Client

from colorful_dist import storage
from colorful_dist.api.arguments import (
    Overrides,
    Path,
    Sites,
    Sweeps,
    as_jobs,
    as_sites,
    as_sweeps,
    as_values,
    loaded,
    location,
)
from colorful_dist.cluster.connection import WAIT_FOR_WORKERS, ClusterChoice
from colorful_dist.commands import plan as planning
from colorful_dist.commands.batch.running import run_batch
from colorful_dist.commands.detached import detach_batch, detach_job
from colorful_dist.commands.evaluate import evaluate_job
from colorful_dist.commands.reply import Reply
from colorful_dist.commands.solve import solve_job
from colorful_dist.errors import JobError
from colorful_dist.job import JobLike
from colorful_dist.job.overrides import as_overrides
from colorful_dist.model.goals import GoalName
from colorful_dist.model.problem import CoverSolver, Method, Spare
from colorful_dist.results.batch import Batch
from colorful_dist.results.result import Result


def solve(
    job: JobLike,
    *,
    out: Path | None = None,
    goal: GoalName | None = None,
    method: Method | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    radius: float | None = None,
    seed: int | None = None,
    cover_solver: CoverSolver | None = None,
    client: Client | None = None,
    workers: int | None = None,
    wait_for_workers: float = WAIT_FOR_WORKERS,
    overwrite: bool = False,
    strict: bool | None = None,
    start: Sites | None = None,
    spare: Spare | None = None,
    reproducible: bool | None = None,
    prove: bool | None = None,
    overrides: Overrides = None,
) -> Result:
    """Choose sites so that every group is covered within the smallest radius.

    With a `radius`, the `goal` may instead be the least "cost" or the most "coverage".

    `job` is a job file, or a mapping of the same structure whose tables and columns may be data
    frames and arrays. Arguments that are named like keys of `[solve]` replace them, and
    `overrides` any others, as in `{"constraint.budget": 300}`.

    With `out`, results are also written to that folder, and the same call carries on from what
    is there. The work runs on the Dask `client`, on `workers` new processes, or on threads.
    A cluster may be without workers for `wait_for_workers` seconds.

    Raises `JobError` for bad input and `RunError` if the cluster, storage or a solver fails. An
    infeasible job is no error: see `Result.status`.
    """
    settings = {
        "goal": goal,
        "method": method,
        "time_limit": time_limit,
        "gap": gap,
        "radius": radius,
        "seed": seed,
        "cover_solver": cover_solver,
        "strict": strict,
        "start": start,
        "spare": spare,
        "reproducible": reproducible,
        "prove": prove,
    }
    ready, folder = loaded(job, overrides, settings), location(out)
    cluster = ClusterChoice(client, workers=workers, wait_for_workers=wait_for_workers)
    tables, signals = solve_job(ready, folder, cluster, overwrite)
    _pass_on(signals)
    return Result(tables, ready.record, folder)


def evaluate(
    job: JobLike,
    sites: Sites,
    *,
    out: Path | None = None,
    goal: GoalName | None = None,
    radius: float | None = None,
    overwrite: bool = False,
    strict: bool | None = None,
    overrides: Overrides = None,
) -> Result:
    """Score `sites`, even if they break the constraint or fall short: a list of ids, a `Result`,
    or the path of a file of ids or of an output folder. The other arguments are as for `solve`."""
    settings = {"goal": goal, "radius": radius, "strict": strict}
    ready, folder = loaded(job, overrides, settings, only_scored=True), location(out)
    tables = evaluate_job(ready, as_sites(sites, "sites"), "sites", folder, overwrite)
    return Result(tables, ready.record, folder)


def plan(job: JobLike, *, overrides: Overrides = None, **settings: Any) -> Reply:
    """Check a job, and tell its sizes and what solving it will take. `settings` are keys of
    `[solve]`."""
    with storage.failures_named():
        return planning.plan(loaded(job, overrides, settings))


def batch(
    jobs: JobLike | Iterable[JobLike],
    *,
    out: Path,
    sweep: Sweeps = None,
    overrides: Overrides = None,
    client: Client | None = None,
    workers: int | None = None,
    wait_for_workers: float = WAIT_FOR_WORKERS,
    **settings: Any,
) -> Batch:
    """Solve jobs, or folders of job files, for every combination of the values in `sweep`, such
    as `{"constraint.k": range(5, 11)}`. The other arguments are as for `solve`.

    A scenario that fails has the status "failed", and the others go on. If all have bad input,
    that raises `JobError`.
    """
    cluster = ClusterChoice(client, workers=workers, wait_for_workers=wait_for_workers)
    arguments = as_jobs(jobs), as_sweeps(sweep), as_overrides(overrides), as_values(settings)
    with storage.failures_named():
        report = run_batch(*arguments, storage.absolute(out), cluster)
    _pass_on(report.signals)
    if report.exit_code == 2 and all(row["status"] == "failed" for row in report.rows):
        raise JobError(report.rows[0]["message"])
    return Batch.open(out)


def detach(
    jobs: JobLike | Iterable[JobLike],
    *,
    out: Path,
    client: Client | None = None,
    sweep: Sweeps = None,
    overrides: Overrides = None,
    wait_for_workers: float = WAIT_FOR_WORKERS,
    overwrite: bool = False,
    **settings: Any,
) -> Reply:
    """Check a job and leave it to the cluster, which needs this process no longer.

    One job is solved as by `solve`; a list of them, or a `sweep`, as by `batch`. Follow it with
    `status`, and get the answer with `Result.open` or `Batch.open`.
    """
    cluster, folder = (
        ClusterChoice(client, wait_for_workers=wait_for_workers),
        storage.absolute(out),
    )
    if cluster.is_local:
        raise JobError(
            "`detach` needs a cluster that stays when this process ends. Give its client."
        )
    with storage.failures_named():
        if sweep is None and isinstance(jobs, str | os.PathLike | Mapping):
            return detach_job(loaded(jobs, overrides, settings), folder, cluster, overwrite)
        listed = as_jobs(jobs)
        files = [job for job in listed if isinstance(job, str)]
        if len(files) < len(listed) or overwrite:
            raise JobError(
                "A detached batch takes job files, which the workers read, and no `overwrite`."
            )
        arguments = as_sweeps(sweep), as_overrides(overrides), as_values(settings)
        return detach_batch(files, *arguments, folder, cluster)


def _pass_on(signals: list[int]) -> None:
    """The best answer is published; now the caller's handler has its turn."""
    if signals:
        signal.raise_signal(signals[0])
