"""From an output folder back to its problem, and to a verdict on its answer."""

from collections.abc import Sequence

from colorful_dist import storage
from colorful_dist.errors import JobError, RunError
from colorful_dist.fingerprint import fingerprint
from colorful_dist.job import Job, build_problem, load_job
from colorful_dist.model.problem import Problem
from colorful_dist.results.folder import OutputFolder
from colorful_dist.verification import Verification, check, refusal


class InputsChangedError(JobError):
    """The job's inputs are not those that the folder's answer was found for."""


def problem_of_folder(
    folder: str, job_file: str | None, overrides: Sequence[str]
) -> tuple[Job, Problem]:
    """The job that the folder records, or else `job_file`, if its inputs are still the same."""
    record, shown = OutputFolder(folder).job(), storage.without_secrets(folder)
    if job_file is None and record["spec"] is None:
        raise JobError(
            f"{shown} was solved from data in memory, so it names no input files. Give a job "
            "file for the same data with --job, or call Result.verify() in Python."
        )
    try:
        job = load_job(record["spec"] if job_file is None else job_file, overrides)
        problem = build_problem(job)
    except JobError as error:
        if job_file is not None or overrides:
            raise
        raise JobError(f"{error} If the inputs have moved, name their job with --job.") from None
    if fingerprint(problem).problem != record["identity"]["problem"]:
        raise InputsChangedError(
            f"The inputs have changed: they are not those that {shown} was solved for. Solve "
            "again, or name the original job with --job and repeat its --set values."
        )
    return job, problem


def verify_folder(folder: str, job_file: str | None, overrides: Sequence[str]) -> Verification:
    output = OutputFolder(folder)
    try:
        if not output.has_results:
            output.job()  # a folder that is not ours is bad input instead
            return refusal("There is no summary.parquet: it is lost, or the run has not ended.")
        tables = output.read()
        _, problem = problem_of_folder(folder, job_file, overrides)
    except (InputsChangedError, RunError) as error:
        return refusal(error)
    return check(problem, tables)
