"""From a caller's arguments to those of the commands."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from colorful_dist import storage
from colorful_dist.commands.batch.scenarios import MOST_COMBINATIONS, JobSource, Sweep
from colorful_dist.errors import JobError
from colorful_dist.job import Job, JobLike, load_job, value_checks
from colorful_dist.job.overrides import as_override, parse_override
from colorful_dist.job.schema import check_settings
from colorful_dist.results.result import Result

Path: TypeAlias = str | os.PathLike[str]
Sites: TypeAlias = Sequence[str | int] | Path | Result  # ids, a file or folder, or an answer
Overrides: TypeAlias = Mapping[str, Any] | None  # by keys such as "constraint.budget"
Sweeps: TypeAlias = Mapping[str, Iterable[Any] | str] | None


def loaded(job: JobLike, overrides: Overrides, settings: Mapping[str, Any]) -> Job:
    return load_job(job, as_flags(overrides), as_values(settings))


def as_flags(overrides: Overrides) -> list[str]:
    """As `--set` has them, which is how an output folder records them."""
    return [as_override(key, value) for key, value in _mapping(overrides, "overrides").items()]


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
    sweeps: list[Sweep] = []
    for key, given in _mapping(sweep, "sweep").items():
        if isinstance(given, str):
            sweeps.append(f"{key}={given}")
            continue
        items = iter(given if isinstance(given, Iterable) else ())
        values = [value for _, value in zip(range(MOST_COMBINATIONS + 1), items, strict=False)]
        if not values:
            raise JobError(f"The sweep of {key} has no values. Give a list, such as [5, 10].")
        # Plain values, so that a scenario has the same name and folder as on the command line.
        sweeps.append((key, [parse_override(as_override(key, value))[1] for value in values]))
    return sweeps


def location(path: Path | None) -> str | None:
    return None if path is None else storage.absolute(path)


def _mapping(given: Any, name: str) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise JobError(f'{name} must be a mapping, with keys such as "constraint.k".')
    return given or {}
