"""From an output folder back to its problem, and to a verdict on its answer."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from colorful_dist import storage
from colorful_dist.commands.moved_inputs import moved_inputs
from colorful_dist.errors import JobError, RunError
from colorful_dist.fingerprint import fingerprint
from colorful_dist.job import Job, JobLike, load_job
from colorful_dist.job.build import with_survey
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.model.problem import Problem
from colorful_dist.results import formats
from colorful_dist.results.display import as_remarks
from colorful_dist.results.evaluation import METHOD as EVALUATE
from colorful_dist.results.folder import OutputFolder, without_secrets
from colorful_dist.runs.session import problem_as_recorded
from colorful_dist.verification import Proof, Verification, check, refusal

if TYPE_CHECKING:
    from colorful_dist.cluster.connection import ClusterChoice


class InputsChangedError(JobError):
    """The job's inputs are not those that the folder's answer was found for."""


class Inputs(NamedTuple):
    job: Job
    problem: Problem
    notes: Sequence[str] = ()  # on those that were found in a new place


def inputs_of_folder(folder: str, job_file: JobLike | None, overrides: Sequence[str]) -> Inputs:
    """The job that the folder records, or else `job_file`, if its inputs are still the same."""
    record, shown = OutputFolder(folder).job(), storage.without_secrets(folder)
    if job_file is None and record["spec"] is None:
        raise JobError(
            f"{shown} was solved from data in memory, so it names no input files. Give a job "
            "file for the same data with --job, or in Python the job itself with job=."
        )
    try:
        source = record["spec"] if job_file is None else job_file
        job = load_job(source, overrides, only_scored=_is_scored(record))
        if moved := moved_inputs(job, record, folder):
            job = job.with_values(moved)
        problem = problem_as_recorded(job, record["identity"])
    except JobError as error:
        if job_file is not None or overrides:
            raise
        remedy = "put them beside the output folder, or name their job with --job"
        raise JobError(f"{error} If the inputs have moved, {remedy}.") from None
    notes = [f"{key} has moved to {storage.without_secrets(path)}." for key, path in moved.items()]
    if fingerprint(problem).problem != record["identity"]["problem"]:
        complaint = (
            f"The inputs have changed: they are not those that {shown} was solved for. Solve "
            "again, or name the original job with --job and repeat its --set values."
        )
        raise InputsChangedError(" ".join([*notes, complaint]))
    return Inputs(job, problem, notes)


def verify_folder(
    folder: str,
    job_file: JobLike | None,
    overrides: Sequence[str],
    whole: bool = False,
    cluster: "ClusterChoice | None" = None,
) -> Verification:
    """The `cluster` shares the steps of a proof. Without one, Dask is not even loaded."""
    output = OutputFolder(folder)
    try:
        if not output.has_results:
            output.job()  # a folder that is not ours is bad input instead
            return refusal("There is no summary.parquet: it is lost, or the run has not ended.")
        tables, record = output.read(), output.job()
        edited = None if job_file else _edited_job(record, overrides)
        if edited is None:
            job, problem, notes = inputs_of_folder(folder, job_file, overrides)
        else:
            job, problem, notes = Inputs(edited, _unchanged_problem(record, edited))
    except (InputsChangedError, RunError) as error:
        return refusal(error)
    if column := _foreign_column(tables["summary"], record["identity"]):
        return refusal(f"The {column} in summary.parquet is not that of the folder's job.")
    # Plain `verify` takes a job file whose radius a flag replaced.
    radius, asked = job.settings.radius, record["identity"]["radius"]
    if radius not in (None, asked) and (whole or job_file is None):
        return refusal(
            f"The job has the radius {radius:.15g}, and the answer is about another. If a flag "
            "replaced it, repeat that with --set solve.radius=R."
        )
    if any(row.get("start") != record.get("start") for row in tables["summary"].to_pylist()):
        return refusal("The start in summary.parquet is not that of the folder's job.")
    with ExitStack() as stack:
        proof = Proof(output.read_proof) if output.has_proof else None
        if proof and cluster:
            from colorful_dist.cluster.crew import Crew

            proof = proof._replace(spread=Crew(cluster, stack).spread)
        same_release = formats.is_from_this_release(tables["summary"])
        verdict = check(problem, tables, same_release, proof, whole)
    if isinstance(table := problem.source, LargeTable) and table.survey is not None:
        problem = with_survey(job, problem, table.survey)
    return replace(verdict, lines=[*as_remarks(notes, problem.cautions), *verdict.lines])


def _edited_job(record: Mapping[str, Any], overrides: Sequence[str]) -> Job | None:
    """The job as its file has it now, if that is still there and says something else."""
    file = record.get("file")  # format 1 does not name it
    if file is None or not _is_at_hand(file["path"]):
        return None
    try:
        job = load_job(file["path"], file["overrides"], file["values"], _is_scored(record))
    except JobError as error:
        raise InputsChangedError(f"The job file was edited after the run. {error}") from None
    return None if without_secrets(job.spec) == record["spec"] else load_job(job.spec, overrides)


def _is_scored(record: Mapping[str, Any]) -> bool:
    return bool(record["identity"]["method"] == EVALUATE)


def _is_at_hand(path: str) -> bool:
    try:
        with storage.failures_named():
            if not storage.is_file(path):  # reading a pipe would wait forever
                return False
            storage.open_file(path).close()
    except (JobError, RunError):
        return False
    return True


def _unchanged_problem(record: Mapping[str, Any], edited: Job) -> Problem:
    """An edit does no harm if it only follows moved inputs, or sets a time limit, say."""
    identity, settings = record["identity"], edited.settings
    keys = ", ".join(_differing_keys(record["spec"], without_secrets(edited.spec))) or "none"
    complaint = (
        f"The job file {record['file']['path']} was edited after the run (changed keys: {keys})."
    )
    try:
        problem = problem_as_recorded(edited, identity)
    except JobError as error:
        raise InputsChangedError(f"{complaint} {error}") from None
    method = EVALUATE if _is_scored(record) else settings.method
    asked = (fingerprint(problem).problem, method, settings.radius)
    if asked != (identity["problem"], identity["method"], identity["radius"]):
        raise InputsChangedError(
            f"{complaint} The inputs have changed: solve again, or give the earlier values with "
            "--set, or the earlier file with --job."
        )
    return problem


def _differing_keys(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [
        f"{table}.{key}"
        for table in {**old, **new}
        for key in {**old.get(table, {}), **new.get(table, {})}
        if old.get(table, {}).get(key) != new.get(table, {}).get(key)
    ]


def _foreign_column(summary: pa.Table, identity: Mapping[str, Any]) -> str | None:
    """A column of the summary that contradicts what the folder records."""
    recorded = {"fingerprint": "problem", "method": "method", "asked_radius": "radius"}
    for row in summary.slice(0, 1).to_pylist():
        for column, key in recorded.items():
            if row.get(column) != identity[key]:
                return column
    return None
