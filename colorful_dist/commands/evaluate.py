"""Scoring a given list of sites. That is one pass over the distances, and needs no cluster."""

import tempfile
import time
from contextlib import ExitStack

import pyarrow as pa

from colorful_dist import storage
from colorful_dist.distances.measure import Measure, by_standard, measure_of
from colorful_dist.distances.store import PAIRS, Store
from colorful_dist.errors import EXIT_CODE, JobError
from colorful_dist.fingerprint import digest, fingerprint, stamp_of
from colorful_dist.job import Job, build_in_pieces
from colorful_dist.job.build import with_survey
from colorful_dist.job.distances.large_table import LargeTable
from colorful_dist.job.site_lists import known_ids, places_of
from colorful_dist.model.problem import Problem
from colorful_dist.results.evaluation import METHOD, evaluation_tables
from colorful_dist.results.folder import DISTANCES, OutputFolder
from colorful_dist.results.notes import Ending
from colorful_dist.runs.session import identity_of
from colorful_dist.runs.start import listed_sites
from colorful_dist.runs.table import reading
from colorful_dist.runs.table.stored import StoredTable


def evaluate_job(
    job: Job, sites: list[str] | str, key: str, out: str | None, overwrite: bool = False
) -> dict[str, pa.Table]:
    """`sites` are ids, or a file or output folder, and `key` is what the user calls them."""
    began = time.monotonic()
    with storage.failures_named(), ExitStack() as stack:
        problem = build_in_pieces(job)
        ids = known_ids(listed_sites(sites, job, problem, key), job, problem, key)
        if out is None:
            out = stack.enter_context(tempfile.TemporaryDirectory(prefix="colorful-dist-"))
        folder, content = OutputFolder(storage.absolute(out)), fingerprint(problem)
        identity = identity_of(job, problem, content)
        identity |= {"method": METHOD, "sites": digest(sorted(ids))}
        stack.callback(folder.lease.release)
        stack.enter_context(folder.lease.ending_on_failure())
        folder.claim(identity, job.record, overwrite, resume=True)
        if isinstance(problem.source, LargeTable):
            problem, measure = _with_table_read(job, problem, content.distances, folder)
        else:
            measure = measure_of(problem)
        labels = {"job": job.name, "fingerprint": content.problem}
        listed, asked = places_of(ids, problem), job.settings.radius
        tables = evaluation_tables(problem, measure, listed, asked, labels, began)
        if stamp_of(problem) != content.stamp:
            raise JobError("distance.matrix was written to meanwhile. Run the command again.")
        folder.publish(tables)
        folder.lease.end(Ending(EXIT_CODE["evaluated"]))
        return tables


def _with_table_read(
    job: Job, problem: Problem, name: str, folder: OutputFolder
) -> tuple[Problem, Measure]:
    assert isinstance(problem.source, LargeTable)
    store = Store(job.store or f"{folder.location}/{DISTANCES}")
    store.claim()
    stored = StoredTable(problem.source, store, PAIRS + name)
    try:
        for share in reading.begin(stored):
            stored.read(share)
        return with_survey(job, problem, stored.survey), by_standard(stored, problem)
    except JobError:
        if not folder.has_results:
            folder.disown()  # once mended, the table is another input
        raise
