"""One job, from its tables to its published answer."""

import tempfile
import time
from contextlib import ExitStack, closing
from functools import partial

import pyarrow as pa

from colorful_dist import storage
from colorful_dist.cluster.connection import ClusterChoice
from colorful_dist.cluster.crew import Crew
from colorful_dist.errors import EXIT_CODE
from colorful_dist.fingerprint import fingerprint
from colorful_dist.job import Job
from colorful_dist.model.problem import Problem
from colorful_dist.results import formats
from colorful_dist.results.folder import PROOF, OutputFolder
from colorful_dist.results.lease import Lease
from colorful_dist.results.notes import Ending
from colorful_dist.results.proven import has_lost_its_proof, with_proof
from colorful_dist.results.tables import has_remarks, with_remarks
from colorful_dist.runs.session import Session, problem_as_recorded, stop_signals
from colorful_dist.runs.warm_up import is_compiled, warm_up_for


def solve_job(
    job: Job,
    out: str | None,
    cluster: ClusterChoice,
    overwrite: bool = False,
    problem: Problem | None = None,
    lease: Lease | None = None,
) -> tuple[dict[str, pa.Table], list[int]]:
    """The answer's tables, and the signals that cut the run short.

    `problem` stands in for the job's own. Without `out`, nothing is left on disk.
    """
    began = time.monotonic()
    with storage.failures_named(), ExitStack() as stack:
        earlier = None if out is None or overwrite else OutputFolder(storage.absolute(out))
        identity = earlier.identity() if earlier else None
        crew = Crew(cluster, workers := stack.enter_context(ExitStack()))
        if identity is None:  # a rerun may have no work for them
            crew.start_early()
        problem = problem_as_recorded(job, identity) if problem is None else problem
        is_scratch = out is None
        if out is None:
            scratch = tempfile.TemporaryDirectory(
                prefix="colorful-dist-", ignore_cleanup_errors=True
            )
            out = stack.enter_context(scratch)
        session = Session(job, problem, fingerprint(problem), storage.absolute(out), began, lease)
        was_submitted, lease = lease is not None, session.folder.lease
        stack.enter_context(closing(session))
        stack.enter_context(lease.ending_on_failure())
        session.open(overwrite, was_submitted=was_submitted)
        if not (is_finished := session.is_finished) and not is_compiled():
            warm_up_for(problem, job.settings.method)  # once, for all workers of this installation
        with stop_signals() as signals, workers:  # they end before the folder is let go
            crew.interrupted = lambda: bool(signals) or lease.is_cancelled()
            tables = _republish(session) if is_finished else _run(session, crew)
            if job.wants_proof:
                from colorful_dist.runs.proving.attempt import prove  # others need not load it

                tables = prove(session, tables, crew)
        if is_scratch and session.folder.has_proof:
            tables["proof"] = formats.read_table(f"{session.folder.location}/{PROOF}")
        lease.end(ending_of(tables))
        return tables, signals


def ending_of(tables: dict[str, pa.Table]) -> Ending:
    return Ending(EXIT_CODE[tables["summary"]["status"][0].as_py()])


def _republish(session: Session) -> dict[str, pa.Table]:
    tables = session.folder.read()
    if has_lost_its_proof(tables, session.folder):
        tables = with_proof(tables, f"{PROOF} was removed.")
        session.folder.restate(tables["summary"])
    if not has_remarks(tables["summary"].to_pylist()[0], session.problem):
        tables = with_remarks(tables, session.problem)
        session.folder.publish(tables)
    return tables


def _run(session: Session, crew: Crew) -> dict[str, pa.Table]:
    """Local workers are still starting while the kernels load; others get their tasks first."""
    warm_up = partial(warm_up_for, session.problem, session.job.settings.method)
    if crew.choice.is_local:
        warm_up()
    run = session.start(crew.choice.is_in_process)
    run.meanwhile = None if crew.choice.is_local else warm_up
    crew.drive(run)
    return session.publish()
