"""From a caller's arguments to those of the commands."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

from colorful_dist import storage
from colorful_dist.commands.batch.scenarios import MOST_COMBINATIONS, JobSource, Sweep
from colorful_dist.errors import JobError
from colorful_dist.job import Job, JobLike, load_job, value_checks
from colorful_dist.job.overrides import as_overrides, parse_override
from colorful_dist.job.schema import check_settings
from colorful_dist.results.result import Result

Path: TypeAlias = str | os.PathLike[str]
Sites: TypeAlias = Sequence[str | int] | Path | Result  # ids, a file or folder, or an answer
Overrides: TypeAlias = Mapping[str, Any] | None  # by keys such as "constraint.budget"
Sweeps: TypeAlias = Mapping[str, Iterable[Any] | str] | None


def loaded(
    job: JobLike, overrides: Overrides, settings: Mapping[str, Any], only_scored: bool = False
) -> Job:
    return load_job(job, as_overrides(overrides), as_values(settings), only_scored)


def as_values(settings: Mapping[str, Any]) -> dict[str, Any]:
    if settings.get("start") is not None:
        settings = {**settings, "start": as_sites(settings["start"], "start")}
    return {f"solve.{key}": value for key, value in check_settings(settings).items()}


def as_sites(sites: Sites, name: str) -> list[str] | str:
    """A path starts at the caller's folder, and not at the job file's."""
    if isinstance(sites, Result):
        if sites.status in ("infeasible", "unknown"):
            raise JobError(f"{name} is a result without a plan: it is {sites.status}.")
        return [*sites.facilities, *sites.table("already_open")["id"].to_pylist()]
    return value_checks.sites(sites, name, value_checks.Context(None, from_file=False))


def as_jobs(jobs: JobLike | Iterable[JobLike]) -> list[JobSource]:
    listed = [jobs] if isinstance(jobs, str | os.PathLike | Mapping) else list(jobs)
    if not listed:
        raise JobError("The list of jobs is empty.")
    return [job if isinstance(job, Mapping) else os.fspath(job) for job in listed]


def as_sweeps(sweep: Sweeps) -> list[Sweep]:
    if not isinstance(sweep, Mapping | None):
        raise JobError('sweep must be a mapping, such as {"constraint.k": [5, 10]}.')
    sweeps: list[Sweep] = []
    for key, given in (sweep or {}).items():
        if isinstance(given, str):
            sweeps.append(f"{key}={given}")
            continue
        values = list(islice(given, MOST_COMBINATIONS + 1)) if isinstance(given, Iterable) else []
        if not values:
            raise JobError(f"The sweep of {key} has no values. Give a list, such as [5, 10].")
        # Plain values, so that a scenario has the same name and folder as on the command line.
        sweeps.append((key, [parse_override(*as_overrides({key: value}))[1] for value in values]))
    return sweeps


def location(path: Path | None) -> str | None:
    return None if path is None else storage.absolute(path)
