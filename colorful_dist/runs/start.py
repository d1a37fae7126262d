"""Where a list of sites comes from: the job itself, a file, or an earlier run."""

from typing import Any

from colorful_dist import storage
from colorful_dist.errors import JobError
from colorful_dist.job import Job
from colorful_dist.job.site_lists import ids_in_file, known_ids, places_of
from colorful_dist.model.problem import Problem
from colorful_dist.results import earlier, formats
from colorful_dist.results.folder import JOB, OutputFolder, is_batch

KEY = "solve.start"


def listed_sites(given: list[str] | str, job: Job, problem: Problem, key: str) -> list[str]:
    """Ids. Only an earlier run may have some that are no longer candidates."""
    if isinstance(given, list):
        return known_ids(given, job, problem, key)
    shown = storage.without_secrets(given)
    if storage.is_file(given):
        return known_ids(ids_in_file(given, job, problem, key), job, problem, key)
    if is_batch(given):
        raise JobError(f"{key}: {shown} holds a batch. Name the folder of one of its scenarios.")
    if formats.read_json(f"{given}/{JOB}") is None:
        raise JobError(
            f"{key}: {shown} is neither a file nor an output folder of colorful-dist. In a job, "
            'ids go in a list: ["a", "b"].'
        )
    if (ids := _published(OutputFolder(given))) is None:
        raise JobError(f"{key}: {shown} has no plan. Name a run that has ended with one.")
    if ids and (places_of(ids, problem) < 0).all():
        known_ids(ids, job, problem, f"{key}: {shown} seems to be of another job")
    return ids


def start_of(job: Job, problem: Problem, out: OutputFolder, overwrite: bool) -> list[str] | None:
    """A run may start from the one that it replaces, and keeps that start when it carries on."""
    if (given := job.start) is None:
        return None
    if given != out.location:
        return listed_sites(given, job, problem, KEY)
    record: dict[str, Any] = formats.read_json(f"{given}/{JOB}") or {}
    is_new = overwrite or "start" not in record
    published = _published(out) if is_new else None
    return record.get("start") if published is None else published


def start_record(
    job: Job,
    problem: Problem,
    out: OutputFolder,
    ids: list[str] | None,
    overwrite: bool,
    was_submitted: bool,
) -> dict[str, Any]:
    """What the job's record keeps of its start, since that may be gone when a report is made."""
    if (given := job.start) is None:
        return {}
    if ids is None:
        return {"start": None}
    record = formats.read_json(f"{out.location}/{JOB}") or {}
    is_gone = was_submitted or (given == out.location and not (overwrite and out.has_results))
    if is_gone and "start" in record:
        return {"start": ids, "earlier": record.get("earlier")}
    is_run = isinstance(given, str) and not storage.is_file(given)
    tables = OutputFolder(str(given)).read(earlier.TABLES) if is_run else None
    return {"start": ids, "earlier": earlier.describe(ids, problem, tables)}


def _published(folder: OutputFolder) -> list[str] | None:
    if not folder.has_results:
        return None
    tables = folder.read(("summary", "facilities", "already_open"))
    if tables["summary"]["status"][0].as_py() in ("infeasible", "unknown"):
        return None
    return [*tables["facilities"]["id"].to_pylist(), *tables["already_open"]["id"].to_pylist()]
